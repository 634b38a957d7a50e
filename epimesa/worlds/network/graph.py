"""A contact network's people and edges, which all runs of a model share."""

import functools
from collections.abc import Hashable
from typing import Any

import networkx as nx

from epimesa.engine.geography import SparseRows, Timetable
from epimesa.support.errors import UnsupportedError
from epimesa.support.snapshots import Constant


class Graph(Constant):
    """`given` is the user's NetworkX graph, if there was one. Only its attributes are read again."""

    def __init__(
        self,
        nodes: tuple[Hashable, ...],
        contacts: SparseRows,
        directed: bool,
        given: Any = None,
        timetable: Timetable | None = None,
    ) -> None:
        self.nodes, self.contacts, self.directed, self.given, self.timetable = (
            nodes,
            contacts,
            directed,
            given,
            timetable,
        )
        self.exposers = contacts.transposed() if directed else contacts

    @functools.cached_property
    def rows(self) -> dict[Hashable, int]:
        return {node: row for row, node in enumerate(self.nodes)}

    def as_networkx(self, nodes: tuple[Hashable, ...], contacts: SparseRows, weight: str | None) -> Any:
        """A frozen graph of these edges, since a change to it would reach no run."""
        graph, given = nx.DiGraph() if self.directed else nx.Graph(), self.given
        graph.graph.update(given.graph if given else {})
        graph.add_nodes_from((node, given.nodes[node] if given and node in given else {}) for node in nodes)
        keeps_attributes = given is not None and not given.is_multigraph()
        for row, other, amount in zip(
            contacts.rows.tolist(), contacts.columns.tolist(), contacts.weights.tolist(), strict=True
        ):
            source, target = nodes[row], nodes[other]
            if self.directed or row < other:
                attributes = dict(given.get_edge_data(source, target, {})) if keeps_attributes else {}
                if weight and amount != attributes.get(weight, 1):
                    attributes[weight] = amount
                # NetworkX has no public way to make an edge's attributes read-only.
                back = graph._pred if self.directed else graph._adj
                graph._adj[source][target] = back[target][source] = _Attributes(attributes)
        return nx.freeze(graph)


class _Attributes(dict[str, Any]):
    def __setitem__(self, name: str, value: Any) -> None:
        raise UnsupportedError(
            "This graph only shows the network. To change an edge, use model.space.add_connection(a, b, weight)."
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

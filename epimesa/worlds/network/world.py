"""A person on each node of a graph, exposed to their neighbours."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, ClassVar

import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from epimesa.agents.population import NODE
from epimesa.compiled.struct import Longs
from epimesa.disease.process import Process
from epimesa.engine.geography import Geography, Layer, Mixing, Start
from epimesa.engine.run import NONE
from epimesa.support.errors import EpimesaError, whole
from epimesa.worlds.base import World, check_states, refuse_own_exposure
from epimesa.worlds.network.edges import contacts_from_edges, contacts_of, numbered_nodes
from epimesa.worlds.network.graph import Graph
from epimesa.worlds.network.view import PERSON_ATTRIBUTES, NetworkSpace


class ContactNetwork(World):
    """Each node of a NetworkX graph is a person, whose exposure is the number of their infectious neighbours.

        EpidemicModel(SIR(beta=0.1, gamma=0.4), initial={"I": 10}, world=ContactNetwork(graph))

    An edge counts with its attribute `weight`, or 1 without it; `weight=None` counts every edge as 1.
    A directed edge from u to v lets u infect v. Parallel edges add up, and self-loops do nothing.
    The graph is read once; during a run, `model.space` adds and removes edges. A SciPy sparse matrix
    serves as a graph too, and `from_edges` takes arrays, which is many times quicker for a large network.

    For each state, `initial` gives a number of people, who are placed at random, or a list of nodes.
    If it leaves out the first state, everybody else starts there.
    """

    _read_once: ClassVar[Mapping[str, str]] = {"weight": ""}

    def __init__(self, graph: Any, weight: str | None = "weight") -> None:
        self.weight = weight
        self._graph = graph if isinstance(graph, Graph) else _read(graph, weight)
        if not self.nodes:
            raise EpimesaError("The graph has no nodes; give it one for each person.")

    @classmethod
    def from_edges(
        cls,
        sources: ArrayLike,
        targets: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        nodes: int | Iterable[Hashable] | None = None,
        directed: bool = False,
    ) -> "ContactNetwork":
        """A network from the two ends of each edge. List an undirected edge once, since parallel edges add up.

        `nodes` lists all people, or counts them if they are numbered from 0. By default they are those with an edge.
        """
        return ContactNetwork(_from_edges(sources, targets, weights, nodes, directed))

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        return self._graph.nodes

    @property
    def graph(self) -> Any:
        """The graph as it was given, frozen. `model.space.G` shows it as it is in a run."""
        graph = self._graph
        if graph.given is None:
            return graph.as_networkx(graph.nodes, graph.contacts, self.weight)
        return graph.given.copy(as_view=True)

    def __repr__(self) -> str:
        contacts = len(self._graph.contacts.columns) // (1 if self._graph.directed else 2)
        return f"<{type(self).__name__} of {len(self.nodes):,} people and {contacts:,} contacts>"

    def lay_out(self, disease: Process, initial: Mapping[str, Any]) -> tuple[Geography, Start]:
        refuse_own_exposure(self)
        states, size = disease.states, len(self.nodes)
        check_states(states, initial)
        counts, pinned = np.zeros(len(states), np.int64), np.full(size, NONE)
        for number, state in enumerate(states):
            given = initial.get(state, 0)
            if isinstance(given, Iterable):
                counts[number] = self._pin(given, number, states, pinned)
            else:
                counts[number] = whole(given, f"The initial count of {state}")
        if states[0] not in initial:
            counts[0] = max(size - counts.sum(), 0)
        if counts.sum() != size:
            hint = f", or leave out {states[0]} to fill the rest with it" if counts[1:].sum() <= size else ""
            raise EpimesaError(
                f"initial has {counts.sum():,} people and the network {size:,} nodes; make them agree{hint}."
            )
        graph = self._graph
        layer = Layer(
            Mixing.GRAPH,
            contacts=graph.contacts,
            exposers=graph.exposers,
            timetable=graph.timetable,
            graph=graph,
        )
        geography = Geography((layer,), np.array([float(size)]), nodes=self.nodes)
        return geography, Start(counts[np.newaxis], pinned if (pinned != NONE).any() else None)

    def _pin(self, given: Any, number: int, states: tuple[str, ...], pinned: Longs) -> int:
        """Start the given nodes in one state, and say how many they are."""
        if isinstance(given, Mapping):
            raise EpimesaError(
                f"initial[{states[number]!r}] is a mapping; give a number, or a list of nodes."
            )
        is_one_node = isinstance(given, str) or (isinstance(given, tuple) and self._has(given))
        rows = np.unique(self._rows_of([given] if is_one_node else given, f"initial[{states[number]!r}]"))
        for row in rows[pinned[rows] != NONE][:1]:
            raise EpimesaError(
                f"The node {self.nodes[row]!r} starts in both {states[pinned[row]]} and {states[number]}; "
                "list it once."
            )
        pinned[rows] = number
        return len(rows)

    def _has(self, node: Any) -> bool:
        try:
            return node in self._graph.rows
        except TypeError:
            return False

    def _rows_of(self, nodes: Iterable[Any], where: str) -> Longs:
        nodes = nodes.tolist() if isinstance(nodes, np.ndarray) else list(nodes)
        for node in nodes:
            if not self._has(node):
                raise EpimesaError(
                    f"{where} has {node!r}, which is no node of the graph. Its nodes look like {self.nodes[0]!r}."
                )
        return np.array([self._graph.rows[node] for node in nodes], np.int64)

    def order_people(self, table: pd.DataFrame) -> pd.DataFrame:
        """Rows go by a node column, or else by the index; a plain row count that names no nodes means graph order."""
        if len(table) != len(self.nodes):
            raise EpimesaError(
                f"The population table has {len(table):,} rows and the network {len(self.nodes):,} nodes; "
                "give one row for each node."
            )
        if NODE in table:
            rows = self._rows_of(table[NODE], "The population table's node column")
        elif table.index.equals(pd.RangeIndex(len(table))) and not all(map(self._has, table.index)):
            return table
        else:
            rows = self._rows_of(table.index, "The population table's index")
        for row in np.flatnonzero(np.bincount(rows) > 1)[:1]:
            raise EpimesaError(f"The population table has the node {self.nodes[row]!r} twice; list it once.")
        return table.drop(columns=NODE, errors="ignore").iloc[np.argsort(rows)]

    def person_attributes(self) -> Mapping[str, Any]:
        return PERSON_ATTRIBUTES

    def make_space(self, model: Any) -> Any:
        layers = model._system.geography.layers
        return NetworkSpace(
            model, [k for k, each in enumerate(layers) if each.graph is self._graph], self.weight
        )


def _read(graph: Any, weight: str | None) -> Graph:
    if isinstance(graph, nx.Graph):
        nodes = tuple(graph)
        contacts = contacts_of(graph, {node: row for row, node in enumerate(nodes)}, weight)
        return Graph(nodes, contacts, graph.is_directed(), graph)
    if sparse.issparse(graph):
        if graph.shape[0] != graph.shape[-1]:
            raise EpimesaError(f"The matrix is {' by '.join(map(str, graph.shape))}; give a square one.")
        entries = sparse.coo_array(graph)
        weights = entries.data if weight else entries.data != 0
        contacts = contacts_from_edges(graph.shape[0], entries.row, entries.col, weights, directed=True)
        matrix = sparse.csr_array((contacts.weights, contacts.columns, contacts.start), graph.shape)
        return Graph(tuple(range(graph.shape[0])), contacts, directed=bool((matrix != matrix.T).nnz))
    if isinstance(graph, np.ndarray) and graph.ndim == 2 and graph.shape[1] == 2:
        return _from_edges(graph[:, 0], graph[:, 1], None, None, directed=False)
    raise EpimesaError(
        f"graph is a {type(graph).__name__}; give a NetworkX graph, such as networkx.Graph(edges), "
        "or a SciPy sparse matrix, or use ContactNetwork.from_edges(sources, targets)."
    )


def _from_edges(sources: Any, targets: Any, weights: Any, nodes: Any, directed: bool) -> Graph:
    ends = [np.asarray(sources), np.asarray(targets)]
    if ends[0].ndim != 1 or ends[0].shape != ends[1].shape:
        raise EpimesaError(
            f"There are {ends[0].size:,} sources and {ends[1].size:,} targets; give two flat lists of one length."
        )
    names, (first, second) = numbered_nodes(ends, nodes)
    return Graph(names, contacts_from_edges(len(names), first, second, weights, directed), directed)

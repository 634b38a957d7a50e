"""A person on each node of a graph, exposed to their neighbours."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from epimesa.agents.population import NODE
from epimesa.compiled.struct import Longs
from epimesa.disease.process import Process
from epimesa.engine.run import NONE
from epimesa.engine.system import Geography, Mixing, Start
from epimesa.support.errors import EpimesaError, whole
from epimesa.worlds.base import World, check_states, refuse_own_exposure
from epimesa.worlds.network.edges import contacts_of


class ContactNetwork(World):
    """Each node of a NetworkX graph is a person, whose exposure is the number of their infectious neighbours.

        EpidemicModel(SIR(beta=0.1, gamma=0.4), initial={"I": 10}, world=ContactNetwork(graph))

    An edge counts with its attribute `weight`, or 1 without it; `weight=None` counts every edge as 1.
    A directed edge from u to v lets u infect v. Parallel edges add up, and self-loops do nothing.
    The graph is read once, so later changes to it do not reach the world.

    For each state, `initial` gives a number of people, who are placed at random, or a list of nodes.
    If it leaves out the first state, everybody else starts there.
    """

    _read_once: ClassVar[Mapping[str, str]] = dict.fromkeys(["graph", "weight", "nodes"], "")

    def __init__(self, graph: Any, weight: str | None = "weight") -> None:
        import networkx as nx

        if not isinstance(graph, nx.Graph):
            raise EpimesaError(
                f"graph is a {type(graph).__name__}; give a NetworkX graph, such as networkx.Graph(edges)."
            )
        if not len(graph):
            raise EpimesaError("The graph has no nodes; give it one for each person.")
        self.graph, self.weight = graph, weight
        self.nodes: tuple[Hashable, ...] = tuple(graph)
        self._rows = {node: row for row, node in enumerate(self.nodes)}
        self._contacts = contacts_of(graph, self._rows, weight)
        self._exposers = self._contacts.transposed() if graph.is_directed() else self._contacts

    def __repr__(self) -> str:
        contacts = len(self._contacts.columns) // (1 if self.graph.is_directed() else 2)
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
        geography = Geography(
            Mixing.GRAPH,
            np.array([float(size)]),
            contacts=self._contacts,
            exposers=self._exposers,
            nodes=self.nodes,
        )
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
            return node in self._rows
        except TypeError:
            return False

    def _rows_of(self, nodes: Iterable[Any], where: str) -> Longs:
        nodes = nodes.tolist() if isinstance(nodes, np.ndarray) else list(nodes)
        for node in nodes:
            if not self._has(node):
                raise EpimesaError(
                    f"{where} has {node!r}, which is no node of the graph. Its nodes look like {self.nodes[0]!r}."
                )
        return np.array([self._rows[node] for node in nodes], np.int64)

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
        from epimesa.worlds.network.view import PERSON_ATTRIBUTES

        return PERSON_ATTRIBUTES

    def make_space(self, model: Any) -> Any:
        from epimesa.worlds.network.view import NetworkSpace

        return NetworkSpace(model)

"""A contact network as Mesa users know it: a `Network` of cells, whose connections are the run's edges."""

import functools
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NoReturn

import numpy as np
from mesa.discrete_space import Cell, CellCollection, Network

from epimesa.agents.person import Person
from epimesa.engine.run import NONE
from epimesa.support.errors import EpimesaError, UnsupportedError, non_negative, unknown
from epimesa.worlds.base import space_of


def _refuse_change(*_: Any) -> NoReturn:
    raise UnsupportedError(
        "On a contact network each person keeps their node, and the nodes are fixed. To cut somebody off, "
        "remove their connections or isolate them."
    )


class _Occupant:
    """Stands where a cell keeps its list of agents, and always shows whoever has the node now."""

    def __init__(self, model: Any, row: int) -> None:
        self._model, self._row = model, row

    def copy(self) -> list[Person]:
        return _living(self._model, [self._row])

    def __iter__(self) -> Iterator[Person]:
        return iter(self.copy())

    def __len__(self) -> int:
        return int(self._model._simulation.run.people.state[self._row] != NONE)

    append = remove = _refuse_change


class _Connections(Mapping[Hashable, Cell]):
    """A cell's connections at the moment when they were asked for, so that they can be cut in a loop."""

    def __init__(self, cells: list["NodeCell"]) -> None:
        self._cells = {cell.coordinate: cell for cell in cells}

    def __getitem__(self, node: Hashable) -> Cell:
        return self._cells[node]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._cells)

    def __len__(self) -> int:
        return len(self._cells)

    def copy(self) -> dict[Hashable, Cell]:
        return dict(self._cells)


class NodeCell(Cell):
    """Nothing about its neighbours is cached, since they can change."""

    def __init__(self, space: "NetworkSpace", row: int) -> None:
        node = space._nodes[row]
        super().__init__(node, capacity=1, random=space.random)
        self._space, self._row, self._agents = space, row, _Occupant(space._model, row)
        given = space._layer.graph.given
        if given is not None and (place := given.nodes.get(node, {}).get("pos")) is not None:
            self.position = np.asarray(place)

    @property
    def connections(self) -> Mapping[Hashable, Cell]:
        return _Connections([self._space._cell_at(row) for row in self._space._contact_rows(self._row)])

    @connections.setter
    def connections(self, value: Any) -> None:
        if hasattr(self, "_space"):  # Mesa's constructor sets it
            raise UnsupportedError("A cell's connections cannot be assigned; use connect and disconnect.")

    def connect(self, other: Any, key: Any = None) -> None:
        """In an undirected network this connects both ways."""
        self._space.add_connection(self, other)

    def disconnect(self, other: Any) -> None:
        self._space.remove_connection(self, other)

    @property
    def neighborhood(self) -> CellCollection:
        return self.get_neighborhood()

    def get_neighborhood(self, radius: int = 1, include_center: bool = False) -> CellCollection:
        if radius < 1:
            raise ValueError("radius must be at least 1")
        found, edge = {self._row: None}, [self._row]
        for _ in range(radius):
            edge = [
                row
                for row in dict.fromkeys(r for each in edge for r in self._space._contact_rows(each))
                if row not in found
            ]
            found |= dict.fromkeys(edge)
        cells = map(self._space._cell_at, list(found)[not include_center :])
        return CellCollection({cell: cell._agents for cell in cells}, random=self.random)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return NetworkSpace._cell_at, (self._space, self._row)


class NetworkSpace(Network):
    """A view with a cell for each node. Cells are made when first asked for, and no layout is computed.

    Its methods take cells, people or nodes. `layers` has several numbers if one network serves as several layers.
    """

    capacity, cell_klass = 1, NodeCell

    def __init__(self, model: Any, layers: list[int], weight: str | None) -> None:
        self._model, self.random, self._layers, self._weight = model, model.random, layers, weight
        self._made: dict[int, NodeCell] = {}
        self._shown: tuple[int, Any] = (NONE, None)

    @property
    def G(self) -> Any:
        """The network as it is now, as a frozen NetworkX graph."""
        table = self._model._simulation.tables.contacts
        if self._shown[0] != table.edge_edits:
            layer = self._layer
            contacts = layer.contacts if layer.timetable else table.edges[self._layers[0]][0].as_matrix()
            self._shown = (table.edge_edits, layer.graph.as_networkx(self._nodes, contacts, self._weight))
        return self._shown[1]

    def add_connection(self, cell1: Any, cell2: Any, weight: float = 1.0) -> None:
        """Let the first expose the second from now on, and the second the first unless the network is directed.

        An edge that is there already takes the new weight.
        """
        source, target = self._row_of(cell1), self._row_of(cell2)
        if self._layer.timetable:
            raise UnsupportedError("Timed contacts follow their list. Isolate people, or change the list.")
        for layer in self._layers if source != target else ():
            self._model._simulation.set_edge(
                layer, source, target, non_negative(weight, "The weight of an edge")
            )

    def remove_connection(self, cell1: Any, cell2: Any) -> None:
        """Cut the edge, if there is one."""
        self.add_connection(cell1, cell2, 0.0)

    add_cell = remove_cell = _refuse_change

    def __getitem__(self, node: Hashable) -> NodeCell:
        return self._cell_at(self._rows[node])

    @property
    def _layer(self) -> Any:
        return self._model._system.geography.layers[self._layers[0]]

    @property
    def _nodes(self) -> tuple[Hashable, ...]:
        return self._model._system.geography.nodes  # type: ignore[no-any-return]

    @functools.cached_property
    def _rows(self) -> dict[Hashable, int]:
        graph = self._layer.graph
        return (
            graph.rows if graph.nodes is self._nodes else {node: row for row, node in enumerate(self._nodes)}
        )  # type: ignore[no-any-return]

    @functools.cached_property
    def _cells(self) -> dict[Hashable, Cell]:
        return {node: self._cell_at(row) for row, node in enumerate(self._nodes)}

    def _cell_at(self, row: int) -> NodeCell:
        if row not in self._made:
            self._made[row] = NodeCell(self, row)
        return self._made[row]

    def _row_of(self, end: Any) -> int:
        if isinstance(end, Person | NodeCell):
            if (
                end.model if isinstance(end, Person) else end._space._model
            ) is not self._model or end._row == NONE:
                raise EpimesaError(
                    f"{end!r} is not in this model's network; give one of its cells, people or nodes."
                )
            return end._row
        if not isinstance(end, Hashable) or end not in self._rows:
            raise unknown("node", end, self._rows)
        return self._rows[end]

    def _contact_rows(self, row: int) -> list[int]:
        return self._model._simulation.tables.contacts.edges[self._layers[0]][0].others(row).tolist()  # type: ignore[no-any-return]

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: vars(self)[name] for name in ("_model", "random", "_layers", "_weight")}
        return {**kept, "_made": {}, "_shown": (NONE, None)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)


def _living(model: Any, rows: list[int]) -> list[Person]:
    states = model._simulation.people_table.views[".state"]
    return list(model._objects.people_at([row for row in rows if states[row] != NONE]))


def _node(person: Person) -> Hashable | None:
    return None if person._row == NONE else person.model._system.geography.nodes[person._row]  # type: ignore[no-any-return]


def _cell(person: Person) -> Cell | None:
    return None if person._row == NONE else space_of(person.model, NetworkSpace)._cell_at(person._row)


def _neighbors(person: Person) -> list[Person]:
    return (
        []
        if person._row == NONE
        else _living(person.model, space_of(person.model, NetworkSpace)._contact_rows(person._row))
    )


PERSON_ATTRIBUTES = {
    "node": property(_node, _refuse_change),
    "cell": property(_cell, _refuse_change),
    "neighbors": property(_neighbors, _refuse_change),
}

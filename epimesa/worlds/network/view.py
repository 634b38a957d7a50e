"""A contact network as Mesa users know it: a `Network` of cells, and agents that know their neighbours."""

import functools
from collections.abc import Hashable, Iterator
from typing import Any, NoReturn

import numpy as np
from mesa.discrete_space import Cell, Network

from epimesa.agents.person import Person
from epimesa.engine.run import NONE
from epimesa.support.errors import UnsupportedError


def _refuse_change(*_: Any) -> NoReturn:
    raise UnsupportedError(
        "A contact network is fixed for the run. To cut somebody off, set their susceptibility and "
        "infectiousness to 0."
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


class NetworkSpace(Network):
    """A view with a cell for each node. Cells are made when first asked for, and no layout is computed."""

    capacity, cell_klass = 1, Cell

    def __init__(self, model: Any) -> None:
        self._model, self.random, self.G = model, model.random, model.world.graph

    @functools.cached_property
    def _cells(self) -> dict[Hashable, Cell]:
        world = self._model.world
        cells = [Cell(node, capacity=1, random=self.random) for node in world.nodes]
        for row, cell in enumerate(cells):
            cell._agents = _Occupant(self._model, row)
            cell.connections = {world.nodes[other]: cells[other] for other in _contact_rows(world, row)}
            if (place := self.G.nodes.get(cell.coordinate, {}).get("pos")) is not None:
                cell.position = np.asarray(place)
        return dict(zip(world.nodes, cells, strict=True))

    add_cell = remove_cell = add_connection = remove_connection = _refuse_change

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("_model", "random", "G")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)


def _contact_rows(world: Any, row: int) -> list[int]:
    contacts = world._contacts
    return list(contacts.columns[contacts.start[row] : contacts.start[row + 1]].tolist())


def _living(model: Any, rows: list[int]) -> list[Person]:
    states = model._simulation.people_table.views[".state"]
    return list(model._objects.people_at([row for row in rows if states[row] != NONE]))


def _node(person: Person) -> Hashable | None:
    return None if person._row == NONE else person.model.world.nodes[person._row]  # type: ignore[no-any-return]


def _cell(person: Person) -> Cell | None:
    return None if person._row == NONE else person.model.space[_node(person)]


def _neighbors(person: Person) -> list[Person]:
    return (
        [] if person._row == NONE else _living(person.model, _contact_rows(person.model.world, person._row))
    )


PERSON_ATTRIBUTES = {
    "node": property(_node, _refuse_change),
    "cell": property(_cell, _refuse_change),
    "neighbors": property(_neighbors, _refuse_change),
}

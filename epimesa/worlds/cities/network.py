"""The cities of one model as a Mesa space, and as an attribute of its people."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from mesa.discrete_space import DiscreteSpace, Network

from epimesa.support.errors import EpimesaError, unknown
from epimesa.worlds.cities.city import City


class CityNetwork(Network):
    """A Mesa `Network` whose cells are cities: `space[label]` is one, and iterating gives them all."""

    def __init__(self, model: Any, city_type: type[City]) -> None:
        # `Network`'s constructor would lay the graph out and connect the cells; cities read the graph instead.
        DiscreteSpace.__init__(self, random=model.random)
        self.G = model.world.graph
        self._cells.update((label, city_type(model, label)) for label in self.G)

    def __getitem__(self, label: Hashable) -> City:
        if label not in self._cells:
            raise unknown("city", label, self._cells)
        return self._cells[label]  # type: ignore[no-any-return]

    def __contains__(self, label: object) -> bool:
        return label in self._cells

    def __len__(self) -> int:
        return len(self._cells)

    def find_nearest_cell(self, position: np.ndarray) -> City:
        return min(self, key=lambda city: np.linalg.norm(city.position - position))  # type: ignore[no-any-return]

    add_cell = remove_cell = add_connection = remove_connection = City.connect

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)

    def __repr__(self) -> str:
        return f"<Network of {len(self):,} cities>"


def _city_of(person: Any) -> City:
    model = person._objects._model
    return model.space[model._system.geography.labels[person._views[".place"][person._row]]]  # type: ignore[no-any-return]


def _move_to(person: Any, city: Hashable) -> None:
    model = person._objects._model
    if person._row < 0:
        if city is None:  # as Mesa's `CellAgent.remove` does
            return
        raise EpimesaError(f"{person!r} has died or been removed, so its city cannot change.")
    model._simulation.reassign(np.array([person._row]), np.array([model.space[city]._place]), None)


CITY_OF_A_PERSON = property(_city_of, _move_to, doc="The person's `City`. Set it to one, or to a label.")

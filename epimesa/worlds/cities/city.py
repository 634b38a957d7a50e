"""A city as a Mesa cell, whose attributes read and write the run."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from mesa.agent import AgentSet
from mesa.discrete_space import Cell, CellCollection

from epimesa.support.errors import UnsupportedError, fraction, non_negative, unknown
from epimesa.support.portable import Portable


class City(Cell):
    """One node of `model.space`. It compares equal to its label, so either can name it.

    Subclass it to give cities a policy, and pass the class to `Cities` as `city_type`:

        class Careful(City):
            def step(self):
                self.openness = 0 if self.counts["I"] > 20 else 1

    Only `residents` and `agents` make agents.
    """

    def __init__(self, model: Any, label: Hashable) -> None:
        super().__init__(label, random=model.random)
        self.model = model
        self._place = model._system.geography.place_numbers[label]
        self._agents = _Residents(self)

    def step(self) -> None:
        """If a subclass defines it, it is called at the end of every model step, in random order."""

    @property
    def label(self) -> Any:
        """The city's node in the graph."""
        return self.coordinate

    @property
    def data(self) -> Mapping[str, Any]:
        """The node's attributes."""
        return self.model.world.graph.nodes[self.label]  # type: ignore[no-any-return]

    @property
    def position(self) -> np.ndarray:
        """Where the city is drawn."""
        return np.array(self.model.world.positions[self.label])

    @property
    def population(self) -> int:
        """N₀, the city's fixed size."""
        return int(self.model._system.geography.capacity[self._place])

    @property
    def counts(self) -> Mapping[str, int]:
        """How many are in each state here now. `model.move` and `model.add` change them."""
        counts = self.model._simulation.counts[self._place].tolist()
        return _Counts(dict(zip(self.model._system.states, counts, strict=True)))

    @property
    def size(self) -> int:
        """How many people are here now."""
        return int(self.model._simulation.counts[self._place].sum())

    @property
    def arrival_time(self) -> float:
        """When the first infectious person was here; NaN until then."""
        time = float(self.model._simulation.run.roads.first_alarm[self._place])
        return time if time < math.inf else math.nan

    @property
    def neighbors(self) -> list["City"]:
        """The other cities to which an edge leads from here."""
        return [
            self.model.space[label] for label in self.model.world.graph[self.label] if label != self.label
        ]

    neighbours = neighbors

    @property
    def residents(self) -> AgentSet:
        """The people who are here now."""
        return AgentSet(self._agents, random=self.random)

    @property
    def openness(self) -> float:
        """Multiplies travel in and out: 1 is normal and 0 closes the border. A road obeys its stricter end."""
        return float(self.model._simulation.tables.roads.openness[self._place])

    @openness.setter
    def openness(self, value: float) -> None:
        if fraction(value, f"The openness of {self.label!r}") != self.openness:
            self.model._restrict([self._place], float(value), None)

    @property
    def contacts(self) -> float:
        """Multiplies everybody's exposure here: 1 is normal."""
        return float(self.model._simulation.tables.roads.contacts[self._place])

    @contacts.setter
    def contacts(self, value: float) -> None:
        if non_negative(value, f"The contacts of {self.label!r}") != self.contacts:
            self.model._restrict([self._place], None, float(value))

    def vaccinate(self, fraction: float, *, source: str | None = None, target: str | None = None) -> None:
        """Make a fraction of the susceptible here immune, as `Vaccinate` does."""
        self.model._vaccinate(fraction, source=source, target=target, city=[self.label])

    def __eq__(self, other: object) -> Any:
        return self is other if isinstance(other, City) else self.label == other

    def __hash__(self) -> int:
        return hash(self.label)

    def __lt__(self, other: Any) -> Any:
        return self.label < (other.label if isinstance(other, City) else other)

    def __str__(self) -> str:
        return str(self.label)

    def __repr__(self) -> str:
        counts = ", ".join(f"{state}={count}" for state, count in self.counts.items())
        return f"<{type(self).__name__} {self.label!r}: {counts}>"

    def __deepcopy__(self, memo: Any) -> Any:
        """A collector copies what it is given, and wants the label rather than a copy of the whole model."""
        return self.label

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        # The label comes first, because a dictionary may hash the city before its state is back.
        return _blank, (Portable(type(self)), self.label), {**vars(self), "random": self.random}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.random = state.pop("random")
        self.__dict__.update(state)

    # What follows makes Mesa's own methods read the run. Mesa's caches would keep every model alive.

    @property
    def connections(self) -> dict[Hashable, "City"]:
        return {city.label: city for city in self.neighbors}

    @connections.setter
    def connections(self, ignored: Any) -> None:
        """Mesa's constructor clears them, but they belong to the graph."""

    @property
    def is_empty(self) -> bool:
        return self.size == 0

    empty = is_empty

    @property
    def neighborhood(self) -> CellCollection:
        return self.get_neighborhood()

    def get_neighborhood(self, radius: int = 1, include_center: bool = False) -> CellCollection:
        labels = self.model.world._within(self.label, radius)
        cities = [self.model.space[label] for label in labels if include_center or label != self.label]
        return CellCollection({city: city._agents for city in cities}, random=self.random)

    def add_agent(self, agent: Any) -> None:
        if getattr(agent, "_objects", None) is not self.model._objects:
            raise UnsupportedError(f"Only this model's people live in its cities, and {agent!r} is not one.")
        agent.city = self

    def remove_agent(self, agent: Any) -> None:
        if agent._row >= 0 and agent.city is self:
            raise UnsupportedError("Everybody is in some city. Set person.city, or call person.remove().")

    def connect(self, *arguments: Any, **options: Any) -> None:
        raise UnsupportedError("The roads are fixed when Cities is built. Set a city's openness instead.")

    disconnect = connect


def _blank(kind: Portable[type[City]], label: Hashable) -> City:
    city = kind.value.__new__(kind.value)
    Cell.__init__(city, label)
    city._agents = _Residents(city)
    return city


class _Counts(Mapping[str, int]):
    """Read-only, so that a write cannot be lost unnoticed."""

    def __init__(self, counts: dict[str, int]) -> None:
        self._counts = counts

    def __getitem__(self, state: str) -> int:
        if state not in self._counts:
            raise unknown("state", state, self._counts)
        return self._counts[state]

    def __contains__(self, state: object) -> bool:
        return state in self._counts

    def get(self, state: str, default: Any = None) -> Any:
        return self._counts.get(state, default)

    def __iter__(self) -> Iterator[str]:
        return iter(self._counts)

    def __len__(self) -> int:
        return len(self._counts)

    def __repr__(self) -> str:
        return repr(self._counts)


class _Residents(Sequence[Any]):
    """Stands in for the list of agents that a Mesa cell keeps."""

    def __init__(self, city: City) -> None:
        self._city = city

    def __len__(self) -> int:
        return self._city.size

    def __getitem__(self, index: Any) -> Any:
        return self.copy()[index]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.copy())

    def copy(self) -> list[Any]:
        model = self._city.model
        model._objects.sync()
        people, states = model._simulation.run.people, len(model._system.states)
        pools = range(self._city._place * states, (self._city._place + 1) * states)
        rows = np.concatenate([people.members[people.pool_start[k] :][: people.pool_size[k]] for k in pools])
        return [model._objects.person_at(row) for row in rows[np.argsort(people.ids[rows])].tolist()]

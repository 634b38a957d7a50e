"""Keeps a model's `Person` objects in step with its rows."""

from collections.abc import Callable, Mapping
from typing import Any

import mesa
import numpy as np

from epimesa.agents.feature_sources import TYPE, FeatureSources
from epimesa.agents.person import REDECLARABLE, Borrowed, Person, feature_property, overrides
from epimesa.agents.population import CITY, LENGTHS, SINCE, STATE, Population
from epimesa.engine.people.tables import MULTIPLIERS
from epimesa.engine.replicates import Purpose
from epimesa.engine.reports.history import log_entries
from epimesa.engine.run import NONE
from epimesa.engine.simulation import Simulation
from epimesa.engine.system import AGE, TIME_IN_STATE
from epimesa.support.errors import EpimesaError, unknown


class AgentObjects:
    """No objects exist until `sync` is first called; from then on there is one for each living person."""

    def __init__(
        self,
        model: Any,
        simulation: Simulation,
        feature_sources: FeatureSources,
        lent: Callable[[], Mapping[str, Any]],
    ) -> None:
        self._model, self._simulation, self._feature_sources = model, simulation, feature_sources
        self._lent = lent
        self._people: dict[int, Person] = {}
        self._first_unseen_id = 0
        self._other_ids = 0
        self._making = False
        self._delivering = False
        self._delivered = 0
        self._state_names = (*simulation.system.states, None)
        self.attributes: dict[str, Any] = {}

    @property
    def active(self) -> bool:
        return self._simulation.on_death is not None

    @property
    def population(self) -> Population:
        return Population(self._simulation)

    def sync(self) -> None:
        """Make an object for everybody who lacks one."""
        if not self._simulation.system.has_people or self._making:
            return
        self._activate()
        people = self._simulation.run.people
        while people.next_id != self._first_unseen_id:
            unseen = np.flatnonzero(
                (people.ids[: people.used] >= self._first_unseen_id) & (people.state[: people.used] != NONE)
            )
            next_id = people.next_id
            for row in unseen[np.argsort(people.ids[unseen], kind="stable")].tolist():
                self.person_at(row)
            self._first_unseen_id = next_id

    def people_at(self, rows: list[int]) -> list[Person]:
        """The objects of the living people in these rows."""
        self.sync()
        return [self.person_at(row) for row in rows]

    def person_at(self, row: int) -> Person:
        person = self._people.get(row)
        if person is None:
            views = self._simulation.people_table.views
            kind = self._feature_sources._types[int(views[TYPE][row]) if TYPE in views else 0].value
            person = kind.__new__(kind)
            self._bind(person, row)
            # A constructor that looks at `model.agents` sees those made so far, as in plain Mesa.
            making, self._making = self._making, True
            try:
                person.__init__(self._model)  # type: ignore[misc]
            finally:
                self._making = making
        return person

    def unique_id(self, agent: mesa.Agent) -> int:
        """A person's id is their row's. Other agents take ids from the same series."""
        if isinstance(agent, Person):
            return int(agent._views[".ids"][agent._row])
        if not self._simulation.system.has_people:
            self._other_ids += 1
            return self._other_ids
        self._simulation.track()
        people = self._simulation.run.people
        people.next_id += 1
        return people.next_id - 1

    def admit(self, person: Person, state: str | None, features: dict[str, Any]) -> None:
        """Give a row to a person whom the user has made."""
        simulation, kind = self._simulation, type(person)
        if kind not in self._feature_sources.types:
            raise EpimesaError(
                f"This model has no agent type {kind.__name__}. Add it to agent_type, with 0 people if you like."
            )
        states, labels = simulation.system.states, simulation.system.geography.labels
        if state is not None and state not in states:
            raise unknown("state", state, states)
        population = self.population
        if not self.active:
            self.sync()
        place = (
            population._encoded(CITY, features.pop(CITY))[0] if labels is not None and CITY in features else 0
        )
        stored = self._feature_sources.newcomer(kind, simulation.generator(Purpose.WHO))
        stored |= {name: population._encoded(name, value) for name, value in features.items()}
        born_with = {
            name: float(stored.pop(name)[0]) for name in (*simulation.system.features, AGE) if name in stored
        }
        self._bind(person, simulation.admit(int(place), states.index(state or states[0]), born_with))
        for name, values in stored.items():
            population._store(name, np.array([person._row]), values)

    def remove(self, person: Person) -> None:
        if person.state is not None:
            self._simulation.reassign(np.array([person._row]), None, np.array([NONE]))

    def read(self, person: Person, name: str) -> Any:
        """One of the built-in features."""
        views, row, people = person._views, person._row, self._simulation.run.people
        if name in views:
            return self._simulation.system.features.get(name, float)(views[name][row])  # type: ignore[operator]
        if name in MULTIPLIERS:
            return 1.0
        if name == TIME_IN_STATE or (name == AGE and people.mortal):
            return views.get(".died", self._simulation.run.t) - views["." + SINCE[name]][row]
        if name in LENGTHS:
            return (
                views["." + name][row]
                if (people.timed if name == "stage_length" else people.mortal)
                else np.inf
            )
        if name in vars(person):
            return vars(person)[name]
        raise AttributeError(
            f"{type(person).__name__} has no {name}. Declare it as a Feature, or give the model a Demography."
        )

    def write(self, person: Person, name: str, value: Any) -> None:
        simulation = self._simulation
        if person.state is None:
            raise EpimesaError(f"{person!r} has died or been removed, so its {name} cannot change.")
        if name == STATE and value in simulation.system.states:
            simulation.reassign(
                np.array([person._row]), None, np.array([simulation.system.states.index(value)])
            )
        elif name in MULTIPLIERS and type(value) in (int, float) and 0 <= value < np.inf:
            if value != self.read(person, name):
                simulation.set_one_feature(name, person._row, value)
        elif name == AGE and name not in self.population:
            person.__dict__[name] = value
        else:
            self.population._write(name, np.array([person._row]), value)
        if simulation.run.changes.size and simulation.started:
            self.deliver_transitions()

    def vector(self, person: Person) -> np.ndarray:
        if person.state is None:
            raise EpimesaError(f"{person!r} has died or been removed, and has no row any more.")
        return np.asarray(self.population._matrix(np.array([person._row]))[0])

    def deliver_transitions(self) -> None:
        """Call `on_transition` for each logged change of state, and for those that the calls cause."""
        log, people = self._simulation.run.changes, self._simulation.run.people
        if self._delivering or not log.size:
            return
        self._delivering = True
        try:
            while self._delivered < log.size:
                _, row, unique_id, source, target = map(int, log_entries(log)[self._delivered].tolist())
                self._delivered += 1
                if people.ids[row] == unique_id and people.state[row] != NONE:
                    self.person_at(row).on_transition(self._state_names[source], self._state_names[target])  # type: ignore[arg-type]
            log.size = self._delivered = 0
        finally:
            self._delivering = False

    def step(self) -> None:
        """Run the agent types' own `step_all` and `step`."""
        types = self._feature_sources.types
        for number, kind in enumerate(types):
            if overrides(kind, "step_all"):
                kind.step_all(Population(self._simulation, number if len(types) > 1 else None), self._model)
        self.deliver_transitions()
        if any(overrides(kind, "step") for kind in types):
            self.sync()
            people = list(self._people.values())
            for k in self._model.rng.permutation(len(people)).tolist():
                person = people[k]
                if person._row >= 0:
                    person.step()

    def _activate(self) -> None:
        if self.active:
            return
        self._simulation.track()
        self._lend()
        self._simulation.on_death = self._note_death
        self._simulation.run.people.tells_of_deaths = True

    def _lend(self) -> None:
        shared = {
            name: each for name, each in self._feature_sources.shared.items() if name not in REDECLARABLE
        }
        self.attributes = {name: feature_property(name, each._decoder) for name, each in shared.items()}
        self.attributes |= self._lent()
        for kind in self._feature_sources.types:
            for name in self.attributes:
                if not hasattr(kind, name):
                    setattr(kind, name, Borrowed(name))

    def _bind(self, person: Person, row: int) -> None:
        people_table = self._simulation.people_table
        person._objects, person._row, person._state_names = self, row, self._state_names
        person._views, person._free_views = people_table.views, people_table.free_views
        self._people[row] = person

    def _note_death(self, row: int) -> None:
        """Leave the object with its last values, since the row will be somebody else's."""
        person = self._people.pop(row, None)
        if person is not None:
            last: dict[str, Any] = {name: (view[row],) for name, view in person._views.items()}
            person._views, person._free_views, person._row = (
                {**last, ".died": self._simulation.run.t},
                {},
                NONE,
            )
            mesa.Agent.remove(person)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "attributes": bool(self.attributes)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, attributes={})
        if state["attributes"]:
            self._lend()

"""Keeps a model's `Person` objects in step with its rows."""

import inspect
from typing import Any

import mesa
import numpy as np

from epimesa.agents.column import ReadOnly
from epimesa.agents.feature import TYPE
from epimesa.agents.feature_sources import FeatureSources
from epimesa.agents.person import (
    REDECLARABLE,
    Borrowed,
    FeatureProperty,
    Person,
    feature_property,
    is_accessor,
    overrides,
)
from epimesa.agents.population import LENGTHS, SINCE, STATE, Population
from epimesa.disease.channels import Kind
from epimesa.disease.states import as_declared
from epimesa.engine.geography import GroupColumn
from epimesa.engine.people.tables import MULTIPLIERS
from epimesa.engine.replicates import Purpose
from epimesa.engine.reports.history import log_entries
from epimesa.engine.run import NONE, Status
from epimesa.engine.simulation import Simulation
from epimesa.engine.system import AGE, TIME_IN_STATE
from epimesa.support.errors import EpimesaError, unknown

_BOOKKEEPING = frozenset({"_objects", "_row", "_state_names", "_views", "_free_views", "model", "unique_id"})


class AgentObjects:
    """No objects exist until `sync` is first called; from then on there is one for each living person."""

    def __init__(self, model: Any, simulation: Simulation) -> None:
        self._model, self._simulation = model, simulation
        self._feature_sources: FeatureSources = simulation.setup.feature_sources
        self._people: dict[int, Person] = {}
        self._dying: list[Person] = []  # those whose own `remove` is yet to be called
        self._first_unseen_id = 0
        self._other_ids = 0
        self._delivering = False
        self._delivered = 0
        self._state_names = (*map(as_declared, simulation.system.states), None)
        self._attributes: dict[str, Any] | None = None

    @property
    def active(self) -> bool:
        return self._simulation.on_death is not None

    @property
    def population(self) -> Population:
        return Population(self._simulation)

    @property
    def attributes(self) -> dict[str, Any]:
        """The properties and methods that the world and the population table give to people."""
        if self._attributes is None:
            shared = self._feature_sources.shared
            self._attributes = {
                name: feature_property(name, each._decoder)
                for name, each in shared.items()
                if name not in REDECLARABLE
            }
            system = self._simulation.system
            hidden = [name for name in system.geography.columns if name not in system.group_names]
            worlds = self._simulation.setup.world.person_attributes()
            self._attributes |= {name: each for name, each in worlds.items() if name not in hidden}
        return self._attributes

    def own_attributes(self) -> list[tuple[int, dict[str, Any]]]:
        """What has been put on the objects beside their columns, by row."""
        found = (
            (
                row,
                {
                    name: each
                    for name, each in vars(person).items()
                    if name not in _BOOKKEEPING and each is not None
                },
            )
            for row, person in self._people.items()
        )
        return [(row, attributes) for row, attributes in found if attributes]

    def attribute_names(self) -> set[str]:
        """The names of what has been put on any object beside its columns."""
        return set[str]().union(*map(vars, self._people.values())) - _BOOKKEEPING

    def sync(self) -> None:
        """Make an object for everybody who lacks one."""
        simulation = self._simulation
        is_done = self.active and simulation.run.people.next_id == self._first_unseen_id
        if is_done or not simulation.system.has_people or simulation.is_making_people:
            return
        with simulation.guard.looking(), self._model._hand_edits.making_people():
            self._activate()
            people = simulation.run.people
            while people.next_id != self._first_unseen_id:
                unseen = np.flatnonzero(
                    (people.ids[: people.used] >= self._first_unseen_id)
                    & (people.state[: people.used] != NONE)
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
            simulation = self._simulation
            making, simulation.is_making_people = simulation.is_making_people, True
            try:
                person.__init__(self._model)  # type: ignore[misc]
            finally:
                simulation.is_making_people = making
        return person

    def unique_id(self, agent: mesa.Agent) -> int:
        """A person's id is their row's. Other agents take ids from the same series."""
        if isinstance(agent, Person):
            return int(agent._views[".ids"][agent._row])
        if not self._simulation.system.has_people:
            self._other_ids += 1
            return self._other_ids
        return self._simulation.take_id()

    def admit(self, person: Person, state: str | None, features: dict[str, Any]) -> None:
        """Give a row to a person whom the user has made."""
        simulation, kind = self._simulation, type(person)
        if kind not in self._feature_sources.types:
            raise EpimesaError(
                f"This model has no agent type {kind.__name__}. Add it to agent_type, with 0 people if you like."
            )
        states, place_name = simulation.system.states, simulation.system.geography.place_name
        if state is not None and state not in states:
            raise unknown("state", state, states)
        population = self.population
        if not self.active:
            self.sync()
        if population._is_place(place_name) and place_name in features:
            place = int(population._encoded(place_name, features.pop(place_name))[0])
        else:
            place = self._feature_sources.first_place_of(kind)
        stored = self._feature_sources.newcomer(kind, simulation.generator(Purpose.WHO))
        stored |= {name: population._encoded(name, value) for name, value in features.items()}
        born_with = {
            name: float(stored.pop(name)[0]) for name in (*simulation.system.features, AGE) if name in stored
        }
        self._bind(person, simulation.admit(place, 0 if state is None else states.index(state), born_with))
        for name, values in stored.items():
            population._store(name, np.array([person._row]), values)

    def remove(self, person: Person) -> None:
        """Follow Mesa's deregistering of a person."""
        if person.state is not None:
            if person._row != NONE:
                row, person._row = person._row, NONE  # so that the death does not call `remove` again
                try:
                    self._simulation.reassign(np.array([row]), None, np.array([NONE]))
                except EpimesaError:
                    person._row = row
                    raise
            person._views[".state"], person._free_views = (NONE,), {}

    def read(self, person: Person, name: str) -> Any:
        """One of the built-in features."""
        views, row, people = person._views, person._row, self._simulation.run.people
        if name in views:
            return self._simulation.system.features.get(name, float)(views[name][row])  # type: ignore[operator]
        if name in MULTIPLIERS:
            return 1.0
        if name in self._simulation.system.group_names:
            return self.group_column(name)[views[".place"][row]]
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
        if person._row == NONE:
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
        self.deliver()

    def rows_of(self, person: Person) -> np.ndarray:
        if person._row == NONE:
            raise EpimesaError(f"{person!r} has died or been removed, and has no row any more.")
        return np.array([person._row])

    def vector(self, person: Person) -> np.ndarray:
        return ReadOnly.of(self.population._matrix(self.rows_of(person))[0])

    def group_column(self, name: str) -> GroupColumn:
        return self._simulation.system.geography.columns[name]

    def deliver(self) -> None:
        """Let agents hear of deaths, births and changes of state, and of those that their hooks then cause."""
        simulation = self._simulation
        log, people = simulation.run.changes, simulation.run.people
        if self._delivering or not (log.size or self._dying) or not simulation.may_call_hooks:
            return
        self._delivering = True
        try:
            while self._dying or self._delivered < log.size:
                if self._dying:
                    self._remove_the_dead(self._dying.pop(0))
                    continue
                _, row, unique_id, source, target = map(int, log_entries(log)[self._delivered].tolist())
                self._delivered += 1
                if people.ids[row] == unique_id and people.state[row] != NONE:
                    person = self.person_at(row)
                    if source != NONE:
                        person.on_transition(self._state_names[source], self._state_names[target])  # type: ignore[arg-type]
            log.size = self._delivered = 0
        finally:
            self._delivering = False

    def everybody(self) -> list[Person]:
        self.sync()
        return list(self._people.values())

    def check_classes(self) -> None:
        """Refuse a class attribute that hides a column, so that the person and the epidemic would disagree."""
        system, sources = self._simulation.system, self._feature_sources
        clocks = [
            TIME_IN_STATE,
            *["stage_length"] * system.has(Kind.TIMED),
            *[AGE, "lifespan"] * system.has(Kind.DEATH),
        ]
        for kind in sources.types:
            if inspect.isfunction(inspect.getattr_static(kind, "step_all")):
                raise EpimesaError(
                    f"{kind.__name__}.step_all is called once for the class; put @classmethod above it."
                )
            for name in (STATE, *MULTIPLIERS, *clocks, *kind._declared, *sources.shared, *system.group_names):
                found = inspect.getattr_static(kind, name, Borrowed(name, Person))
                is_default = (
                    name in sources.shared and sources.shared[name]._is_column and not is_accessor(found)
                )
                if not (isinstance(found, FeatureProperty | Borrowed) or found is Person.state or is_default):
                    raise EpimesaError(
                        f"{kind.__name__}.{name} hides the column {name!r}, which is what the epidemic reads. "
                        f"Declare a Feature in the body of the class, or set self.{name} in step or on_transition."
                    )

    def _activate(self) -> None:
        if self.active:
            return
        self._simulation.track()
        self.lend()
        self._simulation.on_death, self._simulation.on_edit = self._note_death, self.deliver
        self._simulation.run.people.tells_of_deaths = True

    def lend(self) -> None:
        """Put the `attributes` on the classes, but for those that a user's class defines itself."""
        for kind in self._feature_sources.types:
            for name in self.attributes:
                found = inspect.getattr_static(kind, name, None)
                is_mesas = isinstance(found, property) and str(found.fget.__module__).startswith("mesa.")
                if is_mesas or not is_accessor(found):
                    setattr(kind, name, Borrowed(name, kind))

    def _bind(self, person: Person, row: int) -> None:
        people_table = self._simulation.people_table
        person._objects, person._row, person._state_names = self, row, self._state_names
        person._views, person._free_views = people_table.views, people_table.free_views
        self._people[row] = person

    def _note_death(self, row: int, state: int) -> None:
        """Leave the object with its last values, since the row will be somebody else's."""
        person, run = self._people.pop(row, None), self._simulation.run
        if person is None:
            return
        is_being_removed = person._row == NONE
        last: dict[str, Any] = {name: [view[row]] for name, view in person._views.items()}
        person._views, person._free_views, person._row = (
            {**last, ".state": [state], ".died": run.t},
            last,
            NONE,
        )
        if is_being_removed:
            return
        if overrides(type(person), "remove"):
            # A user's code must not run in the middle of an event.
            self._dying.append(person)
            run.status = max(run.status, Status.PAUSED)
        else:
            self._model.deregister_agent(person)

    def _remove_the_dead(self, person: Person) -> None:
        try:
            person.remove()
        finally:
            self._model.deregister_agent(person)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_attributes": None, "_delivering": False}

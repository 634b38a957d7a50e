"""The Mesa agent whose attributes are a row of the population."""

import inspect
import warnings
from typing import Any, ClassVar

import mesa
import numpy as np

from epimesa.agents.contacts import ISOLATED, LayerNames, contact_rows, isolate
from epimesa.agents.feature import Feature
from epimesa.agents.population import Population
from epimesa.compiled.functions import Decoder
from epimesa.engine.system import AGE, INFECTIOUSNESS, SUSCEPTIBILITY
from epimesa.support.errors import EpimesaError

REDECLARABLE = (AGE, SUSCEPTIBILITY, INFECTIOUSNESS)


class FeatureProperty(property):
    """An attribute that is a column."""

    def __reduce__(self) -> tuple[Any, ...]:
        """A class from a script or a notebook is pickled with its attributes."""
        return FeatureProperty, (self.fget, self.fset, None, self.__doc__)


def feature_property(name: str, decoder: Decoder) -> property:
    """An attribute that reads and writes one column, at close to the speed of a plain attribute."""

    def read_float(self: "Person") -> Any:
        return self._views[name][self._row]

    def read_number(self: "Person") -> Any:
        return decoder(self._views[name][self._row])  # type: ignore[operator]

    def read_label(self: "Person") -> Any:
        return decoder[int(self._views[name][self._row])]  # type: ignore[index]

    numbers = {label: k for k, label in enumerate(decoder)} if isinstance(decoder, tuple) else None

    def write(self: "Person", value: Any) -> None:
        try:
            if type(value) is decoder or (decoder is float and type(value) is int):
                self._free_views[name][self._row] = value
                return
            if numbers is not None:
                self._free_views[name][self._row] = numbers[value]
                return
        except (KeyError, TypeError):
            pass
        self._objects.write(self, name, value)

    return FeatureProperty(read_label if numbers else read_float if decoder is float else read_number, write)


def _built_in(name: str, meaning: str) -> property:
    return FeatureProperty(
        lambda self: self._objects.read(self, name),
        lambda self, value: self._objects.write(self, name, value),
        doc=meaning,
    )


def column_property(name: str) -> property:
    """An attribute for a column that is no feature of the person's own, such as their group."""

    def read(self: "Person") -> Any:
        place = self._views[".place"][self._row]
        return self._objects.group_column(name)[place]

    return FeatureProperty(read, lambda self, value: self._objects.write(self, name, value))


def _keep_own_isolated(person: "Person", value: Any) -> None:
    if ISOLATED not in vars(person) and value is True:
        warnings.warn(
            "Setting person.isolated makes an attribute of your own, which the epidemic does not read. "
            "To isolate somebody, call person.isolate(duration).",
            stacklevel=3,
        )
    person.__dict__[ISOLATED] = value


class Person(mesa.Agent):
    """A Mesa agent. What you write on it changes the epidemic, from that moment.

    Subclass it to declare features and behaviour, and pass the class to a model as `agent_type`:

        class Pupil(Person):
            age = Feature(float, initial=scipy.stats.uniform(10, 8))

            def step(self):
                if self.state == "I" and self.time_in_state > 1:
                    self.infectiousness = 0.1

    The model makes the objects, when they are first asked for. `Pupil(model, state="I", age=12)` adds one
    more person, and `person.remove()` takes one out, with no birth in their place.
    """

    _declared: ClassVar[dict[str, Feature]] = {}
    _objects: Any
    _row: int
    _views: dict[str, Any]
    _free_views: dict[str, Any]
    _state_names: tuple[str | None, ...]

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        declared = {
            name: feature
            for base in reversed(cls.__bases__)
            for name, feature in getattr(base, "_declared", {}).items()
        }
        mixed_in = [
            name for base in cls.__mro__ for name, each in vars(base).items() if isinstance(each, Feature)
        ]
        for name in dict.fromkeys([*declared, *mixed_in, *REDECLARABLE]):
            given = inspect.getattr_static(cls, name)
            if not isinstance(given, Feature):
                if is_accessor(given):
                    continue
                # Left as a class attribute, a value or a law would hide the column and change nothing.
                given = Feature(declared[name]._decoder if name in declared else float, given)
            if is_reserved(name):
                raise EpimesaError(
                    f"{cls.__name__} cannot have a feature called {name!r}, which Person uses; rename it."
                )
            declared[name] = given
            setattr(
                cls,
                name,
                vars(Person)[name] if name in REDECLARABLE else feature_property(name, given._decoder),
            )
        cls._declared = declared

    def __init__(self, model: Any, state: str | None = None, **features: Any) -> None:
        if not hasattr(self, "_row"):
            model._objects.admit(self, state, features)
        super().__init__(model)

    @property
    def state(self) -> str | None:
        """The disease state; None after death."""
        return self._state_names[self._views[".state"][self._row]]

    @state.setter
    def state(self, state: str) -> None:
        self._objects.write(self, "state", state)

    time_in_state = _built_in("time_in_state", "The time since the present state was entered.")
    stage_length = _built_in(
        "stage_length", "The drawn length of the present stage; infinite if it is not timed."
    )
    age = _built_in(AGE, "With a lifespan law, the time since birth; otherwise a feature like any other.")
    lifespan = _built_in("lifespan", "The drawn age at death.")
    susceptibility = _built_in(SUSCEPTIBILITY, "Multiplies this person's hazard of infection. 1 by default.")
    infectiousness = _built_in(
        INFECTIOUSNESS, "Multiplies what this person adds to others' exposure. 1 by default."
    )

    @property
    def features(self) -> np.ndarray:
        """The feature vector: this person's row of `population.matrix`."""
        return self._objects.vector(self)

    def isolate(self, duration: float, keep: LayerNames = ()) -> None:
        """For this long, neither expose nor be exposed, but in the layers kept.

        An isolation that is under way still runs its course. `isolate(0)` ends all of this person's.
        """
        isolate(self.model._simulation, self._objects.rows_of(self), duration, keep)

    def contacts(self, layer: LayerNames = None) -> list["Person"]:
        """This person's contacts in one layer, in several or in all, whether they are isolated or not.

        A mixed crowd and a contact matrix have none to list. Timed contacts are those met so far.
        """
        rows = contact_rows(self.model._simulation, self._objects.rows_of(self), layer)
        return self._objects.people_at(np.unique(rows).tolist())  # type: ignore[no-any-return]

    isolated = property(
        lambda self: self._row >= 0 and bool(self.model._simulation.tables.contacts.are_isolated(self._row)),
        _keep_own_isolated,
        doc="Whether an isolation is under way.",
    )

    def step(self) -> None:
        """If a subclass defines it, it is called at the end of every model step, in random order."""

    @classmethod
    def step_all(cls, population: Population, model: Any) -> None:
        """Like `step`, but called once for all people of this class, to work on whole columns."""

    def on_transition(self, source: str, target: str) -> None:
        """If a subclass defines it, it is called just after each change of state, at that time."""

    def remove(self) -> None:
        """Take this person out of the model. A subclass's own `remove` is called at a death too."""
        super().remove()

    def __reduce_ex__(self, protocol: Any) -> Any:
        # A living person is a row, so their copy is that row of their model's copy.
        return (_person_at, (self.model, self._row)) if self._row >= 0 else super().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.unique_id}: {self.state or 'dead'}>"


def _person_at(model: Any, row: int) -> Person:
    return model._objects.person_at(row)  # type: ignore[no-any-return]


class Borrowed:
    """An attribute that a world or a table gives to the people of some models. Others do not see it."""

    def __init__(self, name: str, kind: type[Person]) -> None:
        self.name, self._kind = name, kind
        self._own = (vars(kind)[name],) if name in vars(kind) else ()

    def _usual(self, owner: type) -> tuple[Any, ...]:
        """What it hides. A class that is mixed in after `Person`, as Mesa's `HasCell` is, wins over `Person`."""
        later = owner.__mro__[owner.__mro__.index(self._kind) + 1 :]
        inherited = tuple(vars(base)[self.name] for base in later if self.name in vars(base))
        return (inherited + self._own if self._kind is Person else self._own + inherited)[:1]

    def __get__(self, person: Person | None, owner: type | None = None) -> Any:
        lent = None if person is None else person._objects.attributes.get(self.name)
        if lent is not None:
            return lent.__get__(person, owner)
        if person is not None and self.name in vars(person):
            return vars(person)[self.name]
        for usual in self._usual(owner or type(person)):
            return usual.__get__(person, owner) if is_accessor(usual) else usual
        if person is None:
            return self
        raise AttributeError(f"{type(person).__name__!r} object has no attribute {self.name!r}")

    def __set__(self, person: Person, value: Any) -> None:
        lent = person._objects.attributes.get(self.name) if hasattr(person, "_row") else None
        accessor = next(
            (each for each in (lent, *self._usual(type(person))) if hasattr(each, "__set__")), None
        )
        if accessor is None:
            person.__dict__[self.name] = value
        else:
            accessor.__set__(person, value)


def is_accessor(attribute: Any) -> bool:
    """Whether a class attribute is a property or a method, rather than a value."""
    return hasattr(type(attribute), "__get__")


# A user's own feature, column or attribute of one of these names takes its place.
for _name in ("isolate", "contacts", ISOLATED):
    setattr(Person, _name, Borrowed(_name, Person))


def is_reserved(name: str) -> bool:
    taken = hasattr(Person, name) and not isinstance(inspect.getattr_static(Person, name), Borrowed)
    return name not in REDECLARABLE and (taken or name in ("model", "unique_id", "pos", "type", "t"))


def overrides(kind: type[Person], method: str) -> bool:
    """Whether the class has a method of its own, or from a class such as Mesa's `CellAgent`."""
    owners = [base for base in kind.__mro__ if method in vars(base) and base not in Person.__mro__]
    is_chained = method in ("__init__", "remove")  # Person's own calls the next in line
    return any(is_chained or kind.__mro__.index(base) < kind.__mro__.index(Person) for base in owners)

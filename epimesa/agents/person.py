"""The Mesa agent whose attributes are a row of the population."""

from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar

import mesa
import numpy as np

from epimesa.agents.feature import Feature
from epimesa.compiled.functions import Decoder
from epimesa.engine.system import AGE, INFECTIOUSNESS, SUSCEPTIBILITY
from epimesa.support.errors import EpimesaError

if TYPE_CHECKING:
    from epimesa.agents.objects import AgentObjects
    from epimesa.agents.population import Population

REDECLARABLE = (AGE, SUSCEPTIBILITY, INFECTIOUSNESS)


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

    return property(read_label if numbers else read_float if decoder is float else read_number, write)


def _built_in(name: str, meaning: str) -> property:
    return property(
        lambda self: self._objects.read(self, name),
        lambda self, value: self._objects.write(self, name, value),
        doc=meaning,
    )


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
    _objects: "AgentObjects"
    _row: int
    _views: dict[str, Any]
    _free_views: dict[str, Any]
    _state_names: tuple[str | None, ...]

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        own = {name: each for name, each in vars(cls).items() if isinstance(each, Feature)}
        for name in REDECLARABLE:
            # Left as a class attribute, a number or a law would hide the column and change nothing.
            given = vars(cls).get(name)
            if isinstance(given, Real | Mapping | list | np.ndarray) or hasattr(given, "rvs"):
                own[name] = Feature(float, given)
        for name, feature in own.items():
            if name in REDECLARABLE:
                delattr(cls, name)
            elif is_reserved(name):
                raise EpimesaError(
                    f"{cls.__name__} cannot have a feature called {name!r}, which Person uses; rename it."
                )
            else:
                setattr(cls, name, feature_property(name, feature._decoder))
        inherited = [getattr(base, "_declared", {}) for base in reversed(cls.__bases__)]
        cls._declared = {
            name: feature for features in (*inherited, own) for name, feature in features.items()
        }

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

    def step(self) -> None:
        """If a subclass defines it, it is called at the end of every model step, in random order."""

    @classmethod
    def step_all(cls, population: "Population", model: Any) -> None:
        """Like `step`, but called once for all people of this class, to work on whole columns."""

    def on_transition(self, source: str, target: str) -> None:
        """If a subclass defines it, it is called just after each change of state, at that time."""

    def remove(self) -> None:
        """Take this person out of the model."""
        self._objects.remove(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.unique_id}: {self.state or 'dead'}>"


class Borrowed:
    """An attribute that a world or a table gives to the people of some models; plain in any other."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, person: Person | None, owner: type | None = None) -> Any:
        if person is None:
            return self
        lent = person._objects.attributes.get(self.name)
        if lent is not None:
            return lent.__get__(person, owner)
        if self.name not in vars(person):
            raise AttributeError(f"{type(person).__name__!r} object has no attribute {self.name!r}")
        return vars(person)[self.name]

    def __set__(self, person: Person, value: Any) -> None:
        lent = person._objects.attributes.get(self.name) if hasattr(person, "_row") else None
        if lent is None:
            person.__dict__[self.name] = value
        else:
            lent.__set__(person, value)


def is_reserved(name: str) -> bool:
    taken = hasattr(Person, name) and not isinstance(getattr(Person, name), Borrowed)
    return name not in REDECLARABLE and (taken or name in ("model", "unique_id", "pos", "type", "t"))


def overrides(kind: type[Person], method: str) -> bool:
    return next(base for base in kind.__mro__ if method in vars(base)) is not Person

"""The one way to make a further run of a model: a faithful copy, with another seed."""

import functools
import inspect
import random
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epimesa.agents.objects import AgentObjects
from epimesa.agents.person import Person
from epimesa.support import outside
from epimesa.support.snapshots import Constant, Snapshot
from epimesa.worlds.layers import worlds_in


class Origin(Constant):
    """A model as it stood at one moment. What is done to the model later changes nothing here.

    Before its run, and unless `whole`, people who were not changed by hand are left out and drawn again.
    """

    def __init__(self, model: Any, whole: bool = False) -> None:
        self.seed: int = model.seed
        self.__name__ = type(model).__name__
        with model._simulation.guard:
            repeat = None if whole else ConstructorCall.to_repeat(model)
            self._constructs = repeat is not None
            self._is_whole = whole or model._hand_edits.keep_people
            if repeat:
                self._snapshot = Snapshot((model, repeat), {id(model): {}})
            else:
                self._snapshot = Snapshot(model, {} if self._is_whole else _without_people(model))

    @property
    def draws_people_alone(self) -> bool:
        """Whether replicates differ only in what their simulations draw."""
        return not self._is_whole and not self._constructs

    def warn_of_shared_state(self) -> None:
        if self._snapshot.doubt:
            warnings.warn(self._snapshot.doubt, stacklevel=3)

    def replicate(self, seed: int, log_transmissions: bool = False) -> Any:
        """`log_transmissions` switches that log on, where `draws_people_alone`."""
        twin, generators = self._snapshot.restore_with_generators()
        if self._constructs:
            twin, repeat = twin
            repeat.construct(twin, seed)
        elif not self._is_whole:
            if log_transmissions:
                twin._simulation.setup = replace(twin._setup, log_cases=True, track_agents=True)
            twin._draw_people(seed)
        elif seed != self.seed:
            twin._reseed(seed)
        if seed != self.seed:
            reseed_others(twin, generators, seed)
        twin._has_warned = True
        return twin


def _without_people(model: Any) -> dict[int, dict[str, Any]]:
    objects: AgentObjects = model._objects
    registries = model._registries_without(Person) if objects.active else {}
    return {
        id(model): model.__getstate__() | registries,
        id(model._simulation): model._simulation.without_people(),
        id(objects): {},
    }


def reseed_others(model: Any, generators: list[Any], seed: int) -> None:
    """Generators that the user keeps on the model or its parts would give every run the same numbers."""
    others = [each for each in generators if each is not model.rng and each is not model.random]
    for number, generator in enumerate(others):
        own = np.random.SeedSequence(seed, spawn_key=(number,))
        if isinstance(generator, np.random.Generator):
            generator.bit_generator.state = type(generator.bit_generator)(own).state
        else:
            words = own.generate_state(4)
            generator.seed(words.tobytes() if isinstance(generator, random.Random) else words)


@dataclass
class ConstructorCall:
    """The call of a subclass's constructor that drew random numbers or changed people.

    Such a constructor is part of how the model is drawn, so it is called again for each replicate, for as
    long as nothing but parameters, counts and further interventions has been changed since.
    """

    args: tuple[Any, ...]
    kwargs: dict[str, Any]
    state: tuple[Any, ...]
    edits: int
    interventions: int

    @staticmethod
    def to_repeat(model: Any) -> "_Repeat | None":
        call: ConstructorCall | None = vars(model).get("_constructor_call")
        if call is None or call.state != model._hand_edits.state(call.interventions):
            return None
        return _Repeat(
            call,
            None
            if any(outside.is_users(type(each)) for each in (model.world, *worlds_in(model.world)))
            else model.world,
            dict(model._setup.params),
            model._simulation.journal[call.edits :],
            model.interventions[call.interventions :],
        )


@dataclass
class _Repeat:
    call: ConstructorCall
    world: Any  # a built-in one stays, even if the constructor draws its graph
    params: dict[str, float]
    later_edits: list[Any]
    later_interventions: tuple[Any, ...]

    def construct(self, twin: Any, seed: int) -> None:
        args, kwargs = list(self.call.args), dict(self.call.kwargs)
        names = list(inspect.signature(type(twin).__init__).parameters)[1:]
        if "rng" in names[: len(args)]:
            args[names.index("rng")] = seed
        elif "rng" in names or "rng" in kwargs:
            kwargs["rng"] = seed
        twin._kept = (seed, self.world, self.params)
        twin.__init__(*args, **kwargs)
        twin._simulation.replay(self.later_edits)
        twin.intervene(*self.later_interventions)


def remembered(constructor: Callable[..., None]) -> Callable[..., None]:
    """Make the outermost of a model's constructors leave a `ConstructorCall` on it, if it needs one."""

    @functools.wraps(constructor)
    def construct(self: Any, *args: Any, **kwargs: Any) -> None:
        is_outermost = "_constructor_call" not in vars(self)
        self._constructor_call = None
        constructor(self, *args, **kwargs)
        if is_outermost and self._depends_on_chance():
            edits, interventions = len(self._simulation.journal), len(self.interventions)
            state = self._hand_edits.state(interventions)
            self._constructor_call = ConstructorCall(args, kwargs, state, edits, interventions)

    return construct

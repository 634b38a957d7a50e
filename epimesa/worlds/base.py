"""What a world is. The built-in worlds have this interface and no other."""

import numbers
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from epimesa.agents.feature import Feature
from epimesa.agents.population import Population
from epimesa.compiled.struct import Floats
from epimesa.disease.process import Process
from epimesa.engine.geography import Geography, Layer, Mixing, Start
from epimesa.support.errors import UnsupportedError, unknown, whole
from epimesa.worlds.asking import Asking


class World:
    """Says who is exposed to whom. To write one, subclass this and define `exposure`:

        class Households(World):
            features = {"home": Feature(int, initial=scipy.stats.randint(0, 100))}
            params = {"closeness": 1.0}

            def exposure(self, population, infectiousness, closeness):
                home = population["home"]
                return closeness * np.bincount(home, infectiousness)[home]

    Further arguments of `exposure`, `move` and `contacts` name what they read: any parameter, and `t`.
    Such a world runs under `FixedStep`. Each replicate has its own copy of it, so it may keep a state.
    """

    features: Mapping[str, Feature] = MappingProxyType({})  # columns that every person gets
    params: Mapping[str, float] = MappingProxyType({})  # parameters that the model gets, with their values

    # Who is exposed to whom, in Python.

    def exposure(self, population: Population, infectiousness: Floats) -> Floats:
        """For each person, the summed infectiousness of their contacts, at the start of a step.

        `infectiousness` has an entry for each person, which is zero unless they are infectious. Only the
        exposures of susceptible people are used.
        """
        raise NotImplementedError(
            f"{type(self).__name__} must define exposure(self, population, infectiousness)."
        )

    def move(self, population: Population, dt: float, rng: np.random.Generator) -> None:
        """Change the world's features at the end of a step. By default nobody moves."""

    def contacts(self, population: Population, person: int) -> Floats:
        """How strongly the person at this position is exposed to each person; needed for `log_transmissions`."""
        raise UnsupportedError(
            f"{type(self).__name__} cannot say who infected whom. Define contacts(self, population, person)."
        )

    # The world as data, which compiled code and the equations can read.

    def lay_out(self, disease: Process, initial: Mapping[str, Any]) -> tuple[Geography, Start]:
        """The world as data, and where `initial` puts people in it. By default it says to ask the methods above."""
        return one_place(Layer(Mixing.ASKED, surroundings=Asking(self)), disease, initial)

    def order_people(self, table: pd.DataFrame) -> pd.DataFrame:
        """A population table in the order of this world's rows, with any column that follows from its others."""
        return table

    # The world as Mesa's users see it.

    def make_space(self, model: Any) -> Any:
        """What `model.space` is."""
        return None

    def person_attributes(self) -> Mapping[str, Any]:
        """Properties and methods that people have in this world."""
        return {}

    steps_its_cells = False  # whether each cell of the space has its `step` called at the end of a model step

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


def declared_params(part: Any) -> Mapping[str, float]:
    """A world or a movement may have a `params` of its own that means something else."""
    params: Any = getattr(part, "params", None)
    is_ours = isinstance(params, Mapping) and all(
        isinstance(name, str) and isinstance(value, numbers.Real) for name, value in params.items()
    )
    return params if is_ours else {}


def refuse_own_exposure(world: World) -> None:
    """A world that is laid out as data never asks its Python methods."""
    for name in ("exposure", "move", "contacts"):
        if getattr(type(world), name) is not getattr(World, name):
            raise UnsupportedError(
                f"{type(world).__name__}.{name} would never be called, since its base class is compiled. "
                "Subclass World instead."
            )


def check_states(states: tuple[str, ...], initial: Mapping[str, Any]) -> None:
    for state in initial:
        if state not in states:
            raise unknown("state", state, states, "in initial")


def one_place(layer: Layer, disease: Process, initial: Mapping[str, Any]) -> tuple[Geography, Start]:
    """What `lay_out` gives for a world without cities or groups."""
    check_states(disease.states, initial)
    counts = np.array(
        [[whole(initial.get(state, 0), f"The initial count of {state}") for state in disease.states]]
    )
    return Geography((layer,), np.array([float(counts.sum())])), Start(counts)


def space_of(model: Any, kind: type) -> Any:
    """The model's space of this kind, which among layers may be one of several."""
    spaces = model.space.values() if isinstance(model.space, dict) else [model.space]
    return next(each for each in spaces if isinstance(each, kind))

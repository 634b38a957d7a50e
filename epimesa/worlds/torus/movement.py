"""How people move on the torus at the end of each step."""

import math
from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from epimesa.agents.feature import Feature
from epimesa.agents.population import Population
from epimesa.compiled.jit import entry, inline
from epimesa.compiled.machine import blank_like
from epimesa.compiled.random import Stream, copy_stream, seed_stream, uniform
from epimesa.compiled.struct import Floats
from epimesa.support.errors import non_negative

_SEEDS = 2**63


class Movement:
    """Says where people go. To write one, subclass this and define `move`:

        class Drift(Movement):
            def move(self, population, dt, rng):
                return population["x"] + 0.01 * dt, population["y"]

    What it remembers of a person, such as a heading, belongs in its `features`, which every person gets.
    As for a `World`, it may declare `params`, and further arguments of `move` name parameters or `t`.
    """

    features: Mapping[str, Feature] = MappingProxyType({})

    def move(
        self, population: Population, dt: float, rng: np.random.Generator
    ) -> tuple[ArrayLike, ArrayLike]:
        """Everybody's x and y after a step of length `dt`. The torus wraps them round."""
        raise NotImplementedError(f"{type(self).__name__} must define move(self, population, dt, rng).")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in vars(self).items())})"


class CompiledMovement(Movement):
    """A movement that can work on the stored columns, which the torus prefers unless `move` is overridden."""

    def move(self, population: Population, dt: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
        x, y, stream = np.array(population["x"]), np.array(population["y"]), Stream()
        seed_stream(stream, int(rng.integers(_SEEDS)), 0)
        self._in_place(x, y, dt, stream)
        return x, y

    def _in_place(self, x: Floats, y: Floats, dt: float, stream: Stream) -> None:
        raise NotImplementedError


class Stationary(CompiledMovement):
    """Everybody stands still, unless your own code changes their position."""

    def _in_place(self, x: Floats, y: Floats, dt: float, stream: Stream) -> None:
        pass


class Teleport(CompiledMovement):
    """Everybody jumps to a fresh uniform point at every step, as in Vassalotti's model."""

    def _in_place(self, x: Floats, y: Floats, dt: float, stream: Stream) -> None:
        _scatter(x, y, len(x), stream)


class RandomWalk(CompiledMovement):
    """Everybody goes the distance `step` in a random direction, at every step of length 1.

    For another `dt` the distance is step·√dt, so the mean squared distance by time t is always step²·t.
    """

    def __init__(self, step: float) -> None:
        self.step = non_negative(step, "The step of a random walk")

    def _in_place(self, x: Floats, y: Floats, dt: float, stream: Stream) -> None:
        _walk(x, y, len(x), self.step * math.sqrt(dt), stream)


@entry
def _scatter(x: Floats, y: Floats, count: int, stream: Stream) -> None:
    local = blank_like(stream)
    copy_stream(stream, local)
    for row in range(count):
        x[row], y[row] = uniform(local), uniform(local)
    copy_stream(local, stream)


@inline
def _wrap(coordinate: float) -> float:
    inside = coordinate - np.floor(coordinate)
    return 0.0 if inside == 1 else inside


@entry
def _walk(x: Floats, y: Floats, count: int, distance: float, stream: Stream) -> None:
    row = 0
    while row < count:
        # A uniform point of the disc gives a direction more cheaply than a sine and a cosine.
        across, up = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        square = across * across + up * up
        if 0 < square < 1:
            scale = distance / math.sqrt(square)
            x[row], y[row] = _wrap(x[row] + scale * across), _wrap(y[row] + scale * up)
            row += 1

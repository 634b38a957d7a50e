"""One random-walk Markov chain, compiled.

The chain asks for the density at one candidate after another. A compiled density answers on the spot.
Where there is none, or it answers NaN, `advance` returns, and Python calls again with the answer.
"""

import enum
import math
from collections.abc import Callable

from epimesa.compiled.distributions import normal
from epimesa.compiled.jit import entry, inline
from epimesa.compiled.random import Stream, exponential
from epimesa.compiled.struct import Floats, Struct


class Waiting(enum.IntEnum):
    """Which candidate awaits its density."""

    NONE = 0
    FIRST = 1
    SECOND = 2


class Chain(Struct):
    """A candidate is `point` + `factor` × its kick. A "level" is a log-density."""

    size: int
    stream: Stream
    target: Struct
    density: Callable[[Struct, Floats], float]
    is_compiled: bool
    factor: Floats  # the Cholesky factor of the proposal's covariance, by rows
    shrink: float  # the second kick's size beside the first's, or zero for no second try
    second_chance: Callable[["Chain", float], float]
    point: Floats
    level: float
    candidate: Floats
    waiting: int
    first_kick: Floats
    first_level: float
    second_kick: Floats
    steps: int
    until: int
    moves: int
    thin: int
    trace: Floats
    levels: Floats


@entry
def second_chance(chain: Chain, level: float) -> float:
    """The log of the chance to accept a second candidate (Tierney & Mira 1999).

    The way back must propose the same first candidate, and reject it. Both have other chances from there.
    """
    if level <= chain.first_level:
        return -math.inf
    proposing = 0.0
    for k in range(chain.size):
        proposing += (chain.first_kick[k] ** 2 - (chain.first_kick[k] - chain.second_kick[k]) ** 2) / 2
    rejecting = math.expm1(chain.first_level - level) / math.expm1(chain.first_level - chain.level)
    return level - chain.level + proposing + math.log(rejecting)


@inline
def _propose(chain: Chain, kick: Floats, scale: float) -> None:
    for row in range(chain.size):
        kick[row] = scale * normal(chain.stream)
        chain.candidate[row] = chain.point[row]
        for column in range(row + 1):
            chain.candidate[row] += chain.factor[row * chain.size + column] * kick[column]


@inline
def _end_step(chain: Chain) -> None:
    chain.waiting = Waiting.NONE.value
    chain.steps += 1
    if chain.steps % chain.thin == 0:
        row = chain.steps // chain.thin - 1
        chain.levels[row] = chain.level
        for k in range(chain.size):
            chain.trace[row * chain.size + k] = chain.point[k]


@inline
def _judge(chain: Chain, level: float) -> None:
    is_first = chain.waiting == Waiting.FIRST
    chance = level - chain.level if is_first else chain.second_chance(chain, level)
    if chance >= -exponential(chain.stream):
        for k in range(chain.size):
            chain.point[k] = chain.candidate[k]
        chain.level = level
        chain.moves += 1
    elif is_first and chain.shrink > 0:
        chain.first_level, chain.waiting = level, Waiting.SECOND.value
        _propose(chain, chain.second_kick, chain.shrink)
        return
    _end_step(chain)


@entry
def advance(chain: Chain, level: float) -> bool:
    """Step on to `until` and return true, or return false to be called with the `level` of the candidate."""
    while True:
        if chain.waiting != Waiting.NONE:
            _judge(chain, level)
        if chain.waiting == Waiting.NONE:
            if chain.steps >= chain.until:
                return True
            chain.waiting = Waiting.FIRST.value
            _propose(chain, chain.first_kick, 1.0)
        level = chain.density(chain.target, chain.candidate) if chain.is_compiled else math.nan
        if math.isnan(level):
            return False

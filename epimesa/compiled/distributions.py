"""Exact draws from the laws that schedulers and stage durations need."""

import math

from epimesa.compiled.jit import kernel
from epimesa.compiled.random import Stream, exponential, uniform

# Below this mean, walking up the distribution is quicker than rejection (which also needs it to hold).
_SMALL_MEAN = 10.0


@kernel
def normal(stream: Stream) -> float:
    """A standard normal number, by the polar method."""
    while True:
        x, y = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        square = x * x + y * y
        if 0 < square < 1:
            return x * math.sqrt(-2 * math.log(square) / square)


@kernel
def gamma(stream: Stream, shape: float) -> float:
    """A gamma number of scale 1 (Marsaglia & Tsang 2000)."""
    shrink = math.exp(-exponential(stream) / shape) if shape < 1 else 1.0
    centre = (shape + 1 if shape < 1 else shape) - 1 / 3
    while True:
        x = normal(stream)
        root = 1 + x / math.sqrt(9 * centre)
        cube = root * root * root
        if root > 0 and -exponential(stream) < x * x / 2 + centre * (1 - cube + math.log(cube)):
            return shrink * centre * cube


@kernel
def _binomial_by_search(stream: Stream, trials: int, chance: float) -> int:
    odds = chance / (1 - chance)
    mass = math.exp(trials * math.log1p(-chance))
    left = uniform(stream)
    successes = 0
    while left >= mass and successes < trials and mass > 0:
        left -= mass
        mass *= odds * (trials - successes) / (successes + 1)
        successes += 1
    return successes


@kernel
def _log_ways(trials: int, successes: float) -> float:
    return -math.lgamma(successes + 1) - math.lgamma(trials - successes + 1)


@kernel
def _binomial_by_rejection(stream: Stream, trials: int, chance: float) -> int:
    """Algorithm BTRS of Hörmann 1993, whose constants these are."""
    spread = math.sqrt(trials * chance * (1 - chance))
    slope = 1.15 + 2.53 * spread
    bend = -0.0873 + 0.0248 * slope + 0.01 * chance
    mode = math.floor((trials + 1) * chance)
    while True:
        across, height = uniform(stream) - 0.5, uniform(stream)
        margin = 0.5 - abs(across)
        value = (2 * bend / margin + slope) * across + trials * chance + 0.5
        if not 0 <= value < trials + 1:
            continue
        successes = int(value)
        if margin >= 0.07 and height <= 0.92 - 4.2 / slope:
            return successes
        height *= (2.83 + 5.1 / slope) * spread / (bend / (margin * margin) + slope)
        log_odds = (successes - mode) * math.log(chance / (1 - chance))
        if math.log(height) <= _log_ways(trials, successes) - _log_ways(trials, mode) + log_odds:
            return successes


@kernel
def binomial(stream: Stream, trials: int, chance: float) -> int:
    """The successes among `trials`."""
    if trials <= 0 or chance <= 0:
        return 0
    if chance >= 1:
        return trials
    smaller = min(chance, 1 - chance)
    if trials * smaller < _SMALL_MEAN:
        rare = _binomial_by_search(stream, trials, smaller)
    else:
        rare = _binomial_by_rejection(stream, trials, smaller)
    return rare if chance <= 0.5 else trials - rare


@kernel
def poisson(stream: Stream, mean: float) -> int:
    """The arrivals of a unit-rate process in a time `mean`, skipping ahead by gamma waits."""
    arrivals = 0
    while mean > 2 * _SMALL_MEAN:
        skipped = int(mean - 2 * math.sqrt(mean))
        wait = gamma(stream, skipped)
        if wait >= mean:
            return arrivals + binomial(stream, skipped - 1, mean / wait)
        arrivals += skipped
        mean -= wait
    mean -= exponential(stream)
    while mean > 0:
        arrivals += 1
        mean -= exponential(stream)
    return arrivals

"""Exact draws from the laws that schedulers and stage durations need."""

import math

import numpy as np

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.machine import multiply_add
from epimesa.compiled.random import Stream, exponential, uniform

# Below this mean, walking up the distribution is quicker than rejection (which needs at least 10).
_SMALL_MEAN = 32.0
_LONGEST_SEARCH = 128
_MOSTLY_NONE = 0.2
# So near the mode, a product of ratios gives a binomial mass sooner than logarithms do.
_NEAR_MODE = 15
_EVEN_ODDS = math.log(2)
_FEW_ARRIVALS = 20.0
_SERIES_RANGE = 1 / 16
_EXPONENTIALS = np.exp(np.arange(0, _SMALL_MEAN, _SERIES_RANGE))
_RECIPROCALS = 1 / np.arange(1, _LONGEST_SEARCH + 1)

_Walk = tuple[float, float, int]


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


@inline
def _pass_four(point: float, mass: float, total: float, top: float, odds: float, first: int) -> _Walk:
    """Go on by four counts with no branch: the new mass and total, and how many totals the point has passed."""
    second = mass * multiply_add(top, _RECIPROCALS[first], -odds)
    third = second * multiply_add(top, _RECIPROCALS[first + 1], -odds)
    fourth = third * multiply_add(top, _RECIPROCALS[first + 2], -odds)
    following = fourth * multiply_add(top, _RECIPROCALS[first + 3], -odds)
    two = total + second
    three = two + third
    four = three + fourth
    return following, four + following, (total <= point) + (two <= point) + (three <= point) + (four <= point)


@inline
def _search(point: float, trials: int, odds: float) -> int:
    """Invert a binomial law at `point`, which like the masses is in units of the chance of no success.

    It looks up only every eight counts, since a branch that goes wrong costs as much as those.
    """
    mass, total, top, successes, first = 1.0, 1.0, odds * (trials + 1), 0, 0
    while True:
        mass, total, passed = _pass_four(point, mass, total, top, odds, first)
        mass, total, more = _pass_four(point, mass, total, top, odds, first + 4)
        successes, first = successes + passed + more, first + 8
        if point < total or first == _LONGEST_SEARCH:
            return min(successes, trials)


@kernel
def _log_ways(trials: int, successes: float) -> float:
    return -math.lgamma(successes + 1) - math.lgamma(trials - successes + 1)


@inline
def _is_under_mass(height: float, trials: int, chance: float, successes: int) -> bool:
    """Whether `height` is at most the mass at `successes` over the mass at the mode (Hörmann 1993, BTRD)."""
    mode, odds = int((trials + 1) * chance), chance / (1 - chance)
    distance = abs(successes - mode)
    if distance <= _NEAR_MODE:
        rise, fall = 1.0, 1.0
        for k in range(min(successes, mode) + 1, max(successes, mode) + 1):
            rise, fall = rise * (odds * (trials + 1 - k)), fall * k
        return height * fall <= rise if successes > mode else height * rise <= fall
    level, variance = math.log(height), trials * chance * (1 - chance)
    if distance < variance / 2 - 1:
        scaled = distance / variance
        centre = -distance * scaled / 2
        if abs(level - centre) > scaled * (((distance / 3 + 0.625) * distance + 1 / 6) / variance + 0.5):
            return level < centre
    log_odds = (successes - mode) * math.log(odds)
    return level <= _log_ways(trials, successes) - _log_ways(trials, mode) + log_odds


@kernel
def _binomial_by_rejection(stream: Stream, trials: int, chance: float) -> int:
    """Algorithm BTRS of Hörmann 1993, whose constants these are."""
    spread = math.sqrt(trials * chance * (1 - chance))
    slope = 1.15 + 2.53 * spread
    bend = -0.0873 + 0.0248 * slope + 0.01 * chance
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
        if _is_under_mass(height, trials, chance, successes):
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
        point, rare = uniform(stream), 0
        if point >= 1 - trials * smaller:
            rare = _search(point * math.exp(-trials * math.log1p(-smaller)), trials, smaller / (1 - smaller))
    else:
        rare = _binomial_by_rejection(stream, trials, smaller)
    return rare if chance <= 0.5 else trials - rare


@inline
def _expm1_series(x: float) -> float:
    """exp(x) - 1, exact to the last digit up to `_SERIES_RANGE`, and several times quicker than the library."""
    square = x * x
    low = multiply_add(square, multiply_add(x, 1 / 120, 1 / 24), multiply_add(x, 1 / 6, 1 / 2))
    high = multiply_add(square, multiply_add(x, 1 / 362880, 1 / 40320), multiply_add(x, 1 / 5040, 1 / 720))
    return multiply_add(square, multiply_add(square * square, high, low), x)


@inline
def _expm1(x: float) -> float:
    """For x from 0 to `_SMALL_MEAN`."""
    if x <= _SERIES_RANGE:
        return _expm1_series(x)
    return _exp(x) - 1


@inline
def _exp(x: float) -> float:
    """For x from 0 to `_SMALL_MEAN`."""
    part = int(x / _SERIES_RANGE)
    nearest = _EXPONENTIALS[np.uint64(part)]
    return multiply_add(nearest, _expm1_series(x - part * _SERIES_RANGE), nearest)


@inline
def binomial_of_hazard(stream: Stream, trials: int, hazard: float) -> int:
    """The successes among one or more `trials` that each have the chance 1 - exp(-hazard), for a positive hazard.

    No success has the chance exp(-trials × hazard), so no logarithm is needed, and often no exponential.
    """
    if not hazard < _EVEN_ODDS:
        return binomial(stream, trials, -math.expm1(-hazard))
    total = trials * hazard
    if total >= _SMALL_MEAN:
        odds = _expm1(hazard)
        return _binomial_by_rejection(stream, trials, odds / (1 + odds))
    point = uniform(stream)
    if total < _MOSTLY_NONE and point < 1 - total:
        return 0
    return _search(point * _exp(total), trials, _expm1(hazard))


@kernel
def poisson(stream: Stream, mean: float) -> int:
    """The arrivals of a unit-rate process in a time `mean`, skipping ahead by gamma waits."""
    arrivals = 0
    while mean > _FEW_ARRIVALS:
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

"""Reporting delays: what has been reported by each time, of what has happened by then.

The true level is taken to be straight between the points of an even grid. What it gains in one cell has then been
reported, some cells later, by the mean of the delay's distribution function over a cell.
"""

import math
from collections.abc import Mapping

import numpy as np

from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.struct import Floats
from epimesa.disease.durations import Duration, Law

_ALL = 1 - 1e-9
_MOST_TERMS = 100_000


@kernel
def _gamma_share(shape: float, x: float) -> float:
    """The regularised incomplete gamma function, by its series."""
    if x > shape + 12 * math.sqrt(shape) + 30:
        return 1.0
    term = total = 1 / shape
    for k in range(1, _MOST_TERMS):
        term *= x / (shape + k)
        total += term
        if term < 1e-15 * total:
            break
    return total * math.exp(shape * math.log(x) - x - math.lgamma(shape))


@inline
def _normal_share(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


@kernel
def _share_within(law: int, mean: float, second: float, time: float) -> float:
    if law == Law.EXPONENTIAL:
        return -math.expm1(-time / mean)
    if law == Law.GAMMA:
        return _gamma_share(second, time * second / mean)
    if law == Law.WEIBULL:
        return -math.expm1(-math.exp(second * (math.log(time / mean) + math.lgamma(1 + 1 / second))))
    if law == Law.LOG_NORMAL:
        variance = math.log1p((second / mean) ** 2)
        return _normal_share((math.log(time / mean) + variance / 2) / math.sqrt(variance))
    cut = _normal_share(-mean / second)
    return (_normal_share((time - mean) / second) - cut) / (1 - cut)


@kernel
def fill_shares(law: int, mean: float, second: float, step: float, count: int, shares: Floats) -> int:
    """Write the share that is reported after each number of cells, until that is all. Say how many were written."""
    spread = mean if law == Law.EXPONENTIAL else second
    if law == Law.GAMMA or law == Law.WEIBULL:
        spread = mean / math.sqrt(second) if law == Law.GAMMA else mean / second
    samples = int(min(2 + 16 * step / spread, 256.0)) if law != Law.FIXED else 0
    for cell in range(count):
        share = min(max(cell + 1 - mean / step, 0.0), 1.0) if law == Law.FIXED else 0.0
        for k in range(samples):
            share += _share_within(law, mean, second, (cell + (k + 0.5) / samples) * step) / samples
        if share > _ALL:
            return cell
        shares[cell] = share
    return count


@entry
def _shares(law: int, mean: float, second: float, step: float, count: int, shares: Floats) -> int:
    return fill_shares(law, mean, second, step, count, shares)


@inline
def _reported_at(levels: Floats, before: float, shares: Floats, length: int, point: int) -> float:
    total = levels[point - length] if point >= length else before
    for cell in range(min(length, point)):
        total += shares[cell] * (levels[point - cell] - levels[point - cell - 1])
    return total + (shares[point] * (levels[0] - before) if point < length else 0.0)


@kernel
def reported_by(levels: Floats, before: float, shares: Floats, length: int, cells: float) -> float:
    """The reported level so many cells after time 0. `before` is the true one before time 0."""
    point = int(cells + 1e-9)
    level = _reported_at(levels, before, shares, length, point)
    if cells - point > 1e-9:
        level += (cells - point) * (_reported_at(levels, before, shares, length, point + 1) - level)
    return level


@entry
def _report_all(
    levels: Floats, before: float, shares: Floats, length: int, count: int, cells: Floats
) -> None:
    for k in range(count):
        cells[k] = reported_by(levels, before, shares, length, cells[k])


def grid_over(end: float, step: float) -> Floats:
    """Even times from 0 that reach `end`."""
    return step * np.arange(math.ceil(end / step - 1e-10) + 1.0)


class Delay:
    """A delay's law at given parameters, on a grid that reaches `end`."""

    def __init__(self, law: Duration, params: Mapping[str, float], step: float, end: float) -> None:
        self.grid, self._step = grid_over(end, step), step
        count = len(self.grid)
        if law._law is Law.SCIPY:
            within = self.grid[:, None] + step * (np.arange(16) + 0.5) / 16
            self._shares, self._length = law.distribution().cdf(within).mean(axis=1), count
        else:
            values, self._shares = law._values(params), np.zeros(count)
            self._length = _shares(law._law.value, values[0], values[-1], step, count, self._shares)

    def reported(self, times: Floats, level: Floats, before: float) -> Floats:
        """What has been reported at each of the times, given the true level at them."""
        found, levels = times / self._step, np.interp(self.grid, times, level)
        _report_all(levels, before, self._shares, self._length, len(found), found)
        return found

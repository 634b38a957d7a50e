"""Laws of durations as numbers to integrate with, and the race between several."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.disease.durations import Duration, Law
from epimesa.support.errors import UnsupportedError

# A law is followed until this share is left, and the rest ends there.
_TAIL = 1e-11
_MOST_JUMPS = 1_000
KNOTS = 101


def _nothing() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True)
class Wait:
    """A law: continuous, with a `curve` of survival that is smooth between `knots`; or else all `jumps`."""

    curve: Callable[[Floats], Floats] | None = None
    knots: Floats = field(default_factory=_nothing)
    jumps: Floats = field(default_factory=_nothing)  # in rising order
    chances: Floats = field(default_factory=_nothing)

    def survival(self, times: Floats, side: Any = "right") -> Floats:
        """The probability of lasting beyond these times; with the left side, of lasting until them."""
        if self.curve is not None:
            with np.errstate(divide="ignore", over="ignore"):
                return self.curve(times)
        left = np.append(np.cumsum(self.chances[::-1])[::-1], 0)
        return left[np.searchsorted(self.jumps, times, side)]

    @property
    def longest(self) -> float:
        return float((self.jumps if self.curve is None else self.knots).max())

    @property
    def typical(self) -> float:
        """About the median."""
        if self.curve is None:
            return float(self.jumps @ self.chances)
        return float(self.knots[np.abs(self.survival(self.knots) - 0.5).argmin()])


def wait_of(duration: Duration, values: Mapping[str, Any], knots: int = KNOTS) -> Wait:
    """A model's law at these values of what it reads, with so many quantiles as knots."""
    if duration._law is Law.FIXED:
        return Wait(jumps=np.array(duration._values(values)), chances=np.ones(1))
    tails = 1 / (1 + np.exp(np.linspace(1, -1, knots) * math.log(_TAIL)))
    if duration._law is not Law.SCIPY:
        return _built_in(duration._law, tails, *duration._values(values))
    frozen = duration.distribution()
    if not hasattr(frozen.dist, "pmf"):
        return Wait(frozen.sf, np.maximum(frozen.isf(tails), 0))
    jumps = values_of(frozen, repr(duration))
    return Wait(jumps=jumps, chances=frozen.pmf(jumps) / frozen.pmf(jumps).sum())


def values_of(discrete: Any, what: str) -> Floats:
    """The values of a discrete SciPy law."""
    if hasattr(discrete.dist, "xk"):
        return np.asarray(discrete.dist.xk + (discrete.support()[0] - discrete.dist.xk[0]), np.float64)
    first, last = discrete.ppf(_TAIL), discrete.isf(_TAIL)
    if not last - first < _MOST_JUMPS:
        raise UnsupportedError(
            f"{what} takes more than {_MOST_JUMPS:,} values, too many for the equations. Give a continuous law."
        )
    return np.arange(first, last + 1, dtype=np.float64)


def _built_in(law: Law, tails: Floats, mean: float, second: float = 1.0) -> Wait:
    """Freezing a SciPy law takes longer than solving an epidemic, so these use the special functions."""
    from scipy import special

    if law is Law.GAMMA:
        rate = second / mean
        return Wait(lambda u: special.gammaincc(second, rate * u), special.gammainccinv(second, tails) / rate)
    if law is Law.LOG_NORMAL:
        spread = math.sqrt(math.log1p((second / mean) ** 2))
        centre = math.log(mean) - spread**2 / 2
        quantiles = np.exp(centre - spread * special.ndtri(tails))
        return Wait(lambda u: special.ndtr((centre - np.log(u)) / spread), quantiles)
    if law is Law.NORMAL:
        kept = special.ndtr(mean / second)
        quantiles = np.maximum(mean - second * special.ndtri(tails * kept), 0)
        return Wait(lambda u: special.ndtr((mean - u) / second) / kept, quantiles)
    scale = mean / special.gamma(1 + 1 / second)
    return Wait(lambda u: np.exp(-((u / scale) ** second)), scale * (-np.log(tails)) ** (1 / second))


@dataclass(frozen=True)
class Endings:
    """When a race ends and who wins it: `weights` has a row for each law, and a column for each time."""

    times: Floats
    weights: Floats

    def __add__(self, other: "Endings") -> "Endings":
        return Endings(np.append(self.times, other.times), np.hstack([self.weights, other.weights]))


class Race:
    """Independent durations, of which the shortest counts. As in a run, the first law wins a tie."""

    def __init__(self, waits: Sequence[Wait]) -> None:
        self.waits = waits
        self.longest = min((wait.longest for wait in waits), default=math.inf)
        self.typical = min((wait.typical for wait in waits), default=math.inf)
        times = np.unique(np.concatenate([[], *(wait.jumps for wait in waits)]))
        times = times[times <= self.longest]
        lasting = np.ones(len(times))
        weights = np.zeros((len(waits), len(times)))
        if len(times):
            before, after = ([wait.survival(times, side) for wait in waits] for side in ("left", "right"))
            for k in range(len(waits)):
                weights[k] = lasting * (before[k] - after[k]) * np.prod(before[k + 1 :], axis=0)
                lasting = lasting * after[k]
        self.jumps = Endings(times, weights)

    def smooth_endings(self, breaks: Floats, horizon: float = math.inf) -> Endings:
        """A quadrature rule for all but the `jumps`, which suits functions that are smooth between `breaks`."""
        curved = [k for k, wait in enumerate(self.waits) if wait.curve is not None]
        if not curved:
            return Endings(np.zeros(0), np.zeros((len(self.waits), 0)))
        end = min(self.longest, horizon)
        edges = np.concatenate([[0, end], breaks, self.jumps.times, *(wait.knots for wait in self.waits)])
        edges = np.unique(edges[(edges >= 0) & (edges <= end)])
        middles = (edges[1:] + edges[:-1]) / 2
        survivals = np.array([_across(wait, edges, middles) for wait in self.waits])
        if len(middles) and end in (self.waits[k].longest for k in curved):
            survivals[min(curved, key=lambda k: self.waits[k].longest), -1, -1] = 0
        weights = np.zeros((len(self.waits), 2, len(middles)))
        for k in curved:
            # Simpson's rule for ∫ g dF, moved to the two Gauss points with its mass and its mean.
            start, middle, stop = survivals[k]
            rule = np.array(
                [3 * start - 4 * middle + stop, 4 * (start - stop), 4 * middle - start - 3 * stop]
            )
            rule *= np.delete(survivals, k, axis=0).prod(axis=0) / 6
            mass, lean = rule.sum(axis=0) / 2, (rule[-1] - rule[0]) * math.sqrt(3) / 2
            weights[k] = mass - lean, mass + lean
        return Endings(gauss_points(edges[:-1], edges[1:]), weights.reshape(len(self.waits), -1))


def gauss_points(starts: Floats, ends: Floats) -> Floats:
    """The first point of each interval, and then the second of each."""
    middles, offsets = (starts + ends) / 2, (ends - starts) / 2 / math.sqrt(3)
    return np.concatenate([middles - offsets, middles + offsets])


def _across(wait: Wait, edges: Floats, middles: Floats) -> list[Floats]:
    """The survival at the start, the middle and the end of each interval."""
    inside = wait.survival(middles)
    if wait.curve is None:
        return [inside] * 3
    at_edges = wait.survival(edges)
    return [at_edges[:-1], inside, at_edges[1:]]

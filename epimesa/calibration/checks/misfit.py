"""Holding one series against others that are simulated from what the model expects.

Each statistic is judged by its rank among the simulated ones, so the same checks serve every noise and small counts.
The simulated series are not fitted again. A fit hugs its own data, so the checks err towards silence.
"""

import enum
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from epimesa.calibration.inference.observations import Series
from epimesa.compiled.struct import Floats
from epimesa.results.observables import Cumulative

# The chance that a check fails a true model. Scatter and runs have one side, and the total and the peak two.
_SCATTER, _RUNS, _EACH_SIDE, _NEVER_FALLING = 0.01, 0.01, 0.0025, 0.002
_SIMULATIONS, _MOST_NUMBERS = 2000, 2_000_000
# Smaller misses than these do not matter, however sure they are.
_TOTAL_MISSED, _PEAK_MISSED, _EXCESS_SCATTER = 0.05, 0.15, 1.1
_FEWEST_ROWS = 6
# Residuals are mere rounding if all are below this share of the highest value, or ten times it and two cases.
_EXACT = 1e-3


class Kind(enum.Enum):
    RUNNING_TOTAL = enum.auto()
    SCATTER = enum.auto()
    RUNS = enum.auto()
    TOTAL = enum.auto()
    PEAK = enum.auto()


@dataclass(frozen=True)
class Misfit:
    kind: Kind
    words: str


def residuals(series: Series, seen: Floats, means: Floats, width: float) -> Floats:
    """Deviance residuals: about standard normal under a true model, and positive where more was seen."""
    return np.sign(seen - means) * np.sqrt(np.maximum(series.noise._deviance(seen, means, width), 0))


def misfits(series: Series, means: Floats, width: float, when: Callable[[float], str]) -> list[Misfit]:
    """What is wrong with these positive `means`, for the noise's `width`. `when` words a time."""
    seen = series.values
    highest = np.abs(seen).max()
    if np.abs(seen - means).max() <= max(_EXACT * highest, min(2, 10 * _EXACT * highest)):
        return []
    count = int(np.clip(_MOST_NUMBERS // len(seen), 500, _SIMULATIONS))
    simulated = series.noise._draw(np.tile(means, (count, 1)), width, np.random.default_rng(0))
    rows = np.vstack([seen, simulated])
    errors = residuals(series, rows, means, width)
    found = [
        *_total(series, rows, means),
        *_peak(series, rows, means, when),
        *_scatter(series, errors),
        *_runs(series, errors, when),
    ]
    return [*_running_total(series, rows, bool(found)), *found]


def _share_above(statistics: Floats) -> float:
    """Of all series, the share whose statistic is at least that of the data, which come first."""
    return float(np.mean(statistics >= statistics[0]))


def _is_extreme(statistics: Floats) -> bool:
    return min(_share_above(statistics), _share_above(-statistics)) <= _EACH_SIDE


def _total(series: Series, rows: Floats, means: Floats) -> Iterator[Misfit]:
    seen, expected = rows[0].sum(), means.sum()
    is_far = abs(expected - seen) > _TOTAL_MISSED * seen
    if series.observable._is_flow and is_far and _is_extreme(rows.sum(axis=1)):
        yield Misfit(
            Kind.TOTAL, f"it misses the total, with {expected:,.0f} for the {seen:,.0f} that were counted"
        )


def _peak(series: Series, rows: Floats, means: Floats, when: Callable[[float], str]) -> Iterator[Misfit]:
    if len(means) < _FEWEST_ROWS or isinstance(series.observable, Cumulative):
        return
    # The mean of three rows, so that one stray count is no peak.
    smooth, curve = ((each[..., :-2] + each[..., 1:-1] + each[..., 2:]) / 3 for each in (rows, means))
    heights, places = smooth.max(axis=1), smooth.argmax(axis=1)
    is_too_far = abs(heights[0] - curve.max()) > _PEAK_MISSED * heights[0] and _is_extreme(heights)
    there = curve[places]  # the model's level where each series has its peak
    is_elsewhere = there[0] < (1 - 2 * _PEAK_MISSED) * curve.max() and _share_above(-there) <= _EACH_SIDE
    if is_too_far or is_elsewhere:
        theirs, ours = (when(series.times[1 + each]) for each in (places[0], curve.argmax()))
        yield Misfit(
            Kind.PEAK,
            f"it misses the peak, with {_rounded(curve.max())} around {ours} "
            f"for {_rounded(heights[0])} around {theirs}",
        )


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def _scatter(series: Series, errors: Floats) -> Iterator[Misfit]:
    squares = (errors**2).sum(axis=1)
    ratio = np.sqrt(squares[0] / max(squares[1:].mean(), 1e-9))
    if ratio > _EXCESS_SCATTER and _share_above(squares) <= _SCATTER:
        yield Misfit(Kind.SCATTER, f"the data scatter {ratio:,.1f} times as far as {series.noise!r} allows")


def _runs(series: Series, errors: Floats, when: Callable[[float], str]) -> Iterator[Misfit]:
    is_far_below_the_noise = (errors[0] ** 2).mean() < 0.1 * (errors[1:] ** 2).mean()
    if errors.shape[1] < _FEWEST_ROWS or is_far_below_the_noise:
        return
    centred = errors - errors[1:].mean(axis=0)
    # Neighbours agree if their products add up. Measured against their own size, that holds for any scatter.
    products = centred[:, 1:] * centred[:, :-1]
    products = np.sign(products) * np.sqrt(np.abs(products))
    if _share_above(products.sum(axis=1) / np.sqrt((products**2).sum(axis=1) + 1e-300)) <= _RUNS:
        runs = np.split(np.arange(errors.shape[1]), np.flatnonzero(np.diff(errors[0] > 0)) + 1)
        worst = max(runs, key=lambda run: abs(errors[0, run].sum()))
        side = "above" if errors[0, worst[0]] > 0 else "below"
        yield Misfit(
            Kind.RUNS,
            f"the residuals come in runs, such as the {len(worst)} rows {side} the curve from "
            f"{when(series.times[worst[0]])} to {when(series.times[worst[-1]])}",
        )


def _running_total(series: Series, rows: Floats, fits_badly: bool) -> Iterator[Misfit]:
    """New cases that never fall, but for small corrections, where the model's would or the model fails."""
    seen = rows[0]
    if not series.observable._is_flow or len(seen) < _FEWEST_ROWS or seen[-1] <= 2 * seen[0]:
        return
    falls = np.maximum(-np.diff(rows, axis=1), 0).sum(axis=1)
    if falls[0] <= 0.01 * seen[-1] and (fits_badly or _share_above(-falls) <= _NEVER_FALLING):
        yield Misfit(
            Kind.RUNNING_TOTAL, f"it rises from {seen[0]:,.0f} to {seen[-1]:,.0f} and all but never falls"
        )

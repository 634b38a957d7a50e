"""Finding the most likely point, from several starts.

Any likelihood here is a sum of squared deviance residuals once the noises' widths are fixed. So SciPy's
least squares moves the curve, a search on a line then moves each width, and the two take turns.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from epimesa.calibration.inference.curves import Curves
from epimesa.compiled.struct import Floats
from epimesa.engine.pacing import check_cancelled
from epimesa.equations.ode.solution import SolverError
from epimesa.support.errors import EpimesaError, UnsupportedError

WIDTH_RANGE = (1e-9, 1e15)

# A tolerance, the most steps of a turn, and the most turns.
_ROUGHLY, _VERY_ROUGHLY = (1e-5, 40, 2), (2e-3, 15, 1)
_THOROUGHLY = (300, 30)  # with the curves' own tolerance
_DECADES = 4  # below an upper bound, or around a value that has no bounds
_SETTLED = 1e-6  # a gain in log-likelihood
_SMALLEST_STEP = 1e-3  # differences shrink with the value, down to this share of its first size


@dataclass(frozen=True)
class Peak:
    point: Floats
    means: Floats
    height: float
    is_settled: bool = True


class Search:
    """Climbs the likelihood between `low` and `high`. `pull(point)` adds residuals that stand for priors."""

    def __init__(
        self, curves: Curves, low: Floats, high: Floats, pull: Callable[[Floats], Floats] | None = None
    ) -> None:
        self.curves, self.study = curves, curves.study
        self.low, self.high = low.copy(), high.copy()
        for axis in self.study.width_axes:
            self.low[axis], self.high[axis] = (
                max(low[axis], min(WIDTH_RANGE[0], high[axis] / 2)),
                min(high[axis], WIDTH_RANGE[1]),
            )
        self._pull = pull or (lambda point: np.zeros(0))
        # One width scales all residuals alike, and so cannot move the best curve.
        is_plain = len(set(self.study.width_slots)) == 1 and not any(
            each.noise._is_for_counts for each in self.study.series
        )
        self._needs_turns = bool(self.study.width_axes) and not (is_plain and pull is None)
        self._failure: tuple[Floats, EpimesaError] | None = None
        self._last: tuple[bytes, Floats | None] = (b"", None)

    def means(self, point: Floats) -> Floats | None:
        """The expected observations, or None where the model refuses the point or cannot be solved."""
        check_cancelled()
        key = point[self.study.curve_axes].tobytes() + b"."
        if key != self._last[0]:
            try:
                self._last = key, self.curves.means(point)
            except UnsupportedError:
                raise
            except EpimesaError as error:
                self._last, self._failure = (key, None), self._failure or (point.copy(), error)
        return self._last[1]

    def height(self, means: Floats, point: Floats) -> float:
        return float(
            self.study.log_densities(self.study.lifted(means), point).sum()
            - (self._pull(point) ** 2).sum() / 2
        )

    def peaks(self, first: Floats, others: Floats, starts: int, report: Callable[[int], Any]) -> list[Peak]:
        """Climb from `first` and from the most promising `others`. The highest peak comes first."""
        own = self.foothold(first)
        found = sorted(filter(None, map(self.foothold, others)), key=lambda peak: -peak.height)
        chosen = [*filter(None, [own]), *found][:starts]
        if not chosen:
            self.refuse("The model fails at every start that was tried")
        # Most of a climb is the last crawl along a valley, so only the best are finished.
        effort, finished = (_VERY_ROUGHLY, 1) if self.curves.is_costly else (_ROUGHLY, 2)
        peaks: list[Peak] = []
        for foothold in chosen:
            report(len(peaks))
            peaks.append(self.climb(foothold, *effort) if len(chosen) > finished else foothold)
        peaks.sort(key=lambda peak: -peak.height)
        peaks[:finished] = [
            self.climb(each, self.curves.tolerance, *_THOROUGHLY) for each in peaks[:finished]
        ]
        report(starts)
        return sorted(peaks, key=lambda peak: -peak.height)

    def refuse(self, what: str) -> NoReturn:
        assert self._failure is not None
        point, error = self._failure
        kind = SolverError if isinstance(error, SolverError) else EpimesaError
        cause = "the solver failed" if kind is SolverError else "the model refuses the values"
        raise kind(f"{what}. At {self.study.describe(point)} {cause}: {error}")

    def foothold(self, point: Floats) -> Peak | None:
        """The point with the widths that suit its curve, unless it has no curve."""
        means = self.means(point)
        if means is None:
            return None
        point = self._with_best_widths(means, point, tolerance=0.1)
        return Peak(point, means, self.height(means, point))

    def climb(self, peak: Peak, tolerance: float, steps: int, turns: int) -> Peak:
        for _ in range(turns):
            point, is_settled = self._with_best_curve(peak.point, tolerance, steps)
            means = self.means(point)
            assert means is not None
            point = self._with_best_widths(means, point, tolerance=1e-8)
            before, peak = peak.height, Peak(point, means, self.height(means, point), is_settled)
            if not self._needs_turns or peak.height - before < max(_SETTLED, 10 * tolerance):
                return peak
        return Peak(peak.point, peak.means, peak.height, is_settled=False)

    def _with_best_widths(self, means: Floats, point: Floats, tolerance: float) -> Floats:
        from scipy.optimize import minimize_scalar

        point, axes = point.copy(), self.study.width_axes
        point[axes] = np.sqrt(self.low[axes] * self.high[axes])

        def depth(log_width: float, axis: int) -> float:
            point[axis] = math.exp(log_width)
            return -self.height(means, point)

        for axis in axes:
            bounds = np.log([self.low[axis], self.high[axis]])
            best = minimize_scalar(depth, bounds=bounds, args=(axis,), options={"xatol": tolerance})
            point[axis] = math.exp(best.x)
        return point

    def _with_best_curve(self, start: Floats, tolerance: float, steps: int) -> tuple[Floats, bool]:
        from scipy.optimize import least_squares

        axes = self.study.curve_axes
        if not axes:
            return start, True
        sizes = self.sizes(start)
        failed = np.full(len(self.study.observations.values) + len(self._pull(start)), np.inf)

        def placed(scaled: Floats) -> Floats:
            point = start.copy()
            point[axes] = scaled * sizes[axes]
            return point

        def residuals(point: Floats) -> Floats | None:
            means = self.means(point)
            return (
                None
                if means is None
                else np.concatenate([self.study.residuals(means, point), self._pull(point)])
            )

        def usable(scaled: Floats) -> Floats:
            found = residuals(placed(scaled))
            return failed if found is None else found

        solution = least_squares(
            usable,
            start[axes] / sizes[axes],
            lambda scaled: (
                self.slopes(residuals, placed(scaled), sizes, axes, self.curves.is_rough) * sizes[axes]
            ),
            bounds=(self.low[axes] / sizes[axes], self.high[axes] / sizes[axes]),
            xtol=tolerance,
            ftol=tolerance,
            gtol=1e-14,
            max_nfev=steps,
        )
        return placed(solution.x), solution.status > 0

    def sizes(self, point: Floats) -> Floats:
        """A typical size for each value."""
        spans = np.where(np.isfinite(self.high - self.low), self.high - self.low, 1.0)
        is_near_zero = np.abs(point) < np.where(self.low < 0, 1e-2, 1e-12) * spans
        return np.where(is_near_zero, 1e-2 * spans, np.abs(point))

    def slopes(
        self,
        function: Callable[[Floats], Floats | None],
        point: Floats,
        sizes: Floats,
        axes: Sequence[int],
        central: bool,
    ) -> Floats:
        """Finite differences, a column for each axis. They keep inside the bounds, and to where `function` works."""
        centre = function(point)
        assert centre is not None
        slopes = np.zeros((len(centre), len(axes)))
        for column, axis in enumerate(axes):
            least = sizes[axis] * (_SMALLEST_STEP if self.low[axis] >= 0 else 1)
            step = min(
                self.curves.step * max(abs(point[axis]), least), (self.high[axis] - self.low[axis]) / 3
            )
            sides: list[Floats] = []
            for shift in (step, -step):
                moved = point.copy()
                moved[axis] += shift
                is_wanted = self.low[axis] < moved[axis] < self.high[axis] and (central or not sides)
                if is_wanted and (found := function(moved)) is not None:
                    sides.append((found - centre) / shift)
            slopes[:, column] = np.mean(sides, axis=0) if sides else 0
        return slopes

    def information(self, peak: Peak, sizes: Floats) -> Floats:
        """The Fisher information that the data hold. A width and a mean never share any."""
        study, point = self.study, peak.point
        slopes = self.slopes(self.means, point, sizes, study.curve_axes, central=True)
        slopes /= study.deviations(peak.means, point)[:, None]
        information = np.zeros((len(point), len(point)))
        information[np.ix_(study.curve_axes, study.curve_axes)] = slopes.T @ slopes
        for axis in study.width_axes:
            step = 1e-2 * point[axis] * np.eye(len(point))[axis]
            below, at, above = (
                study.log_densities(study.lifted(peak.means), point + k * step).sum() for k in (-1, 0, 1)
            )
            information[axis, axis] = max(2 * at - below - above, 0) / step[axis] ** 2
        return information


def strata(count: int, size: int, rng: np.random.Generator) -> Floats:
    """Points in the unit cube, with one in each of `count` slices of every axis."""
    return (rng.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T + rng.random((count, size))) / max(
        count, 1
    )


def scattered(first: Floats, low: Floats, high: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Trial points. Half are even on a log scale, since a bound is often far above a rate."""
    shares = strata(count, len(first), rng)
    reach = 10 ** (_DECADES / 2) * np.where(first == 0, 1, np.abs(first))
    bottom, top = (
        np.where(np.isfinite(low), low, first - reach),
        np.where(np.isfinite(high), high, first + reach),
    )
    least = np.where(bottom > 0, 0, np.minimum(10.0**-_DECADES, np.abs(first - bottom) / (top - bottom) / 10))
    ratio = np.where(bottom > 0, bottom / np.abs(top + (top == 0)), np.maximum(least, 1e-12))
    skewed = (ratio ** (1 - shares) - ratio) / (1 - ratio)
    is_skewed = (np.arange(count)[:, None] % 2 == 0) & (bottom >= 0)
    return bottom + (top - bottom) * np.where(is_skewed, skewed, shares)

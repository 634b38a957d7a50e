"""Iterated filtering (IF2; Ionides et al. 2015): parameters take a random walk, and the data select among them.

Particles come in *islands* that share their parameters, so a model is given new values for many at once. After
each stretch of the data the islands are resampled by their likelihoods, and each takes a step.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from epimesa.calibration.inference.curves import MeanField
from epimesa.calibration.inference.search import Search, scattered
from epimesa.calibration.particles.likelihood import Likelihood
from epimesa.compiled.struct import Floats
from epimesa.support.errors import EpimesaError
from epimesa.support.seeds import run_seeds

_ISLANDS, _PARTICLES = 100, 20
_ISLANDS_OF_COPIES, _COPIES = 40, 5
_STRETCHES = 5
_FIRST_STEP, _LAST_STEP = 0.4, 0.04  # the standard deviation of a position's walk over a whole pass
_TRIALS, _STARTS = 32, 3
_NEAR_A_BOUND = 1e-6  # of the range, or of 1


class Islands:
    """`positions` has a row for each island, and is usable whenever the work is stopped."""

    def __init__(
        self, likelihood: Likelihood, start: Mapping[str, float] | None, rng: np.random.Generator
    ) -> None:
        self._likelihood, self._rng = likelihood, rng
        study, filters, priors = likelihood.study, likelihood.filters, likelihood.priors
        count, self._particles = (
            (_ISLANDS, _PARTICLES) if filters.on_counts else (_ISLANDS_OF_COPIES, _COPIES)
        )
        points = _first_points(likelihood, start, count, rng)
        self.positions = priors.positions(points)
        is_unbounded = np.isinf(priors.low) & np.isinf(priors.high)
        self._scales = np.where(is_unbounded & (points[0] != 0), np.abs(points[0]), 1)
        self._is_initial = np.isin(
            np.arange(len(study.names)), [*study.count_axes, *filters.schedule.delay_axes]
        )
        observed = filters.schedule.observed
        parts = np.array_split(observed, min(_STRETCHES, len(observed)))
        self._ends = [int(each[-1]) + 1 for each in parts]
        self._make_filters()
        self.passes_done = 0

    def climb(self, passes: int, report: Callable[[int], Any]) -> None:
        likelihood, failures = self._likelihood, 0
        for step in np.geomspace(_FIRST_STEP, _LAST_STEP, passes):
            while not self._pass(step):
                failures += 1
                if self._particles >= likelihood.most_particles / 10 and failures > 5:
                    raise EpimesaError(
                        f"No values were found under which the data can happen. {likelihood.failure}"
                    )
                if self._particles < likelihood.most_particles / 10:
                    self._particles *= 2
                    self._make_filters()
            self.passes_done += 1
            report(self.passes_done)

    def _make_filters(self) -> None:
        new = self._likelihood.filters.new
        self._now, self._before = ([new(self._particles) for _ in self.positions] for _ in range(2))

    def _pass(self, step: float) -> bool:
        """Go through the data once, and say whether any island got to the end."""
        positions, parents = self.positions, None
        for end in self._ends:
            steps = np.where(self._is_initial, parents is None, 1 / math.sqrt(len(self._ends))) * self._scales
            positions = positions + step * steps * self._rng.standard_normal(positions.shape)
            levels = self._stretch(positions, parents, end)
            if levels.max() == -math.inf:
                return False
            reached = np.cumsum(np.exp(levels - levels.max()))
            spots = (np.arange(len(levels)) + self._rng.random()) / len(levels) * reached[-1]
            parents = np.searchsorted(reached, spots, side="right")
            positions = positions[parents]
        self.positions = positions
        return True

    def _stretch(self, positions: Floats, parents: Any, end: int) -> Floats:
        """Each island's log-likelihood up to `end`, with that stretch's share of the prior."""
        likelihood, seeds = self._likelihood, run_seeds(self._rng, len(positions)).tolist()
        points, priors = likelihood.priors.at(positions)
        levels = priors / len(self._ends)
        self._now, self._before = self._before, self._now

        def work(k: int) -> None:
            own = self._now[k]

            def prepare() -> None:
                if parents is None:
                    own.begin(points[k], seeds[k])
                else:
                    own.take_over(self._before[parents[k]], points[k], seeds[k])

            levels[k] += likelihood.attempt(own, points[k], prepare, end)

        likelihood.share_out(np.flatnonzero(priors > -math.inf).tolist(), work)
        return levels


def _first_points(
    likelihood: Likelihood, start: Mapping[str, float] | None, count: int, rng: np.random.Generator
) -> Floats:
    """At `start`; or else at the model's own values, at the peaks of its equations, and scattered far."""
    study, priors = likelihood.study, likelihood.priors
    low, high, own = priors.low, priors.high, study.own_values(start)
    for axis, name in enumerate(study.names):
        if name in (start or {}) and not low[axis] <= own[axis] <= high[axis]:
            raise EpimesaError(
                f"The start of {name} is {own[axis]:g}, outside its bounds ({low[axis]:g}, {high[axis]:g}); "
                "move it in."
            )
    usual = priors.at(np.zeros((1, len(own))))[0][0]
    for series, slot in zip(study.series, study.width_slots, strict=True):
        if slot in study.width_axes and not series.noise._is_for_counts and math.isinf(high[slot]):
            usual[slot] = low[slot] + (series.values.std() / 3 or 1)
    first = np.where((low <= own) & (own <= high), own, usual)
    points = np.tile(first, (count, 1))
    if not start:
        points[count // 4 :] = scattered(first, low, high, count - count // 4, rng)
        points[:, study.width_axes] = first[study.width_axes]
        if (peak := _mean_field_peak(likelihood, first, points[-_TRIALS:])) is not None:
            points[count // 2 :] = peak
    # At a bound the positions are so far out that no step would matter.
    span = np.where(np.isfinite(high - low), high - low, 1)
    points = np.where(points - low < _NEAR_A_BOUND * span, low + 0.01 * span, points)
    return np.where(high - points < _NEAR_A_BOUND * span, high - 0.05 * span, points)


def _mean_field_peak(likelihood: Likelihood, first: Floats, others: Floats) -> Floats | None:
    priors = likelihood.priors
    try:
        search = Search(MeanField(likelihood.study, rtol=1e-6), priors.low, priors.high, priors.pull)
        return search.peaks(first, others, _STARTS, int)[0].point
    except EpimesaError:  # it has no equations, or they fail
        return None

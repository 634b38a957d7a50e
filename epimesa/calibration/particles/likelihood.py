"""A study's posterior, as particle filters estimate it, on the unbounded scale of its priors."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from epimesa.calibration.inference.priors import Priors
from epimesa.calibration.inference.study import Study
from epimesa.calibration.particles.filtering import Filter, Filters
from epimesa.compiled.struct import Floats
from epimesa.experiments.threads import share_out
from epimesa.support.errors import EpimesaError, UnsupportedError, whole
from epimesa.support.hints import option
from epimesa.support.seeds import run_seeds

# A chain gains most for its cost where the log-likelihood's variance is about 1 (Doucet et al. 2015). It is larger
# in the posterior's tails, where chains would stick, so the aim is lower.
_BEST_VARIANCE, _LARGE_VARIANCE = 0.7, 3.0
_FEWEST_PARTICLES, _FEWEST_COPIES = 100, 30  # fewer would save little
_MOST_PARTICLES, _MOST_COPIES = 10_000, 1000
_PAIRS, _MOST_GROWTH = 40, 4
_FAILURE_VARIANCE = 4.0  # what a pair counts for in which one filter fails
# Below this for a stop, a filter is mostly Python, and threads would only queue for the GIL.
_WORTH_THREADS_SECONDS = 1e-4


class Likelihood:
    """`particles` are chosen by `tune`, unless the user has given their number."""

    def __init__(self, study: Study, priors: Priors, particles: int | None, workers: int) -> None:
        self.study, self.priors, self.filters = study, priors, Filters(study)
        self.is_tuned = particles is None
        self._fewest = _FEWEST_PARTICLES if self.filters.on_counts else _FEWEST_COPIES
        self.particles = self._fewest if particles is None else whole(particles, "particles", 1)
        self.most_particles = _MOST_PARTICLES if self.filters.on_counts else _MOST_COPIES
        self.variance = math.nan
        self.failure: EpimesaError | None = None  # why the first filter that failed did
        self._workers, self._idle = workers, list[Filter]()
        self.seconds_a_stop = 0.0

    def __call__(self, point: Floats, seed: int) -> float:
        """The log of an unbiased estimate of the likelihood. It is zero where the model refuses the values."""
        try:
            own = self._idle.pop()
        except IndexError:
            own = self.filters.new(self.particles)
        found = self.attempt(own, point, lambda: own.begin(point, seed))
        self._idle.append(own)
        return found

    def attempt(
        self, own: Filter, point: Floats, prepare: Callable[[], Any], end: int | None = None
    ) -> float:
        """Prepare a filter, and give its log-likelihood up to `end`."""
        try:
            prepare()
            began, first = time.thread_time(), own.stops_done
            found = own.run(end, self._workers if not self.filters.on_counts else 1)
        except UnsupportedError:
            raise
        except EpimesaError as error:
            self.failure = self.failure or EpimesaError(f"At {self.study.describe(point)}: {error}")
            return -math.inf
        if found > -math.inf:
            self.seconds_a_stop = (time.thread_time() - began) / max(own.stops_done - first, 1)
        elif self.failure is None:
            self.failure = EpimesaError(f"At {self.study.describe(point)}: {own.failure()}")
        return found

    def share_out(self, tasks: Sequence[Any], work: Callable[[Any], None]) -> None:
        """Do tasks that each use filters, on as many threads as pay."""
        pays = self.filters.on_counts and self.seconds_a_stop > _WORTH_THREADS_SECONDS
        share_out(tasks, work, self._workers if pays else 1)

    def at_each(self, positions: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The log-likelihood and the log-prior of each position."""
        (points, priors), seeds = self.priors.at(positions), run_seeds(rng, len(positions)).tolist()
        found = np.full(len(points), -math.inf)

        def work(k: int) -> None:
            found[k] = self(points[k], seeds[k])

        self.share_out(np.flatnonzero(priors > -math.inf).tolist(), work)
        return found, priors

    def tune(self, positions: Floats, rng: np.random.Generator) -> None:
        """Measure the variance near these positions, and take the number of particles that suits it."""
        chosen = np.repeat(positions[rng.integers(len(positions), size=_PAIRS)], 2, axis=0)
        while True:
            pairs = self.at_each(chosen, rng)[0].reshape(-1, 2)
            with np.errstate(invalid="ignore"):
                halves = np.diff(pairs)[:, 0] ** 2 / 2
            self.variance = float(np.where(np.isfinite(halves), halves, _FAILURE_VARIANCE).mean())
            if not self.is_tuned:
                return
            growth, before = min(self.variance / _BEST_VARIANCE, _MOST_GROWTH), self.particles
            self.particles = int(np.clip(round(before * growth, -1), self._fewest, self.most_particles))
            self.variance *= before / self.particles
            self._idle = []
            if self.particles < 2 * before:
                return

    def doubts(self) -> list[str]:
        if not self.variance > _LARGE_VARIANCE:
            return []
        return [
            f"With {self.particles:,} particles the log-likelihood is uncertain by {math.sqrt(self.variance):.2g}, "
            f"where about 1 is needed. Raise {option('particles')}. If that helps little, the model does not fit: "
            "allow wider noise, or a rate that changes."
        ]

"""Whole runs drawn given the data, which go on beyond them as forecasts."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from epimesa.calibration.inference.curves import Curves
from epimesa.calibration.inference.study import Study
from epimesa.calibration.particles.filtering import Filter, Filters, ancestry
from epimesa.compiled.struct import Floats
from epimesa.results.record import Record
from epimesa.support.seeds import run_seeds

_TRIES = 20
_FEWEST_ON_COUNTS = (
    500  # particles; the paths of a small filter lean towards the model, and away from the data
)
_FILTERS_IN_A_MEAN, _PATHS_A_FILTER = 10, 50


class Paths:
    """Draws runs at `times`, by default those of the study's observations."""

    def __init__(self, study: Study, particles: int, times: Floats | None = None) -> None:
        self.study, self.times = study, study.observations.times if times is None else times
        filters = Filters(study, times)
        self._filter = filters.new(max(particles, _FEWEST_ON_COUNTS * filters.on_counts), keeps_rows=True)

    def at(self, point: Floats, count: int, seed: int) -> list[Record]:
        """Runs from one filter, which share much of their past."""
        return drawn_from(self.filter_at(point, seed), self.times, count, seed)

    def filter_at(self, point: Floats, seed: int) -> Filter:
        """A filter that has reached its end. The next call uses it again."""
        for own_seed in run_seeds(seed, _TRIES).tolist():
            self._filter.begin(point, own_seed)
            if self._filter.run() > -math.inf:
                return self._filter
        raise self._filter.failure()

    def at_each(
        self, points: Floats, count: int, seed: int, report: Callable[[int], Any] = int
    ) -> list[Record]:
        """`count` runs for each point."""
        records: list[Record] = []
        for point, own_seed in zip(points, run_seeds(seed, len(points)).tolist(), strict=True):
            records += self.at(point, count, own_seed)
            report(len(records))
        return records


def drawn_from(done: Filter, times: Floats, count: int, seed: int) -> list[Record]:
    """Runs from a filter that has kept its rows and reached its end."""
    chosen = np.random.default_rng(seed).choice(done.swarm.parents[-1], count)
    rows = ancestry(done.swarm.rows, done.swarm.parents, chosen)[done.schedule.at(times)]
    record = done.schedule.record(rows.swapaxes(0, 1).reshape(count * len(times), -1), np.tile(times, count))
    return [record.rows(slice(k * len(times), (k + 1) * len(times))) for k in range(count)]


class PathMeans(Curves):
    """The mean run, given the data."""

    def __init__(self, study: Study, particles: int, seed: int, times: Floats | None = None) -> None:
        super().__init__(study, times)
        self.particles, self.seed = particles, seed

    def record(self, point: Floats) -> Record:
        points = np.tile(point, (_FILTERS_IN_A_MEAN, 1))
        runs = Paths(self.study, self.particles, self.times).at_each(points, _PATHS_A_FILTER, self.seed)
        names = [name for name in runs[0].arrays if name != "times"]
        return runs[0].with_arrays(
            {name: np.mean([each.arrays[name] for each in runs], axis=0) for name in names}
        )

"""What a model does at given points: all its states, and what would be observed."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epimesa.calibration.inference.curves import MeanField, model_at
from epimesa.calibration.inference.study import Study
from epimesa.compiled.struct import Floats
from epimesa.engine.reports import history
from epimesa.experiments.runs import Ensemble
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.record import Record
from epimesa.support.dates import shown, with_dates
from epimesa.support.errors import non_negative
from epimesa.support.seeds import run_seeds

_POINTS_A_CURVE = 200


def report_times(study: Study, until: float | None) -> Floats:
    """The model's report times up to `until`, or else far enough to cover the data."""
    every = study.model.report_every
    if until is None:
        until = every * math.ceil(history.snapped(every, study.observations.end) / every - 1e-9)
    count = history.report_count(every, non_negative(until, "until"))
    history.check_rows_fit(count, len(study.count_offset))
    return history.report_times(every, count)


def runs_at(
    study: Study, points: Floats, times: Floats, by_agents: bool, seed: int, report: Callable[[int], Any]
) -> Ensemble:
    """One solution of the equations, or one run of the agents, for each point."""
    history.check_rows_fit(len(points) * len(times), len(study.count_offset) + len(study.system.states))
    seeds, records = run_seeds(seed, len(points)), []
    curves = None if by_agents else MeanField(study, times, rtol=1e-7)
    for point, own_seed in zip(points, seeds.tolist(), strict=True):
        records.append(
            curves.record(point) if curves else drawn_model(study, point, own_seed).run(times[-1])._record
        )
        report(len(records))
    joined = {name: np.concatenate([each.arrays[name] for each in records]) for name in records[0].arrays}
    starts = np.cumsum([0, *(len(each.times) for each in records)])
    runs = Ensemble(dated(study, records[0].with_arrays(joined)), starts, seeds)
    runs._members = "runs" if by_agents else "curves"
    return runs


def dated(study: Study, record: Record) -> Record:
    """The record with the date of time 0, which may come from the data alone."""
    start = study.observations.start
    return record if start is None else dataclasses.replace(record, start_date=shown(start))


def drawn_model(study: Study, point: Floats, seed: int) -> EpidemicModel:
    """A model for one run at this point."""
    whole = point.copy()
    # Rounding at random keeps the mean of an initial count.
    whole[study.count_axes] = np.floor(
        point[study.count_axes] + np.random.default_rng(seed).random(len(study.count_axes))
    )
    model = model_at(study, whole, seed)
    # The initial people who had to be added are no entries.
    model._simulation.run.tallies[:] = study.model._simulation.run.tallies
    return model


@dataclasses.dataclass(frozen=True)
class DrawnModels:
    """Stands for a model class. A run's seed also chooses its point, so equal seeds give equal values."""

    study: Study
    points: Floats

    def __call__(self, rng: int) -> EpidemicModel:
        point = self.points[np.random.default_rng([rng, 1]).integers(len(self.points))]
        model = drawn_model(self.study, point, rng)
        model.start_date = model.start_date or self.study.observations.start
        return model


def observed_bands(
    study: Study, points: Floats, means: Floats, shares: Sequence[float], seed: int
) -> list[pd.DataFrame]:
    """Quantiles of new observations, noise included, from the expected ones at each point."""
    rng = np.random.default_rng(seed)
    simulated = [study.simulated(each, point, rng) for each, point in zip(means, points, strict=True)]
    return [study.observations.table(each) for each in np.quantile(simulated, shares, axis=0)]


def band_table(study: Study, bands: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """By time, each series' `low`, `median` and `high`, and the `date` if there is one."""
    table = pd.concat(dict(zip(["low", "median", "high"], bands, strict=True)), axis=1).swaplevel(axis=1)
    return with_dates(table[list(bands[0].columns)], study.observations.start)


def smooth_curves(study: Study, points: Floats) -> list[pd.DataFrame]:
    """For each point the expected observations, also between the data where that has a meaning."""
    observations = study.observations
    times = np.union1d(observations.times, np.linspace(0, observations.end, _POINTS_A_CURVE))
    curves, tables = MeanField(study, times, rtol=1e-7), []
    for point in points:
        record, values, columns = curves.record(point), study.values_at(point), {}
        for series in study.series:
            level = observations.reported(series, record, values)
            if series.observable._is_flow:
                rises = np.interp(series.times, times, level) - np.interp(series.since, times, level)
                rises *= series.weekday_factors(values)
                level = pd.Series(rises, series.times).reindex(times).to_numpy()
            columns[series.name] = level
        tables.append(pd.DataFrame(columns, times))
    return tables

"""A study's posterior as a density for one chain: compiled where it can be, and in Python elsewhere."""

import math

import numpy as np

from epimesa.calibration.inference import density
from epimesa.calibration.inference.curves import MeanField
from epimesa.calibration.inference.priors import Priors
from epimesa.calibration.inference.study import Study
from epimesa.calibration.sampling.running import Density
from epimesa.compiled.struct import Floats
from epimesa.disease.durations import Law
from epimesa.disease.formula import Formula
from epimesa.equations.ode.solution import SolverError
from epimesa.equations.ode.tables import starts
from epimesa.results.observables import Observable, Prevalence
from epimesa.support.errors import EpimesaError


class LogPosterior:
    """Values that the model refuses have zero density. So have those where the solver fails, which are noted."""

    def __init__(self, study: Study, priors: Priors, rtol: float) -> None:
        self._study, self._priors, self._curves = study, priors, MeanField(study, rtol=rtol)
        self.failures = 0
        self.first_failure = ""
        values = [*np.zeros(len(study.names)), *study.constants]
        series = _series_table(study, values)
        self._target = density.Target(
            priors=priors.table(),
            series=series,
            values=values,
            param_count=len(study.param_axes),
            param_axes=study.param_axes,
            param_numbers=[list(study.params).index(study.names[axis]) for axis in study.param_axes],
            count_axis_count=len(study.count_axes),
            count_axes=study.count_axes,
            count_offset=study.count_offset,
            count_directions=study.count_directions.ravel(),
        )
        if all(_is_compiled(each.observable) for each in study.series) and (
            solver := self._curves.equations.compiled()
        ):
            self._target.assign(has_solver=True, solver=solver)

    @property
    def density(self) -> Density:
        if self._target.has_solver and self._priors.is_compiled:
            return Density(self, density.log_posterior, self._target)
        return Density(self)

    def __call__(self, position: Floats) -> float:
        target = self._target
        level, point = density.log_posterior(target, position), target.values[: len(position)]
        if math.isnan(level):
            try:
                target.series.means[:] = self._curves.means(point)
            except EpimesaError as error:
                if isinstance(error, SolverError):
                    self.failures += 1
                    self.first_failure = self.first_failure or f"At {self._study.describe(point)}: {error}"
                return -math.inf
            level = density.log_posterior_given_means(target, position)
        return level if level == -math.inf else level + self._priors.foreign_log_density(point)


def _is_compiled(observable: Observable) -> bool:
    is_scipy = observable.delay is not None and observable.delay._law is Law.SCIPY
    return not is_scipy and not any(each.function for each in observable._formulas)


def _series_table(study: Study, values: list[float]) -> density.SeriesTable:
    """The constants that delays and weekdays need are appended to `values`."""

    def slot(formula: Formula) -> int:
        if formula.written in study.names:
            return study.names.index(str(formula.written))
        values.append(0.0 if formula.function else formula(study.params))
        return len(values) - 1

    observations, observables = study.observations, [each.observable for each in study.series]
    delays = [[slot(f) for f in each.delay.arguments.values()] if each.delay else [] for each in observables]
    weights = [[slot(f) for f in each.weekdays.weights] if each.weekdays else [0] * 7 for each in observables]
    days = [np.zeros((len(each.values), 7)) if each.days is None else each.days for each in study.series]
    columns = [_columns(study, each.observable) for each in study.series]
    return density.SeriesTable(
        count=len(study.series),
        start=starts(each.values for each in study.series),
        column_start=starts(columns),
        columns=np.concatenate(columns),
        is_flow=[each.observable._is_flow for each in study.series],
        noise=[each.noise._kind for each in study.series],
        share_slot=study.share_slots,
        width_slot=study.width_slots,
        row=np.concatenate([now for now, _ in observations.rows]),
        row_before=np.concatenate([before for _, before in observations.rows]),
        seen=observations.values,
        means=np.zeros(len(observations.values)),
        delay_law=[each.delay._law if each.delay else density.NO_DELAY for each in observables],
        delay_slots=np.ravel([(each[0], each[-1]) if each else (0, 0) for each in delays]),
        looks_back=[isinstance(each, Prevalence) for each in observables],
        step=observations.step,
        grid_count=len(observations.grid),
        grid_row=np.searchsorted(observations.times, observations.grid),
        grid_levels=np.zeros(len(observations.grid)),
        delay_shares=np.zeros(len(observations.grid)),
        weekday_slots=np.ravel(weights),
        has_weekdays=[each.weekdays is not None for each in observables],
        days=np.ravel(np.concatenate(days)),
    )


def _columns(study: Study, observable: Observable) -> list[int]:
    """A row of the solution has the counts by place and state, and then the entries by group and state."""
    system, geography = study.system, study.system.geography
    places = observable._place_numbers(geography.labels, geography.place_name)
    if isinstance(observable, Prevalence):
        blocks = places or list(range(system.place_count))
    else:
        blocks = [system.place_count + group for group in places or range(len(study.problem.entries))]
    return [
        block * len(system.states) + state
        for block in blocks
        for state in observable._state_numbers(system.states)
    ]

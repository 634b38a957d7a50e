"""A study's posterior as a density for one chain: compiled where it can be, and in Python elsewhere."""

import math

import numpy as np

from epimesa.calibration.inference import density
from epimesa.calibration.inference.curves import MeanField
from epimesa.calibration.inference.priors import Priors
from epimesa.calibration.inference.study import Study
from epimesa.calibration.sampling.running import Density
from epimesa.compiled.struct import Floats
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
        self._target = density.Target(
            priors=priors.table(),
            series=_series_table(study),
            values=[*np.zeros(len(study.names)), *study.constants],
            param_count=len(study.param_axes),
            param_axes=study.param_axes,
            param_numbers=[list(study.params).index(study.names[axis]) for axis in study.param_axes],
            count_axis_count=len(study.count_axes),
            count_axes=study.count_axes,
            count_offset=study.count_offset,
            count_directions=study.count_directions.ravel(),
        )
        if solver := self._curves.equations.compiled():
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


def _series_table(study: Study) -> density.SeriesTable:
    observations = study.observations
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
    )


def _columns(study: Study, observable: Observable) -> list[int]:
    """A row of the solution has the counts by place and state, and then the entries by state."""
    system = study.system
    if not isinstance(observable, Prevalence):
        blocks = [system.place_count]
    elif observable.city is None:
        blocks = list(range(system.place_count))
    else:
        blocks = [observable._city_number(system.geography.labels)]
    return [
        block * len(system.states) + state
        for block in blocks
        for state in observable._state_numbers(system.states)
    ]

"""What a model expects at a point: by its mean field, or by the mean of its agents' runs."""

import dataclasses
from typing import Any

import numpy as np

from epimesa.calibration.inference.study import Study
from epimesa.compiled.struct import Floats
from epimesa.engine.reports import history
from epimesa.equations.ode.solution import SolverError
from epimesa.equations.solving import RTOL, Equations
from epimesa.experiments.ensembles import ensemble
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.observables import Prevalence
from epimesa.results.record import Record
from epimesa.support.errors import EpimesaError, UnsupportedError

MEAN_FIELD, AGENTS = METHODS = ("mean-field", "agents")
ABC, PARTICLES = "abc", "particles"

# Renewal equations are held to a share of each state's peak, where an ODE is held to an error a step.
_GRID_TOLERANCE_PER_RTOL, _FINEST_GRID_TOLERANCE = 1e3, 1e-5


class Curves:
    """The model's counts at fixed times, for one point after another. An object serves one thread."""

    step: float  # of finite differences, relative to the value
    tolerance: float  # a search ends when it moves less than this, relatively
    is_rough = is_costly = False

    def __init__(self, study: Study, times: Floats | None) -> None:
        self.study = study
        self.times = study.observations.times if times is None else times

    def record(self, point: Floats) -> Record:
        raise NotImplementedError

    def means(self, point: Floats) -> Floats:
        """The expected observations. `EpimesaError` says why there are none at this point."""
        return self.study.means(self.record(point), point)


class MeanField(Curves):
    step, tolerance = 1e-5, 1e-9

    def __init__(self, study: Study, times: Floats | None = None, rtol: float = RTOL) -> None:
        super().__init__(study, times)
        tallies = times is not None or not all(
            isinstance(each.observable, Prevalence) for each in study.series
        )
        on_a_grid = max(_GRID_TOLERANCE_PER_RTOL * rtol, _FINEST_GRID_TOLERANCE)
        try:
            self.equations = Equations(
                study.model, self.times, rtol=rtol, tolerance=on_a_grid, tallies=tallies
            )
        except UnsupportedError as error:
            raise UnsupportedError(f"{error} To calibrate it, use fit(..., method={AGENTS!r}).") from None
        if self.equations.problem.has_memory:
            # The grid changes with the point, so the curves have small jumps that differences must bridge.
            self.step, self.tolerance, self.is_costly = 1e-4, 1e-7, True

    def record(self, point: Floats) -> Record:
        try:
            return self.equations.solve(self.study.params_at(point), self.study.counts_at(point))
        except UnsupportedError as error:  # the model was accepted, so this is about the values
            raise SolverError(str(error)) from None


class AgentMeans(Curves):
    """Every point gets the same seeds, so that much of the chance cancels between two points."""

    step, tolerance = 0.05, 1e-3
    is_rough = is_costly = True

    def __init__(
        self, study: Study, runs: int, seed: int, workers: int | None, times: Floats | None = None
    ) -> None:
        super().__init__(study, times)
        self.runs, self.seed, self.workers = runs, seed, workers
        self._rows = report_rows(study.model, self.times)

    def record(self, point: Floats) -> Record:
        parts = [(weight, self._mean_run(corner)) for weight, corner in whole_corners(self.study, point)]
        mixed: dict[str, Any] = {
            name: sum(weight * getattr(record, name) for weight, record in parts)
            for name in parts[0][1].arrays
            if name != "times"
        }
        return dataclasses.replace(parts[0][1], **mixed)

    def _mean_run(self, point: Floats) -> Record:
        model = model_at(self.study, point, self.seed)
        runs = ensemble(model, self.runs, self.times[-1], rng=self.seed, workers=self.workers, progress=False)
        record, length = runs._record, self._rows[-1] + 1
        if len(record.times) != self.runs * length:
            raise UnsupportedError(
                "Some runs stop themselves before the data end. Let them run on for a fit."
            )

        def mean(values: Any) -> Floats:
            return values.reshape(self.runs, length, *values.shape[1:]).mean(axis=0)[self._rows]

        means = {name: mean(values) for name, values in record.arrays.items()} | {"times": self.times}
        by_hand = entries_by_hand(self.study, model)
        means["entries"] -= by_hand.sum(axis=0)
        if record.group_entries is not None:
            means["group_entries"] -= by_hand
        return record.with_arrays(means)


def report_rows(model: EpidemicModel, times: Floats) -> Any:
    """The rows of a run that are at these times."""
    every = model.report_every
    for time in times:
        if history.report_time(every, round(time / every)) != history.snapped(every, time):
            raise UnsupportedError(
                f"The agents report every {every:g}, and the data need the time {time:g}. "
                "Build the model with a report_every that divides all their times."
            )
    return np.rint(times / every).astype(int)


def whole_corners(study: Study, point: Floats) -> list[tuple[float, Floats]]:
    """Points with whole initial counts, and weights under which they average to this point."""
    fractions = point[study.count_axes] % 1
    cuts = np.unique([0, *fractions, 1])
    corners = np.tile(point, (len(cuts) - 1, 1))
    corners[:, study.count_axes] = np.floor(point[study.count_axes]) + (fractions > cuts[:-1, None])
    return list(zip(np.diff(cuts).tolist(), corners, strict=True))


def model_at(study: Study, point: Floats, seed: int) -> EpidemicModel:
    """A new model with these values, its initial counts rounded."""
    model = study.model.replicate(seed)
    model.params.update(study.params_at(point))
    whole = point.copy()
    whole[study.count_axes] = np.rint(point[study.count_axes])
    wanted = study.counts_at(whole).reshape(study.system.place_count, -1)
    if wanted.min() < 0:
        raise EpimesaError(f"At {study.describe(point)} an initial count is negative.")
    for axis in study.count_axes:
        _set_count(
            model, study.names[axis], wanted[:, study.system.states.index(study.names[axis])], study.balance
        )
    return model


def _set_count(model: EpidemicModel, state: str, by_place: Floats, balance: str | None) -> None:
    system = model._system
    wanted = np.diff(np.rint(np.cumsum(by_place)), prepend=0).astype(int)  # rounding that keeps the total
    changes = wanted - model._simulation.counts[:, system.states.index(state)]
    for label, change in zip(system.geography.labels or [None], changes.tolist(), strict=True):
        place: dict[str, Any] = {system.geography.place_name: label}
        if change > 0 and balance is None:
            model.add(state, change, **place)
        elif change > 0:
            model.move(str(balance), state, change, **place)
        elif change < 0:
            model.move(state, balance, -change, **place)  # type: ignore[arg-type]


def entries_by_hand(study: Study, model: EpidemicModel) -> Any:
    """By group and state, the initial people whom `model_at` had to add. A run takes them for entries."""
    ours, theirs = (each._simulation.run for each in (model, study.model))
    return (ours.tallies - theirs.tallies).reshape(ours.group_count, -1)[:, ours.outcomes.count : -1]

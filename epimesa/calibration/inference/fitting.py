"""`fit`: least squares and maximum likelihood."""

import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np

from epimesa.calibration import feedback
from epimesa.calibration.approximate.outcomes import AbcFit
from epimesa.calibration.approximate.running import abc_posterior
from epimesa.calibration.checks.verdict import check
from epimesa.calibration.inference.curves import (
    ABC,
    AGENTS,
    METHODS,
    PARTICLES,
    AgentMeans,
    Curves,
    MeanField,
)
from epimesa.calibration.inference.estimates import Fit
from epimesa.calibration.inference.noise import Noise
from epimesa.calibration.inference.priors import checked_bounds
from epimesa.calibration.inference.search import Search, scattered
from epimesa.calibration.inference.study import Study, declared
from epimesa.calibration.inference.uncertainty import covariance_at, doubts
from epimesa.calibration.particles.fitting import fit_by_particles
from epimesa.compiled.struct import Floats
from epimesa.equations.problem import as_model
from epimesa.experiments.ensembles import ModelLike
from epimesa.experiments.threads import worker_count
from epimesa.results.observables import Observable
from epimesa.support.errors import EpimesaError, one_of, whole
from epimesa.support.memory import check_fits
from epimesa.support.seeds import RngLike, as_seed

_STARTS, _COSTLY_STARTS = 8, 3
_TRIALS_A_START = 8
_RUNS = 200


def fit(
    model: ModelLike,
    data: Any = None,
    *,
    observe: Mapping[Any, Observable] | None = None,
    free: Mapping[str, tuple[float, float]] | None = None,
    noise: Noise | Mapping[Hashable, Noise] | None = None,
    start: Mapping[str, float] | None = None,
    starts: int | None = None,
    balance: str | None = None,
    interval: float | str | None = None,
    method: str = "mean-field",
    runs: int | None = None,
    particles: int | None = None,
    summaries: Callable[[Any], Any] | None = None,
    until: float | None = None,
    rng: RngLike = 0,
    workers: int | None = None,
    executor: Any = None,
    progress: feedback.ProgressLike = None,
) -> Fit:
    """Find the values under which the data are most likely. With the default noise that is least squares.

        fit(model, data, observe={"in_bed": Prevalence("I")}, free={"beta": (0, 5), "gamma": (0, 2)})

    Args:
        model: A model, which is left as it is, or a model class.
        data: A DataFrame indexed by time, with NaN for gaps, or a file for `read_cases`. By default a scenario's.
        observe: What each column measures: `Prevalence`, `Incidence` or `Cumulative`. By default a scenario's.
        free: The unknowns and their bounds: parameters, reporting fractions, noise parameters, or states,
            which stand for their initial counts. By default a scenario's.
        noise: `Gaussian()` by default, `Poisson()` or `NegativeBinomial()`; or a mapping with one for each column.
        start: The first start. By default it is the model's own values.
        starts: How many starts to climb from: 8 by default, and 3 for stage laws or agents.
        balance: A state that gives up what the unknown initial counts gain, so that the total stays.
        interval: The time that each `Incidence` count covers, or "rows" for all since the row before.
        method: "mean-field", or "agents" for the mean of `runs` runs (200), with the same seeds at every point.
            "particles" is iterated filtering, which allows for chance in the epidemic itself.
            "abc" takes `summaries`, `until`, `runs` and `executor` as `sample_posterior` does.
        particles: How many a filter has. By default as many as the data need.
        rng: The seed of the further starts, and of the runs.
        workers: Threads for the runs; all cores by default.
        progress: True or False shows or hides the bar. A function is called with (done, total) instead.
    """
    model = as_model(model)
    free = declared(model, "free", Mapping) if free is None else free
    if not isinstance(free, Mapping) or not free:
        raise EpimesaError(f"free is {free!r}; give the unknowns and their bounds, as in {{'beta': (0, 5)}}.")
    if one_of(method, (*METHODS, PARTICLES, ABC), "method") != PARTICLES:
        feedback.refuse_unused(method, particles=particles)
    if method == ABC:
        feedback.refuse_unused(method, start=start, starts=starts)
        posterior = abc_posterior(
            model,
            data,
            {name: checked_bounds(name, pair) for name, pair in free.items()},
            summaries=summaries,
            until=until,
            observe=observe,
            noise=noise,
            balance=balance,
            interval=interval,
            runs=runs,
            draws=None,
            rng=rng,
            workers=workers,
            executor=executor,
            progress=progress,
        )
        feedback.issue(posterior.warnings)
        return AbcFit(posterior, list(free), workers)
    feedback.refuse_unused(method, summaries=summaries, until=until, executor=executor)
    is_agents, seed = method == AGENTS, as_seed(rng)
    study = Study(
        model, data, observe, noise, list(free), balance, interval, is_agents or method == PARTICLES
    )
    low, high = np.array([_bounds(study, name, free.get(name, (0, math.inf))) for name in study.names]).T
    study.check_enough_data()
    if method == PARTICLES:
        feedback.refuse_unused(method, starts=starts, runs=runs)
        found = fit_by_particles(
            study, (low, high), list(free), start, particles, seed, worker_count(workers), progress
        )
        feedback.issue(found.warnings)
        return found
    curves: Curves = (
        AgentMeans(study, whole(_RUNS if runs is None else runs, "runs", 1), seed, workers)
        if is_agents
        else MeanField(study)
    )
    starts = (
        (_COSTLY_STARTS if curves.is_costly else _STARTS) if starts is None else whole(starts, "starts", 1)
    )
    check_fits(24 * _TRIALS_A_START * starts * len(study.observations.values), "The starts", "Ask for fewer.")
    search = Search(curves, low, high)
    first = _first_start(search, start)
    others = scattered(first, low, high, _TRIALS_A_START * starts, np.random.default_rng(seed))
    if starts == 1 and search.means(first) is not None:
        others = others[:0]
    with feedback.reporting(progress, starts, "start") as report:
        peaks = search.peaks(first, others, starts, report)
    study.check_possible(peaks[0].means, peaks[0].point)
    covariance = covariance_at(search, peaks[0], first)
    best = peaks[0]
    errors = np.sqrt(np.diag(covariance))
    misfits, notes = check(study, best.point, best.means, errors, curves if is_agents else None)
    warnings = [*study.observations.notes, *doubts(search, peaks, covariance), *misfits]
    feedback.issue(warnings)
    return Fit(curves, best, covariance, (low, high), list(free), warnings, notes)


def _bounds(study: Study, name: str, bounds: Any) -> tuple[float, float]:
    (low, high), axis = checked_bounds(name, bounds), study.names.index(name)
    if axis in study.share_slots and (low < 0 or high > 1):
        raise EpimesaError(
            f"The bounds of {name} are {bounds!r}, but it is a reporting fraction; keep within (0, 1)."
        )
    if low < 0 and axis in (*study.count_axes, *study.width_axes):
        raise EpimesaError(
            f"The bounds of {name} are {bounds!r}, but it cannot be negative; begin at 0 or above."
        )
    return low, high


def _first_start(search: Search, start: Mapping[str, float] | None) -> Floats:
    study, low, high = search.study, search.low, search.high
    point = study.own_values(start)
    for axis, name in enumerate(study.names):
        if name in (start or {}) and not low[axis] <= point[axis] <= high[axis]:
            raise EpimesaError(
                f"The start of {name} is {point[axis]:g}, outside its bounds ({low[axis]:g}, {high[axis]:g}); "
                "move it in."
            )
        if not low[axis] <= point[axis] <= high[axis]:
            point[axis] = _somewhere_inside(low[axis], high[axis])
    if start and search.means(point) is None:
        search.refuse("The start has zero density")
    return point


def _somewhere_inside(low: float, high: float) -> float:
    if math.isfinite(high - low):
        return (low + high) / 2
    return float(np.clip(0, low + max(abs(low), 1) if low > -math.inf else low, high - 1))

"""`particle_filter`, and what it gives."""

import functools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epimesa.calibration import feedback
from epimesa.calibration.inference.noise import Noise, Poisson
from epimesa.calibration.inference.outcome import tails
from epimesa.calibration.inference.prediction import band_table, dated, observed_bands
from epimesa.calibration.inference.study import Study, declared
from epimesa.calibration.particles.filtering import Filter, Filters, ancestry
from epimesa.calibration.particles.paths import Paths, drawn_from
from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.reports import history
from epimesa.equations.problem import as_model
from epimesa.experiments.ensembles import ModelLike, ensemble
from epimesa.experiments.runs import Ensemble
from epimesa.experiments.threads import worker_count
from epimesa.interventions.timing import Intervention, in_model_time
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.plotting import calibration as drawing
from epimesa.results.observables import Observable
from epimesa.support.errors import EpimesaError, finite, fraction, non_negative, whole
from epimesa.support.notebooks import as_html
from epimesa.support.seeds import RngLike, as_seed
from epimesa.support.snapshots import Snapshot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL_RUNS = 1000
_LAG = 10  # observations, over which the luck of a particle is followed
_LARGE_ERROR, _FEW_PARTICLES = 1.0, 5
_PATHS_IN_A_PLOT = 500


def particle_filter(
    model: ModelLike,
    data: Any = None,
    *,
    observe: Mapping[Any, Observable] | None = None,
    noise: Noise | Mapping[Hashable, Noise] | None = None,
    particles: int = 2000,
    params: Mapping[str, float] | None = None,
    balance: str | None = None,
    interval: float | str | None = None,
    rng: RngLike = None,
    workers: int | None = None,
    progress: feedback.ProgressLike = None,
) -> "Filtered":
    """Follow the data with many runs of a model, to get its likelihood, its hidden states and a forecast.

        particle_filter(model, data, observe={"in_bed": Prevalence("I")}, particles=2000, rng=1)

    Args:
        noise: `Poisson()` by default, or another whose argument has a value.
        particles: How many runs follow the data. The likelihood's error falls with the root of their number.
        params: Values in place of the model's own, for any names that `fit` can estimate.
        rng: The same seed gives the same answer, on any number of `workers`.

    The other arguments are as for `fit`.
    """
    model, particles, seed = as_model(model), whole(particles, "particles", 1), as_seed(rng)
    if not isinstance(params, Mapping | None):
        raise EpimesaError(f"params is {params!r}; give names and values, as in {{'beta': 1.5}}.")
    given = {name: finite(value, f"The value of {name}") for name, value in (params or {}).items()}
    noise = declared(model, "noise", Noise | Mapping) or Poisson() if noise is None else noise
    study = Study(model, data, observe, noise, list(given), balance, interval, by_agents=True)
    for name in study.names[len(given) :]:
        raise EpimesaError(
            f"The noise parameter {name!r} has no value, and a filter estimates nothing. Give the noise a "
            f"number, or give params={{{name!r}: ...}}."
        )
    point, workers = np.array(list(given.values())), worker_count(workers)
    done = Filters(study, times_of_reports(study)).new(particles, keeps_rows=True)
    with feedback.reporting(progress, len(done.schedule.stops), "time") as report:
        done.begin(point, seed)
        if done.run(workers=workers, report=report) == -math.inf:
            raise done.failure()
    filtered = Filtered(done, point, workers)
    feedback.issue(filtered.warnings)
    return filtered


def times_of_reports(study: Study) -> Floats:
    every = study.model.report_every
    return history.report_times(every, history.report_count(every, study.observations.times[-1]))


class Filtered:
    """What the data say of a model's runs.

    Attributes:
        log_likelihood: Of all the data. Its exponential is an unbiased estimate of the likelihood.
        log_likelihood_error: Its standard deviation from seed to seed, as far as one filter can tell.
        log_likelihoods: By time, that of the observations there, given all earlier ones.
        effective_sizes: By time, how many equally good particles the weighted ones are worth.
        data: The observations that were used, by time.
        warnings: What to doubt, in plain words.
    """

    def __init__(self, done: Filter, point: Floats, workers: int) -> None:
        self._study, self._schedule, self._swarm = done.study, done.schedule, done.swarm
        self._filter, self._point, self._workers = done, point, workers
        self.particles, self.seed = done.weights.count, done.seed
        observed, observations = done.schedule.observed, done.study.observations
        index = pd.Index(done.schedule.stops[observed], name="time")
        self.log_likelihoods = pd.Series(done.log_likelihoods[observed], index, name="log_likelihood")
        self.effective_sizes = pd.Series(done.weights.effective_sizes[observed], index, name="effective_size")
        self.log_likelihood = float(self.log_likelihoods.sum())
        self.log_likelihood_error = _error(self._swarm.parents[observed + 1])
        self.data = observations.table(observations.values)
        self.warnings = [*observations.notes, *self._doubts()]

    @property
    def t(self) -> float:
        """The present, at which forecasts begin."""
        return float(self._schedule.stops[-1])

    @functools.cached_property
    def states(self) -> pd.DataFrame:
        """By time, the mean of each count given the data up to then."""
        means = [self._totals(stop).mean(axis=0) for stop in self._shown_stops]
        return pd.DataFrame(means, self._shown_times, list(self._study.system.states))

    def quantile(self, q: float | Sequence[float]) -> pd.DataFrame:
        """A quantile of the counts given the data up to then, by time; for several, by time and quantile."""
        shares = [fraction(each, "The quantile") for each in np.ravel(q)]
        found = np.concatenate(
            [np.quantile(self._totals(stop), shares, axis=0) for stop in self._shown_stops]
        )
        both = pd.MultiIndex.from_product([self._shown_times, shares], names=["time", "quantile"])
        return pd.DataFrame(found, both if np.ndim(q) else self._shown_times, list(self._study.system.states))

    def forecast(
        self,
        until: float,
        runs: int | None = None,
        *,
        interventions: Sequence[Intervention] = (),
        rng: RngLike = None,
    ) -> Ensemble:
        """Runs that go on from the particles to `until`, each with its particle's past.

        By default there is one for each particle, and at most 1,000. `interventions` are added to the model's own.
        With the same `rng`, run k has the same particle and the same seed, whatever the interventions.
        """
        runs = min(self.particles, _USUAL_RUNS) if runs is None else runs
        if non_negative(until, "until") < self.t:
            raise EpimesaError(f"until is {until:g}, but the data end at {self.t:g}; give a later time.")
        if not isinstance(interventions, Sequence):
            raise EpimesaError(
                f"interventions is {interventions!r}; give a list, as in [At(30, Vaccinate(0.6))]."
            )
        timed = [in_model_time(each, self._study.observations.start) for each in interventions]
        futures = _Futures(self._presents, self._swarm.parents[-1], Snapshot(timed))
        found = ensemble(futures, runs, until, rng=self.seed if rng is None else rng, workers=self._workers)
        for each in (found, *found):
            each._record = dated(self._study, each._record)
        return found

    def predict_data(self, level: float = 0.9, *, until: float | None = None) -> pd.DataFrame:
        """Where new observations would fall, given all the data: by time, each series' `low`, `median` and `high`.

        With `until` the rows go on beyond the data, as a forecast. Data with dates give a column `date` too.
        """
        (low, high), (study, points, means) = tails(level), self._expected(until)
        return band_table(study, observed_bands(study, points, means, [low, 0.5, high], self.seed))

    def plot(self, ax: "Axes | None" = None, *, level: float = 0.9, until: float | None = None) -> "Axes":
        """The data, with a band for the runs and a wider one for new observations, above the effective sizes.

        With `until` the bands go on beyond the data, as a forecast.
        """
        (low, high), (study, points, means) = tails(level), self._expected(until)
        below, median, above = map(study.observations.table, np.quantile(means, [low, 0.5, high], axis=0))
        lowest, highest = observed_bands(study, points, means, [low, high], self.seed)
        bands = {
            f"{100 * level:g}% of new data": (lowest, highest),
            f"{100 * level:g}% of runs": (below, above),
        }
        time = drawing.TimeAxis(getattr(study.model, "time_unit", ""), study.observations.start)
        ax = drawing.fit(ax, self.data, median, bands, time=time)
        return drawing.effective_sizes(ax, self.effective_sizes, self.particles, time)

    def _expected(self, until: float | None) -> tuple[Study, Floats, Floats]:
        """The study up to `until`, and for some runs their point and their expected observations."""
        study = self._study.extended(until)
        if np.array_equal(study.observations.times, self._study.observations.times):
            records = drawn_from(self._filter, study.observations.times, _PATHS_IN_A_PLOT, self.seed)
        else:
            records = Paths(study, self.particles).at(self._point, _PATHS_IN_A_PLOT, self.seed)
        means = np.array([study.means(each, self._point) for each in records])
        return study, np.tile(self._point, (len(means), 1)), means

    @functools.cached_property
    def _presents(self) -> Callable[[int, int], EpidemicModel]:
        reported = self._schedule.at(times_of_reports(self._study))
        return self._swarm.presents(functools.partial(_past, self._swarm.rows, self._swarm.parents, reported))

    @functools.cached_property
    def _shown_stops(self) -> Longs:
        return np.union1d(self._schedule.at(times_of_reports(self._study)), self._schedule.observed)

    @property
    def _shown_times(self) -> pd.Index:
        return pd.Index(self._schedule.stops[self._shown_stops], name="time")

    def _totals(self, stop: int) -> Longs:
        rows = self._swarm.rows[stop, self._swarm.parents[stop + 1]]
        return self._schedule.record(rows, np.zeros(len(rows))).totals

    def _doubts(self) -> list[str]:
        least, time = self.effective_sizes.min(), float(self.effective_sizes.idxmin())
        if self.log_likelihood_error < _LARGE_ERROR and least >= _FEW_PARTICLES:
            return []
        return [
            f"The filter is unreliable: the {self.particles:,} particles are worth {least:.1f} at "
            f"{self._study.observations.when(time)}, and the log-likelihood may be off by "
            f"{max(self.log_likelihood_error, 1):.2g} or much more. Raise particles. If that helps little, the "
            "model does not fit there: fit its parameters, or allow wider noise with NegativeBinomial."
        ]

    def _repr_html_(self) -> str:
        return as_html(repr(self)[1:-1], self.states, notes=self.warnings)

    def __repr__(self) -> str:
        return (
            f"<Filter of {self.particles:,} particles to t = {self.t:g}: log-likelihood "
            f"{self.log_likelihood:.2f} ± {self.log_likelihood_error:.2g}>"
        )


def _past(rows: Longs, parents: Longs, stops: Longs, particle: int) -> Longs:
    return ancestry(rows, parents, particle)[stops]


@dataclass(frozen=True)
class _Futures:
    """Builds a model at the present from a seed, which also chooses its particle."""

    presents: Callable[[int, int], EpidemicModel]
    survivors: Longs
    interventions: Snapshot

    def __call__(self, rng: int) -> EpidemicModel:
        model = self.presents(int(self.survivors[rng % len(self.survivors)]), rng)
        model.intervene(*self.interventions.restore())
        return model


def _error(parents: Longs) -> float:
    """The log-likelihood's error, from how unevenly the particles descend (Chan & Lai 2013).

    All descend from one in the end, so each observation's part is judged a few later (Olsson & Douc 2019).
    """
    count, variance = parents.shape[1], 0.0
    for last in range(min(_LAG, len(parents) - 1), len(parents)):
        first, shares, spreads = max(last - _LAG, 0), np.full(count, 1 / count), [0.0]
        for generation in parents[first : last + 1][::-1]:
            shares = np.bincount(generation, shares, count)
            spreads.append(-math.log(1 - shares @ shares + 1 / count))
        variance += spreads[-1] - (0 if last == len(parents) - 1 else spreads[-2])
    return math.sqrt(max(variance, 0))

"""`sample_posterior(method="particles")`, and the predictions of such a posterior."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from epimesa.calibration import feedback
from epimesa.calibration.checks.verdict import disagreements
from epimesa.calibration.inference import prediction, reproduction
from epimesa.calibration.inference.curves import METHODS, PARTICLES
from epimesa.calibration.inference.priors import Priors
from epimesa.calibration.inference.study import Study
from epimesa.calibration.particles.chains import Chains
from epimesa.calibration.particles.filtered import Filtered, times_of_reports
from epimesa.calibration.particles.iterated import Islands
from epimesa.calibration.particles.likelihood import Likelihood
from epimesa.calibration.particles.paths import PathMeans, Paths
from epimesa.calibration.particles.survey import ROUNDS, Survey
from epimesa.calibration.posterior import Posterior
from epimesa.calibration.sampling.diagnostics import diagnose, doubts, unconverged
from epimesa.compiled.struct import Floats
from epimesa.engine.reports import history
from epimesa.experiments.runs import Ensemble
from epimesa.interventions.timing import Intervention
from epimesa.results.record import Record
from epimesa.results.result import Result
from epimesa.support.errors import one_of, whole
from epimesa.support.memory import check_fits
from epimesa.support.seeds import RngLike, as_seed, run_seeds

_DRAWS, _FORECASTS = 1000, 500
_PASSES = 5  # of iterated filtering, which need only come near
_LEAST_WARM_UP = 200
_LARGE_SAMPLE, _MOST_THINNING = 2000, 8
_MOST_FILTERS, _MOST_FILTERS_OF_COPIES = 200, 40  # for one prediction


@dataclass(eq=False, repr=False)
class ParticlePosterior(Posterior):
    """Its predictions are runs that agree with the data, and go on from there."""

    particles: int = field(default=0, kw_only=True)
    _most_filters: int = field(default=_MOST_FILTERS, kw_only=True)

    def predict(
        self,
        until: float | None = None,
        *,
        draws: int = 500,
        method: str = PARTICLES,
        rng: RngLike = None,
        progress: feedback.ProgressLike = None,
    ) -> Ensemble:
        """Runs that agree with the data and go on to `until`. Other methods start afresh, without the data."""
        if one_of(method, (PARTICLES, *METHODS), "method") != PARTICLES:
            return super().predict(until, draws=draws, method=method, rng=rng, progress=progress)
        study, points = self._spread(draws)
        times, seed = prediction.report_times(study, until), self._seed(rng)
        history.check_rows_fit(len(points) * len(times), len(study.count_offset) + len(study.system.states))
        records = self._runs(study, points, seed, times, progress)[1]
        joined = {name: np.concatenate([each.arrays[name] for each in records]) for name in records[0].arrays}
        starts = len(times) * np.arange(len(records) + 1)
        return Ensemble(records[0].with_arrays(joined), starts, run_seeds(seed, len(records)))

    def forecast(
        self,
        until: float,
        runs: int | None = None,
        *,
        interventions: Sequence[Intervention] = (),
        rng: RngLike = None,
    ) -> Ensemble:
        """As a filter's forecast, with the doubt about the parameters too. `compare_policies` uses it."""
        runs = whole(_FORECASTS if runs is None else runs, "runs", 1)
        study, points = self._spread(min(runs, self._most_filters))
        paths, results = Paths(study, self.particles, times_of_reports(study)), list[Result]()
        seeds = run_seeds(self._seed(rng), len(points)).tolist()
        for k, (point, seed) in enumerate(zip(points, seeds, strict=True)):
            share = (k + 1) * runs // len(points) - len(results)
            present = Filtered(paths.filter_at(point, seed), point, workers=1)
            results += present.forecast(until, share, interventions=interventions, rng=seed)
        return Ensemble._of_results(results, np.array([each.seed for each in results]), None)

    def _runs(
        self,
        study: Study,
        points: Floats,
        seed: int,
        times: Floats | None = None,
        progress: feedback.ProgressLike = None,
    ) -> tuple[Floats, list[Record]]:
        """As many runs as there are points, each with its point. Neighbours may share a filter."""
        each = math.ceil(len(points) / self._most_filters)
        with feedback.reporting(progress, each * len(points[::each]), "run") as report:
            records = Paths(study, self.particles, times).at_each(points[::each], each, seed, report)
        return np.repeat(points[::each], each, axis=0)[: len(points)], records[: len(points)]

    def _expected(self, study: Study, points: Floats, seed: int) -> tuple[Floats, Floats]:
        points, records = self._runs(study, points, seed)
        return points, np.array(list(map(study.means, records, points)))

    def _curves(self, study: Study, points: Floats) -> list[pd.DataFrame]:
        return list(map(study.observations.table, self._expected(study, points, self.seed)[1]))

    def _best(self) -> tuple[Floats, Floats]:
        return self._middle

    @functools.cached_property
    def _middle(self) -> tuple[Floats, Floats]:
        """The draw nearest to the medians, since the highest density is only the luckiest filter's."""
        study = self._studied()
        draws = self.draws[study.names]
        point = draws.to_numpy()[((draws.rank(pct=True) - 0.5) ** 2).sum(axis=1).argmin()]
        return point, PathMeans(study, self.particles, self.seed).means(point)

    def _rt_at(self, times: Floats) -> reproduction.Quantity:
        paths = Paths(self._studied(), self.particles, times)

        def run_at(point: Floats) -> Record:
            return paths.at(point, 1, as_seed([self.seed, *point.view(np.uint64).tolist()]))[0]

        return reproduction.rt_at(self._studied(), times, run_at)


def sample_by_particles(
    study: Study,
    priors: Priors,
    *,
    draws: int | None,
    chains: int,
    warm_up: int | None,
    thin: int | None,
    start: Mapping[str, float] | None,
    particles: int | None,
    seed: int,
    workers: int,
    progress: feedback.ProgressLike,
) -> Posterior:
    draws, chains = whole(_DRAWS if draws is None else draws, "draws", 1), whole(chains, "chains", 1)
    spacing = 1 if thin is None else whole(thin, "thin", 1)
    warm_up = max(_LEAST_WARM_UP, draws * spacing // 8) if warm_up is None else whole(warm_up, "warm_up")
    check_fits(300 * chains * (warm_up + draws * spacing), "The chains", "Ask for fewer draws.")
    likelihood, rng = Likelihood(study, priors, particles, workers), np.random.default_rng(seed)
    with feedback.reporting(progress, _PASSES + ROUNDS, "pass") as report:
        islands = Islands(likelihood, start, rng)
        islands.climb(_PASSES, report)
        survey = Survey(likelihood, islands.positions, rng)
        survey.settle(lambda done: report(_PASSES + done))
    walkers, stopped = Chains(likelihood, survey.cloud, chains, rng), []
    try:
        while True:
            with feedback.reporting(progress, warm_up + draws * spacing, "step") as report:
                if not walkers.length:
                    walkers.warm_up(warm_up, report)
                walkers.walk(warm_up + draws * spacing, report)
            posterior = _posterior(likelihood, walkers, warm_up, draws, seed)
            may_go_on = thin is None and spacing < _MOST_THINNING and draws * chains >= _LARGE_SAMPLE
            if not (may_go_on and unconverged(posterior.diagnostics)):
                break
            spacing *= 2
    except KeyboardInterrupt:
        if walkers.length <= warm_up:
            raise
        posterior = _posterior(likelihood, walkers, warm_up, draws, seed)
        stopped = [
            f"The chains were stopped after {walkers.length - warm_up:,} steps each; their draws are kept."
        ]
    posterior.warnings += [*stopped, *likelihood.doubts(), *disagreements(study, *posterior._best())]
    return posterior


def _posterior(
    likelihood: Likelihood, walkers: Chains, warm_up: int, draws: int, seed: int
) -> ParticlePosterior:
    """At most `draws` from each chain, evenly spaced."""
    study, (positions, levels, _) = likelihood.study, walkers.arrays(warm_up)
    chains, steps = levels.shape
    acceptance = (np.diff(levels) != 0).sum(axis=1) / max(steps - 1, 1)
    kept = np.arange(1, min(draws, steps) + 1) * steps // min(draws, steps) - 1
    points = likelihood.priors.at(positions[:, kept].reshape(chains * len(kept), -1))[0]
    index = pd.MultiIndex.from_product([range(chains), range(len(kept))], names=["chain", "draw"])
    table = pd.DataFrame(points, index, study.names)
    densities = levels[:, kept].ravel() - np.log(likelihood.priors.stretch(points)).sum(axis=1)
    diagnostics = diagnose(table)
    return ParticlePosterior(
        table,
        diagnostics,
        pd.Series(densities, index, name="log_density"),
        acceptance.tolist(),
        [*study.observations.notes, *doubts(table, diagnostics)],
        f"particle MCMC with {likelihood.particles:,} particles",
        seed,
        study.observations.table(study.observations.values),
        _study=study,
        particles=likelihood.particles,
        _most_filters=_MOST_FILTERS if likelihood.filters.on_counts else _MOST_FILTERS_OF_COPIES,
    )

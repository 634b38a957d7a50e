"""`method="abc"`: from priors and summaries to draws."""

import itertools
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from epimesa.calibration import feedback
from epimesa.calibration.approximate import doubts
from epimesa.calibration.approximate.adjustment import adjusted
from epimesa.calibration.approximate.generations import Generations, Proposal, effective_size, resampled
from epimesa.calibration.approximate.job import SummaryJob
from epimesa.calibration.approximate.outcomes import AbcPosterior, FreshRuns
from epimesa.calibration.approximate.studies import abc_study
from epimesa.calibration.approximate.summaries import Summaries
from epimesa.calibration.inference.priors import Priors
from epimesa.calibration.inference.study import Study
from epimesa.compiled.struct import Floats
from epimesa.experiments.threads import worker_count
from epimesa.experiments.workers.dispatch import dispatch
from epimesa.experiments.workers.pools import WORTH_PROCESSES_SECONDS, GrowingPool, check_workers, pool_for
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.support.errors import EpimesaError, whole
from epimesa.support.memory import check_fits
from epimesa.support.seeds import RngLike, as_seed, run_seeds

_DRAWS, _RUNS_A_DRAW, _FEWEST_DRAWS = 1000, 20, 50
_GENERATIONS = 10
_MOST_FRESH = 400
_KEPT_AN_UNKNOWN = 25  # the fewest runs around which the next are proposed
_FURTHEST_SCORE = 8.0  # beyond this a quantile rounds to 1


@dataclass(frozen=True)
class Budget:
    runs: int
    draws: int

    @classmethod
    def checked(cls, runs: int | None, draws: int | None) -> "Budget":
        runs = None if runs is None else whole(runs, "runs", 4 * _FEWEST_DRAWS)
        usual = _DRAWS if runs is None else min(_DRAWS, max(_FEWEST_DRAWS, runs // _RUNS_A_DRAW))
        draws = usual if draws is None else whole(draws, "draws", _FEWEST_DRAWS)
        if runs is not None and runs < 4 * draws:
            raise EpimesaError(
                f"{draws:,} draws cannot be the best of only {runs:,} runs. Give runs={_RUNS_A_DRAW * draws}, "
                "or ask for fewer draws."
            )
        return cls(runs or _RUNS_A_DRAW * draws, draws)

    @property
    def fresh(self) -> int:
        """The runs that are left for checking the answer."""
        return min(_MOST_FRESH, self.runs // 8)

    @property
    def generations(self) -> list[int]:
        return np.diff(np.linspace(0, self.runs - self.fresh, _GENERATIONS + 1).round().astype(int)).tolist()

    def draws_after(self, runs: int) -> int:
        return math.ceil(self.draws * runs / (self.runs - self.fresh))


@dataclass
class Runner:
    """Does runs at given points, wherever they are to be done, and notes what went wrong."""

    study: Study
    summaries: Summaries
    until: float
    workers: int | None
    executor: Any

    def __post_init__(self) -> None:
        check_workers(self.workers, self.executor)
        self.done, self.is_interrupted, self._began = 0, False, time.monotonic()
        self.refusals: list[str] = []

    def run(self, points: Floats, rng: np.random.Generator, report: Callable[[int], Any]) -> Floats:
        """A row of summaries for each point; after Ctrl-C, for the first few."""
        job = SummaryJob(self.study, self.summaries, self.until, points, run_seeds(rng, len(points)))
        outcomes: dict[int, Any] = {}

        def receive(arrived: dict[int, Any]) -> None:
            outcomes.update(arrived)
            report(self.done + len(outcomes))

        try:
            pool = pool_for(job, self.workers, self.executor)
            dispatch(pool, range(len(points)), receive)
            if isinstance(pool, GrowingPool) and time.monotonic() > self._began + WORTH_PROCESSES_SECONDS:
                self.workers = worker_count(None)  # so that the next generation need not prove it again
        except KeyboardInterrupt:
            self.is_interrupted = True
        # Only up to the first gap, since the runs that finish early may be the small outbreaks.
        found = [outcomes[run] for run in itertools.takewhile(outcomes.__contains__, range(len(points)))]
        rows = np.full((len(found), len(self.summaries.observed)), np.nan)
        for row, each in zip(rows, found, strict=True):
            if isinstance(each, np.ndarray):
                row[:] = each
            else:
                self.refusals.append(str(each))
        self.done += len(found)
        return rows


def abc_posterior(
    model: EpidemicModel,
    data: Any,
    priors: Mapping[str, Any],
    *,
    runs: int | None,
    draws: int | None,
    rng: RngLike,
    workers: int | None,
    executor: Any,
    progress: feedback.ProgressLike,
    **about_the_data: Any,
) -> AbcPosterior:
    """The arguments are those of `sample_posterior`. The warnings are left for the caller to issue."""
    budget, seed = Budget.checked(runs, draws), as_seed(rng)
    runner = Runner(*abc_study(model, data, list(priors), **about_the_data), workers, executor)
    runner.study.model._keep_origin()  # so that it is not copied afresh for each run
    return _sample(runner, priors, budget, seed, progress)


def _sample(
    runner: Runner, priors: Mapping[str, Any], budget: Budget, seed: int, progress: feedback.ProgressLike
) -> AbcPosterior:
    study, observed, rng = runner.study, runner.summaries.observed, np.random.default_rng(seed)
    laws = Priors(study, priors)
    for name in (name for name, law in zip(study.names, laws.each, strict=True) if law.quantile is None):
        raise EpimesaError(
            f"ABC draws {name} from its prior, and it has none. Give it a prior or finite bounds."
        )
    check_fits(64 * budget.runs * (len(observed) + len(study.names)), "The summaries", "Ask for fewer runs.")

    def points_at(scores: Floats) -> Floats:
        return laws.quantiles(ndtr(np.clip(scores, -_FURTHEST_SCORE, _FURTHEST_SCORE)))

    generations, fresh = Generations(observed.to_numpy(), len(study.names)), np.zeros((0, len(observed)))
    with feedback.reporting(progress, budget.runs, "run") as report:
        try:
            _approach(generations, runner, points_at, budget, rng, report)
        except KeyboardInterrupt:
            runner.is_interrupted = True
        _check_enough(generations, runner)
        count = budget.draws_after(generations.tried) if runner.is_interrupted else budget.draws
        nearest = generations.nearest(count := max(count, _FEWEST_DRAWS))
        chosen, scores = resampled(nearest.weights, count, rng), adjusted(nearest)
        points = points_at(scores[chosen])
        if was_cut := runner.is_interrupted:
            notes = [
                f"Stopped after {runner.done:,} of {budget.runs:,} runs. The draws are rougher and fewer for it."
            ]
        else:
            notes, fresh = [], runner.run(np.resize(points, (budget.fresh, len(study.names))), rng, report)
            fresh = fresh[np.isfinite(fresh).all(axis=1)]
    draws, size = pd.DataFrame(points, columns=study.names), effective_size(np.bincount(chosen).astype(float))
    warnings = [*study.observations.notes, *notes, *_failures(runner)]
    if size < count / 2 and not was_cut:
        warnings.append(f"The effective sample size is only {size:.0f} of {count:,} draws. Raise runs.")
    warnings += doubts.misfit(generations, fresh, observed) or doubts.too_far(nearest, scores, study.names)
    warnings += feedback.correlated_pairs(study.names, np.atleast_2d(np.corrcoef(points.T)))
    return AbcPosterior._of_draws(draws, size, warnings, seed, FreshRuns(study, observed, fresh), runner.done)


def _approach(
    generations: Generations,
    runner: Runner,
    points_at: Callable[[Floats], Floats],
    budget: Budget,
    rng: np.random.Generator,
    report: Callable[[int], Any],
) -> None:
    unknowns = len(runner.study.names)
    proposal, fewest = Proposal.prior(unknowns), _KEPT_AN_UNKNOWN * (unknowns + 1)
    for count in budget.generations:
        scores = proposal.draw(count, rng)
        if len(found := runner.run(points_at(scores), rng, report)):
            generations.add(proposal, scores[: len(found)], found)
        if runner.is_interrupted or (not len(generations.scores) and generations.tried >= 4 * _FEWEST_DRAWS):
            return
        if len(generations.scores) >= 2 * fewest:
            best = generations.nearest(budget.draws)
            if best.is_exact and effective_size(best.weights) >= budget.draws:
                return
            best = generations.nearest(max(fewest, budget.draws_after(generations.tried)))
            proposal = Proposal.around(best.scores, best.weights, rng)


def _check_enough(generations: Generations, runner: Runner) -> None:
    if len(generations.scores) < 2 * _FEWEST_DRAWS:
        if runner.is_interrupted:
            raise KeyboardInterrupt
        why = runner.refusals[0] if runner.refusals else "The others gave NaN or infinity for some summary."
        raise EpimesaError(
            f"Only {len(generations.scores)} of {generations.tried:,} runs could be compared with the data. {why}"
        )
    if not np.ptp(generations.summaries, axis=0).any():
        raise EpimesaError(
            "Every run has the same summaries, so they say nothing about the unknowns. Check summaries and until."
        )


def _failures(runner: Runner) -> list[str]:
    return [
        f"{len(runner.refusals):,} of {runner.done:,} runs failed, and were rejected; the priors should rule such "
        f"values out. {first}"
        for first in runner.refusals[:1]
    ]

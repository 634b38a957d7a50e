"""`sample_posterior`: from priors and data to draws."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epimesa.calibration import feedback
from epimesa.calibration.approximate.running import abc_posterior
from epimesa.calibration.checks.verdict import check
from epimesa.calibration.inference.curves import ABC, MEAN_FIELD, PARTICLES, MeanField
from epimesa.calibration.inference.density import unfold_all
from epimesa.calibration.inference.noise import Noise
from epimesa.calibration.inference.priors import Priors
from epimesa.calibration.inference.search import Peak, Search, scattered, strata
from epimesa.calibration.inference.study import Study, declared
from epimesa.calibration.inference.target import LogPosterior
from epimesa.calibration.particles.posterior import sample_by_particles
from epimesa.calibration.posterior import Posterior
from epimesa.calibration.sampling.diagnostics import unconverged
from epimesa.calibration.sampling.ridges import Ridge, find_ridge
from epimesa.calibration.sampling.running import Plan, Walker
from epimesa.calibration.sampling.samplers import DRAM, Sampler
from epimesa.calibration.sampling.straightening import Straightened
from epimesa.compiled.struct import Floats
from epimesa.equations.problem import as_model
from epimesa.equations.solving import RTOL
from epimesa.experiments.ensembles import ModelLike
from epimesa.experiments.threads import worker_count
from epimesa.results.observables import Observable
from epimesa.support.errors import EpimesaError, one_of
from epimesa.support.seeds import RngLike, as_seed

_METHODS = (MEAN_FIELD, PARTICLES, ABC)
_DRAWS, _CHAINS = 5000, 4
_STARTS, _TRIALS = 4, 32
_RIVAL = 5.0  # a peak this close to the highest, in log-density, gets chains of its own
_OVERDISPERSION = 2.0
_MOST_HALVINGS = 30
_LARGE_SAMPLE, _LENGTHENING, _MOST_THINNING = 4000, 4, 16
_HOPELESS_ESS = 20  # after a second try, four times the steps cannot mend this
_TOLERANCES = (1e-5, 1e-6, 1e-7, 1e-8)
# The solver's errors, all together and in units of the noise, bound how far they can move the posterior in sds.
_HARMLESS = 0.01


def sample_posterior(
    model: ModelLike,
    data: Any = None,
    *,
    observe: Mapping[Any, Observable] | None = None,
    priors: Mapping[str, Any] | None = None,
    noise: Noise | Mapping[Hashable, Noise] | None = None,
    draws: int | None = None,
    chains: int | None = None,
    warm_up: int | None = None,
    thin: int | None = None,
    sampler: Sampler | None = None,
    start: Mapping[str, float] | None = None,
    balance: str | None = None,
    interval: float | str | None = None,
    method: str = MEAN_FIELD,
    particles: int | None = None,
    summaries: Callable[[Any], Any] | None = None,
    until: float | None = None,
    runs: int | None = None,
    rng: RngLike = None,
    workers: int | None = None,
    executor: Any = None,
    progress: feedback.ProgressLike = None,
) -> Posterior:
    """Draw from the posterior of a model, given data.

        sample_posterior(model, data, observe={"in_bed": Prevalence("I")},
                         priors={"beta": scipy.stats.uniform(0, 5), "gamma": scipy.stats.expon()}, rng=1)

    Args:
        priors: For each unknown a continuous SciPy law, or two bounds for a flat prior. By default a
            scenario's `free`.
        draws: How many to keep from each chain, after warm-up: 5,000 from each of 4 `chains`, or 1,000 by
            particles or ABC.
        warm_up: Steps to drop, in which the proposal adapts. By default an eighth of those that follow, at least 1,000.
        thin: Steps for each draw that is kept. By default 1, and then 4 and 16 until the chains converge.
        sampler: `DRAM()` by default, `AdaptiveMetropolis()`, `DelayedRejection()` or `Metropolis()`.
        start: Where all chains begin. By default they are scattered around the peaks that a search finds.
        method: "mean-field"; "particles" for particle MCMC, which allows for chance in the epidemic itself; or
            "abc", which compares summaries of the agents' runs with the data.
        summaries: For ABC, a function that turns a `Result`, or the `model` after its run, into numbers like `data`.
        until: For ABC with `summaries`, the time at which each run ends.
        runs: For ABC, how many in all; by default 20 for each draw. An `executor` may do them, as for `sweep`.
        rng: The same seed gives the same draws, on any number of `workers`.

    The other arguments are as for `fit`.
    """
    model, method = as_model(model), one_of(method, _METHODS, "method")
    priors = declared(model, "free", Mapping) if priors is None else priors
    if not isinstance(priors, Mapping) or not priors:
        raise EpimesaError(
            f"priors is {priors!r}; give a law for each unknown, as in {{'beta': stats.uniform(0, 5)}}."
        )
    if method != PARTICLES:
        feedback.refuse_unused(method, particles=particles)
    if method == ABC:
        feedback.refuse_unused(
            method, chains=chains, warm_up=warm_up, thin=thin, sampler=sampler, start=start
        )
        found = abc_posterior(
            model,
            data,
            priors,
            summaries=summaries,
            until=until,
            observe=observe,
            noise=noise,
            balance=balance,
            interval=interval,
            runs=runs,
            draws=draws,
            rng=rng,
            workers=workers,
            executor=executor,
            progress=progress,
        )
        feedback.issue(found.warnings)
        return found
    feedback.refuse_unused(method, summaries=summaries, until=until, runs=runs, executor=executor)
    chains = _CHAINS if chains is None else chains
    if method == PARTICLES:
        feedback.refuse_unused(method, sampler=sampler)
        study = Study(model, data, observe, noise, list(priors), balance, interval, by_agents=True)
        posterior = sample_by_particles(
            study,
            Priors(study, priors),
            draws=draws,
            chains=chains,
            warm_up=warm_up,
            thin=thin,
            start=start,
            particles=particles,
            seed=as_seed(rng),
            workers=worker_count(workers),
            progress=progress,
        )
        feedback.issue(posterior.warnings)
        return posterior
    draws = _DRAWS if draws is None else draws
    sampler, seed, workers = DRAM() if sampler is None else sampler, as_seed(rng), worker_count(workers)
    if not isinstance(sampler, Sampler):
        raise EpimesaError(
            f"sampler is {sampler!r}; give DRAM(), AdaptiveMetropolis(), DelayedRejection() or Metropolis()."
        )
    study = Study(model, data, observe, noise, list(priors), balance, interval)
    laws = Priors(study, priors)
    plan = Plan.checked(draws, chains, warm_up, 1 if thin is None else thin, len(study.names))
    search, generator = Search(MeanField(study), laws.low, laws.high, laws.pull), np.random.default_rng(seed)
    peaks = _peaks(search, laws, start, generator)
    while True:
        rtol = _loosest_tolerance(study, peaks[0])
        targets = [LogPosterior(study, laws, rtol) for _ in range(plan.chains)]
        homes = _homes(LogPosterior(study, laws, rtol), search, laws, peaks[: plan.chains])
        paths = [_Path(each, homes[k % len(homes)], bool(start), generator) for k, each in enumerate(targets)]
        densities, starts, covariances = zip(
            *((each.density, each.start, each.covariance) for each in paths), strict=True
        )
        walkers = sampler._walk(densities, starts, covariances, plan, seed, workers, progress)
        for path, walker in zip(paths, walkers, strict=True):
            path.finish(walker, laws)
        notes = [*study.observations.notes, *_solver_failures(targets)]
        posterior = Posterior._of_walkers(walkers, study.names, repr(sampler), seed, study, notes)
        if thin is not None or not densities[0].compiled or not _needs_longer(posterior, plan):
            break
        plan = Plan.checked(draws, chains, warm_up, _LENGTHENING * plan.thin, len(study.names))
        if not start:  # a chain may have found a higher peak than the search did
            highest = np.array([each.trace[each.chain.levels.argmax()] for each in walkers])
            peaks = _rivals(search.peaks(peaks[0].point, highest, plan.chains + 1, lambda done: None))
    misfits, posterior.notes = check(study, *posterior._best(), posterior.draws.std().to_numpy())
    posterior.warnings += misfits
    feedback.issue(posterior.warnings)
    return posterior


def _needs_longer(posterior: Posterior, plan: Plan) -> bool:
    """Whether to go on with more steps for each draw. A small sample was not meant to converge."""
    is_large = plan.draws * plan.chains >= _LARGE_SAMPLE
    is_hopeless = plan.thin > 1 and posterior.diagnostics["ess_bulk"].min() < _HOPELESS_ESS
    return (
        is_large
        and plan.thin < _MOST_THINNING
        and not is_hopeless
        and bool(unconverged(posterior.diagnostics))
    )


@dataclass(frozen=True)
class _Home:
    """Where chains begin: the position of a peak, the covariance there, and the ridge if it lies on one."""

    centre: Floats
    covariance: Floats
    ridge: Ridge | None


def _homes(target: LogPosterior, search: Search, laws: Priors, peaks: Sequence[Peak]) -> list[_Home]:
    """One for each peak, or for each ridge where several peaks lie on one."""
    homes: list[_Home] = []
    for peak in peaks:
        centre = laws.positions(peak.point)
        if not any(each.ridge and each.ridge.holds(centre) for each in homes):
            covariance = _covariance(search, laws, peak)
            homes.append(_Home(centre, covariance, find_ridge(target, centre, covariance)))
    return homes


class _Path:
    """One chain's density, start and first covariance: of positions, or in the coordinates of a ridge."""

    def __init__(self, target: LogPosterior, home: _Home, is_given: bool, rng: np.random.Generator) -> None:
        self.density, centre, self.covariance = target.density, home.centre, home.covariance
        self._straightened = home.ridge and Straightened(target.density, home.ridge)
        if self._straightened:
            self.density, self.covariance = self._straightened.density, np.eye(len(centre))
            centre, middle = self._straightened.straighten(centre), np.zeros(len(centre))
            if not is_given and self.density.in_python(middle) > self.density.in_python(centre):
                centre = middle
        spread = 0 if is_given else _OVERDISPERSION
        self.start = _near(self.density.in_python, centre, self.covariance, spread, rng)

    def finish(self, walker: Walker, laws: Priors) -> None:
        """Turn the walker's trace into points."""
        chain, stretches = walker.chain, np.zeros(len(walker.trace))
        if self._straightened:
            self._straightened.bend(chain.trace, chain.levels)
        unfold_all(laws.table(), len(stretches), chain.trace, stretches)
        chain.levels -= stretches


def _peaks(
    search: Search, laws: Priors, start: Mapping[str, float] | None, rng: np.random.Generator
) -> list[Peak]:
    """The points around which chains begin."""
    study = search.study
    own = study.own_values(start)
    is_inside = (laws.low < own) & (own < laws.high)
    for axis, name in enumerate(study.names):
        if name in (start or {}) and not is_inside[axis]:
            raise EpimesaError(
                f"The start has zero density: {name} is {own[axis]:g}, and its prior lies between "
                f"{laws.low[axis]:g} and {laws.high[axis]:g}. Start inside, or leave start out."
            )
    first = np.where(is_inside, own, laws.quantiles(np.full((1, len(own)), 0.5))[0])
    if start:
        peak = search.foothold(first) or search.refuse("The start has zero density")
        peaks = [
            Peak(np.where([name in start for name in study.names], own, peak.point), peak.means, peak.height)
        ]
    else:
        trials = laws.quantiles(strata(_TRIALS, len(own), rng))
        others = scattered(first, search.low, search.high, _TRIALS, rng)
        peaks = search.peaks(first, np.vstack([trials, others]), _STARTS, lambda done: None)
    study.check_possible(peaks[0].means, peaks[0].point)
    return _rivals(peaks)


def _rivals(peaks: Sequence[Peak]) -> list[Peak]:
    return [each for each in peaks if each.height >= peaks[0].height - _RIVAL]


def _covariance(search: Search, laws: Priors, peak: Peak) -> Floats:
    """That of the positions, if the posterior were Gaussian."""
    stretch = laws.stretch(peak.point)
    information = search.information(peak, search.sizes(peak.point)) * np.outer(stretch, stretch)
    information += np.diag(np.where(laws.precision > 0, laws.precision, 1) + 1e-10 * np.diag(information))
    covariance = np.linalg.inv(information)
    return (covariance + covariance.T) / 2


def _near(
    target: Callable[[Floats], float],
    centre: Floats,
    covariance: Floats,
    spread: float,
    rng: np.random.Generator,
) -> Floats:
    """A start that is more scattered than the posterior, as R-hat needs, but not lost far below it."""
    level = target(centre)
    if level == -math.inf:
        raise EpimesaError("The start has zero density under the priors; give start= inside them.")
    shift = spread * np.linalg.cholesky(covariance) @ rng.standard_normal(len(centre))
    for _ in range(_MOST_HALVINGS):
        if target(centre + shift) >= level - 10 * len(centre):
            return centre + shift
        shift /= 2
    return centre


def _loosest_tolerance(study: Study, peak: Peak) -> float:
    deviations = study.deviations(peak.means, peak.point)
    for rtol in _TOLERANCES:
        errors = MeanField(study, rtol=rtol).means(peak.point) - peak.means
        if np.linalg.norm(errors / deviations) < _HARMLESS:
            return rtol
    return RTOL


def _solver_failures(targets: Sequence[LogPosterior]) -> list[str]:
    failed = [each for each in targets if each.failures]
    return [
        f"The solver failed at {sum(each.failures for each in failed):,} proposals, which were rejected; "
        f"the priors should rule such values out. {first.first_failure}"
        for first in failed[:1]
    ]

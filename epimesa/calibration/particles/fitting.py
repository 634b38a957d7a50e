"""`fit(method="particles")`: iterated filtering finds the peak, and a parabola through filters around it its shape."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from epimesa.calibration import feedback
from epimesa.calibration.checks.verdict import disagreements
from epimesa.calibration.inference import reproduction
from epimesa.calibration.inference.curves import PARTICLES, Curves
from epimesa.calibration.inference.estimates import Fit
from epimesa.calibration.inference.outcome import tails
from epimesa.calibration.inference.priors import Prior, Priors
from epimesa.calibration.inference.search import Peak
from epimesa.calibration.inference.study import Study
from epimesa.calibration.inference.uncertainty import correlation_of
from epimesa.calibration.particles.iterated import Islands
from epimesa.calibration.particles.likelihood import Likelihood
from epimesa.calibration.particles.paths import PathMeans
from epimesa.calibration.particles.survey import ROUNDS, Survey
from epimesa.compiled.struct import Floats
from epimesa.support.dates import with_dates

_PASSES, _LAST_FILTERS = 16, 40
# In standard deviations of the survey's cloud: the width of the parabola's window, and how far its peak may lie.
_WINDOW, _REACH = 1.5, 2.5
_LEAST_CURVATURE = 0.15  # where the cloud's own is 1


class ParticleFit(Fit):
    """Its curves are the mean of the runs that agree with the data."""

    def __init__(
        self,
        curves: PathMeans,
        peak: Peak,
        covariance: Floats,
        priors: Priors,
        free: Sequence[str],
        warnings: Sequence[str],
        error: float,
    ) -> None:
        super().__init__(curves, peak, covariance, (priors.low, priors.high), free, warnings)
        self.method, self.particles, self._seed = PARTICLES, curves.particles, curves.seed
        self.log_likelihood, self.log_likelihood_error = peak.height, error
        self.aic = 2 * len(peak.point) - 2 * peak.height

    def _reach(self, level: float) -> float:
        from scipy.special import ndtri

        return float(ndtri(tails(level)[1]))

    def _curves(self, times: Floats) -> Curves:
        return PathMeans(self._study, self.particles, self._seed, times)

    def predict_data(self, until: float | None = None) -> pd.DataFrame:
        return with_dates(self._smooth(until), self._study.observations.start)

    def _smooth(self, until: float | None = None) -> pd.DataFrame:
        study = self._study.extended(until)
        return study.observations.table(PathMeans(study, self.particles, self._seed).means(self._point))

    def _rt_at(self, times: Floats) -> reproduction.Quantity:
        record = self._curves(times).record(self._point)
        return reproduction.rt_at(self._study, times, lambda point: record)


def fit_by_particles(
    study: Study,
    bounds: tuple[Floats, Floats],
    free: Sequence[str],
    start: Mapping[str, float] | None,
    particles: int | None,
    seed: int,
    workers: int,
    progress: feedback.ProgressLike,
) -> Fit:
    flat = {name: Prior(low, high, None) for name, low, high in zip(study.names, *bounds, strict=True)}
    priors, rng = Priors(study, flat), np.random.default_rng(seed)
    likelihood = Likelihood(study, priors, particles, workers)
    islands, warnings = Islands(likelihood, start, rng), list(study.observations.notes)
    try:
        with feedback.reporting(progress, _PASSES + ROUNDS, "pass") as report:
            islands.climb(_PASSES, report)
            survey = Survey(likelihood, islands.positions, rng)
            survey.settle(lambda done: report(_PASSES + done))
        position, covariance, doubts = _peak(survey, study.names)
    except KeyboardInterrupt:
        if not islands.passes_done:
            raise
        position, covariance = np.median(islands.positions, axis=0), np.diag(np.full(len(flat), math.inf))
        doubts = [
            f"The fit was stopped after {islands.passes_done} of {_PASSES} passes, before its standard errors were "
            "known. To go on, give these estimates as start=."
        ]
    point = priors.at(position[None])[0][0]
    covariance = covariance * np.outer(priors.stretch(point), priors.stretch(point))
    height, error = _mean_likelihood(likelihood, position, rng)
    curves = PathMeans(study, likelihood.particles, seed)
    means = curves.means(point)
    warnings += [*doubts, *likelihood.doubts(), *disagreements(study, point, means)]
    warnings += feedback.correlated_pairs(study.names, correlation_of(covariance))
    return ParticleFit(curves, Peak(point, means, height), covariance, priors, free, warnings, error)


def _peak(survey: Survey, names: Sequence[str]) -> tuple[Floats, Floats, list[str]]:
    """The top of a parabola through the surveyed log-likelihoods, the inverse of its curvature, and doubts."""
    cloud, is_usable = survey.cloud, np.isfinite(survey.log_likelihoods)
    spots, heights = cloud.standardised(survey.positions[is_usable]), survey.log_likelihoods[is_usable]
    size, top = len(names), np.zeros(len(names))
    pairs = tuple(np.transpose(list(itertools.combinations_with_replacement(range(size), 2))))
    terms = np.column_stack([np.ones(len(spots)), spots, spots[:, pairs[0]] * spots[:, pairs[1]]])
    for _ in range(2):  # the second window is around the first top
        weights = np.exp(-((spots - top) ** 2).sum(axis=1) / (4 * _WINDOW**2))
        solution = np.linalg.lstsq(terms * weights[:, None], heights * weights)[0]
        half = np.zeros((size, size))
        half[pairs] = solution[size + 1 :]
        curvatures, directions = np.linalg.eigh(-half - half.T)
        kept = np.maximum(curvatures, _LEAST_CURVATURE)
        along = directions.T @ solution[1 : size + 1] / kept
        top = directions @ np.clip(along, -_REACH, _REACH)
    axes = cloud.root @ directions
    doubts = [] if survey.is_settled else ["The search had not settled. Narrow the bounds, or fix something."]
    shares = np.abs(axes) / np.linalg.norm(cloud.root, axis=1)[:, None]
    is_flat = (curvatures < _LEAST_CURVATURE) | (np.abs(along) > _REACH)
    if flat := list(dict.fromkeys(names[k] for k in shares[:, is_flat].argmax(axis=0))):
        doubts.append(
            f"The likelihood has no clear peak in {' and '.join(flat)}: it is flat, or rises towards a bound, so "
            "the standard errors do not hold. Widen the bounds, fix the value, or sample the posterior."
        )
    return cloud.centre + cloud.root @ top, (axes / kept) @ axes.T, doubts


def _mean_likelihood(
    likelihood: Likelihood, position: Floats, rng: np.random.Generator
) -> tuple[float, float]:
    """The log of the mean of many filters' likelihoods, and its standard error."""
    found = likelihood.at_each(np.tile(position, (_LAST_FILTERS, 1)), rng)[0]
    if found.max() == -math.inf:
        assert likelihood.failure is not None
        raise likelihood.failure
    ratios = np.exp(found - found.max())
    return float(found.max() + np.log(ratios.mean())), float(
        ratios.std(ddof=1) / ratios.mean() / len(found) ** 0.5
    )

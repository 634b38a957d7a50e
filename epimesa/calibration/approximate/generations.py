"""Sequential Monte Carlo, in which each generation of runs is proposed around the best so far.

It works on *scores*: each unknown's prior quantile, as a standard normal number. All runs of all generations are
kept, and weighted against the mixture of all proposals (Cornuet et al. 2012). So the distance may change between
generations (Prangle 2017), and the work can end anywhere.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from epimesa.compiled.struct import Floats, Longs

_CENTRES = 200
_STEP_VARIANCE = 0.5  # as a share of that of the runs around which the steps are taken
_ROWS_AT_ONCE = 5000


def effective_size(weights: Floats) -> float:
    return float(weights.sum() ** 2 / (weights**2).sum())


def resampled(weights: Floats, count: int, rng: np.random.Generator) -> Longs:
    """Row numbers in proportion to the weights, evenly spaced and then shuffled."""
    marks = (np.arange(count) + rng.random()) / count * weights.sum()
    return rng.permutation(np.minimum(np.searchsorted(np.cumsum(weights), marks), len(weights) - 1))


@dataclass(frozen=True)
class Proposal:
    """An even mixture of Gaussians, whose common covariance is `root @ root.T`."""

    centres: Floats
    root: Floats

    @classmethod
    def prior(cls, unknowns: int) -> "Proposal":
        return cls(np.zeros((1, unknowns)), np.eye(unknowns))

    @classmethod
    def around(cls, scores: Floats, weights: Floats, rng: np.random.Generator) -> "Proposal":
        covariance = np.atleast_2d(np.cov(scores.T, aweights=weights, ddof=0))
        covariance += np.diag(1e-9 * np.diag(covariance) + 1e-30)
        return cls(
            scores[resampled(weights, _CENTRES, rng)],
            np.asarray(np.linalg.cholesky(_STEP_VARIANCE * covariance), float),
        )

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        centres = self.centres[rng.integers(len(self.centres), size=count)]
        return centres + rng.standard_normal(centres.shape) @ self.root.T

    def log_density(self, scores: Floats) -> Floats:
        """Without the constant that all proposals share."""
        whiten = np.linalg.inv(self.root).T
        parts = [
            logsumexp(-cdist(part @ whiten, self.centres @ whiten, "sqeuclidean") / 2, axis=1)
            for part in np.array_split(scores, 1 + len(scores) // _ROWS_AT_ONCE)
        ]
        return np.asarray(
            np.concatenate(parts) - np.log(len(self.centres)) - np.log(np.diag(self.root)).sum()
        )


@dataclass(frozen=True)
class Nearest:
    """The runs within a distance of the data, the nearest first. `gaps` are their scaled summaries less the data."""

    scores: Floats
    gaps: Floats
    weights: Floats

    @property
    def is_exact(self) -> bool:
        return not self.gaps.any()


class Generations:
    """The runs so far that have summaries, with the scores at which they were done."""

    def __init__(self, observed: Floats, unknowns: int) -> None:
        self.observed, self.scale = observed, np.ones(len(observed))
        self.scores, self.summaries = np.zeros((0, unknowns)), np.zeros((0, len(observed)))
        self._proposals: list[tuple[Proposal, int]] = []
        self._log_mixture = np.zeros(0)

    @property
    def tried(self) -> int:
        return sum(count for _, count in self._proposals)

    def add(self, proposal: Proposal, scores: Floats, summaries: Floats) -> None:
        """A row with NaN can never match, but counts as proposed."""
        proposals, is_whole = [*self._proposals, (proposal, len(scores))], np.isfinite(summaries).all(axis=1)
        scores, summaries = scores[is_whole], summaries[is_whole]
        old = np.logaddexp(self._log_mixture, proposal.log_density(self.scores) + np.log(proposals[-1][1]))
        new = np.logaddexp.reduce([each.log_density(scores) + np.log(count) for each, count in proposals])
        self._proposals, self._log_mixture, self.scores, self.summaries = (
            proposals,
            np.append(old, new),
            np.vstack([self.scores, scores]),
            np.vstack([self.summaries, summaries]),
        )
        if len(summaries):
            recent = self.summaries[-max(len(summaries), proposals[0][1]) :]
            spread = np.abs(recent - np.median(recent, axis=0)).mean(axis=0)
            self.scale = np.where(spread > 0, spread, self.scale)

    def nearest(self, size: float) -> Nearest:
        """The fewest runs that have this effective size, or as much as there is; and all that tie with the last."""
        gaps = (self.summaries - self.observed) / self.scale
        distances = (gaps**2).sum(axis=1)
        order = np.argsort(distances, kind="stable")
        levels = (-(self.scores**2).sum(axis=1) / 2 - self._log_mixture)[order]
        sizes = np.exp(2 * np.logaddexp.accumulate(levels) - np.logaddexp.accumulate(2 * levels))
        last = np.argmax(sizes >= min(size, sizes.max()) * (1 - 1e-9))
        count = np.searchsorted(distances[order], distances[order[last]] * (1 + 1e-12), "right")
        kept, levels = order[:count], levels[:count]
        return Nearest(self.scores[kept], gaps[kept], np.exp(levels - logsumexp(levels)))

"""Finding the posterior's place and shape by adaptive importance sampling (Cappé et al. 2008)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from epimesa.calibration.particles.likelihood import Likelihood
from epimesa.compiled.struct import Floats
from epimesa.support.errors import EpimesaError

ROUNDS = 16

_FREEDOM = 7  # of Student's law
_LEAST_SHARE = 0.2  # of the points that must count in an update
_MEMORY = 0.2  # the share of the old covariance in the new
_SETTLED_POWER, _SETTLED_ROUNDS = 0.7, 3


@dataclass(frozen=True)
class Cloud:
    """A Student law of positions, whose tails are longer than a posterior's usually are."""

    centre: Floats
    root: Floats  # times its transpose, the scale matrix

    @classmethod
    def of(cls, positions: Floats, weights: Floats | None = None, old: "Cloud | None" = None) -> "Cloud":
        centre = np.average(positions, axis=0, weights=weights)
        covariance = np.atleast_2d(np.cov(positions.T, aweights=weights, ddof=0))
        if old:
            covariance = (1 - _MEMORY) * covariance + _MEMORY * old.root @ old.root.T
        root = np.linalg.cholesky(covariance + np.diag(1e-9 * np.diag(covariance) + 1e-12))
        return cls(centre, root.astype(float))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        steps = rng.standard_normal((count, len(self.centre))) @ self.root.T
        return np.asarray(self.centre + steps / np.sqrt(rng.chisquare(_FREEDOM, (count, 1)) / _FREEDOM))

    def standardised(self, positions: Floats) -> Floats:
        return np.linalg.solve(self.root, (positions - self.centre).T).T.astype(float)

    def log_density(self, positions: Floats) -> Floats:
        """Up to a constant."""
        squares = (self.standardised(positions) ** 2).sum(axis=-1)
        return np.asarray(-(_FREEDOM + len(self.centre)) / 2 * np.log1p(squares / _FREEDOM))


class Survey:
    """Moves a cloud onto the posterior. `positions` and their `log_likelihoods` are those of the last rounds."""

    def __init__(self, likelihood: Likelihood, first: Floats, rng: np.random.Generator) -> None:
        self._likelihood, self._rng = likelihood, rng
        size = first.shape[1]
        self.cloud = Cloud.of(first, old=Cloud(first[0], 0.1 * np.eye(size)))
        self._count = 100 + 50 * size if likelihood.filters.on_counts else 40 + 20 * size
        self.positions, self.log_likelihoods = np.zeros((0, size)), np.zeros(0)
        self.is_settled = False
        self._likely = first

    def settle(self, report: Callable[[int], Any]) -> None:
        likelihood, settled = self._likelihood, 0
        likelihood.tune(self._likely, self._rng)
        for done in range(1, ROUNDS + 1):
            settled += self._round() >= _SETTLED_POWER
            if settled == _SETTLED_ROUNDS or done % 3 == 1:
                likelihood.tune(self._likely, self._rng)
            if settled == _SETTLED_ROUNDS:
                self.is_settled = True
                break
            report(done)
        report(ROUNDS)

    def _round(self) -> float:
        """Move the cloud as far as its points can tell, and give the power of the weights that this allowed."""
        positions = self.cloud.draw(self._count, self._rng)
        found, priors = self._likelihood.at_each(positions, self._rng)
        levels = found + priors - self.cloud.log_density(positions)
        if levels.max() == -math.inf:
            raise EpimesaError(
                f"No values were found under which the data can happen. {self._likelihood.failure}"
            )
        enough = _LEAST_SHARE * np.isfinite(levels).sum()
        for power in 0.9 ** np.arange(200):
            weights = np.exp(power * (levels - levels.max()))
            if weights.sum() ** 2 >= enough * (weights @ weights):
                break
        self.cloud = Cloud.of(positions, weights, self.cloud)
        self._likely = self._rng.choice(positions, self._count, p=weights / weights.sum())
        kept = _SETTLED_ROUNDS * self._count
        self.positions = np.concatenate([self.positions, positions])[-kept:]
        self.log_likelihoods = np.concatenate([self.log_likelihoods, found])[-kept:]
        return float(power)

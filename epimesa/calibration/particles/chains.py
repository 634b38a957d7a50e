"""Particle MCMC (Andrieu, Doucet & Holenstein 2010): Metropolis–Hastings on a filter's estimate of the likelihood.

A chain keeps the estimate that it accepted, which makes its draws exact for any number of particles.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from epimesa.calibration.particles.likelihood import Likelihood
from epimesa.calibration.particles.survey import Cloud
from epimesa.compiled.struct import Floats
from epimesa.support.errors import EpimesaError
from epimesa.support.seeds import as_seed

_STEPS_A_TURN = 50
_FIRST_TRIES = 100
_LEAST_SHARE = 0.15  # of either kind of proposal
_WALK_SCALE = 2.0  # over the root of the number of unknowns, in the cloud's standard deviations
_DRAWS_A_SHAPE = 20  # accepted moves for each unknown, before the draws may replace the cloud


class Chain:
    """Each of `steps` has the position and the log-posterior after it, and whether its proposal was a fresh draw."""

    def __init__(self, likelihood: Likelihood, cloud: Cloud, rng: np.random.Generator) -> None:
        self._likelihood, self._rng = likelihood, rng
        self.steps: list[tuple[Floats, float, bool]] = []
        for position in cloud.draw(_FIRST_TRIES, rng):
            self._position, self._level = position, self._log_posterior(position)
            if self._level > -math.inf:
                return
        raise EpimesaError(f"A chain found no values to start from. {likelihood.failure}")

    def walk(self, until: int, cloud: Cloud, fresh_share: float) -> None:
        """Take steps until there are that many. A proposal is a draw from the cloud, or a step of its shape."""
        rng, size = self._rng, len(self._position)
        while len(self.steps) < until:
            if is_fresh := rng.random() < fresh_share:
                proposal = cloud.draw(1, rng)[0]
                back, forth = cloud.log_density(np.array([self._position, proposal]))
            else:
                step = cloud.root @ rng.standard_normal(size) * _WALK_SCALE / math.sqrt(size)
                proposal, back, forth = self._position + step, 0.0, 0.0
            level = self._log_posterior(proposal)
            if level - self._level + back - forth > -rng.exponential():
                self._position, self._level = proposal, level
            self.steps.append((self._position, self._level, is_fresh))

    def _log_posterior(self, position: Floats) -> float:
        (point,), (prior,) = self._likelihood.priors.at(position[None])
        return float(prior if prior == -math.inf else prior + self._likelihood(point, as_seed(self._rng)))


class Chains:
    """They advance side by side, so that all are about as long whenever the work is stopped."""

    def __init__(self, likelihood: Likelihood, cloud: Cloud, count: int, rng: np.random.Generator) -> None:
        self._likelihood, self._cloud, self._fresh_share = likelihood, cloud, 0.5
        self._each = [Chain(likelihood, cloud, own) for own in rng.spawn(count)]

    @property
    def length(self) -> int:
        return min(len(each.steps) for each in self._each)

    def warm_up(self, steps: int, report: Callable[[int], Any]) -> None:
        """Then fit the cloud to the draws, and favour the kind of proposal that has moved the chains further."""
        self.walk(steps, report)
        if steps < _STEPS_A_TURN:
            return
        positions, _, is_fresh = self.arrays(steps // 4)
        size, is_fresh = positions.shape[-1], is_fresh[:, 1:].ravel()
        jumps = np.diff(positions, axis=1).reshape(-1, size)
        squares = (self._cloud.standardised(self._cloud.centre + jumps) ** 2).sum(axis=1)
        if np.count_nonzero(squares) >= _DRAWS_A_SHAPE * size:
            fresh, walked = (squares[kind].sum() / max(kind.sum(), 1) for kind in (is_fresh, ~is_fresh))
            self._fresh_share = float(
                np.clip(fresh**2 / (fresh**2 + walked**2), _LEAST_SHARE, 1 - _LEAST_SHARE)
            )
            drawn = positions.reshape(-1, size)
            self._cloud = Cloud.of(np.concatenate([drawn, self._cloud.draw(len(drawn), self._each[0]._rng)]))

    def walk(self, until: int, report: Callable[[int], Any]) -> None:
        turn = _STEPS_A_TURN if self._likelihood.filters.on_counts else 1
        while self.length < until:
            goal = min(self.length + turn, until)
            self._likelihood.share_out(
                self._each,
                lambda each, goal=goal: each.walk(goal, self._cloud, self._fresh_share),  # type: ignore[misc]
            )
            report(goal)

    def arrays(self, first: int) -> list[Any]:
        """By chain and step from `first` on: the positions, their log-posteriors, and the kinds of proposal."""
        steps = [each.steps[first : self.length] for each in self._each]
        return [np.array([[step[part] for step in each] for each in steps]) for part in range(3)]

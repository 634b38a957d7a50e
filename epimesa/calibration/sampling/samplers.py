"""The four random-walk samplers. They differ in whether they adapt, and whether they try twice."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from epimesa.calibration import feedback
from epimesa.calibration.posterior import Posterior
from epimesa.calibration.sampling import chain
from epimesa.calibration.sampling.running import Density, Plan, Walker, run
from epimesa.calibration.sampling.starting import axis_scales, checked_proposal, checked_starts
from epimesa.compiled.struct import Floats
from epimesa.support.errors import EpimesaError, positive
from epimesa.support.seeds import RngLike, as_seed, run_seeds

# On a Gaussian, the best step is so many standard deviations over the root of the dimension.
_BEST_STEP = 2.38
# A covariance learnt from few moves leans on the last guess, as if that came from so many moves a dimension.
_WEIGHT_OF_THE_LAST_GUESS = 2
_SHRINKING_WHEN_STUCK = 0.05
_REGULARISATION = 1e-10


class Sampler:
    """A Gaussian random walk. Give one to `sample_posterior`, or call `sample` on a density of your own."""

    shrink = 0.0
    _boldness = 1.0  # the first step's length beside the best one for a single try
    _second_chance = chain.second_chance
    _adapt: Callable[[Floats, Floats], Floats] | None = None

    def sample(
        self,
        log_density: Callable[[Floats], float],
        start: Mapping[str, float] | Sequence[Any] | Floats,
        *,
        draws: int = 5000,
        chains: int = 4,
        warm_up: int | None = None,
        thin: int = 1,
        proposal: Any = None,
        rng: RngLike = None,
        progress: feedback.ProgressLike = None,
    ) -> Posterior:
        """Draw from any density, which need not be normalised.

        Args:
            log_density: A function of an array. It returns `-inf` where the density is zero.
            start: A point, a point for each chain, or a mapping of names to values.
            proposal: The first proposal: a standard deviation, one for each axis, or a covariance matrix.
                By default it follows from how fast the density falls around the start.

        The other arguments are as for `sample_posterior`.
        """
        if not callable(log_density):
            raise EpimesaError(f"log_density is {log_density!r}; give a function of an array.")
        names, starts = checked_starts(start, chains)
        plan, seed = Plan.checked(draws, chains, warm_up, thin, len(names)), as_seed(rng)
        density = Density(lambda point: _checked_level(log_density(point.copy()), point))
        for point in starts:
            if density.in_python(point) == -math.inf:
                raise EpimesaError(
                    f"The density is zero at the start {point.tolist()}; start where it is not."
                )
        if proposal is None:
            covariance = np.diag(axis_scales(density.in_python, starts[0]) ** 2)
        else:
            covariance = checked_proposal(proposal, len(names)) / self._scaling(len(names))
        walkers = self._walk(
            [density] * plan.chains, starts, [covariance] * plan.chains, plan, seed, 1, progress
        )
        posterior = Posterior._of_walkers(walkers, names, repr(self), seed)
        feedback.issue(posterior.warnings)
        return posterior

    def _scaling(self, size: int) -> float:
        """The proposal's covariance over the target's."""
        return (self._boldness * _BEST_STEP) ** 2 / size

    def _walk(
        self,
        densities: Sequence[Density],
        starts: Sequence[Floats],
        covariances: Sequence[Floats],
        plan: Plan,
        seed: int,
        workers: int,
        progress: feedback.ProgressLike,
    ) -> list[Walker]:
        """Run a chain from each start, given a guess at the target's covariance there."""
        seeds = run_seeds(seed, plan.chains).tolist()
        walkers = [
            Walker(density, start, covariance, self._scaling(len(start)), plan, own_seed, self._adapt)
            for density, start, covariance, own_seed in zip(
                densities, starts, covariances, seeds, strict=True
            )
        ]
        for walker in walkers:
            walker.chain.assign(shrink=self.shrink, second_chance=self._second_chance)
        run(walkers, plan, workers, progress)
        return walkers

    def __repr__(self) -> str:
        return f"{type(self).__name__}({f'shrink={self.shrink:g}' if self.shrink else ''})"


class Metropolis(Sampler):
    """One try a step, with a proposal that never changes."""


class AdaptiveMetropolis(Sampler):
    """Learns the proposal's covariance from the chain during warm-up (Haario et al. 2001)."""

    def _adapt(self, covariance: Floats, history: Floats) -> Floats:  # type: ignore[override]
        moves, size = np.count_nonzero(np.diff(history, axis=0).any(axis=1)), len(covariance)
        if moves <= size:
            return covariance * _SHRINKING_WHEN_STUCK ** (1 - moves / (size + 1))
        trust = moves / (moves + _WEIGHT_OF_THE_LAST_GUESS * size)
        learnt = trust * np.atleast_2d(np.cov(history.T)) + (1 - trust) * covariance
        return learnt + _REGULARISATION * np.diag(np.diag(learnt))


class DelayedRejection(Sampler):
    """After a rejection, tries again with a step `shrink` times as long (Tierney & Mira 1999)."""

    _boldness = 1.25

    def __init__(self, shrink: float = 0.5) -> None:
        self.shrink = positive(shrink, "shrink")


class DRAM(DelayedRejection, AdaptiveMetropolis):
    """Delayed rejection with an adapted proposal (Haario et al. 2006)."""


def _checked_level(level: Any, point: Floats) -> float:
    try:
        number = float(np.reshape(level, ())) if isinstance(level, np.ndarray) else float(level)
    except (TypeError, ValueError):
        number = math.nan
    if not number < math.inf:
        raise EpimesaError(
            f"log_density gave {level!r} at {point.tolist()}; return one number, or -inf where the density is zero."
        )
    return number

"""F: effective samples a second from the boarding-school posterior, against emcee with SciPy's odeint.

Both sides have flat priors and a Gaussian error of fixed size, and are judged by the same estimator on their
worse parameter. Our time is the whole call: the search for the peak, warm-up and diagnostics. emcee starts at
the peak, and its time is the sampling alone. Its solver's tolerance is no tighter than the one we choose.
"""

from collections.abc import Iterator

import numpy as np
from arviz_stats.base import array_stats
from scipy.integrate import odeint

import epimesa as em
from benchmarks.harness import Figure, check_same, growth, speed_up, timed
from epimesa.scenarios import BoardingSchool

BOUNDS = {"beta": (0, 0.01), "gamma": (0, 2)}
WALKERS, STEPS, BURN_IN = 16, 2000, 100
DRAWS = 25_000


def _least_ess(chains: np.ndarray) -> float:
    """From an array by chain, draw and parameter."""
    return float(min(array_stats.ess(chains[..., k]) for k in range(chains.shape[-1])))


def _ours(sd: float, draws: int = DRAWS) -> np.ndarray:
    posterior = em.sample_posterior(
        BoardingSchool(), priors=BOUNDS, noise=em.Gaussian(sd), draws=draws, rng=1, workers=1, progress=False
    )
    return posterior.draws.to_numpy().reshape(-1, draws, len(BOUNDS))


def _emcee(fit: em.Fit, sd: float) -> np.ndarray:
    import emcee

    days, seen = fit.data.index.to_numpy(), fit.data["in_bed"].to_numpy()

    def slope(counts: np.ndarray, t: float, beta: float, gamma: float) -> tuple[float, float]:
        infections = beta * counts[0] * counts[1]
        return -infections, infections - gamma * counts[1]

    def log_posterior(point: np.ndarray) -> float:
        if not all(low < value < high for value, (low, high) in zip(point, BOUNDS.values(), strict=True)):
            return -np.inf
        gaps = odeint(slope, (762, 1), days, args=tuple(point), rtol=1e-5, atol=1e-6)[:, 1] - seen
        return float(-gaps @ gaps / (2 * sd**2))

    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.DESnookerMove(), 0.2)]
    sampler = emcee.EnsembleSampler(WALKERS, len(BOUNDS), log_posterior, moves=moves)
    sampler.random_state = np.random.RandomState(1).get_state()
    centre, spread = list(fit.params.values()), list(fit.standard_errors.values())
    sampler.run_mcmc(np.random.default_rng(1).normal(centre, spread, (WALKERS, len(BOUNDS))), STEPS)
    return np.swapaxes(sampler.get_chain(discard=BURN_IN), 0, 1)


def run() -> Iterator[Figure]:
    fit = em.fit(BoardingSchool(), free=BOUNDS)
    sd = (fit.sum_of_squares / 13) ** 0.5
    ours, peer = timed(lambda: _ours(sd), repeats=3), timed(lambda: _emcee(fit, sd), repeats=1, warm_up=False)
    for k, name in enumerate(BOUNDS):
        check_same(f"The mean of {name}", ours.result[..., k].mean(), peer.result[..., k].mean(), 0.005)
        check_same(f"The sd of {name}", ours.result[..., k].std(), peer.result[..., k].std(), 0.1)
    our_cost, peer_cost = (each.seconds / _least_ess(each.result) for each in (ours, peer))
    yield speed_up(
        "F. Boarding-school posterior, against emcee", our_cost, peer_cost, 30, per="effective sample"
    )
    more = timed(lambda: _ours(sd, 10 * DRAWS), repeats=1, warm_up=False)
    yield growth("F. Time at ten times the draws", ours.seconds, more.seconds)

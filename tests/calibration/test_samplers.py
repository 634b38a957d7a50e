import math
import threading

import numpy as np
import pytest
from arviz_stats.base import array_stats
from hypothesis import given, settings
from hypothesis import strategies as st

import epimesa as em
from epimesa.calibration.sampling.chain import Chain
from epimesa.calibration.sampling.running import Density, Plan
from epimesa.compiled.jit import entry
from epimesa.compiled.struct import Floats, Struct
from epimesa.engine.pacing import Cancelled, cancellation

SAMPLERS = [em.Metropolis(), em.AdaptiveMetropolis(), em.DelayedRejection(), em.DRAM()]
pytestmark = pytest.mark.filterwarnings("ignore::epimesa.CalibrationWarning")


@entry
def correlated(target: Struct, point: Floats) -> float:
    """Means 1 and -2, standard deviations 1 and 3, correlation 0.8."""
    x, y = point[0] - 1, (point[1] + 2) / 3
    return -(x * x - 1.6 * x * y + y * y) / (2 * 0.36)


@entry
def banana(target: Struct, point: Floats) -> float:
    """x is standard normal, and y is normal about x² / 2 with a standard deviation of 1/2."""
    return -(point[0] ** 2) / 2 - 2 * (point[1] - point[0] ** 2 / 2) ** 2


@entry
def misprinted(chain: Chain, level: float) -> float:
    """Eq. 12 of Malakhovskaia (2017), without the ratio of the first proposal's densities."""
    if level <= chain.first_level:
        return -math.inf
    rejecting = math.expm1(chain.first_level - level) / math.expm1(chain.first_level - chain.level)
    return level - chain.level + math.log(rejecting)


def walk(sampler, log_density, draws=20_000, thin=2, compiled=True, warm_up=2000):
    target = Struct()
    density = Density(lambda point: log_density(target, point), log_density if compiled else None, target)
    plan = Plan(draws, 4, warm_up, thin)
    walkers = sampler._walk([density] * 4, [np.zeros(2)] * 4, [np.eye(2)] * 4, plan, 1, 1, False)
    return np.moveaxis([each.trace for each in walkers], -1, 0)


def error(values, truth):
    """In standard errors."""
    return abs(values.mean() - truth) / (values.std() / math.sqrt(array_stats.ess(values, method="mean")))


def gaussian_error(x, y):
    x, y = x - 1, y + 2
    return max(error(*pair) for pair in [(x, 0), (y, 0), (x * x, 1), (y * y, 9), (x * y, 2.4)])


@pytest.mark.parametrize("sampler", SAMPLERS, ids=repr)
def test_a_correlated_gaussian(sampler):
    assert gaussian_error(*walk(sampler, correlated)) < 4


@pytest.mark.parametrize("sampler", SAMPLERS, ids=repr)
def test_a_banana(sampler):
    x, y = walk(sampler, banana, thin=5)
    for values, truth in [(x, 0), (x * x, 1), (y, 0.5), ((y - x * x / 2) ** 2, 0.25)]:
        assert error(values, truth) < 4


def test_delayed_rejection_as_the_thesis_prints_it_misses_the_target():
    class AsPrinted(em.DRAM):
        _second_chance = misprinted

    assert gaussian_error(*walk(em.DRAM(), correlated, thin=25)) < 4
    assert gaussian_error(*walk(AsPrinted(), correlated, thin=25)) > 6


@pytest.mark.parametrize("sampler", SAMPLERS, ids=repr)
def test_a_python_density_gives_the_same_chain_as_a_compiled_one(sampler):
    chains = [walk(sampler, banana, 100, compiled=each, warm_up=250) for each in (True, False)]
    assert np.array_equal(*chains)


def test_a_users_density_with_an_edge():
    posterior = em.DRAM().sample(
        lambda x: -x[0] / 50 if x[0] > 0 else -np.inf, {"wait": 1}, draws=3000, rng=1
    )
    assert error(posterior.draws["wait"].unstack().to_numpy(), 50) < 4
    assert posterior.log_density.to_numpy() == pytest.approx(-posterior.draws["wait"].to_numpy() / 50)


def test_adapting_recovers_from_a_proposal_that_is_far_too_wide_or_narrow():
    def acceptance(sampler, proposal):
        options = {"draws": 1000, "chains": 1, "warm_up": 3000, "proposal": proposal, "rng": 1}
        return sampler.sample(lambda x: -x @ x / 2, [0, 0], **options).acceptance[0]

    assert acceptance(em.Metropolis(), 1e3) < 0.01 and acceptance(em.Metropolis(), 1e-3) > 0.98
    assert all(0.25 < acceptance(em.AdaptiveMetropolis(), each) < 0.45 for each in (1e3, 1e-3))


def test_chains_on_different_peaks_get_a_warning():
    with pytest.warns(em.CalibrationWarning, match="not converged: R-hat"):
        em.Metropolis().sample(lambda x: -((abs(x[0]) - 20) ** 2), [[-20], [20]], chains=2, draws=500, rng=1)


@settings(max_examples=15)
@given(st.integers(1, 30), st.integers(1, 3), st.integers(0, 230), st.integers(1, 3))
def test_any_lengths_give_that_many_draws(draws, chains, warm_up, thin):
    calls = []
    options = {"draws": draws, "chains": chains, "warm_up": warm_up, "thin": thin, "rng": 2}
    posterior = em.DRAM().sample(
        lambda x: -((x[0] - 99) ** 2), 99, progress=lambda *a: calls.append(a), **options
    )
    assert posterior.draws.index.levshape == (chains, draws)
    assert (posterior.draws["x0"] > 90).all()
    assert calls[-1] == (warm_up + draws * thin,) * 2


@pytest.mark.parametrize(
    ("density", "start", "options", "message"),
    [
        (lambda x: -np.inf, [0], {}, "zero at the start"),
        (lambda x: np.nan, [0], {}, "log_density gave nan"),
        (lambda x: -x, [0, 0], {}, "return one number"),
        (lambda x: 0, [[0], [1]], {}, "one for each of 4 chains"),
        (lambda x: 0, [0, 0], {"proposal": [[1, 2], [2, 1]]}, "positive definite"),
        (lambda x: 0, [0], {"draws": 10**13}, "GB of memory"),
    ],
)
def test_refusals(density, start, options, message):
    with pytest.raises(em.EpimesaError, match=message):
        em.DRAM().sample(density, start, **options)


def test_sampling_can_be_cancelled():
    stop = threading.Event()
    token = cancellation.set(stop)
    try:
        with pytest.raises(Cancelled):
            em.DRAM().sample(lambda x: -x @ x, [0], progress=lambda done, total: stop.set())
    finally:
        cancellation.reset(token)

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epimesa as em
from epimesa.calibration.sampling.ridges import find_ridge
from epimesa.calibration.sampling.running import Density, Plan
from epimesa.calibration.sampling.straightening import Straightened
from epimesa.scenarios import SealVirus
from tests.calibration.reference import BOUNDS, sir, solved
from tests.calibration.test_samplers import error

pytestmark = pytest.mark.filterwarnings("ignore::epimesa.CalibrationWarning")


def thin_ridge(point):
    """x is standard normal, and y is normal about exp(x), with a width that changes along the ridge."""
    x, y = point
    return -(x**2) / 2 - ((y - np.exp(x)) / (0.01 * np.exp(x / 2))) ** 2 / 2 - x / 2


@pytest.fixture(scope="module")
def straightened():
    ridge = find_ridge(thin_ridge, np.array([0.0, 1.0]), np.array([[1, 1], [1, 1.0001]]))
    return Straightened(Density(thin_ridge), ridge)


def test_a_straightened_ridge_keeps_its_distribution(straightened):
    starts, plan = [np.zeros(2)] * 2, Plan(8000, 2, 500, 1)
    walkers = em.DRAM()._walk([straightened.density] * 2, starts, [np.eye(2)] * 2, plan, 1, 1, False)
    for walker in walkers:
        straightened.bend(walker.chain.trace, walker.chain.levels)
    x, y = np.moveaxis([each.trace for each in walkers], -1, 0)
    assert walkers[0].chain.levels == pytest.approx(thin_ridge((x[0], y[0])))
    across = (y - np.exp(x)) / (0.01 * np.exp(x / 2))
    assert max(error(*pair) for pair in [(x, 0), (x * x, 1), (across, 0), (across**2, 1)]) < 4


@given(st.floats(-9, 9), st.floats(-9, 9))
def test_straightening_is_one_to_one_also_beyond_the_ridge(straightened, along, across):
    position = np.array([along, across])
    straightened.bend(position, np.zeros(1))
    assert straightened.straighten(position) == pytest.approx([along, across], abs=1e-6)


def assert_converged(posterior):
    assert posterior.diagnostics["r_hat"].max() <= 1.01
    assert posterior.diagnostics[["ess_bulk", "ess_tail"]].min(axis=None) >= 400


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_seals_converge_at_the_defaults_which_the_app_uses(seed):
    assert_converged(em.sample_posterior(SealVirus(data_seed=1988 + seed), rng=seed))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_weekly_deaths_that_settle_little_more_than_beta_less_gamma(seed):
    deaths = 0.4 * np.diff(solved(np.arange(33.0), 3.6, 3.2, 2, 10**5)[2])
    data = pd.DataFrame(
        {"y": np.random.default_rng(seed).negative_binomial(50, 50 / (50 + deaths))}, range(1, 33)
    )
    posterior = em.sample_posterior(
        sir(0.5, 0.25, 1, 10**5),
        data,
        observe={"y": em.Incidence("R", reporting="rho")},
        priors={"beta": (0, 10), "gamma": (0, 10), "I": (0, 10**5), "rho": (0, 1)},
        noise=em.NegativeBinomial(),
        balance="S",
        rng=seed,
    )
    assert_converged(posterior)
    growth = posterior.draws.eval("beta - gamma")
    assert growth.mean() == pytest.approx(0.4, abs=4 * growth.std())
    assert posterior.draws["beta"].std() > 30 * growth.std()


@pytest.mark.slow
def test_a_ridge_has_the_posterior_that_a_grid_gives():
    """So early in so large an outbreak, I(t) = 100 exp((β − γ) t)."""
    days = np.arange(1.0, 11)
    seen = np.random.default_rng(1).poisson(100 * np.exp(0.3 * days))
    options = {"observe": {"y": em.Prevalence("I")}, "priors": BOUNDS, "noise": em.Poisson(), "rng": 1}
    posterior = em.sample_posterior(
        sir(1, 0.5, 100, 10**12, track_agents=False), pd.DataFrame({"y": seen}, days), **options
    )
    rates = np.linspace(0.28, 0.32, 2001)
    heights = rates * (seen @ days) - 100 * np.exp(np.outer(rates, days)).sum(axis=1)
    growth = np.average(rates, weights=np.exp(heights - heights.max()))
    beta, gamma = (posterior.draws[name].unstack().to_numpy() for name in BOUNDS)
    assert max(error(beta - gamma, growth), error(gamma, 1), error(gamma**2, 4 / 3)) < 4
    assert_converged(posterior)

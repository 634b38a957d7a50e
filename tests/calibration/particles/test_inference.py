"""Iterated filtering and particle MCMC, against a chain whose likelihood is a product of small matrices."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epimesa as em
from tests.harness import MOST_STANDARD_ERRORS

pytestmark = pytest.mark.filterwarnings("ignore::epimesa.CalibrationWarning")

PEOPLE = 30
DATA = pd.DataFrame({"ill": [19, 15, 6, 7, 2]}, [1, 2, 3, 4, 5])
SEEN = {"observe": {"ill": em.Prevalence("I")}, "noise": em.Poisson(), "method": "particles"}
RATES = np.linspace(0.002, 2, 1000)


def model(**options):
    return em.EpidemicModel(em.SIR(beta=0, gamma=1.5), {"I": PEOPLE}, **options)


@pytest.fixture(scope="module")
def exact():
    """The log-likelihood at each of `RATES`. Those who are still ill are a binomial share of the day before's."""
    counts = np.arange(PEOPLE + 1)
    steps = stats.binom.pmf(counts, counts[:, None], np.exp(-RATES)[:, None, None])
    chances = np.tile(counts == PEOPLE, (len(RATES), 1))
    for seen in DATA["ill"]:
        chances = np.einsum("ri,rij->rj", chances, steps) * stats.poisson.pmf(seen, counts)
    return np.log(chances.sum(axis=1))


def assert_finds_the_peak(found, exact):
    top = exact.argmax()
    error = np.sqrt(-1 / np.diff(exact, 2)[top - 1]) * (RATES[1] - RATES[0])
    # Monte Carlo errors must be small beside the statistical one.
    assert found.params["gamma"] == pytest.approx(RATES[top], abs=error / 4)
    assert found.standard_errors["gamma"] == pytest.approx(error, rel=0.15)
    there = np.interp(found.params["gamma"], RATES, exact)
    assert found.log_likelihood == pytest.approx(there, abs=MOST_STANDARD_ERRORS * found.log_likelihood_error)


@pytest.mark.slow
def test_iterated_filtering_finds_the_exact_peak_from_afar(exact):
    found = em.fit(model(), DATA, **SEEN, free={"gamma": (0, 5)}, start={"gamma": 3})
    assert_finds_the_peak(found, exact)
    assert isinstance(found, em.Fit) and found.method == "particles" and not found.warnings
    assert found.predict(7).counts.loc[0, "I"] == PEOPLE and list(found.predict_data(7).index) == [
        *range(1, 8)
    ]


@pytest.mark.slow
def test_chains_draw_from_the_exact_posterior_even_with_few_particles(exact):
    prior = stats.gamma(3, scale=0.1)
    found = em.sample_posterior(model(), DATA, **SEEN, priors={"gamma": prior}, particles=3, thin=3, rng=1)
    weights = np.exp(exact) * prior.pdf(RATES)
    mean = np.average(RATES, weights=weights)
    sd = np.sqrt(np.average((RATES - mean) ** 2, weights=weights))
    summary = found.summary().loc["gamma"]
    error = MOST_STANDARD_ERRORS / np.sqrt(summary["ess_bulk"])
    assert summary["ess_bulk"] > 1000
    assert summary["mean"] == pytest.approx(mean, abs=error * sd) and summary["sd"] == pytest.approx(
        sd, rel=error
    )


@pytest.mark.slow
def test_ctrl_c_keeps_the_draws_so_far_and_they_predict(tmp_path):
    def press(done, total):
        if total > 1000 and done >= 300:
            raise KeyboardInterrupt

    found = em.sample_posterior(
        model(), DATA, **SEEN, priors={"gamma": (0, 2)}, chains=2, rng=1, progress=press
    )
    assert len(found.draws) == 2 * 100 and any("stopped after 100 steps" in each for each in found.warnings)
    assert em.load(found.save(tmp_path / "kept.zip")).draws.equals(found.draws)
    runs = found.derive(days=lambda gamma: 1 / gamma).predict(8, draws=30)
    assert len(runs) == 30 and runs.mean().loc[8, "I"] < runs.mean().loc[5, "I"] < 5
    bands = found.predict_data(until=7, draws=100)["ill"]
    assert list(bands.index) == [*range(1, 8)] and bands.loc[1, "low"] < 19 < bands.loc[1, "high"]
    policies = {"nothing": [], "stop": [em.At(5, em.SetParameters(gamma=0))]}
    study = em.compare_policies(found, policies, 30, 8, measure=lambda run: run.counts["I"].iloc[-1], rng=1)
    nothing, stop = (study.runs[name].counts["I"].unstack() for name in policies)
    assert nothing[5].equals(stop[5]) and stop[8].equals(stop[5]) and nothing[8].mean() < nothing[5].mean()
    with pytest.raises(em.EpimesaError, match="lies in the past"):
        em.compare_policies(found, {"nothing": [], "early": [em.At(1, em.SetParameters(gamma=0))]}, 4, 8)


def test_ctrl_c_keeps_a_fit_without_errors():
    def press(done, total):
        if done == 3:
            raise KeyboardInterrupt

    found = em.fit(model(), DATA, **SEEN, free={"gamma": (0, 5)}, progress=press)
    assert 0.2 < found.params["gamma"] < 0.8 and found.standard_errors["gamma"] == np.inf
    assert "stopped after 3 of" in found.warnings[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sampler": em.DRAM()}, "sampler has no effect"),
        ({"method": "mean-field", "particles": 100}, "particles has no effect"),
        ({"particles": 0}, "particles"),
        ({"start": {"gamma": 7}}, "outside its bounds"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(em.EpimesaError, match=words):
        em.sample_posterior(model(), DATA, **{**SEEN, **options}, priors={"gamma": (0, 2)})

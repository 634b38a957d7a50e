import dataclasses
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epimesa as em
from epimesa.calibration.inference.curves import MeanField
from epimesa.calibration.inference.priors import Priors
from epimesa.calibration.inference.study import Study
from epimesa.calibration.inference.target import LogPosterior
from epimesa.plotting.style import new_figure
from epimesa.scenarios import BoardingSchool, SealVirus
from tests.calibration.reference import BOUNDS, sir, solved
from tests.shared_data import shared_file

pytestmark = pytest.mark.filterwarnings("ignore::epimesa.CalibrationWarning")

FLAT = {"beta": stats.uniform(0, 0.01), "gamma": stats.uniform(0, 2)}
FIXED = em.Gaussian((4303.5 / 13) ** 0.5)
ILL = {"y": em.Prevalence("I")}
DAYS = np.arange(2.0, 25, 2)
DATA = pd.DataFrame({"y": solved(DAYS)[1].round()}, DAYS)


def check(posterior, rounding=0.0, **moments):
    """Within four standard errors, of the mean and of the standard deviation."""
    for name, (mean, sd) in moments.items():
        draws, ess = posterior.draws[name], posterior.diagnostics.loc[name, "ess_bulk"]
        assert ess > 400
        assert draws.mean() == pytest.approx(mean, abs=4 * sd / ess**0.5 + rounding)
        assert draws.std() == pytest.approx(sd, abs=4 * sd * ((draws.kurt() + 2) / 4 / ess) ** 0.5 + rounding)


@pytest.fixture(scope="module")
def school():
    return em.sample_posterior(BoardingSchool(), priors=FLAT, noise=FIXED, rng=1)


def test_the_boarding_school_with_a_fixed_variance(school):
    check(school, beta=(2.1840e-3, 3.29e-5), gamma=(0.45405, 0.01566))
    assert school.draws.corr().iloc[0, 1] == pytest.approx(0.39, abs=4 / 3000**0.5)
    assert school.draws.index.names == ["chain", "draw"] and not school.warnings


@pytest.mark.parametrize(
    "sampler", [em.Metropolis(), em.AdaptiveMetropolis(), em.DelayedRejection(), None], ids=repr
)
def test_the_boarding_school_with_the_variance_sampled(sampler):
    posterior = em.sample_posterior(BoardingSchool(), priors=FLAT, sampler=sampler, rng=1)
    check(posterior, beta=(2.1844e-3, 3.59e-5), gamma=(0.45428, 0.01707))


def test_the_negative_binomial_model_of_grinsztajn():
    priors = {
        "beta": stats.truncnorm(-2, np.inf, 2, 1),
        "gamma": stats.norm(0.4, 0.5),  # the model itself cuts it at zero
        "a": stats.expon(scale=1 / 5),
    }
    data = em.read_cases(shared_file("outbreaks/boarding_school_1978_outbreaks.csv"))
    options = {"observe": {"in_bed": em.Prevalence("I")}, "noise": em.NegativeBinomial("a"), "rng": 1}
    posterior = em.sample_posterior(sir(infected=1, size=763), data, priors=priors, **options)
    check(posterior, 5e-4, beta=(1.735, 0.053), gamma=(0.542, 0.045), a=(0.137, 0.075))


@pytest.mark.slow
def test_deaths_alone_leave_the_seals_rates_correlated_and_their_other_states_uncertain():
    with pytest.warns(em.CalibrationWarning, match="Poorly identified: alpha and beta"):
        posterior = em.sample_posterior(SealVirus(), draws=2500, thin=10, rng=1)
    assert posterior.draws.corr().loc["alpha", "beta"] > 0.9
    low, high = (posterior.predict(draws=200).quantile(q).max() for q in (0.05, 0.95))
    width = (high - low) / high
    assert min(width["I"], width["H"]) > 3 * width["D"]
    for name, truth in {"alpha": 0.2 / 3400, "beta": 0.1, "nu": 0.4, "I": 10}.items():
        assert posterior.draws[name].quantile(0.005) < truth < posterior.draws[name].quantile(0.995)


@pytest.mark.slow
def test_90_percent_intervals_cover_the_truth_90_percent_of_the_time():
    rng, repeats, covered = np.random.default_rng(1), 120, []
    priors = {
        "beta": stats.lognorm(0.2, scale=0.9),
        "gamma": stats.uniform(0.2, 0.2),
        "a": stats.gamma(3, scale=0.03),
    }
    for _ in range(repeats):
        beta, gamma, a = truth = [law.rvs(random_state=rng) for law in priors.values()]
        data = pd.DataFrame(
            {"y": rng.negative_binomial(1 / a, 1 / (1 + a * solved(DAYS, beta, gamma)[1]))}, DAYS
        )
        options = {"noise": em.NegativeBinomial("a"), "draws": 2000, "chains": 1, "rng": rng}
        summary = em.sample_posterior(sir(), data, observe=ILL, priors=priors, **options).summary()
        covered.append((summary["5%"] < truth) & (truth < summary["95%"]))
    assert np.mean(covered, axis=0) == pytest.approx(0.9, abs=3 * (0.09 / repeats) ** 0.5)
    assert np.mean(covered) == pytest.approx(0.9, abs=3 * (0.09 / (3 * repeats)) ** 0.5)


def offsets(model, data, observe, noise, laws, points, log_likelihood, balance=None):
    """The sampled density less an independent one, which must be the same at all points."""
    study = Study(model, data, observe, noise, list(laws), balance)
    priors = Priors(study, laws)
    target, found = LogPosterior(study, priors, 1e-10), []
    for point in np.array(points, float):
        prior = sum(law.logpdf(value) for law, value in zip(laws.values(), point, strict=True))
        stretch = np.log(priors.stretch(point)).sum()
        found.append(target(priors.positions(point)) - stretch - prior - log_likelihood(study, point))
    return np.ptp(found), target.density.compiled is not None


@pytest.mark.parametrize(
    ("law", "is_compiled"),
    [
        *(
            (each, True)
            for each in [stats.uniform(0.1, 3), stats.beta(2, 3, scale=2), stats.loguniform(0.1, 9)]
        ),
        *(
            (each, True)
            for each in [stats.norm(1, 2), stats.halfnorm(scale=2), stats.truncnorm(-1, 2, 1, 0.7)]
        ),
        *(
            (each, True)
            for each in [stats.lognorm(0.5, scale=2), stats.expon(0.1, 2), stats.gamma(a=3, scale=0.4)]
        ),
        *(
            (each, True)
            for each in [stats.invgamma(3), stats.weibull_min(2, 0, 3), stats.t(4, 1), stats.halfcauchy()]
        ),
        *((each, False) for each in [stats.triang(0.3, 0, 2), stats.weibull_max(2, loc=3)]),
    ],
)
def test_priors_are_scipys(law, is_compiled):
    def log_likelihood(study, point):
        return stats.norm(solved(DAYS, *point)[1], 500).logpdf(DATA["y"]).sum()

    found = offsets(
        sir(gamma=0.3), DATA, ILL, em.Gaussian(500), {"beta": law}, [[0.5], [0.8], [1.4]], log_likelihood
    )
    assert found == (pytest.approx(0, abs=1e-5), is_compiled)


@pytest.mark.parametrize("interventions", [[], [em.At(5, em.SetParameters(gamma=0.4))]])
def test_the_compiled_likelihood_is_the_one_that_fit_uses(interventions):
    world = em.Cities(nx.path_graph(3), population=3000, travel=em.Diffusion(0.1))
    model = em.EpidemicModel(em.SIR(0.8, 0.3), {"I": {0: 6, 1: 2}}, world=world, interventions=interventions)
    data = pd.DataFrame(np.random.default_rng(1).poisson(200, (12, 3)), DAYS, ["a", "b", "c"])
    observe = {
        "a": em.Prevalence(["I", "R"], city=2),
        "b": em.Incidence("I", reporting="p"),
        "c": em.Cumulative("R"),
    }
    noise = {"a": em.Gaussian("s"), "b": em.NegativeBinomial("k"), "c": em.Poisson()}
    laws = dict.fromkeys(["beta", "I", "p", "s", "k"], stats.expon(0, 100))

    def log_likelihood(study, point):
        return study.log_densities(MeanField(study, rtol=1e-10).means(point), point).sum()

    points = [[0.8, 8, 0.5, 300, 0.2], [0.6, 2.5, 0.9, 100, 1e-7], [1.0, 20, 0.1, 900, 3]]
    found = offsets(model, data, observe, noise, laws, points, log_likelihood, "S")
    assert found == (pytest.approx(0, abs=1e-5), not interventions)


def test_a_seed_gives_the_same_draws_on_any_number_of_threads():
    options = {"observe": ILL, "priors": BOUNDS, "noise": em.Poisson(), "draws": 300, "rng": 3}
    one, two = (em.sample_posterior(sir(), DATA, workers=k, **options) for k in (1, 2))
    assert one.draws.equals(two.draws)
    assert any("effective sample size is only" in each for each in one.warnings)


def test_derived_quantities(school):
    few = dataclasses.replace(school, draws=school.draws.groupby("chain").head(40))
    few = few.derive(R0=em.r0, by_hand=lambda beta, gamma, S, I: beta * (S + I) / gamma)
    assert few.draws["R0"].tolist() == pytest.approx(few.draws["by_hand"].tolist())
    assert few.derive(g=lambda model: model.params["gamma"]).draws.eval("g == gamma").all()
    assert school.derive(days=lambda gamma: 1 / gamma).summary().loc["days", "mean"] == pytest.approx(
        2.205, abs=0.01
    )
    with pytest.raises(em.EpimesaError, match="Unknown parameter 'gama'"):
        school.derive(days=lambda gama: 1 / gama)


def test_predictions_from_the_ode_from_agents_and_of_data(school):
    curves, runs = school.predict(20, draws=100), school.predict(draws=100, method="agents")
    beta, gamma = school.draws.iloc[0]
    assert curves[0].counts["I"].iloc[1:].tolist() == pytest.approx(
        solved(np.arange(1, 21), 763 * beta, gamma, 1, 763)[1], rel=1e-5
    )
    # A first case starts no outbreak with a chance of about 1 / R0.
    assert (runs.final_sizes < 100).mean() == pytest.approx(0.272, abs=4 * 0.045)
    bands = school.predict_data()["in_bed"]
    assert bands.loc[0, "high"] - bands.loc[0, "low"] == pytest.approx(2 * 1.645 * 18.19, rel=0.12)


def test_export_pickling_and_plots(school):
    tree = school.to_arviz()
    assert np.array_equal(tree["posterior"]["beta"], school.draws["beta"].unstack())
    assert tree["observed_data"]["in_bed"].sum() == 1523
    again = pickle.loads(pickle.dumps(school))
    assert again.predict(draws=3).counts.equals(school.predict(draws=3).counts)
    assert len(school.plot_trace(figure=new_figure()).axes) == 4
    assert len(school.plot_pairs(figure=new_figure()).axes) == 3
    assert school.plot(new_figure().subplots()).get_lines()[-1].get_ydata().sum() == 1523


def test_proposals_at_which_the_solver_fails_are_counted():
    model = em.EpidemicModel(
        em.Reactions(em.Reaction({"X": 2}, {"X": 3}, rate="k"), params={"k": 0.01}), {"X": 10}
    )
    options = {
        "observe": {"y": em.Prevalence("X")},
        "noise": em.Gaussian(1e6),
        "draws": 20,
        "warm_up": 0,
        "chains": 1,
    }
    posterior = em.sample_posterior(
        model, pd.DataFrame({"y": [12]}, [2]), priors={"k": (0, 0.3)}, rng=1, **options
    )
    assert "The solver failed at" in posterior.warnings[0] and posterior.draws["k"].max() < 0.1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": {"beta": 7}}, "start has zero density: beta is 7"),
        ({"priors": {"beta": stats.norm()}, "start": {"beta": -1}}, "start has zero density.*negative"),
        ({"model": sir(infected=0), "noise": em.Poisson()}, "zero density.*at time 2"),
        ({"priors": {"beta": stats.poisson(2)}}, "continuous law"),
        ({"priors": {"beta": stats.gamma}}, "continuous law"),
        ({"priors": {"beta": stats.uniform(5, -1)}}, "not one proper law"),
        ({"priors": {"beta": (5, 0)}}, "wrong way round"),
        ({"priors": {"delta": (0, 1)}}, "Unknown parameter 'delta'"),
        ({"noise": em.NegativeBinomial("a")}, "needs a prior for a"),
        ({"sampler": "dram"}, r"give DRAM\(\)"),
        ({"draws": 0}, "draws is 0"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(em.EpimesaError, match=message):
        em.sample_posterior(**{"model": sir(), "data": DATA, "observe": ILL, "priors": BOUNDS} | change)

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import epimesa as em
from epimesa.calibration.inference.intervals import interval_starts
from epimesa.equations.ode.solution import SolverError
from epimesa.scenarios import BoardingSchool, SanFrancisco
from tests.calibration.reference import BOUNDS, sir, solved
from tests.shared_data import shared_file

pytestmark = pytest.mark.filterwarnings("ignore::epimesa.CalibrationWarning")

DAYS = np.arange(1.0, 31)
ILL, NEW = {"y": em.Prevalence("I")}, {"y": em.Incidence("I")}
TRUTH = {"beta": 0.8, "gamma": 0.3}


def table(values, times=DAYS):
    return pd.DataFrame({"y": values}, times)


def test_the_boarding_school_from_loose_bounds():
    model = BoardingSchool(beta=0.002, gamma=0.4)
    fit = em.fit(model, free=BOUNDS)
    assert fit.params == pytest.approx({"beta": 2.18215e-3, "gamma": 0.452756}, rel=5e-6)
    assert fit.sum_of_squares == pytest.approx(4303.5, abs=0.05)
    assert em.r0(fit.model) * 762 / 763 == pytest.approx(
        3.673, abs=5e-4
    )  # the thesis counts the susceptible only
    assert fit.aic == pytest.approx(15 * np.log(2 * np.pi * 4303.5 / 15) + 15 + 6, abs=1e-3)
    assert not fit.warnings and model.params["beta"] == 0.002
    assert pickle.loads(pickle.dumps(fit)).predict().counts["I"].tolist() == pytest.approx(
        fit.fitted["in_bed"].tolist()
    )


@pytest.mark.parametrize(
    ("settings", "rates", "squares"),
    [
        ({}, (1.505, 0.592, 0.772), pytest.approx(1.4171e6, abs=50)),
        ({"data_as": "onsets"}, (0.450, 1.157, 0.0931), pytest.approx(1.133e6, abs=500)),
        ({"law": "normal"}, (1.58, 0.52, 0.82), pytest.approx(1.20e6, abs=5000)),
    ],
)
def test_san_francisco(settings, rates, squares):
    fit = em.fit(SanFrancisco(data=shared_file("outbreaks/sf_flu_1918.csv"), **settings), starts=1)
    assert list(fit.params.values()) == pytest.approx(rates, rel=0.01)
    assert fit.sum_of_squares == squares
    assert "Poorly identified: beta and sigma" in fit.warnings[0]


@pytest.mark.slow
def test_of_six_stage_laws_the_exponential_fits_san_francisco_worst():
    ranking = em.rank_fits(SanFrancisco.fit_laws(shared_file("outbreaks/sf_flu_1918.csv")))
    assert len(ranking) == 6 and ranking.index[-1] == "exponential"
    assert ranking["aic"].diff().iloc[-1] > 2


def test_standard_errors_are_those_of_curve_fit():
    seen = solved(DAYS)[1] + np.random.default_rng(1).normal(0, 40, 30)
    best, covariance = optimize.curve_fit(
        lambda t, b, g: solved(t, b, g)[1], DAYS, seen, (0.8, 0.3), epsfcn=1e-12
    )
    fit = em.fit(sir(), table(seen), observe=ILL, free=BOUNDS, starts=1)
    assert list(fit.params.values()) == pytest.approx(best, rel=1e-6)
    assert list(fit.standard_errors.values()) == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)
    assert fit.summary().loc["beta", "97.5%"] == pytest.approx(
        best[0] + 2.0484 * covariance[0, 0] ** 0.5, rel=1e-5
    )


@pytest.mark.parametrize(
    ("noise", "law", "extra"),
    [
        (em.Poisson(), stats.poisson, []),
        (em.NegativeBinomial("a"), lambda mean, a: stats.nbinom(1 / a, 1 / (1 + a * mean)), [0.1]),
    ],
)
def test_maximum_likelihood_agrees_with_scipy(noise, law, extra):
    def means(beta, gamma):
        return -np.diff(solved(np.arange(31.0), beta, gamma)[0])

    seen = law(means(0.8, 0.3), *extra).rvs(random_state=1)
    best = optimize.minimize(
        lambda x: -law(means(*x[:2]), *x[2:]).logpmf(seen).sum(),
        [0.8, 0.3, *extra],
        method="Nelder-Mead",
        options={"xatol": 1e-5},
    )
    fit = em.fit(sir(), table(seen), observe=NEW, free=BOUNDS, noise=noise, starts=2)
    assert [*fit.params.values(), *fit.noise_params.values()] == pytest.approx(best.x, rel=1e-3)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-3)


def test_several_series_at_uneven_times_with_gaps_a_first_count_and_reporting():
    times = np.array([1.5, 2, 4.25, 7, 8, 11, 12.5, 16, 21, 30])
    S, I, R = solved(times, infected=3.5)
    data = pd.DataFrame({"new": -0.4 * np.diff(S, prepend=9996.5), "ill": I, "well": R}, times)
    data.iloc[3, 0] = data.iloc[5:8, 1] = np.nan
    observe = {
        "new": em.Incidence("I", reporting="rho"),
        "ill": em.Prevalence("I"),
        "well": em.Cumulative("R"),
    }
    free = {**BOUNDS, "I": (0, 50), "rho": (0, 1)}
    fit = em.fit(sir(), data[::-1], observe=observe, free=free, balance="S", starts=2)
    assert fit.params == pytest.approx({**TRUTH, "I": 3.5, "rho": 0.4}, rel=1e-5)
    assert fit.data.count().tolist() == [9, 7, 10]
    assert sum(fit.model.counts.values()) == 10_000
    assert len(fit.plot().get_lines()) == 6


def test_each_column_can_have_its_own_noise():
    _, I, R = solved(DAYS)
    errors = np.random.default_rng(1).normal(0, [2, 300], (30, 2))
    data, observe = (
        pd.DataFrame(errors + np.c_[I, R], DAYS, ["a", "b"]),
        {"a": em.Prevalence("I"), "b": em.Prevalence("R")},
    )
    fit = em.fit(
        sir(), data, observe=observe, free=BOUNDS, noise={"a": em.Gaussian(), "b": em.Gaussian()}, starts=1
    )
    assert list(fit.noise_params.values()) == pytest.approx(
        np.sqrt(((data - fit.fitted) ** 2).mean()).tolist(), rel=1e-5
    )
    assert abs(fit.params["beta"] - 0.8) < 4 * fit.standard_errors["beta"] < 0.002


def test_an_absent_day_is_missing_unless_the_next_count_is_said_to_hold_it():
    kept = np.delete(DAYS, [9, 14])
    daily = table(-np.diff(solved(np.arange(31.0))[0])).loc[kept]
    piled_up = table(-np.diff(solved(kept)[0], prepend=9990), kept)
    fit = em.fit(sir(), daily, observe=NEW, free=BOUNDS, starts=1)
    assert fit.params == pytest.approx(TRUTH, rel=1e-5) and "some are absent" in fit.warnings[0]
    fit = em.fit(sir(), piled_up, observe=NEW, free=BOUNDS, starts=1, interval="rows")
    assert fit.params == pytest.approx(TRUTH, rel=1e-5)


@given(st.lists(st.integers(0, 60), min_size=1, unique=True), st.sampled_from([0.1, 1, 7]))
def test_intervals_never_overlap(steps, unit):
    times = np.sort(steps) * float(unit)
    starts, _ = interval_starts(times, None)
    assert not (starts >= times).any() and (starts[1:] >= times[:-1]).all()


@settings(max_examples=6)
@given(st.floats(1.5, 6), st.floats(0.15, 0.6))
def test_exact_data_give_back_their_rates(r0, gamma):
    fit = em.fit(sir(), table(solved(DAYS, r0 * gamma, gamma)[1]), observe=ILL, free=BOUNDS, starts=3)
    assert fit.params == pytest.approx({"beta": r0 * gamma, "gamma": gamma}, rel=1e-5)


def test_a_stage_law_and_an_intervention():
    def model(beta, shape):
        stages = (
            em.Infection("S", "I", by="I", rate="beta"),
            em.Transition("I", "R", after=em.Gamma(3, "shape")),
        )
        disease = em.Disease(*stages, params={"beta": beta, "shape": shape})
        return em.EpidemicModel(disease, {"S": 990, "I": 10}, interventions=[em.At(6, em.Vaccinate(0.3))])

    data = em.mean_field(model(0.9, 4), 15).counts.rename(columns={"I": "y"})
    fit = em.fit(model(0.7, 2), data, observe=ILL, free={"beta": (0, 3), "shape": (1, 10)}, starts=1)
    assert fit.params == pytest.approx({"beta": 0.9, "shape": 4}, rel=1e-3)


def test_agents_are_fitted_where_their_mean_is_not_the_ode():
    data = em.ensemble(sir(1.5, 0.5, 2, 100), 20_000, 15, rng=5).mean().rename(columns={"I": "y"})
    options = {"observe": ILL, "free": BOUNDS, "starts": 1}
    by_agents = em.fit(sir(1.2, 0.4, 2, 100), data, method="agents", runs=2000, **options)
    by_ode = em.fit(sir(1.2, 0.4, 2, 100), data, **options)
    # Over 2,000 runs the mean peak has a standard error of about 1 %.
    assert by_agents.params == pytest.approx({"beta": 1.5, "gamma": 0.5}, rel=0.05)
    assert by_ode.params != pytest.approx({"beta": 1.5, "gamma": 0.5}, rel=0.05)


@pytest.mark.slow
def test_agents_on_a_network_with_a_fractional_first_count():
    model = sir(0.0, 0.2, 5, 50, world=em.ContactNetwork(nx.cycle_graph(50)))
    data = table(12.5 * np.exp(-0.2 * DAYS[:3]), DAYS[:3])
    fit = em.fit(
        model, data, observe=ILL, free={"I": (1, 30)}, balance="S", method="agents", runs=8, starts=1
    )
    assert fit.params["I"] == pytest.approx(12.5, abs=4 * np.sqrt(12.5 * 0.5 / 8))
    assert fit.predict().counts["I"].iloc[0] == pytest.approx(fit.params["I"])
    assert fit.predict().incidence["I"].abs().max() < 1e-9


def test_ranking_finds_the_right_model_and_refuses_other_data():
    data = table(np.random.default_rng(1).poisson(solved(DAYS)[1]))
    sis = em.EpidemicModel(em.SIS(1, 0.5), {"S": 9990, "I": 10})
    options = {"observe": ILL, "free": BOUNDS, "noise": em.Poisson(), "starts": 1}
    fits = {"SIS": em.fit(sis, data, **options), "SIR": em.fit(sir(), data, **options)}
    assert em.rank_fits(fits)["weight"].to_dict() == pytest.approx({"SIR": 1, "SIS": 0})
    with pytest.raises(em.EpimesaError, match="different observations"):
        em.rank_fits({**fits, "short": em.fit(sir(), data[:9], **options)})


def test_warnings_for_a_bound_and_for_what_the_data_cannot_settle():
    data = table(solved(DAYS)[1].round())
    with pytest.warns(em.CalibrationWarning, match="beta is at its bound 0.7"):
        em.fit(sir(), data, observe=ILL, free={"beta": (0, 0.7), "gamma": (0, 2)}, starts=1)
    model = em.EpidemicModel(em.SIR(lambda a, b: a * b, 0.3, params={"a": 1, "b": 1}), {"S": 9990, "I": 10})
    with pytest.warns(em.CalibrationWarning, match="a and b cannot be identified"):
        fit = em.fit(model, data, observe=ILL, free={"a": (0, 5), "b": (0, 5), "gamma": (0, 1)}, starts=1)
    assert fit.standard_errors["a"] == np.inf and fit.standard_errors["gamma"] < 1e-3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": table([1, -2, 3], DAYS[:3])}, "-2 at time 2, a negative count"),
        ({"data": table([1, 2, 3], [1, 2, 2])}, "duplicate times: 2"),
        ({"data": table([1, "x", 3], DAYS[:3])}, "x at time 2"),
        ({"data": table([np.nan] * 30)}, "no values"),
        ({"data": table([1, 2], DAYS[:2])}, "3 unknowns"),
        ({"data": None}, "no data"),
        ({"observe": {"why": em.Prevalence("I")}}, "Unknown column 'why'"),
        ({"observe": {"y": em.Prevalence("Q")}}, "Unknown state 'Q'"),
        ({"observe": {"y": "I"}}, "say what each column measures"),
        ({"observe": {"y": em.Prevalence("I", reporting="rho")}}, "'rho' has no value"),
        ({"free": {"bta": (0, 1)}}, "Unknown parameter 'bta'. Did you mean 'beta'"),
        ({"free": {"beta": (5, 0)}}, r"wrong way round; write \(0, 5\)"),
        ({"free": {"beta": 3}}, "give two numbers"),
        ({"free": {"I": (-1, 5)}}, "cannot be negative"),
        ({"start": {"beta": 9}}, "outside its bounds"),
        ({"noise": em.Poisson}, "give Gaussian"),
        ({"noise": em.Gaussian("gamma")}, "name that the model uses"),
        ({"model": sir(infected=0), "noise": em.Poisson()}, "zero density.*is 1 at time 1"),
        ({"model": sir(size=50, world=em.ContactNetwork(nx.cycle_graph(50)))}, "method='agents'"),
        ({"data": table([1, 2, 3], [1, 2, 2.5]), "method": "agents"}, "report_every"),
    ],
)
def test_refusals(change, message):
    arguments = {"model": sir(), "data": table(DAYS), "observe": ILL, "free": BOUNDS, "starts": 1}
    with pytest.raises(em.EpimesaError, match=message):
        em.fit(**arguments | change)


def test_a_solver_that_always_fails_says_why():
    model = em.EpidemicModel(
        em.Reactions(em.Reaction({"X": 2}, {"X": 3}, rate="k"), params={"k": 1}), {"X": 10}
    )
    with pytest.raises(SolverError, match=r"At k=1 the solver failed.*explodes"):
        em.fit(model, table(DAYS), observe={"y": em.Prevalence("X")}, free={"k": (0.5, 2)}, starts=1)

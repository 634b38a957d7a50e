import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import epimesa as em
from epimesa.calibration.inference.curves import MeanField
from epimesa.plotting.style import new_figure
from tests.calibration.reference import BOUNDS, lockdown_reports, sir, solved
from tests.calibration.test_posterior import offsets

pytestmark = pytest.mark.filterwarnings("ignore::epimesa.CalibrationWarning")

DAYS = np.arange(1.0, 29)
DATES = pd.date_range("2020-03-02", periods=28)  # from a Monday
FROM_SUNDAY = {"start_date": "2020-03-01"}
NEW_CASES = -np.diff(solved(np.arange(29.0))[0])
NEW = {"y": em.Incidence("I")}


@pytest.mark.parametrize(
    "law",
    [
        em.Gamma(4, 0.7),
        em.Gamma(4, 60),
        em.Exponential(2),
        em.Weibull(4, 2),
        em.LogNormal(4, 3),
        em.Normal(2, 3),
    ],
    ids=repr,
)
def test_a_delay_is_the_convolution_with_its_law(law):
    leaving = em.Disease(em.Transition("A", "B", rate=0.2))
    result, frozen = (
        em.mean_field(em.EpidemicModel(leaving, {"A": 1000}, report_every=0.25), 10),
        law.distribution(),
    )
    exact = integrate.quad(lambda u: 200 * np.exp(-0.2 * u) * frozen.cdf(7 - u), 0, 7)[0]
    for delay in (law, frozen):
        assert em.Cumulative("B", delay=delay).of(result)[7] == pytest.approx(exact, rel=1e-3)


def test_a_fixed_delay_moves_each_run_of_an_ensemble():
    runs = em.ensemble(sir(), 3, 10, rng=1)
    moved = runs.incidence["I"].groupby("run").shift(2, fill_value=0)
    assert em.Incidence("I", delay="lag").of(runs, {"lag": 2}).tolist() == moved.tolist()
    assert em.Prevalence("I", delay=2).of(runs[0]).tolist() == [10, 10, *runs[0].counts["I"].iloc[:-2]]


def test_weekdays_share_out_a_week():
    result = em.mean_field(sir(0.8, 0.3), 28)
    seen = em.Incidence("I", weekdays={"Sat": 0.5, "sunday": "w"}).of(result, {"w": 0}, **FROM_SUNDAY)
    assert seen.iloc[1:].tolist() == pytest.approx(
        NEW_CASES * np.resize([1, 1, 1, 1, 1, 0.5, 0], 28) * 7 / 5.5
    )
    weekly = em.mean_field(sir(report_every=7), 28)
    assert em.Incidence("I", weekdays=[1, 2, 3, 4, 5, 6, 7]).of(weekly).tolist() == pytest.approx(
        weekly.incidence["I"].tolist()
    )


def test_a_delay_and_a_weekday_are_fitted_by_date():
    late = -np.diff(solved(np.maximum(np.arange(29.0) - 2.4, 0))[0])
    data = pd.DataFrame({"y": late * np.where(DATES.day_of_week == 6, 0.3, 1) * 7 / 6.3}, DATES)
    observe = {"y": em.Incidence("I", delay="lag", weekdays={"Sun": "sunday"})}
    free = {"beta": (0, 5), "lag": (0, 6), "sunday": (0, 2)}
    fit = em.fit(sir(1, 0.3, **FROM_SUNDAY), data, observe=observe, free=free, starts=1)
    assert (fit.params["beta"], fit.params["sunday"]) == pytest.approx((0.8, 0.3), rel=2e-3)
    assert fit.params["lag"] == pytest.approx(2.4, abs=0.01)  # the grid's cells are 0.25 long
    assert fit.table()["date"].tolist() == DATES.tolist() and fit.date_at(22) == pd.Timestamp("2020-03-23")
    assert fit.predict_data(35)["y"].iloc[:28].tolist() == pytest.approx(fit.fitted["y"].tolist(), rel=1e-6)
    strip = fit.plot(new_figure().add_subplot(), until=35).figure.axes[1]
    assert "15 Mar" in [each.get_text() for each in strip.get_xticklabels()]


@pytest.mark.parametrize(
    ("delay", "is_compiled"), [(em.Gamma("lag", 3), True), (em.Gamma(lambda lag: lag, 3), False)]
)
def test_the_compiled_likelihood_has_the_same_delays_and_weekdays(delay, is_compiled):
    data = pd.DataFrame(np.random.default_rng(1).poisson(200, (6, 2)), [1, 2, 3.3, 5, 9, 10.7], ["a", "b"])
    observe = {
        "a": em.Incidence("I", delay=delay, weekdays=[1, 2, "w", 1, 1, 0.5, "w"]),
        "b": em.Prevalence("I", delay=1.7),
    }

    def log_likelihood(study, point):
        return study.log_densities(MeanField(study, rtol=1e-10).means(point), point).sum()

    laws, points = (
        dict.fromkeys(["beta", "lag", "w"], stats.expon()),
        [[0.8, 2, 0.5], [1, 0.3, 3], [0.6, 9, 1]],
    )
    found = offsets(sir(), data, observe, em.Poisson(), laws, points, log_likelihood)
    assert found == (pytest.approx(0, abs=1e-4), is_compiled)


@pytest.fixture(scope="module")
def noisy():
    data = pd.DataFrame({"y": np.random.default_rng(1).poisson(NEW_CASES)}, DATES)
    options = {"model": sir(**FROM_SUNDAY), "data": data, "observe": NEW, "noise": em.Poisson()}
    return em.fit(free=BOUNDS, starts=1, **options), em.sample_posterior(priors=BOUNDS, rng=1, **options)


def test_r0_and_rt_of_a_fit_agree_with_the_posterior_and_the_formula(noisy):
    fit, posterior = noisy
    beta, gamma = fit.params.values()
    ratio = posterior.draws.eval("beta / gamma")
    # The 5 % quantile of about 800 independent draws has a standard error of 0.075 standard deviations.
    for each in (fit, posterior):
        assert each.r0(0.9).tolist() == pytest.approx(
            ratio.quantile([0.5, 0.05, 0.95]).tolist(), abs=0.3 * ratio.std()
        )
    rt = fit.rt(level=0.9)
    assert rt["estimate"].tolist() == pytest.approx(
        beta / gamma * solved(np.arange(29.0), beta, gamma)[0] / 1e4
    )
    assert posterior.rt().iloc[:, 1:].to_numpy() == pytest.approx(rt.iloc[:, 1:].to_numpy(), rel=0.03)
    assert rt["date"].iloc[1] == DATES[0]


def test_a_posterior_forecasts_by_date_and_stores_its_start(noisy, tmp_path):
    bands = noisy[1].predict_data(until=35, draws=200)
    assert bands["date"].iloc[-1] == pd.Timestamp("2020-04-05")
    assert bands["y"]["low"][30] <= -np.diff(solved([29, 30])[0])[0] <= bands["y"]["high"][30]
    assert em.load(noisy[1].save(tmp_path / "p.zip")).data.attrs["start"] == "2020-03-01"


def test_a_result_keeps_its_models_calendar_for_plots_and_weekdays(tmp_path):
    result = em.load(sir(start_date="2020-02-23").run(40).save(tmp_path / "r.zip"))
    data = pd.DataFrame({"y": NEW_CASES}, DATES)
    ax = result.plot("I", ax=new_figure().add_subplot(), data=data, observe=NEW)
    assert ax.get_lines()[-1].get_xdata()[0] == 8 and ax.get_xlabel() == "date"
    assert em.Incidence("I", weekdays={"Sun": 0}).of(result)[[7, 14]].tolist() == [0, 0]


def test_rt_follows_interventions_and_rates_that_change():
    recovery, halving = em.Piecewise({0: 0.25, 9: 0.5}), [em.At(5, em.SetParameters(beta=0.4))]
    model = sir(0.8, recovery, interventions=halving)
    truth = em.mean_field(model, 12)
    data = truth.incidence.rename(columns={"I": "y"}).iloc[1:]
    fit = em.fit(model, data, observe=NEW, free={"beta": (0, 5)}, noise=em.Poisson(), starts=1)
    expected = np.repeat([3.2, 1.6, 0.8], [5, 4, 4]) * truth.counts["S"] / 1e4
    assert fit.rt()["estimate"].tolist() == pytest.approx(expected.tolist(), rel=1e-4)
    assert fit.r0(t=10)["estimate"] == pytest.approx(1.6, rel=1e-4)


def test_rt_with_two_susceptible_states():
    disease = em.Disease(
        em.Infection("S", "I", by="I", rate="beta"),
        em.Infection("R", "I", by="I", rate=0.1),
        em.Transition("I", "R", rate=0.3),
        params={"beta": 0.8},
    )
    model, data = em.EpidemicModel(disease, {"S": 9990, "I": 10}), pd.DataFrame({"y": NEW_CASES}, DAYS)
    fit = em.fit(model, data, observe=NEW, free={"beta": (0, 5)}, starts=1)
    counts = fit.predict().counts
    expected = (fit.params["beta"] * counts["S"] + 0.1 * counts["R"]) / 0.3 / 1e4
    assert fit.rt()["estimate"].tolist() == pytest.approx(expected.tolist(), rel=1e-5)


@pytest.mark.slow
def test_a_lockdowns_date_and_size_are_recovered_through_a_reporting_delay():
    means = lockdown_reports()
    seen = np.random.default_rng(1).negative_binomial(100, 100 / (100 + means))
    data = pd.DataFrame({"y": seen}, pd.date_range("2020-02-23", periods=len(seen)))
    steps, params = em.Piecewise({0: "before", "day": "after"}), {"before": 0.4, "after": 0.4, "day": 45}
    model = em.EpidemicModel(
        em.SIR(steps, 0.2, params=params), {"S": 10**6 - 20, "I": 20}, start_date="2020-02-22"
    )
    free = {"before": (0, 2), "after": (0, 2), "day": (0, 70)}
    observe = {"y": em.Incidence("I", reporting=0.5, delay=em.Gamma(7, 4))}
    options = {"observe": observe, "noise": em.NegativeBinomial()}
    fit = em.fit(model, data, free=free, **options)
    posterior = em.sample_posterior(model, data, priors=free, draws=3000, rng=1, **options)
    for name, truth in {"before": 0.45, "after": 0.14, "day": 30}.items():
        assert abs(fit.params[name] - truth) < 3.5 * fit.standard_errors[name] < 0.05 * truth
        assert abs(posterior.draws[name].mean() - truth) < 3.5 * posterior.draws[name].std() < 0.05 * truth
    assert fit.date_at(fit.params["day"]).round("D") == pd.Timestamp("2020-03-23")
    assert posterior.rt().loc[29, "low"] > 1 > posterior.rt().loc[31, "high"]
    assert not any("does not fit" in each or "converged" in each for each in posterior.warnings)
    hasty = em.fit(
        model, data, free=free, observe={"y": em.Incidence("I", reporting=0.5)}, noise=em.NegativeBinomial()
    )
    assert hasty.params["day"] > 34 and any("does not fit" in each for each in hasty.warnings)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: em.Incidence("I", delay=-1), "negative"),
        (lambda: em.Incidence("I", delay=[1]), "give a law"),
        (lambda: em.Incidence("I", delay=em.Gamma("lag", 2)), "'lag', has no value"),
        (lambda: em.Incidence("I", weekdays={"Son": 1}), "Unknown day"),
        (lambda: em.Incidence("I", weekdays=[1, 2]), "list of seven"),
        (lambda: em.Incidence("I", weekdays={"Sun": 1}), "needs dates"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(em.EpimesaError, match=message):
        em.fit(sir(), pd.DataFrame({"y": NEW_CASES}, DAYS), observe={"y": make()}, free=BOUNDS)

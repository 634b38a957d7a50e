import numpy as np
import pandas as pd
import pytest

import epimesa as em
from epimesa.plotting.style import new_figure
from tests.calibration.false_alarms import doubts, rates
from tests.calibration.reference import BOUNDS, sir, solved
from tests.shared_data import shared_file

pytestmark = pytest.mark.filterwarnings("ignore::epimesa.CalibrationWarning")

DAYS = np.arange(1.0, 43)
NEW_CASES = -np.diff(solved(np.arange(43.0))[0])


def said(values, model=None, observable=None, **options):
    options = {"observe": {"y": observable or em.Incidence("I")}, "noise": em.Poisson(), **options}
    fit = em.fit(model or sir(), pd.DataFrame({"y": values}, DAYS), free=BOUNDS, starts=1, **options)
    return " ".join(doubts(fit))


def counts(means):
    return np.random.default_rng(1).poisson(means)


def test_true_and_exact_data_raise_no_doubt():
    assert said(counts(NEW_CASES)) == said(NEW_CASES.round()) == said(NEW_CASES, noise=em.Gaussian()) == ""


def test_scatter_beyond_the_noise_is_cured_as_the_warning_says():
    wide = np.random.default_rng(1).negative_binomial(8, 8 / (8 + NEW_CASES))
    assert "as far as Poisson() allows" in said(wide) and "noise=NegativeBinomial()" in said(wide)
    assert said(wide, noise=em.NegativeBinomial()) == ""


@pytest.mark.parametrize("noise", [em.Gaussian(), em.Poisson(), em.NegativeBinomial()], ids=repr)
def test_a_second_wave_leaves_runs_under_every_noise(noise):
    assert "residuals come in runs" in said(
        counts(0.6 * NEW_CASES + 0.35 * np.roll(NEW_CASES, 18)), noise=noise
    )


def test_too_small_a_population_misses_the_total_and_the_peak():
    text = said(counts(NEW_CASES), sir(size=5000))
    assert all(each in text for each in ("more cases than people", "misses the total", "misses the peak"))
    again = em.EpidemicModel(em.SIRS(1, 0.5, 0.01), {"S": 4990, "I": 10})
    assert "more cases than people" not in said(counts(NEW_CASES), again)


def test_a_running_total_is_not_taken_for_new_cases():
    assert "looks like a running total" in said(counts(NEW_CASES).cumsum())
    growing = -np.diff(solved(np.arange(43.0), 0.5, 0.3, 1000, 10**9)[0])
    assert said(counts(growing), sir(infected=1000, size=10**9, track_agents=False)) == ""


def test_a_weekly_rhythm_is_named():
    rhythm = np.resize([1.2, 1.2, 1.2, 1.2, 1.2, 0.5, 0.5], 42)
    assert "weekdays=" in said(counts(NEW_CASES * rhythm), noise=em.NegativeBinomial())


def test_a_small_outbreak_is_sent_to_the_particle_method():
    run = next(each for k in range(9) if (each := sir(0.6, 0.2, 3, 120, rng=k).run(42)).final_size > 50)
    text = said(run.counts["I"].to_numpy()[1:], sir(0.6, 0.2, 3, 120), em.Prevalence("I"))
    assert "intervals are too narrow" in text and "method='particles'" in text


@pytest.mark.slow
def test_a_small_outbreak_written_as_reactions_is_sent_there_too():
    run = next(each for k in range(9) if (each := sir(0.6, 0.2, 3, 120, rng=k).run(42)).final_size > 50)
    reactions = em.Reactions(
        em.Reaction({"S": 1, "I": 1}, {"I": 2}, lambda beta: beta / 120),
        em.Reaction({"I": 1}, {"R": 1}, "gamma"),
        params={"beta": 0.6, "gamma": 0.2},
    )
    model = em.EpidemicModel(reactions, {"S": 117, "I": 3})
    assert "intervals are too narrow" in said(run.counts["I"].to_numpy()[1:], model, em.Prevalence("I"))


def test_a_large_outbreak_gets_a_note_on_chance_and_no_warning():
    data, options = pd.DataFrame({"y": counts(NEW_CASES)}, DAYS), {"noise": em.Poisson(), "starts": 1}
    fit = em.fit(sir(), data, observe={"y": em.Incidence("I")}, free=BOUNDS, **options)
    assert not doubts(fit) and "method='particles'" in fit.notes[0]


@pytest.mark.slow
def test_a_posterior_is_checked_too_and_its_figure_has_the_residuals():
    data = pd.DataFrame({"y": counts(NEW_CASES)}, DAYS)
    options = {"observe": {"y": em.Incidence("I")}, "noise": em.Poisson(), "draws": 50, "rng": 1}
    with pytest.warns(em.CalibrationWarning, match="does not fit 'y'"):
        posterior = em.sample_posterior(sir(size=5000), data, priors=BOUNDS, **options)
    strip = posterior.plot(new_figure().add_subplot()).figure.axes[1]
    assert strip.get_lines()[-1].get_ydata().tolist() == posterior.residuals["y"].tolist()
    assert posterior.residuals["y"].max() > 10


@pytest.mark.slow
def test_true_models_are_seldom_doubted():
    assert rates(40, seed=2).mean(axis=None) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("noise", [em.Gaussian(), em.NegativeBinomial()], ids=repr)
def test_on_tristan_da_cunha_sir_is_doubted_and_reinfection_ranks_first(noise):
    """The second model is the all-or-nothing one of Camacho et al. (2011): only some become immune."""
    data = pd.read_csv(shared_file("outbreaks/tristan_da_cunha_1971.csv"), index_col="time")
    again = em.Disease(
        em.Infection("S", "E", by="I", rate="beta"),
        em.Transition("E", "I", rate="sigma"),
        em.Transition("I", "T", rate="gamma"),
        em.Transition("T", {"R": "immune", "S": lambda immune: 1 - immune}, rate="tau"),
        params={"beta": 3, "sigma": 0.5, "gamma": 0.5, "tau": 0.1, "immune": 0.5},
    )
    diseases = {"SIR": em.SIR(1, 0.5), "SEIR": em.SEIR(3, 0.5, 0.5), "reinfection": again}
    fits = {
        name: em.fit(
            em.EpidemicModel(disease, {"S": 282, "I": 2}),
            data,
            observe={"obs": em.Incidence("I", reporting="rho")},
            free={
                **{key: (0, 20 if key == "beta" else 1) for key in disease.params},
                "rho": (0, 1),
                "I": (0, 20),
            },
            noise=noise,
            balance="S",
            starts=3,
        )
        for name, disease in diseases.items()
    }
    assert "more cases than people" in doubts(fits["SIR"])[0] and "does not fit" in doubts(fits["SIR"])[1]
    assert not any("does not fit" in each for each in doubts(fits["reinfection"]))
    assert em.rank_fits(fits).loc["reinfection", "weight"] > 0.999

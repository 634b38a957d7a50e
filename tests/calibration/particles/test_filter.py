"""The particle filter against exact likelihoods, and its forecasts."""

import functools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epimesa as em
from epimesa.calibration.inference.study import Study
from epimesa.calibration.particles.filtering import Filters
from epimesa.plotting.style import new_figure
from epimesa.scenarios.boarding_school import IN_BED
from tests.calibration.particles.exact import DATA, INITIAL, OBSERVE, SEEN, forward
from tests.harness import MOST_STANDARD_ERRORS, assert_mean, every_exact
from tests.shared_data import shared_file

pytestmark = pytest.mark.filterwarnings("ignore::epimesa.CalibrationWarning")

SCHOOL = pd.DataFrame({"in_bed": IN_BED})
IN_BEDS = {"in_bed": em.Prevalence("I")}


def small(**options):
    return em.EpidemicModel(em.SIR(beta=1.5, gamma=0.6), INITIAL, **options)


def school(**options):
    return em.EpidemicModel(em.SIR(beta=1.9, gamma=0.5), {"S": 762, "I": 1}, **options)


@functools.cache
def exact():
    return forward(small().disease)


def log_likelihoods(model, filters, particles, data=DATA, observe=OBSERVE, params=None):
    params = params or {}
    study = Study(model, data, observe, em.Poisson(), list(params), interval="rows", by_agents=True)
    own, found = Filters(study).new(particles), []
    for seed in range(filters):
        own.begin(np.array(list(params.values())), seed)
        found.append(own.run())
    return np.array(found)


@every_exact
def test_the_likelihood_is_unbiased_even_with_few_particles(scheduler):
    assert_mean(np.exp(log_likelihoods(small(scheduler=scheduler), 2000, 8) - exact()[0]), 1)


@pytest.mark.slow
@every_exact
def test_the_likelihood_is_unbiased_with_people(scheduler):
    found = log_likelihoods(small(scheduler=scheduler, track_agents=True), 30, 20)
    assert_mean(np.exp(found - exact()[0]), 1)


@pytest.mark.slow
def test_people_keep_the_stage_lengths_that_they_have_drawn():
    timed = em.Disease(
        em.Infection("S", "I", by="I", rate=1.5), em.Transition("I", "R", after=em.Gamma(mean=2, shape=2))
    )
    halves = [em.Transition("I", "J", rate=1), em.Transition("J", "R", rate=1)]
    chain = em.Disease(em.Infection("S", "I", by=["I", "J"], rate=1.5), *halves)
    found = log_likelihoods(em.EpidemicModel(timed, INITIAL), 30, 20)
    assert_mean(np.exp(found - forward(chain, ill="IJ")[0]), 1)


def test_filtered_states_are_the_exact_ones():
    filtered = em.particle_filter(small(), DATA, **SEEN, particles=40_000, rng=1)
    assert filtered.log_likelihood == pytest.approx(
        exact()[0], abs=MOST_STANDARD_ERRORS * filtered.log_likelihood_error
    )
    assert filtered.log_likelihood_error < 0.02
    # No count has a standard deviation above 1.5.
    error = 1.5 * np.sqrt((1 / filtered.effective_sizes).sum())
    assert filtered.states.loc[3.5].to_numpy() == pytest.approx(exact()[1], abs=MOST_STANDARD_ERRORS * error)
    assert list(filtered.states.index) == [0, 0.5, 1, 1.25, 2, 3, 3.5]
    assert filtered.quantile([0.05, 0.95]).loc[0.0].to_numpy().tolist() == [[4, 2, 0]] * 2


def test_consett():
    """King and Ionides give -104.27 as the best of many noisy values, and a separate filter gives -104.33."""
    data = em.read_cases(shared_file("outbreaks/consett_measles_1948.csv")).loc[:42]
    disease, initial = em.SIR(beta=3.78805, gamma=2), {"S": 22_362, "I": 1, "R": 15_638}
    filtered = em.particle_filter(
        em.EpidemicModel(disease, initial, scheduler=em.FixedStep(1 / 7)),
        data,
        observe={"cases": em.Incidence("R", reporting=0.0578516)},
        noise=em.NegativeBinomial(1 / 10),
        particles=40_000,
        rng=1,
    )
    assert len(filtered.log_likelihoods) == 42 and filtered.log_likelihood_error < 0.05
    for published in (-104.27, -104.33):
        assert abs(filtered.log_likelihood - published) < MOST_STANDARD_ERRORS * filtered.log_likelihood_error


@pytest.mark.slow
def test_the_error_is_the_spread_between_seeds():
    model = school(scheduler=em.FixedStep(0.25))
    found = [em.particle_filter(model, SCHOOL, observe=IN_BEDS, particles=1500, rng=k) for k in range(150)]
    spread = np.std([each.log_likelihood for each in found])
    assert np.mean([each.log_likelihood_error for each in found]) == pytest.approx(
        spread, rel=MOST_STANDARD_ERRORS / np.sqrt(2 * len(found))
    )


@pytest.mark.parametrize("tracked", [None, True], ids=["counts", "people"])
@pytest.mark.parametrize("noise", [em.Poisson(), em.NegativeBinomial(0.3), em.Gaussian(2)], ids=repr)
def test_a_certain_run_has_the_likelihood_of_its_observables(noise, tracked):
    """All rates are zero, and interventions do the moving."""
    moves = [em.Every(1, em.MovePeople("S", "I", 7), end=5), em.At(2.5, em.MovePeople("I", "R", 4))]
    moves += [em.At(0, em.AddPeople({"I": 2})), em.At(6, em.SetCounts({"I": 3}))]
    model = em.EpidemicModel(
        em.SIR(beta=0, gamma=0), {"S": 99, "I": 1}, interventions=moves, track_agents=tracked
    )
    observe = {
        "late": em.Incidence(
            "I", reporting=0.5, delay=em.Gamma(mean=2, shape=3), weekdays=[1, 2, 1, 1, 3, 1, 1]
        ),
        "ill": em.Prevalence("I", delay=1.5),
        "ever": em.Cumulative(["I", "R"]),
    }
    result = model.run(9)
    means = pd.DataFrame({name: each.of(result) for name, each in observe.items()}).iloc[1:]
    data = means.round() + 1
    expected = noise._log_density(data.to_numpy(), means.to_numpy(), noise._width).sum()
    filtered = em.particle_filter(model, data, observe=observe, noise=noise, particles=3, rng=1)
    assert filtered.log_likelihood == pytest.approx(expected) and filtered.log_likelihood_error < 1e-6


def test_changes_of_parameters_and_counts_follow_the_binomial_law():
    """Of 20 or 21 who are ill, 5 are taken away at time 1, and recovery doubles at 1.5."""
    changes = [em.At(1, em.MovePeople("I", "S", fraction=0.25)), em.At(1.5, em.SetParameters(gamma=0.6))]
    model = em.EpidemicModel(em.SIR(beta=0, gamma=9), {"I": 1}, interventions=changes)
    left = np.arange(22)
    first = 0.7 * stats.binom.pmf(left, 20, np.exp(-0.3)) + 0.3 * stats.binom.pmf(left, 21, np.exp(-0.3))
    kept = first @ np.maximum(1 - np.abs(0.75 * left[:, None] - left), 0)
    last = kept @ stats.binom.pmf(left, left[:, None], np.exp(-0.15 - 0.3))
    data, params = pd.DataFrame({"in_bed": [4]}, [2]), {"gamma": 0.3, "I": 20.3}
    found = log_likelihoods(model, 100, 40, data, IN_BEDS, params)
    assert_mean(np.exp(found), last @ stats.poisson.pmf(4, left))


@pytest.mark.parametrize("scheduler", [em.Gillespie(), em.FixedStep(0.3)], ids=repr)
def test_cities_have_the_likelihood_of_their_plain_runs(scheduler):
    world = em.Cities(nx.path_graph(2), 10, travel=em.Diffusion(0.3))
    model = em.EpidemicModel(em.SIR(beta=2, gamma=0.5), {"I": {0: 2}}, world=world, scheduler=scheduler)
    observe, data = {"far": em.Prevalence("I", city=1)}, pd.DataFrame({"far": [1, 3, 2]}, [1, 2, 4])
    seen = observe["far"].of(em.ensemble(model, 20_000, 4, rng=1)).unstack()[data.index]
    plain = stats.poisson.pmf(data["far"].to_numpy(), seen).prod(axis=1).reshape(200, -1).mean(axis=1)
    assert_mean(np.exp(log_likelihoods(model, 200, 50, data, observe)) - plain, 0)


@pytest.fixture(scope="module")
def half_way():
    return em.particle_filter(school(), SCHOOL[:5], observe=IN_BEDS, particles=4000, rng=1, workers=1)


def test_any_number_of_cores_gives_the_same(half_way):
    other = em.particle_filter(school(), SCHOOL[:5], observe=IN_BEDS, particles=4000, rng=1, workers=3)
    assert other.log_likelihood == half_way.log_likelihood and other.states.equals(half_way.states)


def test_forecasts_have_a_past_and_are_paired(half_way):
    plain = half_way.forecast(8, 40, rng=2)
    stopped = half_way.forecast(8, 20, interventions=[em.At(6, em.SetParameters(beta=0))], rng=2)
    for one, other in zip(plain, stopped, strict=False):
        assert one.counts.loc[:6].equals(other.counts.loc[:6]) and other.incidence.loc[7:, "I"].sum() == 0
        assert (-one.counts["S"].diff().fillna(0) == one.incidence["I"]).all()
    assert_mean(plain.counts["I"].xs(4, level="time"), half_way.states.loc[4, "I"])
    assert plain.final_sizes.min() > 300 and plain.final_sizes.nunique() > 10
    assert plain.replay(3).run(8).counts.equals(plain[3].counts)
    with pytest.raises(em.UnsupportedError, match="track_agents=True"):
        plain.replay(3).population["state"]
    study = em.compare_policies(half_way, {"open": [], "shut": [em.At(4, em.SetParameters(beta=0))]}, 10, 14)
    assert study.averted("shut").min() > 400


def test_hooks_run_once_a_step_in_every_particle_and_forecast():
    class Counting(em.EpidemicModel):
        def step(self):
            super().step()
            self.days = [*getattr(self, "days", []), self.t]

    model = Counting(em.SIR(beta=1.5, gamma=0.6), INITIAL)
    runs = em.particle_filter(model, DATA, **SEEN, particles=30, rng=1).forecast(5, 3)
    future = runs.replay(2)
    assert future.t == 3.5 and future.run(5).counts.equals(runs[2].counts) and future.days == [1, 2, 3, 4, 5]


def test_the_plot_and_the_bands_go_on_beyond_the_data(half_way):
    bands = half_way.predict_data(until=6)["in_bed"]
    assert bands.loc[4, "low"] < 72 < bands.loc[4, "high"] < bands.loc[6, "median"]
    ax = half_way.plot(new_figure().add_subplot(), until=6)
    assert ax.get_xlim()[1] > 6 and len(ax.figure.axes) == 2


def test_when_all_particles_fail_the_observation_is_named():
    data = pd.DataFrame({"in_bed": [1, 5]}, pd.to_datetime(["2020-03-01", "2020-03-31"]))
    model = em.EpidemicModel(em.SIR(beta=0, gamma=2), {"S": 9, "I": 1})
    with pytest.raises(
        em.EpimesaError, match=r"All 50 particles fail where 'in_bed' is 5 at 2020-03-31.*particles="
    ):
        em.particle_filter(model, data, observe=IN_BEDS, particles=50)


def test_a_poor_filter_warns():
    with pytest.warns(em.CalibrationWarning, match="unreliable"):
        em.particle_filter(school(), SCHOOL, observe=IN_BEDS, params={"gamma": 0.1}, particles=100, rng=1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"particles": 0}, "particles"),
        ({"particles": 10**12}, "fewer particles"),
        ({"noise": em.NegativeBinomial()}, "'dispersion' has no value"),
        ({"params": {"betta": 1}}, "betta"),
        ({"params": {"beta": -1}}, "beta"),
        ({"params": {"I": -1}}, "negative"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(em.EpimesaError, match=words):
        em.particle_filter(school(), SCHOOL, observe=IN_BEDS, **options)


def test_a_group_is_observed_alone():
    world = em.Groups(pd.DataFrame({"size": [30, 20]}, ["young", "old"]), contacts=np.eye(2))
    model = em.EpidemicModel(em.SIR(beta=0, gamma=0.5), {"I": {"young": 30, "old": 10}}, world=world)
    observe = {"ill": em.Prevalence("I", group="old"), "better": em.Incidence("R", group="old")}
    found = log_likelihoods(model, 100, 40, pd.DataFrame({"ill": [10, 5], "better": [0, 3]}, [0, 1]), observe)
    left = np.arange(11)
    densities = stats.poisson.pmf(10, 10) * stats.poisson.pmf(5, left) * stats.poisson.pmf(3, 10 - left)
    assert_mean(np.exp(found), stats.binom.pmf(left, 10, np.exp(-0.5)) @ densities)

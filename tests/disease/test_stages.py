"""Stage durations, against their laws and against Ball's final-size formula."""

import math

import numpy as np
import pytest
from scipy import stats

import epimesa as em
from tests.harness import (
    assert_follows,
    assert_law,
    assert_mean,
    assert_share,
    both_kinds,
    exact_and_fine,
    runs_of,
)

LAWS = [
    (em.Exponential(2), stats.expon(scale=2)),
    (em.Gamma("mean", 3), stats.gamma(3, scale=2 / 3)),
    (em.Gamma(2, 0.4), stats.gamma(0.4, scale=5)),
    (em.Weibull(lambda mean: mean, 2), stats.weibull_min(2, scale=4 / math.sqrt(math.pi))),
    (em.LogNormal(2, 2), stats.lognorm(math.sqrt(math.log(2)), scale=math.sqrt(2))),
    (em.Normal(2, 2), stats.truncnorm(-1, np.inf, 2, 2)),
    (stats.triang(0.2, 1, 4), stats.triang(0.2, 1, 4)),
]


def exits(disease, size=20_000, **options):
    model = em.EpidemicModel(disease, {"A": size}, log_events=True, report_every=500, rng=1, **options)
    return model.run(500).events


@pytest.mark.parametrize(("law", "twin"), LAWS, ids=[str(k) for k in range(len(LAWS))])
def test_measured_lengths_follow_their_law(law, twin):
    disease = em.Disease(em.Transition("A", "B", after=law), params={"mean": 2})
    assert_follows(exits(disease)["time"], twin.cdf)
    declared = disease.channels[0].duration.distribution(disease.params)
    np.testing.assert_allclose(declared.cdf([0.5, 2, 4]), twin.cdf([0.5, 2, 4]))


def test_a_large_calendar_keeps_its_order():
    times = exits(em.Disease(em.Transition("A", "B", after=em.Gamma(2, 3))), size=150_000)["time"]
    assert len(times) == 150_000 and times.is_monotonic_increasing
    assert_follows(times, stats.gamma(3, scale=2 / 3).cdf)


@pytest.mark.parametrize(
    ("scheduler", "time"), [(em.Gillespie(), 0.3), (em.FixedStep(0.1), 0.4), (em.FixedStep(0.25), 0.5)]
)
def test_a_fixed_stage_ends_on_time_or_at_the_first_step_strictly_past(scheduler, time):
    disease = em.Disease(
        em.Transition("A", "B", after=em.Fixed(0.3)), em.Transition("B", "C", after=em.Fixed(0.3))
    )
    times = exits(disease, size=30_000, scheduler=scheduler).groupby("event")["time"].unique()
    assert [each.tolist() for each in times] == [[pytest.approx(time)], [pytest.approx(2 * time)]]


def ball_final_size(size, rate, transform):
    """Ball 1986: the law of further cases from one, given the Laplace transform of the infectious period."""
    law = []
    for cases in range(size + 1):
        escape = transform(rate * (size - cases))
        known = sum(math.comb(size - k, cases - k) * law[k] / escape ** (k + 1) for k in range(cases))
        law.append((math.comb(size, cases) - known) * escape ** (cases + 1))
    return law


@pytest.mark.slow
@exact_and_fine
@pytest.mark.parametrize(
    ("law", "transform"),
    [(em.Fixed(1), lambda s: math.exp(-s)), (em.Gamma(1, 3), lambda s: (1 + s / 3) ** -3)],
    ids=["fixed", "gamma"],
)
def test_final_sizes_match_balls_formula(scheduler, law, transform):
    disease = em.Disease(em.Infection("S", "I", "I", 0.2), em.Transition("I", "R", after=law))
    model = em.EpidemicModel(
        disease, {"S": 8, "I": 1}, world=em.WellMixed("density"), scheduler=scheduler, report_every=50
    )
    assert_law(runs_of(model, 4000, 50).final_sizes, ball_final_size(8, 0.2, transform))


@exact_and_fine
def test_a_pending_exit_is_cancelled_by_a_competitor_or_by_death(scheduler):
    disease = em.Disease(
        em.Transition("A", {"B": "p", "C": lambda p: 1 - p}, after=em.Fixed(1)),
        em.Transition("A", "D", rate=0.5),
        em.Transition("A", "E", after=em.Exponential(4)),
        params={"p": 0.3},
    )
    demography = em.Demography(em.Exponential(4), birth_rate=0)
    entered = (
        em.EpidemicModel(disease, {"A": 20_000}, scheduler=scheduler, demography=demography, rng=1)
        .run(2)
        .incidence.sum()
    )
    cut_short = -math.expm1(-1)
    for state, share in {
        "B": 0.3 / math.e,
        "C": 0.7 / math.e,
        "D": cut_short / 2,
        "E": cut_short / 4,
    }.items():
        assert_share(np.arange(20_000) < entered[state], share)


class Patient(em.Person):
    frailty = em.Feature(float, stats.uniform(1, 2))
    ward = em.Feature(["east", "west"], {"east": 0.5, "west": 0.5})


def patients(transition, scheduler, until):
    model = em.EpidemicModel(
        em.Disease(transition), {"A": 20_000}, agent_type=Patient, scheduler=scheduler, rng=1
    )
    model.run(until)
    return model.population.to_frame()


def test_a_duration_can_depend_on_a_feature():
    people = patients(em.Transition("A", "B", after=em.Fixed(lambda frailty: frailty)), em.Gillespie(), 5)
    np.testing.assert_allclose(people["time_in_state"], 5 - people["frailty"])


@exact_and_fine
def test_a_rate_can_depend_on_a_feature(scheduler):
    people = patients(
        em.Transition("A", "B", rate=lambda frailty, ward: frailty if ward == "east" else 0), scheduler, 0.5
    )
    east = people[people["ward"] == "east"]
    assert (people.drop(east.index)["state"] == "A").all()
    for group in (east[east["frailty"] < 1.5], east[east["frailty"] > 2.5]):
        assert_mean((group["state"] == "A") - np.exp(-0.5 * group["frailty"]), 0)


@both_kinds
def test_a_branch_can_depend_on_a_feature(scheduler):
    ends = {"B": lambda frailty: frailty / 3, "C": lambda frailty: 1 - frailty / 3}
    people = patients(em.Transition("A", ends, rate=50), scheduler, 1)
    frail = people[people["frailty"] > 2.5]
    assert_mean((frail["state"] == "B") - frail["frailty"] / 3, 0)


def test_a_parameter_changed_before_the_run_holds_for_the_initial_people_too():
    def lasting(mean):
        disease = em.Disease(em.Transition("I", "R", after=em.Gamma("mean", 2)), params={"mean": mean})
        return em.EpidemicModel(disease, {"I": 200}, rng=1)

    changed = lasting(1)
    changed.params["mean"] = 5
    runs = em.ensemble(changed, 2, 10, rng=1)
    assert runs.replay(1).run(10).counts.equals(runs[1].counts)
    assert changed.run(10).counts.equals(lasting(5).run(10).counts)


def test_under_the_linear_rule_an_exponential_length_ends_as_its_rate_would():
    disease = em.Disease(em.Transition("I", "R", after=em.Exponential(2)))
    counts = (
        em.EpidemicModel(disease, {"I": 10_000}, scheduler=em.FixedStep(1, "linear"), rng=1).run(2).counts
    )
    assert counts["I"].tolist() == pytest.approx([10_000, 5000, 2500], abs=4 * 50)
    with pytest.raises(em.EpimesaError, match="above 1"):
        em.EpidemicModel(disease, {"I": 1}, scheduler=em.FixedStep(3, "linear"))

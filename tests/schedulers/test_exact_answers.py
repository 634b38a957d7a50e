"""Rates, in every form that they can take, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import epimesa as em
from tests.harness import (
    EXACT,
    assert_law,
    assert_mean,
    assert_share,
    every_exact,
    every_scheduler,
    exact_and_fine,
    last_counts,
    runs_of,
)

NO_FURTHER_CASE, MINOR_OUTBREAK, MAJOR_MEAN = 0.20790, 0.26276, 743.29


def school(scheduler):
    world = em.WellMixed("density")
    return em.EpidemicModel(
        em.SIR(0.002, 0.4), {"S": 762, "I": 1}, world=world, scheduler=scheduler, report_every=100
    )


def decay(rate, scheduler, size=50, **options):
    return em.EpidemicModel(
        em.Disease(em.Transition("A", "B", rate)), {"A": size}, scheduler=scheduler, **options
    )


@every_exact
def test_minor_outbreaks_in_the_boarding_school(scheduler):
    sizes = runs_of(school(scheduler), 10_000, 200).final_sizes
    assert_share(sizes == 0, NO_FURTHER_CASE)
    assert_share(sizes < 100, MINOR_OUTBREAK)
    assert_mean(sizes[sizes >= 100], MAJOR_MEAN)


@pytest.mark.parametrize("rule", ["exponential", "linear"])
def test_fixed_steps_converge_to_the_minor_outbreak_probability(rule):
    def further_cases(dt, runs):
        return runs_of(school(em.FixedStep(dt, rule)), runs, 200).final_sizes

    errors = [abs((further_cases(dt, 10_000) == 0).mean() - NO_FURTHER_CASE) for dt in (0.5, 0.125)]
    assert errors[0] > 2 * errors[1]
    assert_share(further_cases(0.01, 3000) < 100, MINOR_OUTBREAK)


@every_scheduler
def test_competing_exits_and_branches_are_drawn_together(scheduler):
    disease = em.Disease(em.Transition("A", "B", 3), em.Transition("A", {"C": 0.25, "D": 0.75}, 9))
    last = last_counts(
        runs_of(em.EpidemicModel(disease, {"A": 20}, scheduler=scheduler, report_every=0.1), 4000, 0.1)
    )
    left = -math.expm1(-1.2)
    for state, share in {"B": 1 / 4, "C": 3 / 16, "D": 9 / 16}.items():
        assert_law(last[state], stats.binom(20, left * share).pmf(range(21)))


RATES_IN_TIME = {
    "starts at zero": (lambda t: t / 2, 1.0),
    "switches on late": (lambda t: 0.0 if t < 1.7 else 2.0, 0.6),
    "short pulse": (lambda t: 32.0 * (1 <= t < 1 + 1 / 64), 0.5),
    "oscillates": (lambda t: 0.4 * (1 + np.sin(20 * t)), 0.8 + 0.02 * (1 - math.cos(40))),
    "turns negative just after the run": (lambda t: 1 - t / 2, 1.0),
}


@pytest.mark.parametrize("scheduler", [*EXACT, em.FixedStep(0.25)], ids=repr)
@pytest.mark.parametrize(("rate", "hazard"), RATES_IN_TIME.values(), ids=RATES_IN_TIME)
def test_a_rate_in_time_gives_its_integrated_hazard(scheduler, rate, hazard):
    survivors = last_counts(runs_of(decay(rate, scheduler), 3000, 2))["A"]
    assert_law(survivors, stats.binom(50, math.exp(-hazard)).pmf(range(51)))


@exact_and_fine
def test_a_rate_of_counts_and_time(scheduler):
    """The hazard of each of A people is 6t/A, so they leave as a Poisson process while any are left."""
    left = last_counts(runs_of(decay(lambda A, t: 6 * t / A, scheduler), 2000, 2))["B"]
    assert_law(left, stats.poisson(12).pmf(range(50)))


def test_a_rate_that_cannot_be_compiled_is_called_in_python():
    table = {0: 0.2, 1: 0.8}
    model = decay(lambda t: table[int(t)], em.Gillespie(), size=20_000, rng=1)
    assert_share(np.arange(20_000) < model.run(2).counts["A"].iloc[-1], math.exp(-1))
    with pytest.raises(KeyError):
        model.run(3)


@pytest.mark.slow
@exact_and_fine
@pytest.mark.parametrize(
    ("mixing", "exposure"), [("frequency", 4 / 40), ("density", 4), ("capacity", 4 / 20)]
)
def test_exposure_of_each_mixing(scheduler, mixing, exposure):
    disease = em.Disease(em.Infection("S", "E", by={"I": 1, "A": 0.5}, rate=0.7 / exposure), states="SEIAR")
    model = em.EpidemicModel(
        disease, {"S": 15, "I": 3, "A": 2}, world=em.WellMixed(mixing), scheduler=scheduler
    )
    model.add("R", 20)
    assert_mean(last_counts(runs_of(model, 150, 1))["S"], 15 * math.exp(-0.7))


@every_exact
def test_mass_action_counts_the_ways_to_pick_reactants(scheduler):
    network = em.Reactions(em.Reaction({"A": 3, "B": 1}, {"C": 1}, rate=0.05))
    last = last_counts(runs_of(em.EpidemicModel(network, {"A": 5, "B": 2}, scheduler=scheduler), 5000, 1))
    assert_share(last["C"] == 0, math.exp(-0.05 * 10 * 2))
    assert last["C"].max() == 1


@pytest.mark.parametrize("scheduler", [*EXACT, em.Gillespie()], ids=repr)
def test_a_long_chain_of_states(scheduler):
    chain = em.Disease(*(em.Transition(f"X{k}", f"X{k + 1}", 40) for k in range(40)))
    last = last_counts(runs_of(em.EpidemicModel(chain, {"X0": 10}, scheduler=scheduler), 1000, 1))
    assert_law(last["X40"], stats.binom(10, stats.gamma(40).cdf(40)).pmf(range(11)))


def test_the_linear_rule_is_hazard_times_dt():
    survivors = last_counts(runs_of(decay(0.8, em.FixedStep(0.5, "linear")), 3000, 1))["A"]
    assert_law(survivors, stats.binom(50, 0.6**2).pmf(range(51)))


class Leaps(em.Scheduler):
    def next_event(self, propensities, rng):
        return 1 / 64, np.repeat(np.arange(len(propensities)), rng.poisson(propensities / 64))


def test_a_python_scheduler_can_leap_without_going_below_zero():
    model = decay(1, Leaps())
    assert_mean(last_counts(runs_of(model, 300, 1))["A"], 50 * (1 - 1 / 64) ** 64)
    assert decay(500, Leaps(), rng=1).run(1).counts.iloc[-1].tolist() == [0, 50]

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epimesa as em
from tests.harness import (
    assert_follows,
    assert_law,
    assert_mean,
    both_kinds,
    exact_and_fine,
    last_counts,
    runs_of,
)

IDLE = em.Disease(states=["S", "I"])


@pytest.mark.slow
@exact_and_fine
def test_births_and_deaths_at_their_own_rates(scheduler):
    demography = em.Demography(em.Exponential(2), birth_rate=0.8)
    sizes = last_counts(
        runs_of(em.EpidemicModel(IDLE, {"S": 1}, scheduler=scheduler, demography=demography), 2500, 2)
    )["S"]
    # Kendall's law of the linear birth-and-death process.
    growth = math.exp(0.3 * 2)
    extinct, ratio = (rate * (growth - 1) / (0.8 * growth - 0.5) for rate in (0.5, 0.8))
    assert_law(sizes, [extinct, *((1 - extinct) * (1 - ratio) * ratio ** np.arange(30))])


@pytest.mark.slow
@exact_and_fine
def test_arrivals_with_any_lifespan_are_poisson(scheduler):
    demography = em.Demography(stats.uniform(0, 2), birth_rate=0, arrival_rates={"I": 6})
    last = last_counts(
        runs_of(em.EpidemicModel(IDLE, {}, scheduler=scheduler, demography=demography), 1000, 3)
    )
    assert_law(last["I"], stats.poisson(6).pmf(range(30)))


@exact_and_fine
def test_births_replace_deaths(scheduler):
    demography = em.Demography(em.Exponential(2))
    model = em.EpidemicModel(IDLE, {"I": 30}, scheduler=scheduler, demography=demography)
    runs = runs_of(model, 1000, 2)
    assert (runs.counts.sum(axis=1) == 30).all()
    assert_law(last_counts(runs)["I"], stats.binom(30, 1 / math.e).pmf(range(31)))
    assert_mean(runs.incidence["S"].groupby("run").sum(), 30)


def test_arrivals_at_set_times():
    model = em.EpidemicModel(IDLE, {"S": 5}, demography=em.Demography(arrivals={2: {"S": 3, "I": 4}}))
    assert model.run(3).counts.to_numpy().tolist() == [[5, 0], [5, 0], [8, 4], [8, 4]]
    assert len(model.agents) == 12


@pytest.mark.parametrize("age", [60, 125])
def test_a_lifespan_is_drawn_given_the_age_already_reached(age):
    Elder = type("Elder", (em.Person,), {"age": em.Feature(float, initial=age)})
    model = em.EpidemicModel(
        IDLE, {"S": 300}, agent_type=Elder, demography=em.Demography(em.Normal(70, 10)), rng=1
    )
    assert_follows(model.population["lifespan"], stats.truncnorm((age - 70) / 10, np.inf, 70, 10).cdf)


class Cow(em.Person):
    weight = em.Feature(float, stats.uniform(400, 200))


@both_kinds
def test_the_registry_follows_births_and_deaths_and_memory_the_living(scheduler):
    demography = em.Demography(em.Gamma(0.5, 2))
    model = em.EpidemicModel(
        em.SIR(9, 3), {"S": 45, "I": 5}, agent_type=Cow, scheduler=scheduler, demography=demography, rng=1
    )
    founder, gone, living = model.agents[0], set(), set()
    weight = founder.weight
    for _ in range(20):
        model.step()
        now = {cow.unique_id for cow in model.agents}
        assert now == set(model.population["unique_id"]) and len(now) == 50 and not now & gone
        gone, living = gone | (living - now), now
        assert all(0 <= cow.age <= cow.lifespan + 0.004 and 400 <= cow.weight <= 600 for cow in model.agents)
    assert max(living) > 1500 and model._simulation.run.people.capacity == 50
    assert (founder.state, founder.weight) == (None, weight)
    with pytest.raises(em.EpimesaError, match="has died"):
        founder.state = "I"


def test_a_growing_population_keeps_its_features():
    model = em.EpidemicModel(IDLE, {"S": 10}, agent_type=Cow, demography=em.Demography(birth_rate=1), rng=1)
    first = model.agents[3]
    first.susceptibility, weight = 0.5, first.weight
    model.run(6)
    assert len(model.agents) == model.counts["S"] > 1000
    assert (first.weight, first.susceptibility, model.agents[-1].susceptibility) == (weight, 0.5, 1)
    assert_follows(model.population["weight"], stats.uniform(400, 200).cdf)


class Patient(em.Person):
    pass


class Nurse(em.Person):
    pass


def test_a_newcomer_takes_the_columns_of_one_of_the_first_people_of_its_class():
    table = pd.DataFrame(
        {"type": [Patient] * 6 + [Nurse] * 2, "room": [1, 1, 2, 2, 3, 3, 0, 0], "bed": range(8)}
    )
    demography = em.Demography(em.Exponential(1), birth_rate=1.5)
    model = em.EpidemicModel(
        em.SIS(0, 0), {"S": 8}, agent_type=[Patient, Nurse], population=table, demography=demography, rng=1
    )
    columns = ["type", "room", "bed"]
    first = set(model.population.to_frame()[columns].itertuples(index=False))
    model.add("S", 200)
    model.run(2)
    assert set(model.population.to_frame()[columns].itertuples(index=False)) == first
    assert {Nurse(model).room for _ in range(20)} == {0}

"""The basic reproduction number against closed forms."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epimesa as em
from tests.equations.builders import model_of, seir, sir


@pytest.mark.parametrize(("mixing", "beta"), [("frequency", 2), ("capacity", 2), ("density", 0.002)])
def test_the_infected_count_as_susceptible_and_the_immune_do_not(mixing, beta):
    model = sir(beta, 0.5, {"S": 700, "I": 50, "R": 250}, world=em.WellMixed(mixing))
    assert em.r0(model) == pytest.approx(3)


def test_branching_competing_exits_relapse_and_deaths():
    model = model_of(
        em.Infection("S", "E", by={"I": 1, "A": 0.5}, rate=2),
        em.Transition("E", {"I": 0.7, "A": 0.3}, rate=0.4),
        em.Transition("I", "R", rate=0.5),
        em.Transition("I", "D", rate=0.2),
        em.Transition("A", {"R": 0.9, "E": 0.1}, after=em.Exponential(1)),
        initial={"S": 99, "E": 1},
        demography=em.Demography(em.Exponential(10)),
    )
    once, again = 2 * 0.8 * (0.7 / 0.8 + 0.5 * 0.3 / 1.1), 0.8 * 0.3 * 0.1 / 1.1
    assert em.r0(model) == pytest.approx(once / (1 - again))


def test_a_host_and_a_vector_give_the_geometric_mean():
    model = model_of(
        em.Infection("H", "HI", by="VI", rate=0.01),
        em.Infection("V", "VI", by="HI", rate=0.002),
        em.Transition("HI", "H", rate=0.1),
        em.Transition("VI", "V", rate=0.5),
        initial={"H": 90, "HI": 10, "V": 950, "VI": 50},
        world=em.WellMixed("density"),
    )
    assert em.r0(model) == pytest.approx(math.sqrt(0.01 * 100 / 0.5 * 0.002 * 1000 / 0.1))


@pytest.mark.parametrize(
    "law",
    [em.Gamma(2, 0.3), em.Weibull(2, 3), em.LogNormal(2, 3), em.Normal(2, 2), em.Fixed(2), stats.geom(0.3)],
)
def test_only_the_mean_of_a_lone_exit_matters(law):
    mean = (law if hasattr(law, "mean") else law.distribution()).mean()
    assert em.r0(seir(em.Fixed(1), law)) == pytest.approx(1.5 * mean, rel=1e-7)


@pytest.mark.parametrize(("lifespan", "tolerance"), [(em.Exponential(10), 1e-8), (em.Weibull(10, 1), 1e-5)])
def test_deaths_race_the_stages(lifespan, tolerance):
    model = seir(em.Gamma(2, 3), em.Fixed(3), demography=em.Demography(lifespan))
    assert em.r0(model) == pytest.approx(1.5 * (1 + 0.2 / 3) ** -3 * 10 * -math.expm1(-0.3), rel=tolerance)


def test_a_fixed_lifespan_leaves_a_case_a_uniform_time():
    life = em.Demography(em.Fixed(10))
    assert em.r0(sir(2, 0.5, demography=life)) == pytest.approx(4 * (1 + math.expm1(-5) / 5), rel=1e-5)
    assert em.r0(sir(2, 0, demography=life)) == pytest.approx(10, rel=1e-5)


def test_cases_that_never_end():
    assert em.r0(sir(2, 0)) == math.inf
    assert em.r0(sir(0, 0)) == 0


@pytest.mark.parametrize("stage", ["rate", "law", pytest.param("ageing", marks=pytest.mark.slow)])
def test_cities_with_travel(stage):
    graph, sizes = nx.DiGraph([(0, 1), (1, 2), (2, 1)]), np.array([100, 300, 50])
    world = em.Cities(
        graph, dict(enumerate(sizes.tolist())), "density", em.DirectedFlight(0.7, 5, ramp=(1, 2))
    )
    life = em.Demography(em.Gamma(20, 1) if stage == "ageing" else em.Exponential(20))
    law, parts = (em.Exponential(2), 1) if stage == "rate" else (em.Gamma(2, 2), 2)
    roads = 0.7 * nx.to_numpy_array(graph)
    part = np.linalg.inv(np.diag(roads.sum(axis=1) + parts / 2 + 0.05) - roads.T)
    expected = np.abs(np.linalg.eigvals(np.diag(0.01 * sizes) @ (part + (parts - 1) * part @ part))).max()
    transitions = em.Infection("S", "I", by="I", rate=0.01), em.Transition("I", "R", after=law)
    model = model_of(*transitions, initial={"I": {0: 5}}, world=world, demography=life)
    assert em.r0(model) == pytest.approx(expected, rel=1e-5 if stage == "ageing" else 1e-7)


def test_people_who_differ():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"susceptibility": rng.random(100), "days": rng.integers(1, 5, 100)})
    table["infectiousness"] = 2 * table["susceptibility"]
    model = sir(2, lambda days: 1 / days, {"S": 95, "I": 5}, population=table)
    assert em.r0(model) == pytest.approx(2 * table.prod(axis=1).mean())


def test_edits_before_the_run_count_and_later_ones_do_not():
    model = sir(2, 0.5, interventions=[em.At(1, em.Vaccinate(0.5))])
    model.params["gamma"] = 1
    model.population["susceptibility"] = 0.25
    model.run(2)
    model.params["gamma"] = 5
    assert em.r0(model) == pytest.approx(0.5)


def test_a_rate_in_time_needs_a_time():
    model = sir(lambda t: 2 + t, 0.5)
    assert em.r0(model, t=1) == pytest.approx(6)
    with pytest.raises(em.UnsupportedError, match="changes with t"):
        em.r0(model)


def test_reactions_are_refused():
    with pytest.raises(em.UnsupportedError, match="needs a Disease with an Infection"):
        em.r0(em.EpidemicModel(em.Reactions(em.Reaction({"X": 1}, {}, rate=1)), {"X": 1}))

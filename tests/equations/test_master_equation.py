"""The master equation against closed forms and runs."""

import math

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import epimesa as em
from tests.equations.builders import model_of, sir


def test_minor_outbreaks_in_the_boarding_school():
    law = em.master_equation(sir(0.002, 0.4, world=em.WellMixed("density"))).final_size()
    major = law[100:]
    assert law.sum() == pytest.approx(1)
    assert (law[0], law[:100].sum()) == pytest.approx((0.20790, 0.26276), abs=5e-6)
    assert major @ major.index / major.sum() == pytest.approx(743.29, abs=5e-3)


@pytest.mark.parametrize(
    ("rate", "hazard"),
    [
        (0.3, 0.9),
        (lambda t: t / 3, 1.5),
        (lambda t: 40.0 * (1.7 < t < 1.72), 0.8),
        (lambda t, N: t * (t < 1) * N / 20, 0.5),
    ],
)
def test_decay_is_binomial(rate, hazard):
    law = em.master_equation(model_of(em.Transition("A", "B", rate=rate), initial={"A": 20}))
    expected = stats.binom(20, math.exp(-hazard))
    assert_allclose(law.distribution(3, "A"), expected.pmf(range(21)), atol=1e-6)
    assert_allclose(law.probabilities([0, 3]).iloc[1], expected.pmf(law.configurations["A"]), atol=1e-6)
    assert law.mean([1, 3]).loc[3, "A"] == pytest.approx(expected.mean(), rel=1e-6)
    assert law.std([3]).loc[3, "B"] == pytest.approx(expected.std(), rel=1e-6)


def test_very_quick_rates():
    swap = em.Transition("A", "B", rate=3e6), em.Transition("B", "A", rate=1e6)
    law = em.master_equation(model_of(*swap, initial={"A": 10}))
    assert_allclose(law.distribution(5, "A"), stats.binom.pmf(range(11), 10, 0.25), atol=1e-7)


def test_counts_without_a_bound_need_a_cut_that_is_not_reached():
    network = em.Reactions(em.Reaction({}, {"X": 1}, rate=10), em.Reaction({"X": 1}, {}, rate=1))
    model = em.EpidemicModel(network, {"X": 0})
    expected = stats.poisson.pmf(range(51), 10 * -math.expm1(-2))
    assert_allclose(em.master_equation(model, max_count=50).distribution(2, "X"), expected, atol=1e-12)
    with pytest.raises(em.EpimesaError, match="passes max_count=15"):
        em.master_equation(model, max_count=15).mean([2])
    with pytest.raises(em.UnsupportedError, match="without bound"):
        em.master_equation(model)


def test_pairs_react_by_the_ways_to_pick_them():
    model = em.EpidemicModel(em.Reactions(em.Reaction({"P": 2}, {"Q": 1}, rate=0.1)), {"P": 5})
    assert em.master_equation(model).distribution(1, "P")[5] == pytest.approx(math.exp(-1))


def test_reinfection_gives_a_geometric_final_size():
    law = em.master_equation(em.EpidemicModel(em.SIS(beta=3, gamma=1), {"S": 1, "I": 1})).final_size()
    assert_allclose(law, 0.4 * 0.6**law.index, atol=1e-13)
    assert law.sum() == pytest.approx(1, abs=1e-12)


def test_a_path_passes_the_infection_on_edge_by_edge():
    graph = nx.DiGraph([(0, 1), (1, 2, {"weight": 3})])
    model = sir(1, 1, {"S": 2, "I": 1}, world=em.ContactNetwork(graph))
    from_each_node = [[1 / 2, 1 / 8, 3 / 8], [1 / 4, 3 / 4, 0], [1, 0, 0]]
    assert_allclose(em.master_equation(model).final_size(), np.mean(from_each_node, axis=0))
    model.population["state"] = ["I", "S", "S"]
    assert_allclose(em.master_equation(model).final_size(), from_each_node[0])


def two_cities():
    world = em.Cities(nx.path_graph(2), {0: 3, 1: 2}, "capacity", em.DirectedFlight(0.5, 8, ramp=(0, 1)))
    return sir(3, 1, {"I": {0: 2}}, world=world)


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(two_cities, marks=pytest.mark.slow),
        lambda: sir(3, 1, {"S": 5, "I": 2}, demography=em.Demography(em.Exponential(2))),
    ],
)
def test_runs_follow_it(make):
    model, runs = make(), 4000
    law = em.master_equation(model).distribution(2)
    seen = em.ensemble(model, runs, 2, rng=1, workers=1).counts.xs(2, level="time").value_counts()
    seen, common = seen.reindex(law.index, fill_value=0), law * runs > 5
    assert seen.sum() == runs
    assert stats.chisquare(seen[common], law[common] / law[common].sum() * seen[common].sum()).pvalue > 1e-3


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: sir(initial={"I": {0: 1}}, world=em.Cities(nx.path_graph(300), 9, travel=em.Diffusion())),
            "limit",
        ),
        (lambda: model_of(em.Transition("A", "B", after=em.Fixed(1)), initial={"A": 1}), "needs rates"),
        (lambda: sir(interventions=[em.At(1, em.Vaccinate(0.5))]), "cannot apply the intervention"),
    ],
)
def test_what_it_cannot_hold_is_refused(make, message):
    with pytest.raises(em.UnsupportedError, match=message):
        em.master_equation(make())

"""Interventions in the equations."""

import math

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import epimesa as em
from tests.equations.builders import assert_follows_runs, model_of, sir


def decay(*interventions):
    model = model_of(
        em.Transition("A", "B", rate="k"), params={"k": 0.1}, initial={"A": 1000}, interventions=interventions
    )
    return em.mean_field(model, 20)


def test_timed_actions_show_in_the_row_of_their_time():
    result = decay(
        em.At(0, em.AddPeople({"A": 1000})),
        em.Every(5, em.MovePeople("A", "B", fraction=0.5)),
        em.At(12.5, em.SetParameters(k=0)),
    )
    t = np.arange(21)
    assert_allclose(result.counts["A"], 2000 * np.exp(-0.1 * np.minimum(t, 12.5)) / 2 ** (t // 5), rtol=1e-7)
    assert_allclose(result.incidence["B"].cumsum(), result.counts["B"])


@pytest.mark.parametrize("once", [False, True])
def test_a_condition_fires_at_the_moment_it_becomes_true(once):
    result = decay(em.When(lambda A: A < 500, em.SetCounts({"A": 1000}), once=once))
    t, period = np.arange(21), 10 * math.log(2)
    since = np.where(t < period, t, t - period) if once else t % period
    assert_allclose(result.counts["A"], 1000 * np.exp(-0.1 * since), rtol=1e-7)


def test_conditions_on_time_at_the_start_and_set_off_by_other_actions():
    result = decay(
        em.When(lambda A: A > 0, em.SetParameters(k=0)),
        em.When(lambda t: 7.3 < t < 7.32, em.MovePeople("A", "B", 300)),
        em.When(lambda B: B > 0, em.MovePeople("A", "B", 5000)),
    )
    assert result.counts["A"].tolist() == [1000] * 8 + [0] * 13


def test_actions_that_undo_each_other_are_refused():
    switches = [
        em.When(lambda I: I > 50, em.SetParameters(beta=0)),
        em.When(lambda I: I < 50, em.SetParameters(beta=2)),
    ]
    with pytest.raises(em.EpimesaError, match="keeps being set off"):
        em.mean_field(sir(interventions=switches), 30)


def test_actions_on_cities_follow_large_runs():
    world = em.Cities(nx.path_graph(3), {0: 20_000, 1: 10_000, 2: 30_000}, travel=em.Diffusion(0.2))
    actions = [
        em.At(1, em.Quarantine(2, openness=0.1, contacts=0.5)),
        em.At(2, em.Vaccinate(0.3, city=1)),
        em.At(2.5, em.MovePeople("I", "I", 500, to_city=2)),
        em.At(3, em.AddPeople({"S": 6000})),
    ]
    model = sir(initial={"I": {0: 2000}}, world=world, interventions=actions)
    model.space[1].contacts = 1.5
    assert_follows_runs(model, 6, bias=3)

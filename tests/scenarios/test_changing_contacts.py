"""The town, and the adaptive network against the pair equations of Gross, D'Lima and Blasius (2006)."""

import networkx as nx
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import epimesa as em
from epimesa.scenarios import AdaptiveNetwork, Town


def pair_equations(p, r, w, degree, share, times):
    """The share infected."""

    def slope(_, values):
        i, ii, ss = values
        si, s = degree / 2 - ii - ss, 1 - i
        return p * si - r * i, p * si * (si / s + 1) - 2 * r * ii, (r + w) * si - 2 * p * si * ss / s

    start = [share, degree / 2 * share**2, degree / 2 * (1 - share) ** 2]
    return solve_ivp(slope, (0, times[-1]), start, "LSODA", times, rtol=1e-8).y[0]


def test_rewiring_cuts_links_at_its_rate_and_keeps_their_number():
    model = AdaptiveNetwork(size=400, share_infected=0.5, p=0, r=0, w=0.5, rng=1)
    first, *_, last = model.run(2).recorded["S–I links"]
    left = np.exp(-0.5 * 2)
    assert abs(last - first * left) < 4 * np.sqrt(first * left * (1 - left))
    graph = model.space.G
    assert graph.number_of_edges() == 2000 and not nx.number_of_selfloops(graph)
    assert set(map(frozenset, graph.edges)) == set(map(frozenset, model.links.tolist()))


def test_a_replicate_starts_from_the_first_network():
    model = AdaptiveNetwork(size=100, share_infected=0.3, rng=1)
    result = model.run(3)
    assert model.replicate(1).run(3).recorded.equals(result.recorded)


@pytest.mark.slow
def test_the_endemic_level_is_near_that_of_the_pair_equations():
    """They are an approximation, which is held to three points here. Without rewiring the level is five higher."""
    settings = {"p": 0.03, "r": 0.2, "w": 0.2, "degree": 20}
    runs = em.ensemble(AdaptiveNetwork(size=1000, share_infected=0.6, **settings), 3, 35, rng=1, workers=1)
    expected = pair_equations(**settings, share=0.6, times=np.arange(15, 36))
    assert runs.mean()["I"].loc[15:].mean() / 1000 == pytest.approx(expected.mean(), abs=0.03)


@pytest.mark.slow
def test_a_few_cases_spread_only_above_the_threshold():
    def infected(factor):
        model = AdaptiveNetwork(p=factor * (0.4 + 0.1) / 10, w=0.4, r=0.1, share_infected=0.02)
        return (
            em.ensemble(model, 10, 100, rng=1, stop=lambda I: I >= 100, workers=1)
            .counts["I"]
            .groupby("run")
            .max()
        )

    assert (infected(0.6) < 100).all() and (infected(1.6) >= 100).mean() > 0.5


def test_the_town_tests_and_traces_within_its_capacity():
    result = Town(size=2000, share_infected=0.05, capacity=5, rng=1).run(20)
    assert result.recorded["tests"].diff().max() == 10
    assert result.recorded[["isolated", "traced"]].iloc[-1].min() > 0

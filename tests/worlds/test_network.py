import copy
import itertools
import math
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mesa.discrete_space import Network
from scipy import linalg, stats

import epimesa as em
from epimesa.scenarios import NetworkOutbreak
from tests.harness import runs_of


class InPython(em.Scheduler):
    def next_event(self, propensities, rng):
        total = propensities.sum()
        return rng.exponential(1 / total), int(np.searchsorted(propensities.cumsum(), rng.random() * total))


EXACT = [em.Gillespie(), em.FirstReaction(), em.NextReaction(), em.RejectionMethod()]
BETA, GAMMA, OMEGA = 1.1, 0.8, 0.9
NEXT_STATE = {"SIR": {"I": "R"}, "SIS": {"I": "S"}, "SIRS": {"I": "R", "R": "S"}}
DISEASES = {"SIR": em.SIR(BETA, GAMMA), "SIS": em.SIS(BETA, GAMMA), "SIRS": em.SIRS(BETA, GAMMA, OMEGA)}
GRAPHS = {
    "kite": nx.Graph([(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (1, 1)]),
    "directed": nx.DiGraph([(0, 1), (1, 2), (2, 0), (3, 0), (2, 4), (4, 2), (0, 4)]),
    "weighted": nx.MultiDiGraph(
        [
            (0, 1),
            (0, 1),
            (1, 2, {"weight": 0.3}),
            (2, 0, {"weight": 2.5}),
            (0, 3, {"weight": 0}),
            (1, 4),
            (4, 3),
        ]
    ),
}


def on_graph(graph, initial, disease=None, rng=1, **options):
    return em.EpidemicModel(
        disease or DISEASES["SIR"], initial, world=em.ContactNetwork(graph), rng=rng, **options
    )


def master_equation(graph, disease, t, susceptibility=None):
    """The law of the numbers in S and I, from a case at node 0, by following every arrangement of states."""
    weights, onward = nx.to_numpy_array(graph, nodelist=sorted(graph)), NEXT_STATE[disease]
    words = {word: k for k, word in enumerate(itertools.product("SIR", repeat=len(graph)))}
    generator = np.zeros((len(words), len(words)))
    for word, k in words.items():
        hazards = BETA * (np.array(word) == "I") @ weights * (1 if susceptibility is None else susceptibility)
        for node, state in enumerate(word):
            after = (*word[:node], {"S": "I", **onward}.get(state, state), *word[node + 1 :])
            rate = {"S": hazards[node], "I": GAMMA, "R": OMEGA}[state]
            generator[k, words[after]] += rate
            generator[k, k] -= rate
    chances = linalg.expm(generator * t)[words["I", *"S" * (len(graph) - 1)]]
    return pd.Series(chances).groupby([[w.count("S") for w in words], [w.count("I") for w in words]]).sum()


def fit_to(law, counts):
    seen = counts.groupby(["S", "I"]).size().reindex(law.index, fill_value=0)
    assert not seen[law < 1e-12].any()
    common = law * len(counts) > 5
    expected = law[common] / law[common].sum() * seen[common].sum()
    return stats.chisquare(seen[common], expected).pvalue


def counts_at(model, t, runs):
    return em.ensemble(model, runs, t, rng=3, workers=1).counts.xs(t, level="time")


@pytest.mark.parametrize("disease", DISEASES)
@pytest.mark.parametrize("graph", GRAPHS)
def test_small_graphs_match_the_master_equation(graph, disease):
    counts = counts_at(on_graph(GRAPHS[graph], {"I": [0]}, DISEASES[disease]), 2, 4000)
    assert fit_to(master_equation(GRAPHS[graph], disease, 2), counts) > 1e-3


@pytest.mark.parametrize("scheduler", [*EXACT[1:], InPython(), em.FixedStep(0.005)], ids=repr)
@pytest.mark.parametrize("graph", ["kite", pytest.param("weighted", marks=pytest.mark.slow)])
def test_every_scheduler_matches_the_master_equation(graph, scheduler):
    counts = counts_at(on_graph(GRAPHS[graph], {"I": [0]}, DISEASES["SIS"], scheduler=scheduler), 2, 2000)
    assert fit_to(master_equation(GRAPHS[graph], "SIS", 2), counts) > 1e-3


def test_the_check_notices_reversed_edges():
    counts = counts_at(on_graph(GRAPHS["directed"], {"I": [0]}), 2, 4000)
    assert fit_to(master_equation(GRAPHS["directed"].reverse(), "SIR", 2), counts) < 1e-6


def test_susceptibility_from_a_table_in_another_order():
    table = pd.DataFrame({"susceptibility": [0.5, 3, 0.2, 2, 1]}, index=[4, 3, 2, 1, 0])
    counts = counts_at(on_graph(GRAPHS["kite"], {"I": [0]}, DISEASES["SIS"], population=table), 2, 3000)
    law = master_equation(GRAPHS["kite"], "SIS", 2, table["susceptibility"].to_numpy()[::-1])
    assert fit_to(law, counts) > 1e-3


@pytest.mark.parametrize("scheduler", EXACT, ids=repr)
def test_weights_that_are_first_set_in_mid_run_take_hold(scheduler):
    model = on_graph(nx.star_graph(4000), {"I": [0]}, em.SI(beta=0.1), scheduler=scheduler)
    model.run(2)
    model.population["infectiousness"][0] = 3
    assert stats.binomtest(model.run(4).final_size, 4000, 1 - math.exp(-0.8)).pvalue > 1e-3


def test_a_rate_in_time_and_a_changed_parameter():
    model = on_graph(nx.star_graph(4000), {"I": [0]}, em.SI(beta=lambda t, k: k * t, params={"k": 0.1}))
    model.intervene(em.At(2, em.SetParameters(k=0.2)))
    assert stats.binomtest(model.run(3).final_size, 4000, 1 - math.exp(-0.7)).pvalue > 1e-3


@pytest.mark.parametrize("scheduler", [em.Gillespie(), em.FixedStep(0.01)], ids=repr)
@pytest.mark.parametrize(
    "law",
    [
        em.Exponential(1),
        em.Gamma(1, 3),
        em.Weibull(1, 2),
        em.LogNormal(1, 0.7),
        em.Normal(1, 0.5),
        stats.uniform(0, 2),
    ],
    ids=lambda law: type(law).__name__,
)
def test_every_stage_law_gives_its_transmissibility(law, scheduler):
    disease = em.Disease(em.Infection("S", "I", by="I", rate=1), em.Transition("I", "R", after=law))
    couples = nx.Graph((k, -k) for k in range(1, 4001))
    size = runs_of(
        on_graph(couples, {"I": range(1, 4001)}, disease, scheduler=scheduler), 4, 20
    ).final_sizes.sum()
    frozen = law if hasattr(law, "rvs") else law.distribution()
    late = getattr(scheduler, "dt", 0) / 2  # a stage ends with its step
    assert (
        stats.binomtest(size, 16_000, 1 - frozen.expect(lambda length: np.exp(-length - late))).pvalue > 1e-3
    )


def test_a_fixed_stage_on_a_star():
    disease = em.Disease(em.Infection("S", "I", by="I", rate=0.5), em.Transition("I", "R", after=em.Fixed(2)))
    size = on_graph(nx.star_graph(4000), {"I": [0]}, disease).run(9).final_size
    assert stats.binomtest(size, 4000, 1 - math.exp(-1)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("name", "weighted"), [("SIR", False), ("SIR", True), pytest.param("SIS", False, marks=pytest.mark.slow)]
)
def test_a_large_graph_agrees_with_eon(name, weighted):
    eon = pytest.importorskip("EoN")
    graph, rng, first = (
        nx.barabasi_albert_graph(1000, 3, seed=1),
        np.random.default_rng(1),
        list(range(500, 530)),
    )
    nx.set_edge_attributes(
        graph, {edge: rng.exponential() if weighted else 1 for edge in graph.edges}, "weight"
    )
    simulate, times = getattr(eon, f"fast_{name}"), [2, 4, 8]
    theirs = []
    for _ in range(60):
        t, *counts = simulate(graph, 0.15, 0.4, first, tmax=8, transmission_weight="weight", rng=rng)
        theirs.append([each[np.searchsorted(t, times) - 1] for each in counts[:2]])
    runs = em.ensemble(on_graph(graph, {"I": first}, getattr(em, name)(0.15, 0.4)), 300, 8, rng=1)
    mean, std = (table.loc[times, ["S", "I"]].to_numpy().T for table in (runs.mean(), runs.std()))
    assert (np.abs(mean - np.mean(theirs, axis=0)) < 4 * std * math.sqrt(1 / 60 + 1 / 300)).all()


@given(
    edges=st.lists(
        st.tuples(st.integers(0, 7), st.integers(0, 7), st.sampled_from([0, 1, 1, 2.5])), max_size=14
    ),
    kind=st.sampled_from([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]),
    scheduler=st.sampled_from([em.Gillespie(), em.FixedStep(1, "linear")]),
)
def test_a_lifelong_infection_reaches_just_the_reachable(edges, kind, scheduler):
    labels = ["a", (0, 1), 7, 2.5, frozenset("x"), "7", (0, (1, 2)), -1]
    graph = nx.empty_graph(labels, create_using=kind)
    graph.add_weighted_edges_from((labels[u], labels[v], weight) for u, v, weight in edges)
    model = on_graph(graph, {"I": [(0, 1)]}, em.SI(beta=1), scheduler=scheduler, report_every=100)
    model.run(100)
    open_edges = nx.from_numpy_array(nx.to_numpy_array(graph), create_using=nx.DiGraph, nodelist=labels)
    reached = {person.node for person in model.agents if person.state == "I"}
    assert reached == nx.descendants(open_edges, (0, 1)) | {(0, 1)}


def test_certain_infection_fills_a_grid_by_distance():
    grid = nx.grid_2d_graph(11, 11)
    model = on_graph(grid, {"I": (5, 5)}, em.SIR(beta=1, gamma=1), scheduler=em.FixedStep(1, "linear"))
    assert model.run(4).counts["I"].tolist() == [1, 4, 8, 12, 16]
    table = model.population.to_frame()
    assert {abs(x - 5) + abs(y - 5) for x, y in table["node"][table["state"] == "I"]} == {4}


def test_counts_are_placed_afresh_round_the_listed_nodes():
    model = on_graph(nx.path_graph("abcde"), {"I": 1, "R": ["c"]})
    words = pd.Series(
        "".join(model.replicate(seed).population["state"]) for seed in range(120)
    ).value_counts()
    assert set(words.index) == {"ISRSS", "SIRSS", "SSRIS", "SSRSI"}
    assert stats.chisquare(words).pvalue > 1e-3


def test_a_table_can_give_states_by_node():
    table = pd.DataFrame({"node": list("cab"), "state": list("ISR"), "age": [3, 1, 2]})
    people = on_graph(nx.path_graph("abc"), None, population=table).agents
    assert [(p.node, p.state, p.age) for p in people] == [("a", "S", 1), ("b", "R", 2), ("c", "I", 3)]


def test_transmissions_follow_the_edges():
    graph = nx.gnm_random_graph(300, 1200, seed=1, directed=True)
    result = on_graph(graph, {"I": 20}, log_transmissions=True).run(30)
    edges = result.transmissions.table[["infector", "infectee"]].dropna().to_numpy(int)
    assert len(edges) == result.final_size > 100
    assert all(graph.has_edge(u - 1, v - 1) for u, v in edges)


def test_neighbours_and_cells_follow_deaths():
    graph = nx.relabel_nodes(nx.petersen_graph(), str)
    model = on_graph(graph, {"I": 2}, demography=em.Demography(lifespan=em.Exponential(2)))
    space = model.space
    assert isinstance(space, Network)
    for _ in range(3):
        model.step()
        assert set(space.agents) == set(model.agents)
        for person in model.agents:
            assert space[person.node].agents == [person]
            assert {other.node for other in person.neighbors} == set(graph[person.node])
            assert set(person.cell.neighborhood.agents) == set(person.neighbors)
    space["0"].agents[0].remove()
    assert space["0"].is_empty
    assert len(space["1"].agents[0].neighbors) == 2
    with pytest.raises(em.UnsupportedError, match="nodes are fixed"):
        space.remove_cell(space["1"])


def test_a_removed_person_breaks_the_chain():
    model = on_graph(nx.path_graph(5), {"I": [0]}, em.SI(beta=1))
    model.space[2].agents[0].remove()
    assert model.run(50).final_size == 1
    model.add("S")
    assert model.run(100).final_size == 4


def test_runs_repeat_and_survive_copying():
    model = on_graph(nx.grid_2d_graph(40, 40), {"I": 20}, DISEASES["SIRS"])
    model.run(2)
    assert len(model.space.agents) == 1600
    twins = [pickle.loads(pickle.dumps(model)), copy.deepcopy(model), model.replicate(model.seed)]
    model.run(6)
    for twin in twins:
        pd.testing.assert_frame_equal(twin.run(6).counts, model.result.counts)
        assert twin.space[3, 3].agents[0].state == model.space[3, 3].agents[0].state
    runs = em.ensemble(model, 3, 6, rng=1, workers=1)
    pd.testing.assert_frame_equal(runs.replay(2).run(6).counts, runs[2].counts)


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        ({"S": 2, "I": 1}, "3 people and the network 4 nodes.*leave out S"),
        ({"I": 5}, "5 people and the network 4 nodes"),
        ({"I": [9]}, "has 9, which is no node"),
        ({"I": [[0]]}, "no node"),
        ({"I": [1], "R": [1]}, "node 1 starts in both I and R"),
        ({"I": {0: 1}}, "is a mapping"),
        ({"I": 1.5}, "whole number"),
    ],
)
def test_a_bad_start_is_refused(initial, message):
    with pytest.raises(em.EpimesaError, match=message):
        on_graph(nx.path_graph(4), initial)


@pytest.mark.parametrize("weight", [-1, math.nan, math.inf, "2", None, [1, 2]])
def test_a_bad_weight_is_refused_unless_weights_are_off(weight):
    graph = nx.Graph([("a", "b"), ("b", "c", {"weight": weight})])
    with pytest.raises(em.EpimesaError, match=r"weight of the edge \('b', 'c'\)"):
        em.ContactNetwork(graph)
    assert "2 contacts" in repr(em.ContactNetwork(graph, weight=None))


def test_what_is_no_network_is_refused():
    for graph, weight, message in [
        ([(0, 1)], "weight", "NetworkX graph"),
        (nx.Graph(), "weight", "no nodes"),
        (nx.path_graph(3), "hours", "No edge has an attribute 'hours'"),
    ]:
        with pytest.raises(em.EpimesaError, match=message):
            em.ContactNetwork(graph, weight)


@pytest.mark.parametrize("network", NetworkOutbreak.controls["network"].choices)
def test_the_scenarios_networks_have_the_same_mean_degree(network):
    model = NetworkOutbreak(network=network, size=400, rng=1)
    assert model.world.graph.number_of_edges() == pytest.approx(800, abs=4)
    assert model.run(model.until).final_size > 0

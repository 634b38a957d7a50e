import copy

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import epimesa as em
from tests.harness import EXACT, assert_law, assert_share, runs_of
from tests.percolation import STEPS, disease, final_size_law
from tests.shared_data import shared_file

both_kinds = pytest.mark.parametrize("scheduler", [em.Gillespie(), STEPS], ids=repr)
ONE_STEP = em.Disease(em.Infection("S", "E", "I", "beta"), states="SEI", params={"beta": 1})


@pytest.mark.slow
@both_kinds
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_replicates_run_on_the_edited_network(scheduler, kind):
    graph = kind([(0, 1), (1, 2), (2, 3), (0, 4)])
    model = em.EpidemicModel(disease(), {"I": [0]}, world=em.ContactNetwork(graph), scheduler=scheduler)
    model.space.remove_connection(model.space[1], model.space[2])
    model.space[0].connect(model.space[3])
    model.space.add_connection(4, 2, weight=0.3)
    edited = kind([(0, 1), (2, 3), (0, 4), (0, 3), (4, 2, {"weight": 0.3})])
    hazards = nx.to_numpy_array(edited, range(5))
    assert np.array_equal(nx.to_numpy_array(model.space.G, range(5)), hazards)
    assert_law(runs_of(model, 400, 6).final_sizes.to_numpy(), final_size_law(hazards))
    assert graph.has_edge(1, 2)


@pytest.mark.parametrize("scheduler", [*EXACT, STEPS], ids=repr)
def test_an_edit_acts_at_once(scheduler):
    pairs = 1000
    world = em.ContactNetwork.from_edges(range(pairs), range(pairs, 2 * pairs), nodes=3 * pairs)
    model = em.EpidemicModel(ONE_STEP, {"I": range(pairs)}, world=world, scheduler=scheduler, rng=1)
    model.run(0.5)
    untouched = copy.deepcopy(model)
    for k in range(pairs):
        model.space.remove_connection(k, k + pairs)
        model.space.add_connection(k, k + 2 * pairs)
    for each, times in ((model, (0.5, 1.5)), (untouched, (2, 0))):
        each.run(2)
        infected = (each.population["state"] == "E").reshape(3, -1)
        for group, time in zip(infected[1:], times, strict=True):
            assert_share(group, -np.expm1(-time))


@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7), st.booleans()), max_size=60), st.booleans())
def test_the_space_follows_any_edits(edits, directed):
    graph = nx.path_graph(8, nx.DiGraph if directed else nx.Graph)
    model = em.EpidemicModel(
        ONE_STEP, {"I": [0]}, world=em.ContactNetwork(graph), params={"beta": 1e4}, rng=1
    )
    expected, space = graph.copy(), model.space
    assert len(space[1].neighborhood) == expected.degree(1) - directed
    for a, b, connects in edits:
        (space[a].connect if connects else space[a].disconnect)(space[b])
        (expected.add_edges_from if connects and a != b else expected.remove_edges_from)([(a, b)])
    assert nx.utils.graphs_equal(space.G, expected)
    assert (
        {cell.coordinate for cell in space[1].neighborhood} == set(expected[1]) == set(space[1].connections)
    )
    assert model.run(1).final_size == len(expected[0])


def test_the_graphs_that_are_shown_cannot_be_edited():
    model = em.EpidemicModel(ONE_STEP, {"I": [0]}, world=em.ContactNetwork(nx.path_graph(3)))
    for graph in (model.space.G, model.world.graph):
        with pytest.raises(nx.NetworkXError, match="Frozen"):
            graph.remove_edge(0, 1)
    with pytest.raises(em.UnsupportedError, match="add_connection"):
        model.space.G[0][1]["weight"] = 0
    with pytest.raises(TypeError):
        del model.space[0].connections[1]


@pytest.mark.parametrize("directed", [False, True])
def test_arrays_and_matrices_give_the_same_network_as_a_graph(directed):
    graph = nx.gnm_random_graph(40, 120, seed=1, directed=directed)
    nx.set_edge_attributes(graph, {edge: 1 + k % 3 for k, edge in enumerate(graph.edges)}, "weight")
    edges = np.array(list(graph.edges(data="weight")))
    worlds = [
        em.ContactNetwork.from_edges(*edges.T, nodes=40, directed=directed),
        em.ContactNetwork(sparse.csr_array(nx.to_numpy_array(graph))),
    ]
    for world in worlds:
        assert world.graph.is_directed() == directed
        assert np.array_equal(nx.to_numpy_array(world.graph), nx.to_numpy_array(graph))
    assert em.ContactNetwork.from_edges(["b", "c"], ["a", "b"]).nodes == ("a", "b", "c")
    with pytest.raises(em.EpimesaError, match="node 40"):
        em.ContactNetwork.from_edges([0], [40], nodes=40)


@pytest.mark.parametrize("scheduler", [*EXACT, STEPS, em.FixedStep(0.7)], ids=repr)
def test_a_timed_contact_counts_for_as_long_as_it_lasts(scheduler):
    pairs = 1500
    ends = np.tile([3, 5, 5, 6, 30], pairs)
    first = np.repeat(np.arange(pairs), 5)
    world = em.TimedContacts(np.column_stack([ends, first, first + pairs]), duration=2, unit=10, repeat=35)
    model = em.EpidemicModel(ONE_STEP, {"I": range(pairs)}, world=world, scheduler=scheduler, rng=1)
    for time, together in ((3.5, 0.7), (7, 1.4)):
        model.run(time)
        assert_share(np.arange(pairs) < model.counts["E"], -np.expm1(-together))


@both_kinds
def test_two_networks_may_list_their_nodes_in_different_orders(scheduler):
    timed = em.TimedContacts(pd.DataFrame({"t": [1, 2, 3], "i": list("cba"), "j": list("dcb")}), duration=1)
    world = em.Layers(fixed=em.ContactNetwork(nx.empty_graph("dbac")), met=timed)
    model = em.EpidemicModel(em.SI(beta=500), {"I": ["b"]}, world=world, scheduler=scheduler, rng=1)
    model.run(2.5)
    assert {person.node for person in model.agents if person.state == "I"} == set("abc")
    assert [person.node for person in model.agents[0].contacts("met")] == ["c"]


@pytest.mark.parametrize("scheduler", [em.Gillespie(), em.FixedStep(1 / 180)], ids=repr)
def test_on_the_hospital_ward_infection_follows_paths_that_respect_time(scheduler):
    path = shared_file("hospital-ward/tij_hospital.dat")
    contacts, world = np.loadtxt(path, int), em.TimedContacts(path, duration=20, unit=3600)
    assert repr(world) == "<TimedContacts of 75 people and 1,139 contacts>"
    model = em.EpidemicModel(
        em.SI(beta=5), {"I": [1157]}, world=world, scheduler=scheduler, log_transmissions=True
    )
    meetings = {(t, *pair) for t, i, j in contacts.tolist() for pair in ((i, j), (j, i))}
    for run in runs_of(model, 3, 100):
        table = run.transmissions.table
        cases = table.dropna()
        assert len(cases) > 30
        assert (cases["time"].to_numpy() > table["time"][cases["parent"]].to_numpy()).all()
        for case in cases.itertuples():
            end = 20 * int(np.ceil(case.time * 180 - 1e-6))
            assert (end, world.nodes[case.infector - 1], world.nodes[case.infectee - 1]) in meetings


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("20,ann,bo\n40,ann,", "number 2 lacks one of its two people"),
        ("20,1,2\n40,,3", "number 2 lacks one of its two people"),
        ("20,1,\n40,2,", "number 1 lacks one of its two people"),
        ("20,1,2\n40,1,2\nsoon,2,3", r"line 4.*'soon' is not a number. Correct it\.$"),
    ],
)
def test_a_row_that_is_no_contact_is_refused(tmp_path, rows, message):
    (tmp_path / "contacts.csv").write_text(f"t,i,j\n{rows}\n")
    with pytest.raises(em.EpimesaError, match=message):
        em.TimedContacts(tmp_path / "contacts.csv", duration=20)


def test_a_list_that_counts_from_an_epoch_asks_for_its_start():
    with pytest.raises(em.EpimesaError, match="start=1291597320"):
        em.TimedContacts([[1291597340, 1, 2], [1291597360, 2, 3]], duration=20)

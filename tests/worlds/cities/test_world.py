"""Cities as a user meets them: the space, people, policies, rules and refusals."""

import copy
import gc
import pickle
import weakref

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mesa.discrete_space import Network

import epimesa as em
from tests.harness import EXACT, assert_mean, every_scheduler, runs_of

FLIGHT = em.DirectedFlight(rate=0.5, strength=10, who=["S"])


def outbreak(graph=None, travel=FLIGHT, disease=None, city_type=em.City, population=60, **options):
    graph = nx.path_graph(5) if graph is None else graph
    world = em.Cities(graph, population, "capacity", travel, city_type=city_type)
    initial = {"I": {next(iter(graph)): 10}}
    return em.EpidemicModel(disease or em.SIR(beta=3, gamma=1), initial, world=world, **{"rng": 1, **options})


def assert_rows_match_counts(model):
    people = model.population.to_frame()
    for k, city in enumerate(model.space):
        here = people[people.city.cat.codes == k]
        assert here.state.value_counts().to_dict() == dict(city.counts)
        assert sorted(person.unique_id for person in city.residents) == sorted(here.index)


edges = st.lists(
    st.tuples(st.integers(0, 5), st.integers(0, 5), st.sampled_from([0, 0.3, 1, 4])), max_size=12
)


@settings(max_examples=30)
@given(
    edges,
    st.sampled_from([nx.Graph, nx.DiGraph, nx.MultiDiGraph]),
    st.lists(st.sampled_from([0, 1, 30]), min_size=6, max_size=6),
    st.sampled_from([*EXACT, em.FixedStep(0.1)]),
    st.sampled_from(
        [em.DirectedFlight(1, 50, lookahead=2), em.IncreasedDiffusion(1, 3, "S"), em.Diffusion(), None]
    ),
)
def test_people_are_conserved_and_keep_to_the_roads(edges, kind, sizes, scheduler, travel):
    graph = nx.empty_graph(6, kind)
    graph.add_weighted_edges_from(edges)
    model = outbreak(graph, travel, population=dict(enumerate(sizes)), scheduler=scheduler, log_events=True)
    result = model.run(2)
    assert (result.counts.sum(axis=1) == sum(sizes[1:]) + max(sizes[0], 10)).all()
    assert (result.by_city >= 0).all(axis=None)
    hops = result.events.dropna()
    assert all(a != b and graph.has_edge(a, b) for a, b in zip(hops.city, hops.to_city, strict=True))
    assert_rows_match_counts(model)


@every_scheduler
def test_a_run_is_the_same_however_it_is_watched(scheduler):
    plain = outbreak(scheduler=scheduler).run(4).by_city
    for options in ({"track_agents": True}, {"log_events": True}, {"log_transmissions": True}):
        pd.testing.assert_frame_equal(outbreak(scheduler=scheduler, **options).run(4).by_city, plain)
    paused = outbreak(scheduler=scheduler)
    paused.run(1.3, stop=lambda I: I < 0)
    paused = pickle.loads(pickle.dumps(paused))
    pd.testing.assert_frame_equal(paused.run(4).by_city, plain)


def test_people_found_late_are_those_tracked_from_the_start():
    early, late = outbreak(track_agents=True, log_transmissions=True), outbreak()
    for model in (early, late):
        model.run(3)
        assert_rows_match_counts(model)
    pd.testing.assert_frame_equal(early.population.to_frame(), late.population.to_frame())


def test_lists_grow_when_everybody_ends_up_in_one_city():
    model = outbreak(nx.DiGraph([(k, 0) for k in range(1, 30)]), em.Diffusion(2), track_agents=True)
    model.run(10)
    assert model.space[0].size == 30 * 60
    assert_rows_match_counts(model)


def test_the_first_state_fills_cities_up_unless_it_is_given():
    world = em.Cities(nx.path_graph(2), 5)
    filled = em.EpidemicModel(em.SI(beta=1), {"I": {0: 2, 1: 9}}, world=world)
    given = em.EpidemicModel(em.SI(beta=1), {"S": {0: 5}, "I": {0: 2}}, world=world)
    assert filled.result.by_city.to_numpy().tolist() == [[3, 2], [0, 9]]
    assert given.result.by_city.to_numpy().tolist() == [[5, 2], [0, 0]]


def test_a_single_city_is_a_mixed_crowd():
    model = outbreak(nx.Graph([("only", "only")]), em.Diffusion(5))
    crowd = em.EpidemicModel(em.SIR(beta=3, gamma=1), {"S": 50, "I": 10})
    assert_mean(runs_of(model, 2000, 2).final_sizes - runs_of(crowd, 2000, 2, rng=2).final_sizes, 0)


def test_the_space_is_a_mesa_network_that_makes_no_agents():
    model = outbreak(nx.grid_2d_graph(3, 3))
    model.run(1)
    corner = model.space[0, 0]
    assert isinstance(model.space, Network)
    assert corner == (0, 0)
    assert dict(corner.counts) == model.result.by_city.loc[1.0].iloc[0].to_dict()
    assert (corner.population, corner.arrival_time) == (60, 0)
    assert set(corner.neighbours) == set(corner.neighborhood) == {(0, 1), (1, 0)}
    assert len(corner.get_neighborhood(2, include_center=True)) == 6
    assert len(model.space.all_cells) == 9
    assert not model.space.empties
    assert not model._simulation.tracked
    assert len(model.space.agents) == 9 * 60
    assert len(list(corner.neighborhood.agents)) == sum(city.size for city in corner.neighbors)


def test_setting_a_persons_city_moves_them():
    model = outbreak(nx.grid_2d_graph(2, 2), travel=None)
    person = next(p for p in model.space[0, 0].residents if p.state == "I")
    person.city = (1, 1)
    assert person.city is model.space[1, 1]
    assert person.city.counts["I"] == 1
    person.city = model.space[0, 1]
    assert person in model.space[0, 1].residents
    assert em.Person(model, city=(1, 0)).city == (1, 0)
    with pytest.raises(em.EpimesaError, match="Unknown city 'Atlantis'"):
        person.city = "Atlantis"
    assert_rows_match_counts(model)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_keeps_its_cities_and_their_state(clone):
    class Counting(em.City):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.seen = {self: 0}

        def step(self):
            self.seen[self] += self.counts["I"]

    model = outbreak(nx.path_graph(300), city_type=Counting, population=10)
    model.run(1)
    assert model.space.all_cells
    twin = clone(model)
    pd.testing.assert_frame_equal(twin.run(3).by_city, model.run(3).by_city)
    city = twin.space[1]
    assert city.seen[city] == model.result.by_city["I"].xs(1, level="city").sum()
    assert city.neighbors[0] is twin.space[0]
    assert city != model.space[1]


def test_looking_at_neighbourhoods_does_not_keep_a_model_alive():
    model = outbreak()
    assert model.space[0].neighborhood
    model = weakref.ref(model)
    gc.collect()
    assert model() is None


@every_scheduler
def test_a_quarantine_holds_everybody_until_it_is_lifted(scheduler):
    rules = [em.At(0, em.Quarantine(0)), em.At(2, em.Quarantine(0, openness=1))]
    result = outbreak(interventions=rules, scheduler=scheduler).run(4)
    assert (result.by_city.xs(0, level="city").loc[:2].sum(axis=1) == 60).all()
    assert 2 < em.waves.arrival_times(result)[1] < 4


def test_fewer_contacts_are_a_lower_beta_in_runs_and_in_the_ode():
    halved = outbreak(travel=None, interventions=[em.At(0, em.Quarantine(contacts=0.5))])
    slower = outbreak(
        travel=None, disease=em.SIR(beta=1.5, gamma=1), interventions=[em.At(0, em.Quarantine())]
    )
    pd.testing.assert_frame_equal(halved.run(5).counts, slower.run(5).counts)
    np.testing.assert_allclose(em.mean_field(halved, 5).counts, em.mean_field(slower, 5).counts, rtol=1e-5)


def test_a_city_can_close_its_border_and_vaccinate():
    class Careful(em.City):
        def step(self):
            if self.label == 3 and self.model.t == 1:
                self.openness = 0
                self.vaccinate(1)

    counts = outbreak(city_type=Careful).run(6).by_city.xs(3, level="city").loc[1:]
    assert (counts.S == 0).all()
    assert counts.sum(axis=1).nunique() == 1


def test_a_border_closed_by_hand_stays_closed_in_replicates():
    model = outbreak()
    model.space[1].openness = 0
    assert model.replicate(2).space[1].openness == 0
    assert em.waves.arrival_times(runs_of(model, 5, 5))[2].isna().all()


def test_plain_numbers_of_a_rule_are_parameters():
    model = outbreak()
    assert (model.params["travel_rate"], model.params["strength"]) == (0.5, 10)
    model.run(1)
    model.params["travel_rate"] = 0
    sizes = model.run(3).by_city.sum(axis=1).unstack()
    assert sizes.loc[3.0].equals(sizes.loc[1.0])
    with pytest.raises(em.EpimesaError, match="strength"):
        model.params["strength"] = -1


@pytest.mark.parametrize("scheduler", [em.Gillespie(), em.NextReaction(), em.FixedStep(0.05)], ids=repr)
def test_features_stage_laws_demography_and_the_tree_work_together(scheduler):
    class Citizen(em.Person):
        susceptibility = em.Feature(float, initial=lambda rng, n: rng.integers(0, 2, n))

    disease = em.Disease(em.Infection("S", "I", by="I", rate=8), em.Transition("I", "R", after=em.Fixed(1)))
    model = outbreak(
        disease=disease,
        agent_type=Citizen,
        demography=em.Demography(lifespan=em.Exponential(20)),
        log_transmissions=True,
        scheduler=scheduler,
    )
    immune = set(model.population.to_frame().query("susceptibility == 0 and state == 'S'").index)
    result = model.run(4)
    cases = result.transmissions.table
    assert (result.counts.sum(axis=1) == 300).all()
    assert cases.city.nunique() > 2
    assert not immune & set(cases.infectee)
    assert model.population.to_frame().query("state == 'I'").time_in_state.max() <= 1.05
    assert_rows_match_counts(model)


def test_a_stage_runs_on_through_hops():
    disease = em.Disease(em.Transition("I", "R", after=em.Fixed(2.5)), states=["S", "I", "R"])
    model = outbreak(disease=disease, travel=em.Diffusion(5))
    assert model.run(3).counts.I.tolist() == [10, 10, 10, 0]
    assert_rows_match_counts(model)


class Static(em.TravelRule):
    @staticmethod
    def factor(here, there, strength):
        return 1 + strength * max(0.0, here - there)


class WithNumber(em.TravelRule):
    base = 1

    def factor(self, here, there, strength, gamma):
        return self.base * gamma + strength * max(0.0, here - there)


class WithMethod(em.DirectedFlight):
    def factor(self, here, there, strength):
        return super().factor(here, there, strength)


def test_a_users_rule_is_compiled_where_it_can_be_and_the_same_either_way():
    models = [outbreak(travel=rule(0.5, 10)) for rule in (Static, WithNumber, WithMethod)]
    assert [model._simulation.tables.calls_python for model in models] == [False, False, True]
    results = [pickle.loads(pickle.dumps(model)).run(2).by_city for model in models]
    assert results[0].equals(results[1])
    assert results[0].equals(results[2])


class Negative(em.TravelRule):
    def factor(self, here):
        return 1 - 20 * here


class Liar(em.TravelRule):
    monotone = True

    def factor(self, here, there, strength):
        return 1 / (1 + strength * here)


class Misspelt(em.TravelRule):
    def factor(self, her):
        return 1


def weighted(weight):
    return nx.Graph([("Ulm", "Bonn", {"weight": weight})])


def with_initial(initial):
    return em.EpidemicModel(em.SI(beta=1), initial, world=em.Cities(weighted(1), 5))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: em.Cities(weighted(-1), 5), "from 'Ulm' to 'Bonn' is -1, which is negative"),
        (lambda: em.Cities(weighted(float("nan")), 5), "'Ulm' to 'Bonn' is nan"),
        (lambda: em.Cities(weighted("far"), 5), "'Ulm' to 'Bonn' is 'far'"),
        (lambda: em.Cities(weighted(1), 5, weight="wieght"), "Did you mean 'weight'"),
        (lambda: em.Cities(weighted(1)), "'Ulm' has no attribute 'population'"),
        (lambda: em.Cities(weighted(1), {"Ulm": 5}), "population of 'Bonn' is missing"),
        (lambda: em.Cities(weighted(1), {"Ulm": 5, "Bon": 5}), "Unknown city 'Bon'"),
        (lambda: em.Cities(weighted(1), {"Ulm": 5, "Bonn": -5}), "'Bonn' is -5"),
        (lambda: em.Cities(nx.Graph(), 5), "no nodes"),
        (lambda: em.Cities([(0, 1)], 5), "NetworkX graph"),
        (lambda: em.Cities(weighted(1), 5, travel=em.Diffusion), "give a rule"),
        (lambda: with_initial({"I": {"Rom": 1}}), "Unknown city 'Rom' in the initial count of I"),
        (lambda: with_initial({"I": 1}), "does not say where"),
        (lambda: em.DirectedFlight(1, -2), "strength of panic is -2"),
        (lambda: em.DirectedFlight(1, 2, ramp=(20, 10)), "a later end"),
        (lambda: outbreak(travel=em.DirectedFlight(who=["X"])), "Unknown state 'X'"),
        (lambda: outbreak(travel=em.DirectedFlight(who="I", stay="I")), "both who and stay"),
        (lambda: outbreak(travel=em.IncreasedDiffusion(lookahead=2)), "leave out lookahead"),
        (lambda: outbreak(travel=em.TravelRule()), "must define factor"),
        (lambda: outbreak(travel=Misspelt()), "Did you mean 'here'"),
        (lambda: outbreak(travel=Negative()).run(1), "factor at here=.* negative"),
        (lambda: outbreak(travel=Liar()).run(5), "monotone"),
        (
            lambda: outbreak(disease=em.Disease(em.Transition("S", "I", rate=1), params={"strength": 1})),
            "Rename",
        ),
        (lambda: outbreak(interventions=[em.At(1, em.Quarantine(9))]), "Unknown city 9"),
        (lambda: outbreak().space[9], "Unknown city 9"),
        (
            lambda: em.EpidemicModel(em.SI(beta=1), {"S": 1}, interventions=[em.At(1, em.Quarantine())]),
            "has none",
        ),
    ],
)
def test_mistakes_are_refused_by_name(attempt, message):
    with pytest.raises(em.EpimesaError, match=message):
        attempt()

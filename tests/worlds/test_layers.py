import copy
import math
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import epimesa as em
from tests.harness import EXACT, PythonDirect, assert_law, assert_mean, assert_share, runs_of
from tests.percolation import PERIOD, STEPS, disease, final_size_law, together

both_kinds = pytest.mark.parametrize("scheduler", [em.Gillespie(), STEPS], ids=repr)
every_kind = pytest.mark.parametrize(
    "scheduler",
    [em.Gillespie(), STEPS, *(pytest.param(each, marks=pytest.mark.slow) for each in EXACT[:3])],
    ids=repr,
)

PEOPLE = pd.DataFrame(
    {
        "state": list("ISSSSS"),
        "home": [0, 0, 0, 1, 1, 2],
        "office": [5, -1, np.nan, 5, 7, 5],
        "group": list("aabbba"),
    }
)
FRIENDS = nx.DiGraph()
FRIENDS.add_nodes_from(range(6))
FRIENDS.add_weighted_edges_from([(0, 4, 2), (4, 1, 1), (2, 5, 0.5), (5, 0, 3)])
MATRIX = np.array([[0.5, 2], [0.1, 1]])
GROUPS = pd.DataFrame({"susceptibility": [1, 0.6], "infectiousness": [1.2, 0.5]}, index=["a", "b"])
IN_B = (PEOPLE["group"] == "b").to_numpy(int)
WEIGHTS = {"home": 0.4, "office": 0.7, "friends": 0.2, "ages": 0.3, "town": 0.5}
# Who exposes whom in each layer, written out by hand.
HAZARDS = {
    "home": together(PEOPLE["home"]),
    "office": together(PEOPLE["office"]) / 2,
    "friends": nx.to_numpy_array(FRIENDS),
    "ages": MATRIX.T[np.ix_(IN_B, IN_B)] / 3,
    "town": np.full((6, 6), 1 / 6),
}
BY_GROUP = np.outer(GROUPS["infectiousness"].to_numpy()[IN_B], GROUPS["susceptibility"].to_numpy()[IN_B])


def five_layers(scheduler, illness=None, people=PEOPLE, **options):
    world = em.Layers(
        home=em.Clusters("home"),
        office=em.Clusters("office", mixing="frequency"),
        friends=em.ContactNetwork(FRIENDS),
        ages=em.Groups(GROUPS, MATRIX),
        town=em.WellMixed(),
    )
    return em.EpidemicModel(
        illness or disease(), population=people, world=world, params=WEIGHTS, scheduler=scheduler, **options
    )


def total(layers=HAZARDS):
    return BY_GROUP * sum(WEIGHTS[name] * each for name, each in layers.items())


def assert_final_sizes(model, hazards, runs=1000):
    assert_law(runs_of(model, runs, 8).final_sizes.to_numpy(), final_size_law(hazards))


@every_kind
def test_layers_add_up_for_people_who_differ(scheduler):
    own = {"susceptibility": [1, 2, 0.3, 1, 1.5, 0], "infectiousness": [1.5, 0.2, 1, 2, 0, 1]}
    hazards = total() * np.outer(own["infectiousness"], own["susceptibility"])
    assert_final_sizes(five_layers(scheduler, people=PEOPLE.assign(**own)), hazards)


@every_kind
def test_isolation_closes_all_layers_but_those_kept(scheduler):
    model = five_layers(scheduler)
    model.population.isolate(np.inf, keep=["home", "ages"], where=np.arange(6) == 0)
    model.population.isolate(100, keep="town", where=lambda home: home == 1)
    layers = {name: each.copy() for name, each in HAZARDS.items()}
    for name, each in layers.items():
        closed = [0] * (name not in ("home", "ages")) + [3, 4] * (name != "town")
        each[closed], each[:, closed] = 0, 0
    assert_final_sizes(model, total(layers), runs=400)


@every_kind
def test_a_load_that_follows_the_time_in_state_counts_with_its_integral(scheduler):
    people = PEOPLE.assign(peak=[1, 3, 0.5, 1, 2, 1])
    illness = disease({"I": lambda time_in_state, peak: peak * 3 * time_in_state**2})
    assert_final_sizes(five_layers(scheduler, illness, people), total() * people["peak"].to_numpy()[:, None])


@both_kinds
@pytest.mark.parametrize("world", [em.WellMixed(), em.Clusters("all", "frequency")], ids=repr)
def test_infections_come_when_the_load_says(scheduler, world):
    size = 4000
    infection = em.Infection("S", "E", {"I": lambda time_in_state: stats.gamma.pdf(time_in_state, 3)}, 1)
    people = pd.DataFrame({"all": np.zeros(size)})
    model = em.EpidemicModel(
        em.Disease(infection, states="SEI"),
        {"I": size // 2},
        population=people,
        world=world,
        scheduler=scheduler,
        rng=1,
    )
    infected = model.run(5).counts["E"]
    for time in (1, 2, 5):
        assert_share(np.arange(size // 2) < infected[time], -np.expm1(-stats.gamma.cdf(time, 3) / 2))


@both_kinds
def test_the_log_names_layer_and_infector_in_proportion(scheduler):
    homes = 1500
    people = pd.DataFrame({"state": list("SIII") * homes, "home": np.repeat(np.arange(homes), 4)})
    people["infectiousness"] = [1, 1, 2, 5] * homes
    people["desk"] = np.where(people.index % 4 < 2, people["home"], -1)
    model = em.EpidemicModel(
        em.Disease(em.Infection("S", "E", "I", 5), states="SEI"),
        population=people,
        world=em.Layers(home=em.Clusters("home"), desk=em.Clusters("desk"), town=em.WellMixed()),
        params={"desk": 4, "town": 1.5},
        scheduler=scheduler,
        log_transmissions=True,
        rng=1,
    )
    model.population.isolate(9, keep=["desk", "town"], where=people.index % 4 == 2)
    cases = model.run(3).transmissions.table.dropna()
    assert_law(cases["layer"].cat.codes.to_numpy(), np.array([6, 4, 3]) / 13)
    at_home = cases[cases["layer"] == "home"]
    assert_law((at_home["infector"] - at_home["infectee"]).to_numpy(int), np.array([0, 1, 0, 5]) / 6)


@every_kind
@pytest.mark.parametrize("size", [4, 12])
def test_households_follow_their_exact_law_as_clusters_and_as_cliques(scheduler, size):
    homes, hazard = 1500, 1.2 / size
    home = np.repeat(np.arange(homes), size)
    people = pd.DataFrame({"state": ["I", *"S" * (size - 1)] * homes, "home": home})
    first, second = np.triu_indices(size, 1)
    starts = size * np.arange(homes)[:, None]
    cliques = em.ContactNetwork.from_edges((starts + first).ravel(), (starts + second).ravel())
    # Reed and Frost's chain, solved as by Ball (1986).
    law = []
    for k in range(size):
        known = sum(
            math.comb(size - 1 - j, k - j) * law[j] * np.exp(hazard * (size - 1 - k) * (j + 1))
            for j in range(k)
        )
        law.append((math.comb(size - 1, k) - known) * np.exp(-hazard * (size - 1 - k) * (k + 1)))
    for world in (em.Clusters("home"), cliques):
        model = em.EpidemicModel(
            disease(rate=hazard), population=people, world=world, scheduler=scheduler, rng=1
        )
        model.run(size + 1)
        assert_law(np.bincount(home, model.population["state"] == "R").astype(int) - 1, law)


@both_kinds
def test_homes_and_a_community_reach_the_two_level_final_size(scheduler):
    """Ball, Mollison and Scalia-Tomba (1997): the community acts on each home as an outside force."""
    size, homes, seeds, local, community = 3, 4000, 120, 0.5, 1.1
    within = final_size_law(local * (1 - np.eye(size)))
    second_case = 1 - np.exp(-2 * local)
    mean_cases = [0, 1 + within @ np.arange(size), 2 + second_case, 3]

    def attack_rate(infected):
        reached = 1 - (1 - seeds / (size * homes)) * np.exp(-community * infected)
        return stats.binom.pmf(np.arange(size + 1), size, reached) @ mean_cases / size

    expected = optimize.brentq(lambda z: attack_rate(z) - z, 0.1, 1)
    model = em.EpidemicModel(
        disease(),
        {"I": seeds},
        population=pd.DataFrame({"household": np.arange(size * homes) // size}),
        world=em.Layers(home=em.Clusters("household"), town=em.WellMixed()),
        params={"home": local, "town": community},
        scheduler=scheduler,
    )
    assert_mean((runs_of(model, 20, 60).final_sizes + seeds) / (size * homes), expected)


@pytest.mark.parametrize("scheduler", [*EXACT, PythonDirect(), STEPS], ids=repr)
def test_a_layer_of_no_weight_and_perfect_isolation_transmit_nothing(scheduler):
    closed = five_layers(scheduler, disease(rate=50), rng=1)
    closed.params.update(dict.fromkeys(WEIGHTS, 0))
    assert closed.run(5).final_size == 0
    isolated = five_layers(scheduler, disease(rate=50), rng=1)
    isolated.agents[0].isolate(PERIOD)
    assert isolated.agents[0].isolated and isolated.run(5).final_size == 0
    assert not isolated.agents[0].isolated


class Line(em.World):
    def exposure(self, population, infectiousness):
        return np.append(0, infectiousness[:-1])

    def contacts(self, population, person):
        return np.arange(len(population)) == person - 1


def test_a_torus_and_a_users_world_are_layers_too():
    people = PEOPLE.drop(columns="group").assign(x=[0.1, 0.5, 0.12, 0.52, 0.9, 0.54], y=0.5)
    world = em.Layers(near=em.Torus(0.03, None), line=Line(), home=em.Clusters("home"))
    with pytest.raises(em.UnsupportedError, match="FixedStep"):
        em.EpidemicModel(disease(), population=people, world=world)
    options = {"population": people, "world": world, "params": {"line": 0.5, "home": 0.2}, "scheduler": STEPS}
    model = em.EpidemicModel(disease(), **options, log_transmissions=True)
    model.population.isolate(np.inf, keep=["near"], where=np.arange(6) == 3)
    near = (abs(people["x"].to_numpy()[:, None] - people["x"].to_numpy()) < 0.03) - np.eye(6)
    others = 0.5 * np.eye(6, k=1) + 0.2 * HAZARDS["home"]
    others[3], others[:, 3] = 0, 0
    runs = runs_of(model, 250, 6)
    assert_law(runs.final_sizes.to_numpy(), final_size_law(near + others))
    for case in pd.concat(run.transmissions.table for run in runs).dropna().itertuples():
        pair = (case.infector - 1, case.infectee - 1)
        assert {"near": near, "line": np.eye(6, k=1), "home": HAZARDS["home"]}[case.layer][pair]
    assert [each.unique_id for each in model.agents[3].contacts()] == [2, 3, 5, 6]


@both_kinds
@pytest.mark.parametrize(
    ("world", "initial"),
    [
        (em.WellMixed("capacity"), {"S": 2000, "I": 2000}),
        (em.Cities(nx.path_graph(2), 2000), {"I": {0: 1000, 1: 1000}}),
        (em.Groups({"a": 1000, "b": 3000}, np.full((2, 2), 0.5)), {"I": 2000}),
        (
            em.ContactNetwork.from_edges(range(2000), range(2000, 4000), np.full(2000, 0.5)),
            {"I": range(2000)},
        ),
    ],
    ids=["crowd", "cities", "groups", "network"],
)
def test_an_isolation_ends_on_time_in_every_world(world, initial, scheduler):
    illness = em.Disease(em.Infection("S", "E", "I", 1), states="SEI")
    model = em.EpidemicModel(illness, initial, world=world, scheduler=scheduler, rng=1)
    before = model.run(1).final_size
    model.population.isolate(2, where=lambda state: state == "I")
    model.population.isolate(0.5, where=lambda state: state == "I")
    assert model.run(3).final_size == before
    assert_share(np.arange(2000) < model.run(4).final_size, 1 - np.exp(-1))


@both_kinds
def test_logging_changes_no_run_in_which_people_are_isolated(scheduler):
    def counts(**log):
        model = five_layers(scheduler, em.SIS(beta=6, gamma=0.5), rng=1, **log)
        model.run(3)
        model.population.isolate(6, keep="home", where=lambda home: home == 0)
        return model.run(20).counts

    assert counts().equals(counts(log_transmissions=True))


def test_contacts_are_listed_by_layer():
    model = five_layers(em.Gillespie())

    def ids(people):
        return [person.unique_id - 1 for person in people]

    first = model.agents[0]
    assert (ids(first.contacts("home")), ids(first.contacts("office"))) == ([1, 2], [3, 5])
    assert (ids(first.contacts("friends")), ids(first.contacts())) == ([4, 5], [1, 2, 3, 4, 5])
    assert model.population.contacts("home", where=[first, model.agents[1]]).nonzero()[0].tolist() == [
        0,
        1,
        2,
    ]
    assert not model.population.contacts("office", where=lambda office: not office >= 0).any()
    with pytest.raises(em.UnsupportedError, match="everybody meets everybody"):
        first.contacts("town")
    with pytest.raises(em.EpimesaError, match="home"):
        first.isolate(3, keep=["hom"])


@both_kinds
@pytest.mark.parametrize("values", [[0, 0, 1, 1, -1], ["a", "a", "b", "b", None]], ids=str)
def test_writing_the_feature_moves_the_person(scheduler, values):
    people = pd.DataFrame({"state": list("ISSSS") + ["R"] * 200, "ward": values + [values[-1]] * 200})
    model = em.EpidemicModel(
        em.Disease(em.Infection("S", "E", "I", 500), states="SEIR"),
        population=people,
        world=em.Clusters("ward"),
        scheduler=scheduler,
        rng=1,
    )
    model.agents[1].ward = values[-1]
    assert model.run(1).final_size == 0
    model.agents[4].ward = values[0]
    twin = copy.deepcopy(model)
    assert model.run(2).final_size == 1
    twin.population["ward"] = values[2]
    assert twin.run(2).final_size == 4
    assert model.population.to_frame()["ward"].count() == (205 if values[-1] else 4)


@both_kinds
def test_clusters_follow_births_and_deaths(scheduler):
    class Resident(em.Person):
        home = em.Feature(int, stats.randint(0, 400))

    model = em.EpidemicModel(
        em.SIS(beta=3, gamma=0.3),
        {"S": 20, "I": 30},
        world=em.Clusters("home", "frequency"),
        agent_type=Resident,
        demography=em.Demography(em.Exponential(5), arrival_rates={"S": 100, "I": 20}),
        scheduler=scheduler,
        log_transmissions=True,
        rng=1,
    )
    homes = {}
    for time in range(1, 40):
        model.run(time / 4)
        homes |= dict(
            zip(model.population["unique_id"].tolist(), model.population["home"].tolist(), strict=True)
        )
        model = pickle.loads(pickle.dumps(model)) if time == 20 else model
    table = model.population.to_frame()
    for person in list(model.agents)[::20]:
        housemates = set(table.index[table["home"] == person.home]) - {person.unique_id}
        assert {each.unique_id for each in person.contacts()} == housemates
    cases = model.result.transmissions.table.dropna()
    known = [
        (homes[a], homes[b])
        for a, b in zip(cases["infector"], cases["infectee"], strict=True)
        if {a, b} <= set(homes)
    ]
    assert len(known) > 50 and all(a == b for a, b in known)


@both_kinds
def test_nobody_infects_themselves_in_a_cluster(scheduler):
    illness = em.Disease(em.Infection("I", "J", "I", 1))
    people = pd.DataFrame({"state": "I", "home": np.append(np.arange(4000) // 2, np.arange(5000, 6000))})
    model = em.EpidemicModel(
        illness, population=people, world=em.Clusters("home"), scheduler=scheduler, rng=1
    )
    model.run(0.25)
    changed = model.population["state"] == "J"
    assert not changed[4000:].any()
    assert_share(changed[:4000].reshape(-1, 2).any(axis=1), 1 - np.exp(-0.5))


def test_a_users_own_names_win():
    class Own(em.Person):
        contacts = em.Feature(int, 3)
        group = em.Feature(["x", "y"], "y")

        def __init__(self, model):
            super().__init__(model)
            self.isolated = False

    model = em.EpidemicModel(em.SIR(1, 1), {"S": 3}, agent_type=Own, world=em.Groups({"a": 3}, [[1]]))
    person = model.agents[0]
    person.isolated = True
    assert (person.contacts, person.group, person.isolated) == (3, "y", True)
    table = pd.DataFrame({"isolated": [True, False], "contacts": [4, 5]})
    model = em.EpidemicModel(em.SIR(1, 1), {"S": 2}, population=table)
    assert (model.agents[0].isolated, model.agents[1].contacts) == (True, 5)
    with pytest.warns(UserWarning, match="isolate"):
        em.EpidemicModel(em.SIR(1, 1), {"S": 2}).agents[0].isolated = True


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: {"world": em.Clusters("hom")}, "home"),
        (lambda: {"world": em.Layers(a=em.Cities(nx.path_graph(1), 6))}, "cities"),
        (
            lambda: {"world": em.Layers(a=em.Groups(GROUPS, MATRIX), b=em.Groups(GROUPS, MATRIX))},
            "both have groups",
        ),
        (lambda: {"world": em.Layers(a=em.Groups(GROUPS, {"a": MATRIX}))}, "share the parameter"),
        (lambda: {"world": em.Layers(a=em.WellMixed()), "params": {"a": -1}}, "weight of the layer a"),
        (lambda: {"world": em.Layers(home="household")}, "give a world"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(em.EpimesaError, match=message):
        em.EpidemicModel(disease(), population=PEOPLE, **make())

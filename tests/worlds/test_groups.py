import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse, stats

import epimesa as em
from tests.harness import EXACT, assert_law, assert_share, runs_of
from tests.percolation import STEPS, disease, final_size_law

every_scheduler = pytest.mark.parametrize("scheduler", [*EXACT, STEPS], ids=repr)
both_kinds = pytest.mark.parametrize("scheduler", [em.Gillespie(), em.FixedStep(0.01)], ids=repr)
TABLE = pd.DataFrame({"size": [3000, 5000], "pace": [0.5, 2], "kind": ["x", "y"]}, index=["young", "old"])
NO_CONTACTS = np.zeros((2, 2))


def last(model, until):
    model.run(until)
    return pd.DataFrame(model._simulation.counts, model.world.table.index, model.disease.states)


@every_scheduler
def test_settings_add_up_and_row_i_is_the_person_exposed(scheduler):
    home, work = np.array([[0.2, 3], [0.1, 1]]), np.array([[1, 0], [2, 0]])
    table = pd.DataFrame({"size": [2, 4], "care": [1, 0.5]}, index=["a", "b"])
    world = em.Groups(table, {"home": home, "work": sparse.coo_array(work)})
    illness = disease({"I": lambda care: 1 / care}, lambda care: care)
    model = em.EpidemicModel(illness, {"I": {"a": 1}}, world=world, params={"work": 0.6}, scheduler=scheduler)
    group = np.array([0, 0, 1, 1, 1, 1])
    sizes, care = (table[name].to_numpy()[group] for name in table)
    hazards = (home + 0.6 * work).T[np.ix_(group, group)] * np.outer(1 / care / sizes, care)
    assert_law(runs_of(model, 800, 8).final_sizes.to_numpy(), final_size_law(hazards))


@pytest.mark.parametrize("scheduler", [*EXACT, em.FixedStep(0.5)], ids=repr)
def test_rates_and_branches_read_the_columns_on_counts_alone(scheduler):
    branches = {"B": lambda kind: 0.25 if kind == "x" else 1, "C": lambda kind: 0.75 if kind == "x" else 0}
    illness = em.Disease(em.Transition("A", branches, lambda pace, t: 2 * pace * t))
    options = {"world": em.Groups(TABLE, NO_CONTACTS), "scheduler": scheduler, "rng": 1}
    counts = last(em.EpidemicModel(illness, {}, **options, track_agents=False), 1)
    for group, share in (("young", 0.25), ("old", 1)):
        left = -np.expm1(-TABLE["pace"][group])
        assert_law(np.repeat([0, 1, 2], counts.loc[group]), [1 - left, left * share, left * (1 - share)])
    assert counts.equals(last(em.EpidemicModel(illness, {}, **options, track_agents=True), 1))


@both_kinds
def test_people_age_and_follow_their_new_groups_laws(scheduler):
    illness = em.Disease(em.Transition("A", "B", after=em.Exponential(lambda pace: 1 / pace)))
    deaths = em.Demography(em.Exponential(lambda pace: 4 / pace), birth_rate=0)
    world = em.Groups(TABLE.assign(size=[6000, 0]), NO_CONTACTS, ageing={"young": 1})
    counts = last(
        em.EpidemicModel(illness, {}, world=world, demography=deaths, scheduler=scheduler, rng=1), 1.5
    )
    rates = np.array([[0, 0.5, 1, 0], [0, 0, 0, 1], [0, 0, 0, 2], [0, 0, 0, 0]])
    rates -= np.diag(rates.sum(axis=1) + np.array([0.125, 0.125, 0.5, 0.5]))
    found = counts.to_numpy().ravel()
    assert_law(np.repeat(np.arange(5), [*found, 6000 - found.sum()]), linalg.expm(1.5 * rates)[0])


@both_kinds
@pytest.mark.parametrize("tracked", [False, True])
def test_with_ageing_everybody_is_born_into_the_first_band(scheduler, tracked):
    table = pd.DataFrame({"size": [0, 2000], "fertility": [0, 0.5]}, index=["0-14", "15+"])
    model = em.EpidemicModel(
        em.SIR(0, 0),
        {},
        world=em.Groups(table, NO_CONTACTS, ageing=1e9),
        demography=em.Demography(birth_rate=lambda fertility: fertility, arrival_rates={"R": 0}),
        scheduler=scheduler,
        track_agents=tracked,
        rng=1,
    )
    born, adults = last(model, 1)["S"]
    assert adults == 2000 and 1e-5 < stats.poisson.cdf(born, 1000) < 1 - 1e-5


class Human(em.Person):
    has_net = em.Feature(bool, True)


class Mosquito(em.Person):
    pass


@both_kinds
def test_births_keep_their_groups_class(scheduler):
    table = pd.DataFrame({"size": [50, 200], "life": [5, 1]}, index=["hosts", "vectors"])
    model = em.EpidemicModel(
        em.SIS(1, 1),
        {"I": {"vectors": 20}},
        world=em.Groups(table, [[0, 4], [1, 0]]),
        agent_type={"hosts": Human, "vectors": Mosquito},
        demography=em.Demography(em.Exponential(lambda life: life)),
        scheduler=scheduler,
        rng=1,
    )
    assert (model.population["group"][model.population["state"] == "I"] == "vectors").all()
    model.run(5)
    Mosquito(model)
    kinds = [(type(person), person.group, person.life) for person in model.agents]
    assert (kinds.count((Human, "hosts", 5)), kinds.count((Mosquito, "vectors", 1))) == (50, 201)


@both_kinds
def test_writing_the_group_moves_the_person(scheduler):
    illness = em.Disease(em.Infection("S", "E", "I", 1), states="SEI")
    world = em.Groups(TABLE, [[0, 0], [1, 0]])
    model = em.EpidemicModel(illness, {"I": {"old": 1000}}, world=world, scheduler=scheduler, rng=1)
    assert model.run(1).final_size == 0
    model.population["group"][model.population["state"] == "I"] = "young"
    assert_share(np.arange(4000) < model.run(2).final_size, -np.expm1(-0.25))
    person = model.agents[0]
    person.group = "old"
    assert (person.group, person.pace, person.kind) == ("old", 2, "y")
    with pytest.raises(em.EpimesaError, match="share their pace"):
        person.pace = 3


def test_a_population_table_says_who_is_in_which_group():
    world = em.Groups(pd.DataFrame(index=["0-19", "20+"]), np.ones((2, 2)))
    people = pd.DataFrame({"age": [70, 3, 19.5, 20, 41, 33]})
    model = em.EpidemicModel(em.SIR(1, 1), {"I": {"0-19": 2}, "R": 1}, world=world, population=people, rng=1)
    table = model.population.to_frame()
    assert table["group"].tolist() == ["20+", "0-19", "0-19", "20+", "20+", "20+"]
    assert table.index[table["state"] == "I"].tolist() == [2, 3] and model.counts["R"] == 1


def test_one_number_is_spread_by_size():
    model = em.EpidemicModel(em.SIR(1, 1), {"I": 9}, world=em.Groups(TABLE, NO_CONTACTS))
    assert last(model, 0).to_numpy().tolist() == [[2997, 3, 0], [4994, 6, 0]]


def test_a_transposed_matrix_of_ages_is_doubted():
    sizes, matrix = {"0-19": 100, "20+": 400}, np.array([[8, 6], [1.5, 5]])
    assert em.Groups(sizes, {"home": matrix}).matrix(home=2).loc["0-19", "20+"] == 12
    with pytest.warns(UserWarning, match="transposed"):
        em.Groups(sizes, matrix.T)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: em.Groups(TABLE, np.ones((3, 3))), "3 by 3"),
        (
            lambda: em.Groups(TABLE, {"home": sparse.csr_array([[0, -1], [0, 0]])}),
            "row 'young', column 'old'",
        ),
        (lambda: em.Groups(TABLE, pd.DataFrame(NO_CONTACTS, ["young", "odl"], ["young", "odl"])), "odl"),
        (lambda: em.Groups(TABLE, NO_CONTACTS, ageing=365), "no age bands"),
        (lambda: em.Groups(TABLE, NO_CONTACTS, ageing=True), "length of a year"),
        (lambda: em.Groups(TABLE.assign(pace=[1, None]), NO_CONTACTS), "'old' has no pace"),
        (
            lambda: em.EpidemicModel(em.SIR(1, 1), {"I": {"old": 6000}}, world=em.Groups(TABLE, NO_CONTACTS)),
            "5,000",
        ),
        (
            lambda: em.EpidemicModel(
                disease(rate=lambda pace: 1 - pace), {}, world=em.Groups(TABLE, NO_CONTACTS)
            ),
            "pace=2",
        ),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(em.EpimesaError, match=message):
        make()

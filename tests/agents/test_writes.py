"""What is written on a person, a column or a model's parts takes effect or is refused; Mesa's habits work."""

import enum

import mesa
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from mesa.discrete_space import CellAgent, OrthogonalMooreGrid
from scipy import stats

import epimesa as em
from tests.harness import assert_mean, both_kinds


class Resident(em.Person):
    age = em.Feature(float, stats.uniform(0, 90))
    risk = em.Feature(float, 0.01)


def flu(kind=em.EpidemicModel, **options):
    return kind(em.SIR(0.6, 0.2), {"S": 195, "I": 5}, **{"rng": 1} | options)


@pytest.mark.parametrize("name", ["infectiousness", "risk", "state", "time_in_state"])
def test_a_property_over_a_column_is_refused(name):
    with pytest.raises(em.EpimesaError, match=f"Hiding.{name} hides the column"):
        flu(agent_type=type("Hiding", (Resident,), {name: property(lambda self: 0.0)}))


def test_a_class_attribute_is_a_features_new_default():
    class Habits:
        susceptibility = 0.5

    class Frail(Habits, Resident):
        risk = 5.0

    model = flu(agent_type=Frail)
    assert model.agents[0].risk == model.population["risk"][0] == 5
    assert model.agents[0].susceptibility == model.population["susceptibility"][0] == 0.5
    Frail.risk = 7.0
    with pytest.raises(em.EpimesaError, match=r"Frail\.risk hides"):
        model.run(1)


def test_a_tables_column_wins_over_a_class_attribute():
    class Housed(em.Person):
        home = -1

    model = flu(agent_type=Housed, population=pd.DataFrame({"home": range(200)}))
    model.agents[7].home += 1
    assert model.population["home"][7] == 8 and flu(agent_type=Housed).agents[7].home == -1


@both_kinds
def test_a_newborns_constructor_comes_before_anything_befalls_it(scheduler):
    class Immune(em.Person):
        def __init__(self, model):
            super().__init__(model)
            self.susceptibility = 0.0

    births = em.Demography(lifespan=em.Exponential(2))
    options = {"agent_type": Immune, "demography": births, "scheduler": scheduler, "rng": 1}
    model = em.EpidemicModel(em.SIR(3, 0), {"S": 100, "I": 100}, **options)
    assert not model.population["susceptibility"].any() and model.run(6).final_size == 0


def test_first_lengths_follow_what_a_constructor_or_a_hand_writes():
    class Timed(em.Person):
        span = em.Feature(float, 50.0)

        def __init__(self, model):
            super().__init__(model)
            self.span = 2.0

    births = em.Demography(lifespan=em.Fixed(lambda span: span))
    model = em.EpidemicModel(em.SI(0), {"S": 10}, agent_type=Timed, demography=births)
    model.population["span"][:4] = 1.5
    assert sorted(model.population["lifespan"]) == [1.5] * 4 + [2] * 6
    model.run(7)
    assert set(model.population["lifespan"]) == {2}


def test_ages_that_are_given_by_hand_kill_nobody_at_once():
    model = em.EpidemicModel(em.SI(0), {"S": 2000}, demography=em.Demography(em.Exponential(10), 0), rng=1)
    model.population["age"] = 60
    assert_mean(model.population["lifespan"], 70)


def test_a_series_goes_by_its_ids_if_it_has_them():
    people = flu(agent_type=Resident).population
    by_age = people.to_frame().sort_values("age")["age"]
    people["susceptibility"] = (by_age > 65) * 1.0
    people["risk"][by_age > 65] = by_age
    people["infectiousness"] = by_age.iloc[:3] * 0
    old = people["age"] > 65
    assert (people["susceptibility"] == old).all() and (
        people["risk"] == np.where(old, people["age"], 0.01)
    ).all()
    assert set(np.flatnonzero(people["infectiousness"] == 0)) == set(np.argsort(people["age"])[:3])
    people["risk"] = by_age.reset_index(drop=True)
    assert (np.diff(people["risk"]) > 0).all()
    with pytest.raises(em.EpimesaError, match="unique_id 999"):
        people["risk"] = by_age.rename(index={1: 999})


def test_slices_and_held_columns_write_through_or_refuse():
    model = flu(agent_type=Resident)
    people = model.population
    people["susceptibility"][:100][:50] = 0
    part = people["susceptibility"][100::2]
    part *= 3
    assert people["susceptibility"].sum() == 250 and people["risk"].sum(
        where=people["state"] == "I"
    ) == pytest.approx(0.05)
    held = people["risk"]
    people["risk"] = 1.0
    with pytest.raises(em.EpimesaError, match="changed since this column was read"):
        held *= 2
    for values in (people.matrix, people["unique_id"], model.agents[0].features, np.asarray(people["risk"])):
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 0


def test_a_column_can_be_the_mask_of_another():
    people = flu(population=pd.DataFrame({"vaccinated": [True, False] * 100, "doses": 3.0})).population
    assert people["doses"].sum(where=people["vaccinated"]) == 300


@pytest.mark.parametrize("part", ["population", "params", "counts", "disease"])
def test_an_attribute_in_place_of_an_item_is_refused(part):
    with pytest.raises(em.EpimesaError, match=r"\['beta'\] = "):
        getattr(flu(), part).beta = 0


@pytest.mark.parametrize(
    ("world", "part", "name", "value"),
    [
        (lambda: em.Torus(0.1), "world", "radius", 0.2),
        (em.WellMixed, "world", "mixing", "density"),
        (em.WellMixed, "scheduler", "dt", 0.1),
        (em.WellMixed, "demography", "born_into", "R"),
    ],
)
def test_a_change_to_what_was_read_once_is_refused(world, part, name, value):
    action = em.At(1, lambda model: setattr(getattr(model, part), name, value))
    options = {
        "scheduler": em.FixedStep(1),
        "demography": em.Demography(em.Fixed(9)),
        "interventions": [action],
    }
    with pytest.raises(em.EpimesaError, match=f"{name} was changed"):
        flu(world=world(), **options).run(3)


def test_a_compiled_worlds_subclass_cannot_have_an_exposure_of_its_own():
    with pytest.raises(em.UnsupportedError, match="never be called"):
        flu(world=type("Crowd", (em.WellMixed,), {"exposure": lambda *_: 0})())


def test_a_deregistered_person_leaves_the_epidemic():
    model = flu()
    model.deregister_agent(model.agents.select(lambda person: person.state == "I")[0])
    assert model.counts["I"] == 4 and len(model.agents) == len(model.population) == 199


def test_every_way_into_an_infected_state_counts_once_the_run_has_begun():
    model = em.EpidemicModel(em.SIR(0, 0), {"S": 20}, rng=1)
    model.move("S", "I", 2)
    model.run(1)
    next(person for person in model.agents if person.state == "S").state = "I"
    model.move("S", "I", 3), model.move("I", "R", 1), model.add("I", 9)
    assert model.run(2).final_size == 4
    imports = em.Disease(em.Infection("S", "I", "I", 0), em.Transition("S", "I", rate=0.3))
    result = em.EpidemicModel(imports, {"S": 50}, rng=1).run(2)
    assert result.final_size == result.counts["I"].iloc[-1] > 0


@both_kinds
@pytest.mark.parametrize("bases", [(CellAgent, em.Person), (em.Person, CellAgent)])
def test_remove_is_called_at_each_death(bases, scheduler):
    class Walker(*bases):
        def remove(self):
            self.model.deaths.append((self.model.t, self.state))
            super().remove()

    model = flu(agent_type=Walker, demography=em.Demography(em.Fixed(0.499)), scheduler=scheduler)
    model.deaths, grid = [], OrthogonalMooreGrid((5, 5), random=model.random)
    for person in model.agents:
        person.cell = grid.all_cells.select_random_cell()
    model.agents[0].remove()
    model.run(0.6)
    times, states = zip(*model.deaths[1:], strict=True)
    assert len(times) == len(model.agents) == 199 and times == pytest.approx([0.499] * 199, abs=0.004)
    assert set(states) <= set("SIR") and not list(grid.agents)


def test_collectors_get_the_values_of_the_moment():
    class Collected(em.EpidemicModel):
        def step(self):
            super().step()
            self.datacollector.collect(self)

    world = em.Cities(nx.path_graph(2), 100, travel=em.Diffusion(1))
    model = Collected(em.SIR(0.6, 0.2), {"I": {0: 5}}, world=world, rng=1)
    reporters = {
        "counts": "counts",
        "people": "population",
        "states": lambda model: model.population["state"],
    }
    model.datacollector = mesa.DataCollector(reporters | {"city": lambda model: model.space[1]})
    infected = model.run(6).counts["I"].tolist()[1:]
    found = model.datacollector.model_vars
    assert [type(each[0]) for each in found.values()] == [dict, pd.DataFrame, np.ndarray, int]
    assert (
        [each["I"] for each in found["counts"]] == [sum(each == "I") for each in found["states"]] == infected
    )


@pytest.mark.parametrize("kind", [enum.Enum, enum.IntEnum, enum.StrEnum])
def test_states_may_be_an_enum(kind, tmp_path):
    State = kind("State", ["S", "I", "R"])
    disease = em.Disease(
        em.Infection(State.S, State.I, State.I, 0.6), em.Transition(State.I, {State.R: 1}, 0.2)
    )
    actions = [em.At(2, em.Vaccinate(0.1, target=State.R))]
    model = em.EpidemicModel(disease, {State.S: 195, State.I: 5}, interventions=actions, rng=1)
    result = model.run(9)
    assert (
        (result.counts.to_numpy() == flu(interventions=[em.At(2, em.Vaccinate(0.1))]).run(9).counts)
        .all()
        .all()
    )
    infected = model.counts[State.I]
    assert sum(person.state is State.I for person in model.agents) == infected
    assert (
        (model.population["state"] == State.I).sum() == em.Prevalence(State.I).of(result).iloc[-1] == infected
    )
    model.population["state"][model.population["state"] == State.I] = State.R
    model.agents[0].state = State.I
    assert (
        model.counts[State.I] == 1
        and em.load(result.save(tmp_path / "r.zip")).final_size == result.final_size
    )
    assert em.mean_field(model, 3).counts.shape == (4, 3)
    if kind is not enum.IntEnum:
        assert result.counts[State.I].iloc[-1] == infected


def test_a_world_reads_parameters_and_the_time():
    class Hall(em.World):
        params = {"openness": 1.0}  # noqa: RUF012

        def exposure(self, population, infectiousness, openness, t):
            return np.full(len(population), openness * (t >= 2) * infectiousness.mean())

    model = flu(
        world=Hall(), scheduler=em.FixedStep(1), interventions=[em.At(6, em.SetParameters(openness=0))]
    )
    cases = model.run(12).incidence["I"]
    assert cases.loc[3:6].sum() == cases.sum() > 0

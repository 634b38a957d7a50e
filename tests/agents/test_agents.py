"""People as Mesa agents, and as columns."""

import enum
import pickle

import mesa
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epimesa as em
from tests.harness import assert_share, every_scheduler


class Mood(enum.Enum):
    CALM = 1
    AFRAID = 2


class Pupil(em.Person):
    age = em.Feature(float, stats.uniform(10, 8))
    boarder = em.Feature(bool, {True: 0.8, False: 0.2})
    form = em.Feature(int, 3)
    mood = em.Feature(Mood)


class Teacher(em.Person):
    age = em.Feature(float, 40)
    subject = em.Feature(["art", "maths"], "maths")
    susceptibility = 0


def school(**options):
    return em.EpidemicModel(
        em.SIR(2, 0.5), **{"initial": {"S": 95, "I": 5}, "agent_type": Pupil, "rng": 1, **options}
    )


def test_agent_sets_work_as_in_mesa():
    model = school()
    model.run(3)
    assert isinstance(model, mesa.Model) and all(type(each) is Pupil for each in model.agents)
    assert model.agents.groupby("state").count() == dict(model.counts)
    assert len(model.agents.select(lambda pupil: pupil.age > 15)) == (model.population["age"] > 15).sum()
    assert model.agents.agg("age", max) == model.agents.sort("age")[0].age
    assert model.agents.get("unique_id") == list(range(1, 101))
    assert model.agent_types == [Pupil] and len(model.agents_by_type[Pupil]) == 100


def test_features_keep_their_kinds_both_ways():
    model = school()
    model.step()
    pupil = model.agents[7]
    pupil.age, pupil.boarder, pupil.form, pupil.mood = 12, np.False_, np.int64(5), Mood.AFRAID
    assert [(type(each), each) for each in (pupil.age, pupil.boarder, pupil.form)] == [
        (float, 12),
        (bool, False),
        (int, 5),
    ]
    assert model.population.to_frame().loc[8, ["age", "boarder", "form", "mood"]].tolist() == [
        12,
        False,
        5,
        Mood.AFRAID,
    ]
    assert model.population.columns == ("state", "time_in_state", "age", "boarder", "form", "mood")
    assert pupil.features[2:].tolist() == model.population.matrix[7, 2:].tolist() == [12, 0, 5, 1]
    for name, value, message in [
        ("form", 2.5, "whole"),
        ("boarder", 2, "True or False"),
        ("age", "old", "numbers"),
        ("mood", 1, "Unknown mood"),
    ]:
        with pytest.raises(em.EpimesaError, match=message):
            setattr(pupil, name, value)


def test_every_way_of_writing_a_column_reaches_the_people_or_fails():
    model = school()
    population = model.population
    population["form"] += 1
    population["form"][:10] *= 2
    population["state"][population["state"] == "I"] = "R"
    assert model.agents.get("form") == [8] * 10 + [4] * 90 and dict(model.counts) == {"S": 95, "I": 0, "R": 5}
    with pytest.raises(ValueError, match="read-only"):
        population["form"].fill(0)
    with pytest.raises(em.EpimesaError, match="Unknown state 'Ix'"):
        population["state"][0] = "Ix"
    stale = population["form"]
    model.agents[0].remove()
    with pytest.raises(em.EpimesaError, match="come or gone"):
        stale[0] = 1


@every_scheduler
def test_setting_a_state_changes_the_epidemic(scheduler):
    model = school(initial={"S": 100}, scheduler=scheduler)
    model.run(5)
    model.agents.select(at_most=10).set("state", "I")
    assert (
        model.run(7).counts["S"].iloc[-1] < 90
        and model.result.incidence["I"].sum() == 100 - model.counts["S"]
    )
    model.agents.select(lambda pupil: pupil.state == "I").set("state", "R")
    assert model.run(20).counts.loc[8:].nunique().tolist() == [1, 1, 1]


def test_people_are_added_and_removed_the_mesa_way():
    model = school()
    newcomer = Pupil(model, "I", age=11, susceptibility=2)
    Pupil.create_agents(model, 2, state="R")
    model.agents[0].remove()
    assert (newcomer.unique_id, newcomer.age, newcomer.form, newcomer.susceptibility) == (101, 11, 3, 2)
    assert (
        dict(model.counts) == {"S": 94, "I": 6, "R": 2} and len(model.agents) == len(model.population) == 102
    )
    other = school()
    other.remove_all_agents()
    assert other.run(2).counts.to_numpy().sum() == 0


def test_other_mesa_agents_can_share_the_model():
    model = school()
    nurse = mesa.Agent(model)
    model.run(2)
    assert nurse in model.agents and len(set(model.agents.get("unique_id"))) == 101


def test_several_agent_types():
    model = school(agent_type={Pupil: 0.8, Teacher: 0.2}, initial={"S": 50, "I": 50})
    ill_teachers = sum(each.state == "I" for each in model.agents_by_type[Teacher])
    model.run(30)
    assert 0 < ill_teachers == sum(each.state != "S" for each in model.agents_by_type[Teacher]) < 20
    frame = model.population.to_frame()
    assert frame["type"].value_counts().to_dict() == {"Pupil": 80, "Teacher": 20}
    assert frame["subject"].isna().sum() == 80 and (frame["age"][frame["type"] == "Teacher"] == 40).all()


def test_a_population_from_a_table():
    table = pd.DataFrame(
        {"type": ["Teacher", "Pupil", "Pupil"], "age": [50, 11, 12], "room": ["a", "b", "a"]}
    )
    model = school(agent_type=[Pupil, Teacher], population=table, initial={"I": 1})
    assert [(type(each), each.age, each.room) for each in model.agents] == [
        (Teacher, 50, "a"),
        (Pupil, 11, "b"),
        (Pupil, 12, "a"),
    ]
    twin = pickle.loads(pickle.dumps(model))
    twin.agents[0].room = "b"
    assert twin.population["room"].tolist() == ["b", "b", "a"] and dict(twin.counts) == {
        "S": 2,
        "I": 1,
        "R": 0,
    }
    unrelated = school().agents[0]
    unrelated.room = 17
    assert unrelated.room == 17


class Diarist(em.Person):
    def __init__(self, model):
        super().__init__(model)
        self.diary, self.steps = [], 0

    def step(self):
        self.steps += 1

    def on_transition(self, source, target):
        self.diary.append((self.model.t, f"{source} → {target}"))
        assert self.state == target and self.time_in_state == 0


@every_scheduler
def test_hooks_are_called_at_their_times(scheduler):
    model = school(agent_type=Diarist, scheduler=scheduler, log_events=True)
    events = model.run(6.5).events
    expected = events.loc[events.index.repeat(events["count"]), ["time", "event"]].itertuples(
        index=False, name=None
    )
    assert sorted(entry for each in model.agents for entry in each.diary) == sorted(expected)
    assert set(model.agents.get("steps")) == {model.steps} == {6}


class Isolates(em.Person):
    def on_transition(self, source, target):
        if target == "I":
            self.state = "R" if self.rng.random() < 0.25 else "I"
        elif source == "I":
            self.infectiousness = 0


class Cautious(em.Person):
    @classmethod
    def step_all(cls, population, model):
        population["susceptibility"] = 0 if model.t >= 1 else 1


def test_hooks_change_the_epidemic():
    disease = em.Disease(em.Transition("S", "I", 5), states="SIR")
    model = em.EpidemicModel(disease, {"S": 2000}, agent_type=Isolates, rng=1)
    model.run(5)
    assert_share(model.population["state"] == "R", 0.25)
    assert ((model.population["state"] == "R") == (model.population["infectiousness"] == 0)).all()
    model = school(agent_type={Cautious: 50, Pupil: 50})
    assert model.run(1).counts["S"].iloc[-1] < 95
    spared = (model.population["state"] == "S") & (model.population["type"] == "Cautious")
    assert model.run(40).counts["S"].iloc[-1] < 60 and (model.population["state"][spared] == "S").all()


@every_scheduler
@pytest.mark.parametrize("hook", ["step", "on_transition"])
def test_an_error_in_a_hook_surfaces_and_leaves_the_model_whole(scheduler, hook):
    def faulty(self, *states):
        if self.model.t >= 2 and not hasattr(self.model, "failed"):
            self.model.failed = True
            raise LookupError("mine")

    model = school(agent_type=type("Faulty", (em.Person,), {hook: faulty}), scheduler=scheduler)
    with pytest.raises(LookupError, match="mine") as caught:
        model.run(5)
    assert caught.traceback[-1].name == "faulty"
    assert model.agents.groupby("state").count() == dict(model.counts)
    assert model.run(5).counts.equals(school(scheduler=scheduler).run(5).counts)


class Collecting(em.EpidemicModel):
    def __init__(self, beta=2.0, rng=None):
        super().__init__(em.SIR(beta, 0.5), {"S": 18, "I": 2}, rng=rng)
        self.datacollector = mesa.DataCollector({"ill": lambda model: model.counts["I"]}, {"state": "state"})
        self.datacollector.collect(self)

    def step(self):
        super().step()
        self.datacollector.collect(self)


class Bare(em.EpidemicModel):
    def __init__(self, beta=2.0, rng=None):
        super().__init__(em.SIR(beta, 0), {"S": 18, "I": 2}, rng=rng)


def test_the_data_collector_sees_every_step():
    model = Collecting(rng=1)
    ill = model.run(6).counts["I"].tolist()
    assert model.datacollector.get_model_vars_dataframe()["ill"].tolist() == ill
    states = model.datacollector.get_agent_vars_dataframe()["state"]
    assert (states == "I").groupby(level="Step").sum().tolist() == ill


def test_batch_run_with_and_without_a_collector_of_ones_own():
    rows = pd.DataFrame(mesa.batch_run(Bare, {"beta": [0, 500]}, max_steps=3, display_progress=False))
    assert rows.groupby("beta")["I"].last().tolist() == [2, 20]
    rows = pd.DataFrame(mesa.batch_run(Collecting, {"beta": [0]}, max_steps=3, display_progress=False))
    assert (rows[rows["Step"] == rows["Step"].max()]["state"] == "S").sum() == 18


def test_steps_are_counted_however_they_are_taken():
    model = Bare(rng=1)
    model.run(5)
    model.step()
    model.run(9.5)
    model.step()
    assert (model.t, model.steps, getattr(model, "time", 10)) == (10, 10, 10)


@pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="Mesa schedules events from 3.5")
def test_mesas_own_events_take_place():
    model = Bare(rng=1)
    model.schedule_event(model.remove_all_agents, at=2.5)
    assert model.run(4).counts.sum(axis=1).tolist() == [20, 20, 20, 0, 0]

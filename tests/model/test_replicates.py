"""Every further run is the model that the user built, and owns all that it changes."""

import copy

import mesa
import numpy as np
import pytest
from scipy import stats

import epimesa as em
from tests.harness import runs_of
from tests.model.builders import DUPLICATES, flu, quiet

needs_events = pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="needs Mesa 3.5")


class Resident(em.Person):
    age = em.Feature(float, stats.uniform(0, 90))


def last(model, state, until=30):
    return runs_of(model, 3, until).counts[state].xs(float(until), level="time").tolist()


def _shield(model):
    model.population["susceptibility"][model.population["age"] > 65] = 0


def _label(model):
    model.agents[3].famous = True


def _keep_a_mask(model):
    model.old = model.population["age"] > 65


def _plan_with_a_mask(model):
    old = np.flatnonzero(model.population["age"] > 65)
    model.intervene(em.At(5, lambda model: model.population["susceptibility"].__setitem__(old, 0)))


@pytest.mark.parametrize("edit", [_shield, _label, _keep_a_mask, _plan_with_a_mask])
@pytest.mark.parametrize("until", [None, 3])
def test_people_who_were_changed_by_hand_stay_those_people(edit, until):
    model = flu(agent_type=Resident)
    edit(model)
    people = model.population.to_frame()
    if until:
        model.run(until)
    first, second = model.replicate(5), model.replicate(6)
    assert first.population.to_frame().equals(people) and first.t == 0
    assert not first.run(20).counts.equals(second.run(20).counts)
    assert model.replicate(1).run(20).counts.equals(model.run(20).counts)


def test_looking_does_not_keep_people():
    model = flu(agent_type=Resident)
    ages = model.agents.get("age")
    model.intervene(em.At(3, em.Vaccinate(0.1)))
    assert model.replicate(2).agents.get("age") != ages == model.replicate(1).agents.get("age")


class Rollout:
    doses = 500

    def __call__(self, model):
        self.doses -= model.move("S", "R", min(50, self.doses))


def _counting_down():
    doses = 500

    def give(model):
        nonlocal doses
        doses -= model.move("S", "R", min(50, doses))

    return give


def _from_a_store():
    store = {"doses": 500}

    def give(model):
        store["doses"] -= model.move("S", "R", min(50, store["doses"]))

    return give


def _through_a_lambda():
    rollout = Rollout()
    return lambda model: rollout(model)


@pytest.mark.parametrize("action", [Rollout, _counting_down, _from_a_store, _through_a_lambda])
def test_each_run_has_its_own_action(action):
    model = quiet(em.Every(1, action()))
    assert last(model, "R") == [500] * 3
    assert model.run(30).counts["R"].iloc[-1] == 500 and last(model, "R") == [500] * 3


def test_a_log_outside_the_model_still_hears_of_every_run():
    calls, seen = [], {}

    def note(model):
        calls.append(model.t)
        seen[model.t] = seen.get(model.t, 0) + 1

    runs_of(quiet(em.At(2, note)), 3, 3)
    assert calls == [2, 2, 2] and seen == {2: 3}


class Room(em.World):
    openness = 1.0

    def exposure(self, population, infectiousness):
        return np.full(len(population), self.openness * infectiousness.mean())


@pytest.mark.parametrize("by_name", [False, True])
def test_each_run_has_its_own_world(by_name):
    room = Room()
    close = (
        (lambda model: setattr(room, "openness", 0)) if by_name else lambda m: setattr(m.world, "openness", 0)
    )
    model = em.EpidemicModel(
        em.SI(1), {"S": 450, "I": 50}, world=room, scheduler=em.FixedStep(1), interventions=[em.At(2, close)]
    )
    infected = runs_of(model, 4, 9).counts["I"].unstack()
    assert (infected[2] > 100).all() and (infected[9] == infected[2]).all() and room.openness == 1


def test_an_action_that_names_its_model_acts_on_each_copy():
    model = quiet()
    model.intervene(em.At(1, lambda _: model.move("S", "R", 7)))
    assert last(model, "R", 2) == [7] * 3 and model.counts["R"] == 0
    assert DUPLICATES["pickle"](model).run(2).counts["R"].iloc[-1] == 7 and model.counts["R"] == 0


def test_a_class_that_names_the_original_model_is_refused():
    class Tied(em.Person):
        def step(self):
            self.susceptibility = float(model.t < 3)

    model = flu(agent_type=Tied)
    model.run(1)
    with pytest.raises(em.EpimesaError, match=r"step reads 'model'.*self\.model"):
        runs_of(model, 2, 5)


def test_what_cannot_be_copied_runs_once_and_is_then_refused():
    model = flu()
    model.days = (day for day in range(9))
    assert model.run(2).counts.shape == (3, 3)
    with pytest.raises(em.EpimesaError, match=r"cannot be copied.*generator"):
        model.replicate()


def test_a_generator_of_the_users_own_differs_between_runs():
    class Lottery:
        def __init__(self):
            self.rng = np.random.default_rng(0)

        def __call__(self, model):
            model.move("S", "R", int(self.rng.integers(1000)))

    model = quiet(em.At(1, Lottery()))
    assert len(set(last(model, "R", 1))) == 3 and last(model, "R", 1) == last(model, "R", 1)


class Seeded(em.EpidemicModel):
    def __init__(self, rng=None):
        super().__init__(em.SIR(0, 0), {"S": 500}, rng=rng)
        self.compliance = 0.5
        self.random.choice(list(self.agents)).state = "I"


def test_a_constructor_that_draws_is_called_again_until_the_model_is_changed_by_hand():
    def index_case(model, seed):
        return (model.replicate(seed).population["state"] == "I").argmax()

    model = Seeded(1)
    model.params["gamma"] = 2
    for each in (model, copy.deepcopy(model)):
        assert index_case(each, 2) == index_case(Seeded(2), 2) != index_case(each, 3)
        assert each.replicate(2).params["gamma"] == 2
    model.compliance = 0.9
    assert model.replicate(2).compliance == 0.9 and index_case(model, 2) == index_case(model, 3)


@needs_events
@pytest.mark.parametrize("recurring", [False, True])
def test_mesas_events_are_each_runs_own(recurring):
    model = quiet(step_every=1)

    def give():
        model.move("S", "R", 10)

    if recurring:
        model.schedule_recurring(give, mesa.time.Schedule(interval=2, start=1))
    else:
        model.schedule_event(give, at=1)
    assert last(model, "R", 6) == [30 if recurring else 10] * 3 and model.counts["R"] == 0


HOLDERS = {
    "list": list,
    "set": set,
    "array": lambda people: np.array(people, object),
    "values": lambda people: dict(enumerate(people)).values().mapping,
    "agent set": lambda people: mesa.agent.AgentSet(people, random=people[0].random),
}


@pytest.mark.parametrize("holder", HOLDERS.values(), ids=HOLDERS)
@pytest.mark.parametrize("further", [*DUPLICATES.values(), lambda model: model.replicate(2)])
def test_an_action_that_holds_people_acts_on_each_copys_own(holder, further):
    model = quiet()
    ring = holder(list(model.agents)[:7])

    def vaccinate(model):
        for person in ring.values() if hasattr(ring, "values") else ring:
            person.state = "R"

    model.intervene(em.At(2, vaccinate))
    assert further(model).run(3).counts["R"].tolist() == [0, 0, 7, 7]
    assert model.counts["R"] == 0


def test_a_delayed_action_on_chosen_people_goes_with_the_branch():
    def choose(model):
        ring = list(model.agents)[:5]
        model.intervene(em.At(model.t + 3, lambda model: [setattr(each, "state", "R") for each in ring]))

    model = quiet(em.At(1, choose))
    model.run(2)
    branches = em.ensemble(model, 3, 5, start="now", rng=1)
    assert branches.counts["R"].xs(5.0, level="time").tolist() == [5] * 3 and model.counts["R"] == 0


def test_a_class_that_reads_a_list_of_the_originals_people_is_warned_of():
    ring = []

    class Visitor(em.Person):
        def step(self):
            self.susceptibility = float(self not in ring)

    model = flu(agent_type=Visitor)
    ring += list(model.agents)[:3]
    with pytest.warns(UserWarning, match="holds the original's agents"):
        model.replicate(2)

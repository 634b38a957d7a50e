"""Every further run is the model that the user built, and owns all that it changes."""

import copy
import gc
import pickle
import signal
import threading
import warnings
import weakref

import mesa
import networkx as nx
import numpy as np
import pytest
from mesa.discrete_space import CellAgent, OrthogonalMooreGrid
from scipy import stats

import epimesa as em
from tests.harness import assert_mean, runs_of

needs_events = pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="needs Mesa 3.5")
DUPLICATES = {
    "copy": copy.copy,
    "deep": copy.deepcopy,
    "pickle": lambda model: pickle.loads(pickle.dumps(model)),
}
every_duplicate = pytest.mark.parametrize("duplicate", DUPLICATES.values(), ids=DUPLICATES)


class Resident(em.Person):
    age = em.Feature(float, stats.uniform(0, 90))


def flu(kind=em.EpidemicModel, **options):
    return kind(em.SIR(0.6, 0.2), {"S": 195, "I": 5}, **{"rng": 1} | options)


def quiet(*interventions, **options):
    return em.EpidemicModel(em.SIR(0, 0), {"S": 2000}, interventions=interventions, rng=1, **options)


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


@every_duplicate
def test_any_number_of_copies_go_on_as_the_original(duplicate):
    whole, resumed = flu(), flu()
    for until in (3, 3, 4.5):
        resumed.run(until)
        resumed = duplicate(duplicate(resumed))
    assert resumed.run(20).counts.equals(whole.run(20).counts)
    assert resumed.replicate(4).run(9).counts.equals(flu(rng=4).run(9).counts)


@every_duplicate
def test_a_copy_made_by_an_action_forgets_that_calls_stop(duplicate):
    kept = []
    actions = [em.At(3, lambda model: kept.append(duplicate(model))), em.At(3, em.Vaccinate(0.1))]
    flu(interventions=actions).run(20, stop=lambda I: I > 30)
    assert kept[0].run(20).counts.equals(flu(interventions=actions[1:]).run(20).counts)


def test_agents_who_hold_each_other_and_a_grid_are_copied():
    class Walker(CellAgent, em.Person):
        pass

    # This lends `cell` to Person, which must not hide Mesa's.
    assert em.EpidemicModel(em.SIR(1, 1), {"I": 1}, world=em.ContactNetwork(nx.path_graph(2))).agents[0].cell
    model = em.EpidemicModel(em.SIR(0.6, 0.2), {"S": 1995, "I": 5}, agent_type=Walker, rng=1)
    model.grid = OrthogonalMooreGrid((4, 4), random=model.random)
    people = list(model.agents)
    for person, friend in zip(people, people[1:] + people[:1], strict=True):
        person.friend, person.cell = friend, model.grid.all_cells.select_random_cell()
    twin, person = copy.deepcopy((model, people[5]))
    assert person.model is twin and person.friend is list(twin.agents)[6] and person in person.cell.agents
    assert person.cell is twin.grid[people[5].cell.coordinate]


class Walker(em.Person):
    days = em.Feature(int, 0)

    def step(self):
        self.days += 1
        self.model.calls += 1
        if self.model.calls == 500:
            self.model.disturb(self.model)


class Before(em.EpidemicModel):
    own_steps = 0

    def step(self):
        self.own_steps += 1
        super().step()


class After(em.EpidemicModel):
    own_steps = 0

    def step(self):
        super().step()
        self.own_steps += 1


def _fail(model):
    raise KeyboardInterrupt


@pytest.mark.parametrize("kind", [Before, After])
@pytest.mark.parametrize("disturb", [_fail, lambda model: signal.raise_signal(signal.SIGINT), "copy"])
def test_running_on_repeats_nobodys_step(kind, disturb):
    model, kept = flu(kind, agent_type=Walker), []
    model.calls, model.disturb = (
        0,
        (lambda model: kept.append(copy.deepcopy(model))) if disturb == "copy" else disturb,
    )
    if disturb == "copy":
        model.run(5)
        model = kept[0]
    else:
        with pytest.raises(KeyboardInterrupt):
            model.run(5)
    assert model.t == 3 and model.run(5).counts.equals(flu().run(5).counts)
    assert set(model.population["days"]) == {5} and model.steps == model.own_steps == 5
    assert getattr(model, "time", 5) == 5


def test_a_stop_in_mid_step_counts_that_step_once():
    model = flu(Before)
    model.run(20, stop=lambda I: I > 30)
    assert model.t % 1 and model.run(20).counts.equals(flu().run(20).counts)
    assert model.steps == model.own_steps == 20


def test_a_second_thread_is_refused():
    errors = []

    def intrude(model):
        def attempt(deed):
            with pytest.raises(em.EpimesaError, match="another thread") as caught:
                deed()
            errors.append(caught)

        deeds = [
            model.step,
            lambda: model.run(9),
            lambda: model.add("I"),
            lambda: model.params.update(beta=0),
        ]
        for deed in [*deeds, lambda: setattr(person, "state", "R"), lambda: copy.deepcopy(model)]:
            thread = threading.Thread(target=attempt, args=(deed,))
            thread.start(), thread.join()

    model = flu(interventions=[em.At(2, intrude)])
    person = model.agents[0]
    assert model.run(9).counts.equals(flu().run(9).counts) and len(errors) == 6 and model.steps == 9


@pytest.mark.parametrize(
    "world", [em.WellMixed(), em.ContactNetwork(nx.random_regular_graph(4, 200, seed=1))]
)
def test_reset_rng_gives_another_future_and_the_same_past(world):
    model = flu(world=world)
    past = model.run(3).counts
    branches = [copy.deepcopy(model) for _ in range(3)]
    for branch, seed in zip(branches, (7, 7, 8), strict=True):
        branch.reset_rng(seed)
    first, same, other = (branch.run(20).counts for branch in branches)
    assert first.equals(same) and not first.equals(other) and first.loc[:3].equals(past)
    assert branches[2].population.to_frame()["state"].value_counts().to_dict() == dict(branches[2].counts)


def test_branches_from_the_present_keep_the_past_and_the_drawn_lengths():
    disease = em.Disease(em.Transition("A", "B", rate=0.5), em.Transition("C", "D", after=em.Gamma(4, 2)))
    model = em.EpidemicModel(disease, {"A": 100, "C": 100}, rng=1)
    past = model.run(2).counts
    runs = em.ensemble(model, 200, 4, start="now", rng=1)
    ends = runs.counts.xs(4.0, level="time")
    assert runs[7].counts.loc[:2].equals(past) and model.t == 2
    assert_mean(ends["A"], model.counts["A"] * np.exp(-1))
    assert runs.replay(7).run(4).counts.equals(runs[7].counts)
    assert set(ends["C"]) == {model.run(4).counts["C"].iloc[-1]}
    with pytest.raises(em.EpimesaError, match="already 4"):
        em.ensemble(model, 2, 3, start="now")


def test_finished_models_with_spaces_are_freed():
    class Social(em.Person):
        def step(self):
            self.cell.get_neighborhood(radius=2)

    model = flu(agent_type=Social, world=em.ContactNetwork(nx.cycle_graph(200)))
    model.run(2)
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


class Careful(em.Person):
    def step(self):
        if self.state == "I" and self.random.random() < 0.3:
            self.infectiousness = 0


@pytest.mark.parametrize("every", [7, 0.5])
def test_behaviour_has_its_own_clock(every):
    daily = flu(agent_type=Careful).run(28).counts
    model = flu(agent_type=Careful, step_every=1, report_every=every)
    other = model.run(28).counts
    common = daily.index.intersection(other.index)
    assert other.loc[common].equals(daily.loc[common]) and len(other) == 28 / every + 1 and model.steps == 28


def test_reports_that_set_the_hooks_clock_are_warned_of_once():
    model = flu(agent_type=Careful, report_every=7)
    with warnings.catch_warnings(record=True, action="always") as caught:
        runs_of(model, 3, 14), model.run(7), model.run(14), flu(report_every=7).run(7)
    assert ["step_every=1" in str(each.message) for each in caught] == [True]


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

"""Runs, edits, copies, pickles, replicates and interruptions in any order, in every world under every scheduler."""

import contextlib
import copy
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from scipy import stats

import epimesa as em
from tests.harness import EXACT, PythonDirect

SIZE = 24
COUNTS = {"S": SIZE - 6, "I": 6}


class Weather(em.World):
    """It keeps a state, which every copy must own."""

    def __init__(self):
        self.dampness = [0.1]

    def exposure(self, population, infectiousness):
        return np.full(len(population), self.dampness[-1] * infectiousness.sum())

    def move(self, population, dt, rng):
        self.dampness.append(0.2 * rng.random())


def _groups():
    return em.Groups({"young": 10, "old": SIZE - 10}, {"out": [[1, 0.5], [0.2, 1]]}, ageing={"young": 4})


def _network():
    return em.ContactNetwork(nx.circulant_graph(SIZE, [1, 5]))


def _timed():
    rows = [(1 + k % 7, k % SIZE, (5 * k + 1) % SIZE) for k in range(90)]
    return em.TimedContacts(rows, duration=1, unit=4, repeat=8)


WORLDS = {
    "crowd": lambda: (em.WellMixed(), COUNTS),
    "cities": lambda: (em.Cities(nx.path_graph(3), SIZE // 3, travel=em.DirectedFlight(1, 4)), {"I": {0: 6}}),
    "groups": lambda: (_groups(), {"I": 6}),
    "clusters": lambda: (em.Clusters("home", "frequency"), COUNTS),
    "network": lambda: (_network(), COUNTS),
    "timed": lambda: (_timed(), COUNTS),
    "layers": lambda: (em.Layers(ages=_groups(), flat=em.Clusters("home"), friends=_network()), {"I": 6}),
    "torus": lambda: (em.Torus(0.2, em.RandomWalk(0.1)), COUNTS),
    "own": lambda: (em.Layers(air=Weather(), flat=em.Clusters("home")), COUNTS),
}
STEPS = em.FixedStep(0.25)


class Resident(em.Person):
    home = em.Feature(int, stats.randint(-1, 5))


class Restless(Resident):
    steps = em.Feature(int, 0)

    def step(self):
        self.steps += 1
        if self.model.rng.random() < 0.1:
            self.home = int(self.model.rng.integers(7))
        if self.model.alarm is not None and self.unique_id % 5 == 0:
            error, self.model.alarm = self.model.alarm, None
            raise error


class Town(em.EpidemicModel):
    alarm = None


def _load(time_in_state):
    return 1 / (1 + time_in_state)


def build(world, scheduler, restless, timed, mortal, load, seed):
    place, initial = WORLDS[world]()
    disease = em.Disease(
        em.Infection("S", "I", {"I": _load} if load else "I", "beta"),
        em.Transition("I", "R", **({"after": em.Gamma(1.5, 2)} if timed else {"rate": 0.6})),
        em.Transition("R", "S", 0.7),
        params={"beta": 1.2},
    )
    options = {"demography": em.Demography(em.Exponential(4)) if mortal else None, "rng": seed}
    kind = Restless if restless else Resident
    return Town(disease, initial, world=place, scheduler=scheduler, agent_type=kind, **options)


def somebody(model, k):
    return model.agents[k % len(model.agents)]


def _cut_or_join(model, k):
    with contextlib.suppress(em.UnsupportedError):
        if hasattr(model.space, "G") and not isinstance(model.world, em.Cities):
            model.space.add_connection(k % SIZE, (k + 1) % SIZE, weight=k % 3)


EDITS = {
    "parameter": lambda model, k: model.params.update(beta=k / 10),
    "move": lambda model, k: model.move("S", "I", k % 4),
    "state": lambda model, k: setattr(somebody(model, k), "state", "SIR"[k % 3]),
    "susceptibility": lambda model, k: setattr(somebody(model, k), "susceptibility", k % 3),
    "infectiousness": lambda model, k: model.population.__setitem__("infectiousness", 0.5 + k % 2),
    "home": lambda model, k: setattr(somebody(model, k), "home", k % 9 - 1),
    "isolate": lambda model, k: somebody(model, k).isolate(k % 4 / 2),
    "edge": _cut_or_join,
    "replace": lambda model, k: (somebody(model, k).remove(), model.add("I")),
    "reseed": lambda model, k: model.reset_rng(k),
}
COPIES = {"copy": copy.deepcopy, "pickle": lambda model: pickle.loads(pickle.dumps(model))}


def assert_same(one, other):
    assert (one.t, one.steps, dict(one.counts)) == (other.t, other.steps, dict(other.counts))
    assert one.result.counts.equals(other.result.counts)
    pd.testing.assert_frame_equal(one.population.to_frame(), other.population.to_frame())


class AnyUse(RuleBasedStateMachine):
    """`model` is copied, branched and interrupted. `quiet` gets the same runs and edits, and nothing else."""

    def __init__(self, world, schedulers):
        super().__init__()
        self.world, self.schedulers = world, schedulers
        self.set_aside = []

    @initialize(data=st.data(), extras=st.tuples(*[st.booleans()] * 4), seed=st.integers(0, 99))
    def start(self, data, extras, seed):
        scheduler = data.draw(st.sampled_from(self.schedulers))
        self.model, self.quiet = (build(self.world, scheduler, *extras, seed) for _ in range(2))
        self.is_restless = extras[0]

    @rule(time=st.sampled_from([0.25, 0.6, 1, 2]))
    def run(self, time):
        for each in (self.model, self.quiet):
            each.run(each.t + time)

    @rule(name=st.sampled_from(list(EDITS)), k=st.integers(0, 30))
    def edit(self, name, k):
        for each in (self.model, self.quiet):
            EDITS[name](each, k)

    @rule(name=st.sampled_from(list(COPIES)))
    def go_on_with_a_copy(self, name):
        original, self.model = self.model, COPIES[name](self.model)
        self.set_aside.append((original, original.t, dict(original.counts)))

    @rule(seed=st.integers(100, 199), name=st.sampled_from(list(EDITS)))
    def run_a_replicate(self, seed, name):
        replicates = [each.replicate(seed) for each in (self.model, self.quiet)]
        for each in replicates:
            each.run(1)
            EDITS[name](each, seed % 30)
            each.run(2)
        assert_same(*replicates)

    @rule()
    def branch(self):
        runs = em.ensemble(self.model, 2, self.model.t + 1, start="now", rng=1, workers=1, progress=False)
        past = self.model.result.counts.iloc[:-1]
        assert all(run.counts.loc[past.index].equals(past) for run in runs)

    @precondition(lambda self: self.is_restless and self.model.t > 0)
    @rule(error=st.sampled_from([KeyboardInterrupt, ValueError]), name=st.sampled_from([None, *COPIES]))
    def interrupt(self, error, name):
        until, self.model.alarm = self.model.t + 1, error()
        with contextlib.suppress(error):
            self.model.run(until)
        self.model.alarm = None
        self.model = COPIES[name](self.model) if name else self.model
        for each in (self.model, self.quiet):
            each.run(until)

    @rule()
    def counts_equal_rows(self):
        states = self.model.population["state"]
        assert {state: int((states == state).sum()) for state in "SIR"} == dict(self.model.counts)

    @invariant()
    def no_run_changes_another(self):
        assert dict(self.model.counts) == dict(self.quiet.counts)
        for model, time, counts in self.set_aside:
            assert (model.t, dict(model.counts)) == (time, counts)

    def teardown(self):
        if hasattr(self, "quiet"):
            self.run(1)
            self.counts_equal_rows()
            assert_same(self.model, self.quiet)


@pytest.mark.parametrize("examples", [3, pytest.param(20, marks=pytest.mark.slow)])
@pytest.mark.parametrize("world", WORLDS)
def test_any_use(world, examples):
    schedulers = [STEPS] if world in ("torus", "own") else [*EXACT, STEPS, PythonDirect()]
    options = settings(max_examples=examples, stateful_step_count=12, phases=[Phase.generate])
    run_state_machine_as_test(lambda: AnyUse(world, schedulers), settings=options)

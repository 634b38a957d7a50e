"""A rate means what it means in Python, and is read afresh when a run goes on."""

import copy
import functools
import math
import pickle
import sys
import types

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import interpolate

import epimesa as em
from tests.harness import assert_share

SIZE = 20_000


class Patient(em.Person):
    doses = em.Feature(int, 2)


def decay(rate, **options):
    return em.EpidemicModel(em.Disease(em.Transition("A", "B", rate=rate)), {"A": SIZE}, rng=1, **options)


def left(model, until=2):
    return model.run(until).counts["A"].iloc[-1]


def assert_hazard(count, hazard, size=SIZE):
    assert_share(np.arange(size) < count, math.exp(-hazard))


def test_a_whole_number_to_a_negative_power():
    assert_hazard(left(decay(lambda doses: 2**-doses, agent_type=Patient)), 0.5)


def test_an_error_is_the_one_that_python_raises():
    daily = np.array([0.1, 0.2])
    with pytest.raises(IndexError, match="out of bounds"):
        decay(lambda t: daily[int(t)]).run(3)
    with pytest.raises(em.EpimesaError, match="doses=2"):
        decay(lambda doses: 1 // (doses - 2), agent_type=Patient).run(1)


def test_a_table_that_is_loaded_again():
    def load():
        return np.array([[0, 0.5], [1, 0.5], [2, 0.5]])[:, 1]

    def run(daily):
        return left(decay(lambda t: daily[min(int(t), 2)]))

    rates = load()
    first = run(rates)
    rates *= 0.1
    assert run(rates) > first == run(load())


def line(t, slope):
    return slope * t + 0.2


class Trend:
    def __call__(self, t):
        return self.at(t)

    def at(self, t):
        return line(t, 0.1)

    def __len__(self):  # which makes it false
        return 0


def through(trend):
    return lambda t: trend(t)


@pytest.mark.parametrize(
    "rate",
    [
        through(np.poly1d([0.1, 0.2])),
        through(np.polynomial.Polynomial([0.2, 0.1])),
        through(interpolate.CubicSpline([0, 9], [0.2, 1.1])),
        functools.partial(line, slope=0.1),
        Trend(),
        Trend().at,
    ],
)
def test_callable_objects(rate):
    model = decay(rate, scheduler=em.FixedStep(1), track_agents=False)
    assert em.mean_field(model, 2).counts["A"].iloc[-1] == pytest.approx(SIZE * math.exp(-0.6))
    assert_hazard(left(model), 0.6)


def setting(kind):
    """A function that gives 0, and one that makes it give 0.5."""
    if kind == "global":
        scope = {"k": 0.0}
        return eval("lambda: k", scope), lambda: scope.update(k=0.5)
    if kind == "default":
        read = lambda k=0.0: k  # noqa: E731
        return read, lambda: setattr(read, "__defaults__", (0.5,))
    if kind == "closure":
        k = 0.0
        return lambda: k, lambda cell=(lambda: k).__closure__[0]: setattr(cell, "cell_contents", 0.5)
    items = {"dict": {0: 0.0}, "list": [0.0], "array": np.zeros(20_000)[::2], "series": pd.Series([0.0])}
    if kind in items:
        box = items[kind]
        return lambda: box[0], lambda: box.__setitem__(0, 0.5)
    owners = {
        "object": types.SimpleNamespace(),
        "module": types.ModuleType("settings"),
        "class": type("Settings", (), {}),
        "slots": type("Settings", (), {"__slots__": ("k",)})(),
        "function": lambda: None,
    }
    owner = owners[kind]
    owner.k = 0.0
    return lambda: owner.k, lambda: setattr(owner, "k", 0.5)


KINDS = [
    "global",
    "default",
    "closure",
    "dict",
    "list",
    "array",
    "series",
    "object",
    "module",
    "class",
    "slots",
    "function",
]


@pytest.mark.parametrize("kind", KINDS)
def test_a_change_between_runs_holds_from_then_on(kind):
    read, change = setting(kind)
    models = [decay(lambda: read()), decay(lambda A: read(), track_agents=False)]
    assert [left(model, 1) for model in models] == [SIZE, SIZE]
    change()
    for model in models:
        assert_hazard(left(model, 2), 0.5)


@pytest.mark.parametrize("kind", ["closure", "dict"])
@pytest.mark.parametrize("personal", [False, True])
def test_a_run_an_ensemble_and_the_equations_read_the_same_values(kind, personal):
    read, change = setting(kind)
    model = decay(lambda doses: read(), agent_type=Patient) if personal else decay(lambda: read())
    change()
    assert_hazard(2 * em.ensemble(model, 2, 2, rng=1, workers=1).mean()["A"].iloc[-1], 1, 2 * SIZE)
    if not personal:
        assert em.mean_field(model, 2).counts["A"].iloc[-1] == pytest.approx(SIZE / math.e)
    assert_hazard(left(model), 1)


@pytest.mark.parametrize("kind", ["closure", "dict", "series", "object"])
def test_a_run_in_pieces_or_in_a_copy_is_the_same_run_if_nothing_changes(kind):
    read, _ = setting(kind)
    whole, pieces = (decay(lambda A: 0.01 + read()) for _ in range(2))
    pieces.run(1)
    expected = whole.run(3).counts
    for model in (copy.deepcopy(pieces), pickle.loads(pickle.dumps(pieces)), pieces):
        assert model.run(3).counts.equals(expected)


@pytest.mark.parametrize("kind", ["closure", "dict"])
def test_a_copy_notices_a_change_made_before_it(kind):
    read, change = setting(kind)
    model = decay(lambda: read())
    change()
    assert_hazard(left(copy.deepcopy(model)), 1)
    assert_hazard(left(pickle.loads(pickle.dumps(model))), 1)


@pytest.mark.parametrize("kind", ["closure", "dict"])
def test_a_condition_follows_a_change(kind):
    read, change = setting(kind)
    model = decay(0, interventions=[em.When(lambda A: A * read() > 1, em.MovePeople("A", "B", SIZE))])
    assert left(model, 1) == SIZE
    change()
    assert left(model) == 0


def test_a_travel_rule_follows_its_attributes_and_what_else_it_reads():
    read, change = setting("closure")

    class Rule(em.TravelRule):
        pace = 0.0

        def factor(self, here):
            return self.pace + read()

    def away(model, until):
        return model.run(until).by_city["S"].loc[until].iloc[1]

    def build():
        world = em.Cities(nx.DiGraph([(0, 1)]), population=SIZE, travel=Rule(1))
        return em.EpidemicModel(em.SIR(0, 0), {"I": {0: 1}}, world=world, rng=1)

    first, second = build(), build()
    assert away(first, 1) == away(second, 1) == SIZE
    first.world.travel.pace = 1.0
    assert_hazard(2 * SIZE - away(first, 2), 1)
    change()
    assert_hazard(2 * SIZE - away(second, 2), 0.5)


def test_a_rate_that_exits_does_not_become_a_number():
    with pytest.raises(SystemExit):
        decay(lambda t: sys.exit() if t > 1 else 0.1).run(2)


def outbreak(kind, read, **options):
    """A model in which a value from outside counts in one way or another."""
    world, beta, by, person = None, 0.6, "I", em.Person
    if kind == "compiled":
        beta = lambda I: 0.6 + read()  # noqa: E731
    elif kind == "settled":
        beta = lambda gamma: 3 * gamma + read()  # noqa: E731
    elif kind == "relative":
        by = {"I": lambda: 1 + read()}
    elif kind == "feature":
        person = type(
            "Aged", (em.Person,), {"x": em.Feature(float, lambda rng, n: rng.uniform(0, 1 + read(), n))}
        )
    else:
        rule = type("Rule", (em.TravelRule,), {"factor": lambda self, here: 1 + 9 * read()})
        world = em.Cities(nx.path_graph(2), population=150, travel=rule(0.1))
    steps = [em.Infection("S", "I", rate=beta, by=by), em.Transition("I", "R", rate="gamma")]
    initial = {"I": {0: 20}} if world else {"S": 280, "I": 20}
    disease = em.Disease(*steps, params={"gamma": 0.2})
    return em.EpidemicModel(disease, initial, world=world, agent_type=person, rng=1, **options)


@pytest.mark.parametrize("kind", ["compiled", "settled", "relative", "feature", "travel"])
@pytest.mark.parametrize("copier", [lambda model: model, lambda model: pickle.loads(pickle.dumps(model))])
def test_people_who_are_looked_at_late_lived_through_the_values_of_their_time(kind, copier):
    box = [0.0]
    early, late = (outbreak(kind, lambda: box[0], track_agents=each) for each in (True, None))
    for until, value in enumerate([0.5, 0.5, 0.1, 2.0, 0.3], 1):
        for model in (early, late):
            model.run(until)
        box[0] = value
        for model in (early, late) if until == 3 else ():
            model.params["gamma"] = 0.3
    assert not late._simulation.tracked
    late, early = copier(late), copier(early)
    assert late.population.to_frame().equals(early.population.to_frame())
    assert late.run(8).counts.equals(early.run(8).counts)


def test_people_are_found_when_a_value_becomes_one_that_cannot_be_kept():
    box = [[0.0]]
    early, late = (outbreak("compiled", lambda: box[0][0], track_agents=each) for each in (True, None))
    for until in (2, 4):
        for model in (early, late):
            model.run(until)
        box[0] = {0: until / 4}
    assert late.population.to_frame().equals(early.population.to_frame())


def test_a_refused_value_is_refused_until_it_is_put_right():
    box = [0.0]
    model = decay(lambda: box[0])
    box[0] = -1.0
    for _ in range(2):
        with pytest.raises(em.EpimesaError, match="negative"):
            model.run(1)
    box[0] = 0.5
    assert_hazard(left(model), 1)


def test_a_value_that_is_changed_back_after_a_parameter_was_set():
    box = [0.5]
    model = em.EpidemicModel(
        em.Disease(em.Transition("A", "B", rate=lambda k: k * box[0]), params={"k": 2}), {"A": SIZE}, rng=1
    )
    box[0] = 5.0
    model.params["k"] = 1
    box[0] = 0.5
    assert_hazard(left(model), 1)


@pytest.mark.parametrize("kind", [*KINDS, "callable"])
@pytest.mark.parametrize("timed", [False, True])
def test_ensembles_and_equations_that_are_repeated_follow_a_change(kind, timed):
    if kind == "callable":
        rate = type("Rate", (), {"k": 0.0, "__call__": lambda self, t=0: self.k})()
        rate, change = rate if timed else rate.__call__, functools.partial(setattr, rate, "k", 0.5)
    else:
        read, change = setting(kind)
        rate = (lambda t: read()) if timed else (lambda: read())
    model = em.EpidemicModel(em.Disease(em.Transition("A", "B", rate=rate)), {"A": 500}, rng=1)
    for hazard in (0, 1):
        assert em.mean_field(model, 2).counts["A"].iloc[-1] == pytest.approx(
            500 * math.exp(-hazard), rel=1e-5
        )
        count = 2 * em.ensemble(model, 2, 2, rng=1, workers=1).mean()["A"].iloc[-1]
        assert_hazard(count, hazard, 1000)
        change()
    assert_hazard(left(model), 1, 500)

"""A seed fixes the trajectory, whatever else is done."""

import copy
import gc
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import epimesa as em
from tests.harness import EXACT, PythonDirect, every_scheduler

DISEASES = {
    "plain": em.SIRS(2, 0.5, 0.2),
    "seasonal": em.SIRS(lambda t: 2 + np.cos(t), 0.5, lambda I, N: 0.1 + I / N),
    "timed": em.Disease(
        em.Infection("S", "I", "I", 2),
        em.Transition("I", {"R": 0.5, "S": 0.5}, after=stats.gamma(2)),
        em.Transition("R", "S", after=em.Fixed(2)),
    ),
}
every_disease = pytest.mark.parametrize("disease", DISEASES.values(), ids=DISEASES)


def build(disease=DISEASES["plain"], scheduler=None, rng=7, **options):
    actions = [em.At(2.5, em.Vaccinate(0.33)), em.When(lambda I: I > 60, em.MovePeople("I", "R", 5))]
    return em.EpidemicModel(
        disease, {"S": 190, "I": 10}, scheduler=scheduler, rng=rng, **{"interventions": actions, **options}
    )


@every_disease
@every_scheduler
def test_reports_steps_and_looking_change_nothing(disease, scheduler):
    plain = build(disease, scheduler)
    expected = plain.run(12).counts
    assert build(disease, scheduler, report_every=0.1).run(12).counts.loc[expected.index].equals(expected)
    assert build(disease, scheduler, report_every=3).run(12).counts.equals(expected.iloc[::3])
    assert build(disease, scheduler, log_events=True).run(12).counts.equals(expected)
    watched = build(disease, scheduler)
    watched.run(3.21)
    while watched.t < 12:
        assert sum(person.state == "I" for person in watched.agents) == watched.counts["I"]
        watched.step()
    assert watched.result.counts.equals(expected)
    pd.testing.assert_frame_equal(watched.population.to_frame(), plain.population.to_frame())
    assert not build(disease, scheduler, rng=8).run(12).counts.equals(expected)


@every_disease
@pytest.mark.parametrize("scheduler", [*EXACT, em.FixedStep(0.3), PythonDirect()], ids=repr)
@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))], ids=["copy", "pickle"]
)
def test_a_duplicate_goes_on_identically(disease, scheduler, duplicate):
    model = build(disease, scheduler)
    model.run(1.7)
    unseen = duplicate(model)
    assert len(model.agents) == 200
    seen = duplicate(model)
    expected = model.run(9).counts
    for twin in (unseen, seen):
        twin.step()
        assert twin.run(9).counts.equals(expected) and twin.steps == 9
        assert twin.agents.get("state") == model.agents.get("state")
    assert em.Person(seen, "I").unique_id == 201 and model.counts["I"] == seen.counts["I"] - 1


@every_disease
@every_scheduler
@pytest.mark.parametrize("options", [{}, {"interventions": []}], ids=["through Python", "compiled"])
def test_a_run_of_an_ensemble_stands_alone(disease, scheduler, options):
    model = build(disease, scheduler, **options)
    many, few = em.ensemble(model, 20, 6, rng=1, workers=3), em.ensemble(model, 6, 6, rng=1, workers=1)
    assert many.counts.loc[:5].equals(few.counts)
    alone = many.replay(17).run(6)
    assert alone.counts.equals(many.counts.loc[17]) and alone.incidence.equals(many.incidence.loc[17])
    assert build(disease, scheduler, rng=many.seeds[17], **options).run(6).counts.equals(alone.counts)
    assert model.t == 0


class Varied(em.Person):
    susceptibility = em.Feature(float, stats.gamma(2))
    rank = em.Feature(int, np.arange(200))


def test_replicates_redraw_what_was_sampled_and_keep_what_was_given():
    model = build(agent_type=Varied, interventions=[])
    runs = em.ensemble(model, 4, 6, rng=1)
    first, second = (runs.replay(k).population.to_frame() for k in (0, 3))
    assert first["rank"].equals(second["rank"])
    assert not first["state"].equals(second["state"]) and not first["susceptibility"].equals(
        second["susceptibility"]
    )
    assert runs.replay(3).run(6).counts.equals(runs[3].counts)


def test_an_ensemble_starts_from_the_initial_state_with_what_was_set_before_the_run():
    model = build(interventions=[])
    model.params["gamma"] = 0
    model.population["susceptibility"] = 0
    model.run(2)
    model.params["gamma"] = 9
    assert (em.ensemble(model, 3, 5).counts == [190, 10, 0]).all().all()


class Lockdown(em.EpidemicModel):
    def __init__(self, day=2, rng=None):
        super().__init__(em.SI(1), {"S": 90, "I": 10}, interventions=[em.At(day, self.lock_down)], rng=rng)
        self.move("S", "I", int(self.rng.integers(10)))

    def lock_down(self, model):
        self.params["beta"] = 0


@pytest.mark.parametrize("model", [Lockdown, Lockdown(2, 5)], ids=["class", "instance"])
def test_a_subclass_is_constructed_afresh_for_each_run(model):
    infected = em.ensemble(model, 8, 4, rng=1).counts["I"].unstack()
    assert (infected[4] == infected[2]).all() and (infected[2] > infected[0]).all()
    assert infected[0].nunique() > 1 and infected[0].max() < 20


@pytest.mark.parametrize(
    "rng", [None, np.int64(3), np.random.default_rng(3), np.random.SeedSequence(3), 2**70], ids=type
)
def test_any_kind_of_rng_leaves_a_seed_that_repeats_the_run(rng):
    model = build(rng=rng)
    assert model.run(5).counts.equals(build(rng=model.seed).run(5).counts)


def test_finished_models_are_freed():
    model = build(DISEASES["timed"], demography=em.Demography(em.Exponential(5)))
    assert len(model.agents) == 200
    model.run(5)
    references = [weakref.ref(each) for each in (model, model._simulation.run.counts)]
    del model
    gc.collect()
    assert [each() for each in references] == [None, None]


def test_new_parameter_values_never_recompile():
    from numba.core import event

    model = em.EpidemicModel(em.SIR(lambda b, t: b * (1 + t), 1, params={"b": 1}), {"S": 50, "I": 5})
    model.run(1)
    with event.install_recorder("numba:run_pass") as recorder:
        model.params.update(b=2, gamma=3)
        model.run(2)
        em.EpidemicModel(model.disease, {"S": 9, "I": 1}, params={"b": 7}).run(1)
        em.EpidemicModel(em.SEIRS(1, 2, 3, 4), {"S": 9, "I": 1}).run(1)
    assert not recorder.buffer


STATES = st.sampled_from("ABCD")
PAIRS = st.tuples(STATES, STATES).filter(lambda pair: pair[0] != pair[1])
RATES = st.floats(0, 5).map(lambda rate: round(rate, 2))
TRANSITIONS = st.one_of(
    st.builds(lambda pair, rate: em.Transition(*pair, rate), PAIRS, RATES),
    st.builds(lambda pair, by, rate: em.Infection(*pair, by, rate), PAIRS, STATES, RATES),
    st.builds(lambda pair, mean: em.Transition(*pair, after=em.Gamma(mean + 0.1, 2)), PAIRS, RATES),
)
SCHEDULERS = st.sampled_from([*EXACT, em.FixedStep(0.7)])


@given(
    st.lists(TRANSITIONS, max_size=6),
    st.dictionaries(STATES, st.integers(0, 60)),
    SCHEDULERS,
    st.integers(0, 99),
)
def test_any_disease_conserves_people_and_agrees_with_its_rows(transitions, initial, scheduler, seed):
    model = em.EpidemicModel(em.Disease(*transitions, states="ABCD"), initial, scheduler=scheduler, rng=seed)
    counts = model.run(4).counts
    assert (
        len(counts) == 5 and (counts >= 0).all().all() and (counts.sum(axis=1) == sum(initial.values())).all()
    )
    assert model.population.to_frame()["state"].value_counts().to_dict() == dict(model.counts)


SIDES = st.dictionaries(STATES, st.integers(1, 3), max_size=2)


@given(st.lists(st.tuples(SIDES, SIDES, RATES, st.booleans()), max_size=5), SCHEDULERS, st.integers(0, 99))
def test_no_reaction_network_goes_below_zero(sides, scheduler, seed):
    reactions = [
        em.Reaction(old, new, **{"propensity" if whole else "rate": rate}) for old, new, rate, whole in sides
    ]
    network = em.Reactions(*reactions, states="ABCD", max_count=60)
    model = em.EpidemicModel(
        network, dict.fromkeys("ABCD", 4), scheduler=scheduler, report_every=0.1, rng=seed
    )
    try:
        model.run(2)
    except em.EpimesaError as error:
        assert "explodes" in str(error)
    assert (model.result.counts >= 0).all().all()


def test_fixed_steps_move_the_same_people_whether_or_not_a_hook_listens():
    class Listener(em.Person):
        def on_transition(self, source, target):
            pass

    circling = em.Disease(
        em.Infection("S", "I", by="I", rate=2.0),
        em.Transition("I", {"S": 0.3, "R": 0.7}, rate=0.5),
        em.Transition("R", "S", rate=0.2),
    )
    options = {"scheduler": em.FixedStep(0.5), "track_agents": True, "rng": 1}
    plain, heard = (
        em.EpidemicModel(circling, {"S": 2000, "I": 20}, agent_type=kind, **options)
        for kind in (em.Person, Listener)
    )
    assert plain.run(20).counts.equals(heard.run(20).counts)
    assert plain.population.to_frame().equals(heard.population.to_frame())
    assert plain.population.to_frame()["state"].value_counts().to_dict() == dict(plain.counts)

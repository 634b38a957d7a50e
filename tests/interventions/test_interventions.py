import math

import numpy as np
import pytest

import epimesa as em
from tests.harness import assert_mean, assert_share, every_exact, every_scheduler, last_counts, runs_of


def outbreak(*interventions, **options):
    return em.EpidemicModel(
        em.SIR(2, 0.5), {"S": 990, "I": 10}, interventions=interventions, **{"rng": 1, **options}
    )


def times_of(make, until=3, **options):
    times = []
    outbreak(make(lambda model: times.append(model.t)), **options).run(until)
    return times


@pytest.mark.parametrize(
    ("make", "exact", "stepped"),
    [
        (lambda act: em.At(0, act), [0], [0]),
        (lambda act: em.At(1.3, act), [1.3], [1.4]),
        (lambda act: em.At(2.1, act), [2.1], [2.1]),
        (lambda act: em.Every(1, act, end=2), [1, 2], [1.4, 2.1]),
        (lambda act: em.When(lambda t: t >= 1.23, act), [1.23], [1.4]),
        (lambda act: em.When(lambda t: 1 <= t % 2 < 1.5, act), [1, 3], [1.4]),
        (lambda act: em.When(lambda t: 1 <= t % 2 < 1.5, act, once=True), [1], [1.4]),
        (lambda act: em.When(lambda beta: beta > 1, act), [0], [0]),
        (lambda act: em.When(lambda model: model.t > 1.23, act), [2], [2]),
    ],
)
def test_actions_take_place_at_their_times(make, exact, stepped):
    assert times_of(make) == exact
    assert times_of(make, scheduler=em.FixedStep(0.7)) == stepped


@every_exact
def test_a_condition_on_counts_acts_at_the_very_event(scheduler):
    seen = []
    watched = outbreak(
        em.When(lambda I, N: I / N >= 0.1, lambda model: seen.append(model.counts["I"])), scheduler=scheduler
    )
    assert watched.run(20).counts.equals(outbreak(scheduler=scheduler).run(20).counts)
    assert set(seen) == {100}


@every_scheduler
def test_rates_refresh_when_a_parameter_changes(scheduler):
    disease = em.Disease(em.Transition("A", "B", lambda k: 2 * k), params={"k": 0})
    changes = [em.At(0.5, em.SetParameters(k=1)), em.At(1, em.SetParameters(k=0))]
    model = em.EpidemicModel(disease, {"A": 20_000}, scheduler=scheduler, interventions=changes, rng=1)
    assert_share(np.arange(20_000) < model.run(3).counts["A"].iloc[-1], math.exp(-1))


def test_the_row_at_an_actions_time_shows_its_effect():
    actions = [
        em.At(0, em.SetParameters(beta=0, gamma=0)),
        em.At(2, em.Vaccinate(0.6)),
        em.At(3, em.AddPeople({"I": 5})),
    ]
    result = outbreak(*actions).run(3)
    assert result.counts.loc[1:].to_numpy().tolist() == [[990, 10, 0], [396, 10, 594], [396, 15, 594]]
    assert result.incidence.loc[2:].to_numpy().tolist() == [[0, 0, 594], [0, 5, 0]]


def test_a_fraction_of_a_few_people_is_right_on_average():
    model = em.EpidemicModel(em.SIR(0, 0), {"S": 3}, interventions=[em.At(1, em.Vaccinate(0.1))])
    assert_mean(last_counts(runs_of(model, 300, 1))["R"], 0.3)


def test_an_action_can_add_an_intervention_that_needs_every_step():
    seen = []
    later = em.When(lambda model: model.t > 3.5, lambda model: seen.append(model.t))
    model = outbreak(em.At(2, lambda model: model.intervene(later)))
    assert len(model.run(6).counts) == 7 and model.steps == 6 and seen == [4]


@every_scheduler
def test_a_stop_condition_ends_the_rows_and_the_run_can_go_on(scheduler):
    model = outbreak(scheduler=scheduler)
    stopped = model.run(100, stop=lambda I: I >= 200)
    assert stopped.counts.index[-1] == stopped.stopped_at == model.t < 10
    assert stopped.counts["I"].iloc[-1] >= 200 > stopped.counts["I"].iloc[-2]
    assert model.run(20).counts.equals(outbreak(scheduler=scheduler).run(20).counts)
    assert outbreak().run(100, stop=lambda model: model.t >= 3).counts.index.tolist() == [0, 1, 2, 3]


def test_an_ensemble_with_a_stop_condition():
    runs = em.ensemble(outbreak(), 5, 500, rng=1, stop=lambda I: I == 0)
    assert (last_counts(runs)["I"] == 0).all() and all(20 > each.stopped_at / 3 > 1 for each in runs)
    assert runs.final_sizes.tolist() == (990 - last_counts(runs)["S"]).tolist()


@pytest.mark.parametrize("holder", [[0.0], np.zeros(1), {0: 0.0}], ids=["list", "array", "dict"])
@pytest.mark.parametrize("reads_time", [False, True])
def test_rates_refresh_when_an_action_changes_what_a_function_reads(holder, reads_time):
    holder = holder.copy()
    disease = em.Disease(
        em.Transition("A", "B", (lambda t: holder[0]) if reads_time else (lambda: holder[0]))
    )
    switch_on = em.At(1.2, lambda model: holder.__setitem__(0, 1.0))
    model = em.EpidemicModel(disease, {"A": 5000}, interventions=[switch_on], rng=1)
    assert_share(np.arange(5000) < model.run(2).counts["A"].iloc[-1], math.exp(-0.8))

"""Each step happens once and on its own clock, whatever interrupts the run."""

import copy
import signal
import threading
import warnings

import pytest

import epimesa as em
from tests.harness import runs_of
from tests.model.builders import flu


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

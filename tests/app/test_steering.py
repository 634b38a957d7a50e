"""Playing, changing and repeating a run, without a browser."""

import io
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epimesa as em
from epimesa.app.fields import Upload
from epimesa.app.steering.configuration import Configuration
from epimesa.app.steering.controls import fields_of
from epimesa.app.steering.counts_table import counts_table
from epimesa.app.steering.live_run import LiveRun
from epimesa.app.steering.player import Player
from epimesa.app.steering.snippet import snippet
from epimesa.app.views.view import Pick
from epimesa.scenarios import SCENARIOS, BoardingSchool
from tests.app.models import Faulty, Halting, Plain, Unseeded
from tests.app.playing import field, settle

MODELS = Path(__file__).with_name("models.py")
SMALL = {
    "panic-chain": {"cities": 20},
    "panic-network": {"cities": 10},
    "teleport": {"size": 6000},
    "town": {"size": 1000},
}


def repeated(run, **namespace):
    exec(snippet(run.frame()), namespace)
    return namespace["result"]


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_snippet_repeats_every_scenario(name):
    run = LiveRun(Configuration.of(name).with_settings(SMALL.get(name, {})))
    live = next(each for each in run.fields if each.is_live)
    run.advance(3)
    run.set_parameter(live.name, live.default * 1.1234567891)
    run.advance()
    run.pick_at(0, 0.3, 0.6)
    run.pick(Pick(person=1))
    if run.can_vaccinate:
        run.vaccinate(1 / 3)
    for _ in range(4):
        run.advance()
    result, shown = repeated(run), counts_table(run.frame())
    counts = getattr(result, f"by_{shown.index.names[1]}") if shown.index.nlevels > 1 else result.counts
    has_recorded = result._recorded is not None
    expected = counts.join(result.recorded) if has_recorded else counts
    pd.testing.assert_frame_equal(
        expected, shown[expected.columns], check_dtype=not has_recorded, check_names=not has_recorded
    )
    assert len(result.counts) == 9


ACTIONS = st.one_of(
    st.tuples(st.just("advance"), st.integers(1, 4)),
    st.tuples(st.just("vaccinate"), st.floats(0, 0.5)),
    st.tuples(st.just("set_parameter"), st.just("gamma"), st.floats(0.1, 2)),
)


@settings(max_examples=30)
@given(
    st.sampled_from(["Plain", "Unseeded"]),
    st.sampled_from([None, em.NextReaction(), em.FixedStep(0.3, "linear")]),
    st.lists(ACTIONS, max_size=6),
)
def test_the_snippet_repeats_any_steering_of_a_users_file(name, scheduler, actions):
    config = Configuration({"Plain": Plain, "Unseeded": Unseeded}[name], {"gamma": 0.4}, file=MODELS)
    run = LiveRun(config.changed(scheduler=scheduler if name == "Plain" else None))
    for method, *arguments in actions:
        getattr(run, method)(*arguments)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(MODELS.parent)  # so that the snippet's own entry is taken back too
        pd.testing.assert_frame_equal(repeated(run).counts, run.frame().result.counts)


def test_the_snippet_repeats_a_model_that_stopped_itself():
    run = LiveRun(Configuration(Halting))
    for _ in range(10):
        run.advance()
    assert run.frame().has_stopped and run.frame().counts["R"] == 30
    pd.testing.assert_frame_equal(repeated(run).counts, run.frame().result.counts)


def test_a_model_itself_is_shown_and_left_as_it_is():
    model = em.EpidemicModel(em.SIR(1, 0.3), {"S": 90, "I": 10}, rng=5)
    run = LiveRun(Configuration.of(model).with_settings({"beta": 2}))
    run.advance(4)
    assert (model.t, model.params["beta"], [each.name for each in run.fields]) == (0, 1, ["beta", "gamma"])
    expected = em.EpidemicModel(em.SIR(2, 0.3), {"S": 90, "I": 10}, rng=5).run(4).counts
    pd.testing.assert_frame_equal(repeated(run, model=model).counts, expected)
    pd.testing.assert_frame_equal(run.frame().result.counts, expected)


def test_an_upload_reaches_a_scenario_and_the_snippet_names_it(tmp_path, monkeypatch):
    upload = Upload("it's.csv", b"day,cases\n0,4\n1,5\n2,9\n")
    run = LiveRun(Configuration.of("san-francisco").with_settings({"data": upload, "size": 500}))
    assert run.info.data["cases"].tolist() == [4, 5, 9]
    monkeypatch.chdir(tmp_path)
    Path(upload.name).write_bytes(upload.content)
    exec(snippet(run.frame()), namespace := {})
    assert namespace["model"].data.equals(em.read_cases(io.BytesIO(upload.content)))


def test_a_plain_class_gets_fields_from_its_signature():
    found = {each.name: each for each in fields_of(Configuration(Plain), Plain())}
    kinds = {"beta": "number", "people": "whole", "mixing": "choice", "waning": "switch", "gamma": "number"}
    assert {name: each.kind for name, each in found.items()} == kinds
    assert [name for name, each in found.items() if each.is_live] == ["beta", "gamma"]
    assert (found["beta"].slider, found["people"].slider) == ((0, 2.7, 0.01), (0, 900, 10))


def test_a_rescaled_keyword_is_not_taken_for_the_parameter():
    assert not fields_of(Configuration(Unseeded), Unseeded())[0].is_live


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_control_is_offered_with_its_value_in_range(name):
    scenario = SCENARIOS[name]
    found = {each.name: each for each in fields_of(Configuration(scenario), scenario()) if not each.is_extra}
    weights = scenario()._system.geography.weight_names
    assert list(found) == list(dict.fromkeys([*scenario.controls, *weights]))
    assert all(each.slider[0] <= each.default <= each.slider[1] for each in found.values() if each.slider)
    assert scenario.title and scenario.look_for


def test_play_stops_at_the_end_which_can_be_put_off():
    player = Player(Configuration(Plain))
    player.speed = 300
    player.play()
    assert settle(player).frame.result.counts.equals(Plain(rng=player.config.seed).run(20).counts)
    assert player.has_ended and not player.is_playing
    player.set_until(22.5)
    player.step()
    assert (settle(player).frame.t, player.until) == (21, 23)


def test_the_model_waits_for_the_page():
    player = settle(Player(Configuration(Plain)))
    player.play()
    player.tick()
    player._attempt.worker.wait()
    assert player.run.model.t == 1


def test_a_parameter_changes_in_mid_run_and_the_equations_follow():
    player = settle(Player(Configuration(Plain)))
    player.step()
    settle(player).set(field(player, "beta"), 0.0)
    ode = settle(player).theory.ode.counts["S"]
    assert (player.frame.t, player.theory.r0) == (1, 0)
    assert ode[0] > ode[1] == pytest.approx(ode[20])
    player.set(field(player, "people"), 40)
    assert (settle(player).frame.t, player.frame.changes, player.run.params["beta"]) == (0, (), 0)


def test_a_refused_change_leaves_the_run_and_its_settings():
    player = settle(Player(Configuration(Plain)))
    player.step()
    settle(player).set(field(player, "gamma"), -1.0)
    assert "negative" in settle(player).message
    player.step()
    assert (settle(player).frame.t, player.message, player.as_steered.settings) == (2, "", {})


def test_an_error_in_a_users_model_names_the_line_and_stops_play():
    player = Player(Configuration(Faulty))
    player.speed = 30
    player.play()
    assert settle(player).message.startswith(
        "The model's own code failed. ZeroDivisionError: division by zero (models.py, line"
    )
    assert (player.frame.t, player.is_playing) == (2, False)


def test_a_scheduler_that_cannot_run_the_world_is_refused_by_name():
    player = Player(Configuration.of("teleport").changed(scheduler=em.Gillespie()))
    assert "Choose “Fixed step” under “Scheduler”" in settle(player).message


def test_limits_are_stated(monkeypatch):
    with pytest.raises(em.EpimesaError, match="limit of 100,000"):
        LiveRun(Configuration(Plain), until=1e300)
    huge = LiveRun(Configuration(BoardingSchool, {"size": 3_000_000}))
    assert "Each dot stands for 1,200" in huge.frame().pictures[0].caption
    with pytest.raises(em.EpimesaError, match="limit of 2,000,000"):
        huge.pick(Pick(person=1))
    monkeypatch.setattr("epimesa.app.steering.configuration.MOST_PEOPLE", 100)
    with pytest.raises(em.EpimesaError, match="people is 500, above the app's limit of 100"):
        Configuration.of("herd").build()


def test_equations_that_cannot_follow_a_change_say_so():
    player = settle(Player(Configuration.of("teleport").with_settings({"size": 2000})))
    before = player.theory
    player.step()
    settle(player).set(field(player, "radius"), 2 * 0.0022)
    assert "without the changes" in settle(player).theory.note
    assert player.theory.ode.counts.equals(before.ode.counts)
    assert player.theory.r0 == pytest.approx(4 * before.r0, rel=1e-3)  # it grows with the disc's area

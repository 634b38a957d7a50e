"""What the chart shows beside the counts: earlier runs, marks, new cases, R(t) and recorded values."""

import io

import numpy as np
import pandas as pd
import pytest

import epimesa as em
from epimesa.app.pages.settings import _next_seed
from epimesa.app.pages.stage import chart_of
from epimesa.app.steering.configuration import Configuration
from epimesa.app.steering.counts_table import counts_table
from epimesa.app.steering.live_run import LiveRun, finished
from epimesa.app.steering.marks import labelled
from epimesa.app.steering.player import Player
from epimesa.app.views.curves import Chart, ChartOptions
from epimesa.app.views.measures import COUNTS, NEW_CASES, REPRODUCTION, Measures
from epimesa.app.views.picture import Axis, Picture
from epimesa.scenarios import BoardingSchool, SanFrancisco
from epimesa.support.files import csv_text
from tests.app.models import Plain, Recording, Scheduled
from tests.app.playing import app_with, field, findings_of, play_to, settle


def test_earlier_runs_stay_with_what_was_different_until_cleared():
    player = play_to(Player(Configuration(Plain)), 20)
    first = player.frame.result
    player.set(field(player, "people"), 100)
    play_to(player, 2).set_until(20)
    player.vaccinate(0.5)
    for _ in range(3):  # runs that only repeat each other are kept once
        play_to(player, 20).restart(player.config.changed(seed=4))
    chart = chart_of(settle(player))
    labels = ["people = 300, Seed = 3", "Seed = 3, vaccinate 50% at 2", "The same settings"]
    assert [each.label for each in chart.earlier] == labels
    (line,) = [each for each in chart.lines if (each.name, each.source) == ("I", "1")]
    assert line.curve.values.tolist() == first.counts["I"].tolist()
    peak, when = first.counts["I"].max(), first.counts["I"].idxmax()
    assert (
        chart.earlier[0].summary
        == f"peak of {peak} infected (I) at t = {when:g}; {first.final_size} infections"
    )
    assert next(chart.labels()) == ("1", when, peak)
    player.earlier_runs.clear()
    assert {each.source for each in chart_of(player).lines} == {"run", "ODE"}


@pytest.mark.parametrize(
    ("state", "names", "are_dead"),
    [
        ("D", {}, True),
        ("Dead", {}, True),
        ("X", {"X": "died at home"}, True),
        ("D", {"D": "diagnosed"}, False),
    ],
)
def test_the_summary_names_the_infected_states_and_counts_the_deaths(state, names, are_dead):
    disease = em.Disease(
        em.Infection("S", "E", by="I", rate=2),
        em.Transition("E", "I", rate=1),
        em.Transition("I", {"R": 0.5, state: 0.5}, rate=0.5),
    )
    model = em.EpidemicModel(disease, {"S": 90, "I": 10, state: 7}, rng=1)
    model.state_names = names
    measures, result = Measures(model), model.run(10)
    infected, deaths = result.counts["E"] + result.counts["I"], result.counts[state][10] - 7
    assert measures.summary(result) == (
        f"peak of {infected.max()} infected (E + I) at t = {infected.idxmax():g}; {result.final_size} infections"
        + f"; {deaths} deaths" * are_dead
    )


def test_the_ticks_of_a_repeated_intervention_lie_above_the_plot():
    picture = Picture("curves", "", Axis(0, 10))
    picture.mark([(1, "test"), (2, "")])
    assert picture.shapes[0]["attributes"]["d"] == "M200.0 -2v-14"


def test_scheduled_interventions_are_marked_and_move_the_sliders_and_r0():
    player = play_to(Player(Configuration(Scheduled)), 20)
    assert (player.values["beta"], player.theory.r0) == (0.45, pytest.approx(1.5))
    stopped = Scheduled(rng=3).run(20, stop=lambda R: R >= 30).stopped_at
    assert chart_of(player).marks == [(2, "beta = 0.45"), (stopped, "vaccinate 50%")]
    assert player.frame.result.counts.equals(Scheduled(rng=3).run(20).counts)
    player.restart()
    assert (settle(player).values["beta"], player.theory.r0) == (0.9, pytest.approx(3))


def test_r0_follows_a_rate_that_changes_with_time():
    infection = em.Infection("S", "I", by="I", rate=em.Piecewise({0: "before", 3: "after"}))
    params = {"before": 1.0, "after": 0.25}
    disease = em.Disease(infection, em.Transition("I", "R", rate=0.5), params=params)
    player = Player(Configuration.of(em.EpidemicModel(disease, {"S": 290, "I": 10}, rng=1)))
    assert [play_to(player, t).theory.r0 for t in (2, 4)] == pytest.approx([2, 0.5])


def test_a_series_of_changes_has_one_label():
    def import_a_case(model):
        model.add("I")

    model = em.EpidemicModel(em.SIR(1, 0.3), {"S": 90}, interventions=[em.Every(2, import_a_case)])
    run = LiveRun(Configuration.of(model))
    for steps, beta in [(1, 1.1), (0, 1.2), (0, 1.3), (0, 1.4)]:
        run.advance(steps)
        run.set_parameter("beta", beta)
    run.advance(5)
    assert labelled(run.frame().marks, 100) == [(1, "beta = 1.4"), (2, "import a case"), (4, ""), (6, "")]


@pytest.mark.parametrize("report_every", [0.1, 1, 2])
def test_new_cases_are_for_a_day_whatever_the_reports(report_every):
    model, daily = (
        BoardingSchool(report_every=report_every),
        em.mean_field(BoardingSchool(), 14).incidence["I"],
    )
    times, values = Measures(model).of_equations(em.mean_field(model, 14))[NEW_CASES][NEW_CASES]
    expected = daily[[5, 6]].mean() if report_every == 2 else daily[6]
    assert values[times == 6] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("law", ["exponential", "fixed"])
def test_r_of_t_is_r0_times_the_share_still_susceptible(law):
    model = SanFrancisco(law=law, infected=2000, size=10**7, report_every=0.25)
    ode = em.mean_field(model, 40)
    times, values = Measures(model).of_equations(ode)[REPRODUCTION][REPRODUCTION]
    # It is a mean over the last 2.5 days, weighted by the infectious.
    infectious, susceptible = (ode.counts[state].rolling(2).mean() for state in "IS")
    expected = (
        em.r0(model) * (infectious * susceptible / 10**7).rolling(10).sum() / infectious.rolling(10).sum()
    )
    assert values[times >= 10] == pytest.approx(expected.loc[10:].to_numpy(), rel=0.005)


def test_r_of_t_in_a_run_and_where_it_has_no_meaning():
    model = em.EpidemicModel(em.SIR(0.6, 0.3), {"S": 10**8, "I": 10_000}, rng=1)
    measures, result = Measures(model), model.run(4)
    values = measures.of_run(result)[REPRODUCTION][REPRODUCTION].values
    error = 2 * np.sqrt(1 / result.final_size + 1 / result.counts["R"][4])
    assert np.isnan(values[0]) and values[-1] == pytest.approx(2, abs=4.5 * error)
    for_life = em.EpidemicModel(em.SI(1), {"S": 9, "I": 1})
    assert list(Measures(for_life).of_run(for_life.result)) == [COUNTS, NEW_CASES]


def test_a_log_axis_has_decades_and_leaves_gaps_at_zero():
    frame = finished(Configuration(Plain), 60)
    chart = Chart(frame.info, ChartOptions(is_log=True), 60, frame.plots)
    assert [each["text"] for each in chart.y.ticks()] == ["1", "10", "100"]
    assert np.diff(chart.y.share([1, 10, 100]), 2) == pytest.approx(0)
    (path,) = [each["attributes"]["d"] for each in chart.picture().shapes if each["name"] == "I"]
    assert len(path.split()) // 2 == (frame.result.counts["I"] > 0).sum() < 61


def test_a_collectors_reporters_are_plotted_and_downloaded_at_their_own_times():
    run = LiveRun(Configuration(Recording))
    run.advance(5)
    frame = run.frame()
    assert list(frame.plots) == [COUNTS, NEW_CASES, REPRODUCTION, "ill"]
    times, values = frame.plots["ill"]["ill"]
    assert (times.tolist(), values.tolist()) == ([0, 1, 2, 3, 4], frame.result.counts["I"].tolist()[:5])
    table = pd.read_csv(io.StringIO(csv_text(counts_table(frame))), index_col="time")
    assert table["ill"].tolist()[:5] == table["I"].tolist()[:5] and table["<i>mood</i>"][0] == "'=calm"
    agents = run.agents_table()
    assert agents.loc[4.0, "masked"].tolist() == run.model.population["masked"].tolist()


def test_recorded_values_are_plotted_and_downloaded_beside_a_collectors():
    record = {"ill": lambda model: 2 * model.counts["I"], "by mask": em.CountBy("masked")}
    frame = finished(Configuration(Recording, {"record": record}), 4)
    table, infected = counts_table(frame), frame.result.counts["I"]
    assert frame.plots["ill"]["ill"].values.tolist() == table["ill"].tolist() == (2 * infected).tolist()
    assert table["ill (collector)"].dropna().tolist() == infected.iloc[:-1].tolist()
    assert (table["by mask: False"] + table["by mask: True"] == 300).all() and "by mask: True" in frame.plots


def test_the_download_has_the_other_curves_too():
    run = LiveRun(Configuration(Plain))
    run.advance(4)
    run.vaccinate(0.5)
    frame = run.frame()
    table, counts = counts_table(frame), frame.result.counts
    assert list(table) == ["S", "I", "R", "vaccinated", "new cases a unit of time", "R(t)"]
    assert table["new cases a unit of time"].loc[1:3].tolist() == (-counts["S"].diff()).loc[1:3].tolist()
    assert table["vaccinated"][4] == frame.vaccinated[1] > 0
    assert table["R(t)"][4] == frame.plots[REPRODUCTION][REPRODUCTION].values[-1]


def test_the_download_tells_a_groups_own_values_from_those_of_everybody():
    frame = finished(Configuration.of("age-groups").with_settings({"size": 400}), 10)
    last, result = counts_table(frame).loc[10.0], frame.result
    assert last["attack rate (%), by group"].to_dict() == pytest.approx((100 * result.attack_rates).to_dict())
    assert (last["new cases a day (whole population)"] == result.incidence["E"][10]).all()
    assert (last.filter(like="infections by layer: ").sum(axis=1) == result.final_size).all()


def test_the_ensemble_repeats_the_changes_or_says_that_it_does_not():
    app = app_with(Plain)
    player, page = app.player, app.pages["ensemble"]
    play_to(player, 1).set_until(20)
    player.set(field(player, "gamma"), 0.0)
    player.vaccinate(1.0)
    settle(player)
    app.turn_to("ensemble")
    page.start_with(runs=20)
    page.job.wait()
    counts = page.job.outcome.data["counts"]()
    assert (counts.xs(2, level="time")["S"] == 0).all()
    infected = counts["I"].unstack()
    assert (infected[1] == infected[20]).all()
    page.values["repeat"] = False
    assert page._preamble()[0].kwargs["children"] == [
        "The runs leave out your changes: gamma = 0 at t = 1; vaccinate 100% at t = 1."
    ]


def steered_app():
    """Its run started with beta = 0.8, which became 0.1 at t = 1."""
    app = app_with(Plain)
    app.player.set(field(app.player, "beta"), 0.8)
    play_to(app.player, 1).set_until(20)
    app.player.set(field(app.player, "beta"), 0.1)
    settle(app.player)
    return app


def test_further_runs_start_as_the_steered_run_did():
    app, model = steered_app(), Plain(beta=0.8, rng=3)
    expected = em.ensemble(model, 10, 20, rng=3, progress=False)
    app.turn_to("ensemble")
    page = app.pages["ensemble"]
    page.values = {"runs": 10, "repeat": False}
    pd.testing.assert_frame_equal(findings_of(page).data["counts"](), expected.counts)
    assert app.pages["policies"]._task().args[0].build().params == model.params
    assert app.pages["calibration"]._config({}).build().params == model.params


@pytest.mark.parametrize(("in_mid_run", "beta"), [(True, 0.1), (False, 0.8)])
def test_a_new_setting_keeps_the_values_that_its_page_shows(in_mid_run, beta):
    player = steered_app().player
    player.set(field(player, "people"), 50, in_mid_run)
    assert player.config.settings == {"beta": beta, "people": 50}
    player = steered_app().player
    _next_seed(player, in_mid_run)
    assert (player.config.settings, player.config.seed) == ({"beta": beta}, 4)


def test_the_address_holds_what_its_page_shows_and_back_keeps_the_steered_run():
    app = steered_app()
    on_the_run_page = app.new_query()
    assert (on_the_run_page, app.player.values["beta"]) == ("model=Plain&seed=3&beta=0.1&until=20", 0.1)
    for page in ("ensemble", "policies", "calibration"):
        app.turn_to(page)
        assert app.new_query() == f"page={page}&model=Plain&seed=3&beta=0.8&until=20"
    app.go_to(on_the_run_page)
    assert (app.page, settle(app.player).frame.t) == ("run", 1)
    app.player.restart()
    assert (settle(app.player).run.params["beta"], app.new_query()) == (0.1, None)


def test_only_schedulers_that_can_run_the_world_are_offered():
    small = Configuration.of("teleport").with_settings({"size": 200})
    assert list(LiveRun(small).schedulers) == ["Fixed step"]
    assert len(LiveRun(Configuration(Plain)).schedulers) == 6


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("contact-network", {"degree": 3}, "“Mean contacts” is 3; give an even number."),
        ("boarding-school", {"gamma": -1.0}, "(“Recovery rate, a day”) is -1"),
        ("teleport", {"gamma": 2.0, "size": 200}, 'or exponential under "Probability".'),
    ],
)
def test_errors_name_settings_by_their_labels(name, values, words):
    assert words in settle(Player(Configuration.of(name).with_settings(values))).message


def test_the_caption_says_in_plain_words_what_is_missing():
    walking = settle(Player(Configuration.of("teleport").with_settings({"size": 200, "movement": "walk"})))
    assert walking.theory.why_no_r0 == "R₀ has no formula for this world; on a torus people must teleport."
    note = settle(Player(Configuration(Recording))).theory.note
    assert note.endswith("The equations cannot follow the model's own code in Recording.step.")
    assert "File of daily notifications" in Measures(SanFrancisco()).info.why_no_data
    assert Measures(BoardingSchool()).info.why_no_data == ""

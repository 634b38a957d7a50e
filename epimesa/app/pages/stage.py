"""What moves while a run plays: the world, the chart and the readouts."""

import dataclasses
import functools
import math
from typing import Any

from epimesa.app.fields import SWITCH, Field, choice
from epimesa.app.state import AppState
from epimesa.app.steering.live_run import Frame
from epimesa.app.steering.marks import labelled
from epimesa.app.steering.player import Player
from epimesa.app.views.curves import Chart, legend
from epimesa.app.views.measures import COUNTS, NEW_CASES, REPRODUCTION
from epimesa.app.widgets import PictureWidget, Readouts, box, button, properties_of, readouts

_LOG = Field("is_log", "Log axis", SWITCH, False)


def stage(app: AppState, frame: Frame) -> Any:
    player = app.player
    world = [
        app.live(
            PictureWidget, functools.partial(_world, player, k), event_pick=app.handler(_pick, player, k)
        )
        for k in range(len(frame.pictures))
    ]
    shape = "charts" if frame.pictures[0].x.label else "with-key" if frame.pictures[0].legend else "map"
    chart = app.live(PictureWidget, lambda: _curves(player), event_toggle=app.handler(_toggle, player))
    return box(
        "em-stage stale" if player.is_stale else "em-stage",
        box(f"em-world {shape}", _colour_choice(app), *world),
        box("em-curves", _chart_options(app, frame), chart),
    )


def _latest(player: Player) -> Frame:
    assert player.frame is not None
    return player.frame


def _world(player: Player, picture: int) -> dict[str, str]:
    return properties_of(_latest(player).pictures[picture])


def _pick(player: Player, picture: int, place: list[float]) -> None:
    player.pick_at(picture, *place)


def _colour_choice(app: AppState) -> Any:
    player = app.player
    features = player.run.features if player.run else ()
    field = choice("colour", "Colour by", {"state": None, **{each: each for each in features}})
    chosen = {"colour": player.feature if player.feature in features else None}
    return features and box("em-row", app.form([field], chosen, lambda _, value: player.colour_by(value)))


def _chart_options(app: AppState, frame: Frame) -> Any:
    player, earlier = app.player, app.player.earlier_runs

    def set_option(field: Field, value: Any) -> None:
        player.chart = dataclasses.replace(player.chart, **{field.name: value})

    plots = {frame.info.new_cases_label if name == NEW_CASES else name: name for name in frame.plots}
    chosen = {
        "plot": player.chart.plot if player.chart.plot in frame.plots else COUNTS,
        "is_log": player.chart.is_log,
    }
    return box(
        "em-row",
        app.form([choice("plot", "Plot", plots), _LOG], chosen, set_option),
        len(earlier) and button("Clear earlier runs", app.handler(earlier.clear), "eraser", "link"),
    )


def _toggle(player: Player, name: str) -> None:
    player.chart = dataclasses.replace(player.chart, hidden=player.chart.hidden ^ {name})


def chart_of(player: Player) -> Chart:
    frame = _latest(player)
    until, earlier = max(player.until, frame.t), list(player.earlier_runs.beside(frame))
    return Chart(
        frame.info,
        player.chart,
        until,
        frame.plots,
        player.theory.plots,
        earlier,
        labelled(frame.marks, until),
    )


def _curves(player: Player) -> dict[str, str]:
    frame, chart = _latest(player), chart_of(player)
    picture = chart.picture()
    picture.legend = legend(chart, frame.counts, frame.vaccinated)
    picture.notes = [
        *([{"number": "", "text": f"This run: {frame.summary}"}] if frame.summary else []),
        *(
            {"number": run.number, "text": f"{run.label}: {run.summary}".removesuffix(": ")}
            for run in chart.earlier
        ),
    ]
    sentences = [
        frame.info.about_reproduction * (chart.plot == REPRODUCTION),
        player.theory.note * (chart.plot in chart.ode or chart.plot == COUNTS),
        frame.info.why_no_data * (chart.plot == COUNTS),
        _ending(frame),
    ]
    picture.caption = " ".join(filter(None, sentences))
    return properties_of(picture)


def _ending(frame: Frame) -> str:
    if frame.has_stopped:
        return "The model has stopped itself."
    infected = frame.info.infected_states
    return "Nobody is infected now." if infected and not any(frame.counts[each] for each in infected) else ""


def clock(app: AppState) -> Any:
    return app.live(Readouts, lambda: readouts("em-clock", _clock(app.player)))


def _clock(player: Player) -> list[dict[str, str]]:
    frame, theory = player.frame, player.theory
    shown = [{"text": player.activity and f"{player.activity}…", "look": "small em-gap", "role": "status"}]
    if frame is None:
        return shown
    about_r0 = theory.why_no_r0 or "With the parameters as they are now, if everybody were as at the start."
    shown.append({"text": f"R₀ = {_ratio(theory.r0)}", "look": "em-readout r0", "title": about_r0})
    if REPRODUCTION in frame.plots:
        text = f"R(t) = {_ratio(frame.plots[REPRODUCTION][REPRODUCTION].values[-1])}"
        shown.append({"text": text, "look": "em-readout rt", "title": frame.info.about_reproduction})
    unit = frame.info.time_unit.removesuffix("s" if frame.t == 1 else "")
    decimals = len(f"{frame.report_every:f}".rstrip("0").partition(".")[2])
    return [*shown, {"text": f"t = {frame.t:.{decimals}f} {unit}", "look": "em-readout clock"}]


def _ratio(value: float | None) -> str:
    return "–" if value is None or math.isnan(value) else f"{value:.2f}"


def picked_details(app: AppState) -> Any:
    def read() -> dict[str, str]:
        details = _latest(app.player).details
        if details is None:
            return readouts("em-details", [])
        values = [{"text": name, "value": text, "look": "soft"} for name, text in details.values]
        return readouts("em-details", [{"text": details.title, "look": "em-name"}, *values])

    return app.live(Readouts, read)

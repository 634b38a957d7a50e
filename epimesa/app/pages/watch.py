"""One run: the world beside its curves, with the controls that steer it."""

import functools
from collections.abc import Callable
from typing import Any

from epimesa.app.fields import NUMBER, WHOLE, Field, choice
from epimesa.app.figures import run_figure
from epimesa.app.pages.settings import model_settings, run_settings
from epimesa.app.state import AppState
from epimesa.app.steering.live_run import Frame, counts_table
from epimesa.app.steering.player import SPEEDS, Player
from epimesa.app.steering.snippet import snippet
from epimesa.app.views.curves import curves, legend
from epimesa.app.views.view import Pick
from epimesa.app.widgets import Cached, box, button, drawn, html
from epimesa.support.errors import EpimesaError
from epimesa.support.files import csv_bytes

_SPEED = choice("speed", "Speed", {f"{each} step{'s' * (each > 1)}/s": each for each in SPEEDS})
_SHARE = Field("share", "% of S", NUMBER, 30)
_AGENT = Field("agent", "Agent number", WHOLE)


class WatchPage:
    def __init__(self, app: AppState) -> None:
        self._app = app
        self._percent = float(_SHARE.default)

    @property
    def _player(self) -> Player:
        return self._app.player

    def draw(self) -> list[Any]:
        app, player = self._app, self._player
        message, frame = app.message or player.message, player.frame
        side = Cached(
            self._side, (app.replies, player.config, player.run, player.has_ended, player.has_failed)
        )
        main = box(
            "em-main",
            html("h1", player.config.title),
            html("p", player.config.look_for, classes="soft"),
            self._toolbar(),
            html("div", message, classes="em-message" if message else "", role="alert"),
            frame and self._stage(frame),
            frame and self._footer(frame),
        )
        return [side, main]

    def _side(self) -> Any:
        model, run = model_settings(self._app, in_mid_run=True), run_settings(self._app)
        return box("em-side", *model, *self._vaccination(), *run)

    def _toolbar(self) -> Any:
        app, player = self._app, self._player
        label, action = ("Pause", player.pause) if player.is_playing else ("Play", player.play)
        return box(
            "em-row",
            button(label, app.handler(action), label.lower(), "main"),
            button(
                "Step",
                app.handler(player.step),
                "skip-next",
                disabled=player.has_ended or player.has_failed,
            ),
            button("Reset", app.handler(player.restart), "replay"),
            app.form([_SPEED], {"speed": player.speed}, lambda field, value: setattr(player, "speed", value)),
            html("span", player.activity and f"{player.activity}…", classes="small em-gap", role="status"),
            *self._readouts(),
        )

    def _readouts(self) -> list[Any]:
        frame, theory = self._player.frame, self._player.theory
        if frame is None:
            return []
        r0 = "–" if theory.r0 is None else f"{theory.r0:.2f}"
        about_r0 = (
            theory.why_no_r0 or "With the parameters as they are now, if everybody were as at the start."
        )
        unit = frame.info.time_unit.removesuffix("s" if frame.t == 1 else "")
        decimals = len(f"{frame.report_every:f}".rstrip("0").partition(".")[2])
        return [
            html("span", f"R₀ = {r0}", classes="em-readout r0", title=about_r0),
            html("span", f"t = {frame.t:.{decimals}f} {unit}", classes="em-readout clock"),
        ]

    def _stage(self, frame: Frame) -> Any:
        app, player = self._app, self._player
        world = [
            drawn(picture, on_pick=app.handler(self._click, k)) for k, picture in enumerate(frame.pictures)
        ]
        marks = [(change.time, change.label) for change in frame.changes]
        chart = curves(
            frame.result, max(player.until, frame.t), frame.info, player.theory.ode, marks, player.hidden
        )
        chart.caption = f"{player.theory.note} {_ending(frame)}"
        entries = legend(frame.info, frame.counts, player.hidden)
        return box(
            "em-stage stale" if player.is_stale else "em-stage",
            box("em-world charts" if frame.pictures[0].x.label else "em-world", *world),
            box("em-curves", drawn(chart, entries, on_toggle=app.handler(self._toggle))),
        )

    def _click(self, picture: int, place: list[float]) -> None:
        self._player.pick_at(picture, *place)

    def _toggle(self, name: str) -> None:
        self._player.hidden ^= {name}

    def _footer(self, frame: Frame) -> Any:
        app, run, details = self._app, self._player.run, frame.details
        picking = app.form([_AGENT], {"agent": frame.picked and frame.picked.person}, self._pick)
        values = [
            html("span", name, html("b", text), classes="soft")
            for name, text in (details.values if details else ())
        ]
        return box(
            "em-row",
            run and run.has_people and picking,
            box("em-details", details and html("b", details.title), *values),
            *(
                button(label, app.handler(self._save, action), "download")
                for label, action in (
                    ("Counts", self._save_counts),
                    ("Figure", self._save_figure),
                    ("Python", self._save_code),
                )
            ),
        )

    def _pick(self, field: Field, number: int | None) -> None:
        self._player.pick(None if number is None else Pick(person=number))

    def _save(self, action: Callable[[Frame], None]) -> None:
        if self._player.frame:
            action(self._player.frame)

    def _save_counts(self, frame: Frame) -> None:
        self._app.download("counts.csv", lambda: csv_bytes(counts_table(frame)))

    def _save_figure(self, frame: Frame) -> None:
        player = self._player
        shown = [state for state in frame.counts if state not in player.hidden]
        self._app.download(
            "run.png", functools.partial(run_figure, frame, player.theory, player.until, shown)
        )

    def _save_code(self, frame: Frame) -> None:
        self._app.download("repeat_run.py", lambda: snippet(frame).encode())

    def _vaccination(self) -> list[Any]:
        app, player = self._app, self._player
        if not (player.run and player.run.can_vaccinate):
            return []
        is_over = player.has_ended or player.has_failed
        return [
            box(
                "em-row",
                button(
                    "Vaccinate",
                    app.handler(player.vaccinate, self._percent / 100),
                    "needle",
                    disabled=is_over,
                ),
                app.form([_SHARE], {"share": self._percent}, self._set_percent),
            )
        ]

    def _set_percent(self, field: Field, percent: float) -> None:
        if not 0 <= percent <= 100:
            raise EpimesaError(f"The share to vaccinate is {percent:g}%; give one from 0 to 100.")
        self._percent = percent


def _ending(frame: Frame) -> str:
    if frame.has_stopped:
        return "The model has stopped itself."
    infected = frame.result._record.infected_states
    return "Nobody is infected now." if infected and not any(frame.counts[each] for each in infected) else ""

"""One run: the world beside its curves, with the controls that steer it."""

import functools
from collections.abc import Callable
from typing import Any

from epimesa.app.fields import NUMBER, WHOLE, Field, choice
from epimesa.app.figures import chart_figure
from epimesa.app.pages.experiments import claim_or, start_experiment
from epimesa.app.pages.settings import model_settings, run_settings
from epimesa.app.pages.stage import chart_of, clock, picked_details, stage
from epimesa.app.state import RUN, AppState, Page
from epimesa.app.steering.counts_table import counts_table
from epimesa.app.steering.live_run import Frame, LiveRun
from epimesa.app.steering.player import SPEEDS, Player
from epimesa.app.steering.snippet import snippet
from epimesa.app.views.view import Pick
from epimesa.app.widgets import SpaceBar, box, button, html, message_box
from epimesa.support.errors import EpimesaError
from epimesa.support.files import csv_bytes

_SPEED = choice("speed", "Speed", {f"{each} step{'s' * (each > 1)}/s": each for each in SPEEDS})
_SHARE = Field("share", "% of the susceptible", NUMBER, 30)
_AGENT = Field("agent", "Agent number", WHOLE)


class WatchPage(Page):
    key, name = RUN, "Run"

    def __init__(self, app: AppState) -> None:
        super().__init__(app)
        self._percent = float(_SHARE.default)

    @property
    def _player(self) -> Player:
        return self._app.player

    def version(self) -> Any:
        player, frame = self._player, self._player.frame
        shown = frame and (frame.picked, list(frame.plots), bool(frame.pictures[0].legend))
        playing = player.is_playing, player.has_ended, player.has_failed, player.is_stale
        return player.config, player.run, player.values, player.message, playing, shown

    def draw(self) -> list[Any]:
        app, player, frame = self._app, self._player, self._player.frame
        model = model_settings(app, player.values, in_mid_run=True)
        run = run_settings(app, in_mid_run=True)
        side = box("em-side", *model, *self._vaccination(), *run, *self._experiments())
        main = box(
            "em-main",
            self._heading(),
            self._toolbar(),
            message_box(app.message or player.message),
            frame and stage(app, frame),
            frame and self._footer(frame),
        )
        return [side, main, SpaceBar(event_press=app.handler(lambda _: player.play_or_pause()))]

    def _heading(self) -> Any:
        config, diagram = self._player.config, self._player.run and self._player.run.diagram
        return box(
            "em-heading",
            box("em-titles", html("h1", config.title), claim_or(self._app, config.look_for)),
            diagram
            and box(
                "em-diagram",
                html(
                    "img",
                    src=diagram.source,
                    alt=diagram.description,
                    title=diagram.description,
                    tabindex=0,
                    style=f"--em-width: {diagram.width:.0f}px",
                ),
            ),
        )

    def _toolbar(self) -> Any:
        app, player = self._app, self._player
        label, action = ("Pause", player.pause) if player.is_playing else ("Play", player.play)
        return box(
            "em-row",
            button(label, app.handler(action), label.lower(), "main"),
            button(
                "Step", app.handler(player.step), "skip-next", disabled=player.has_ended or player.has_failed
            ),
            button("Reset", app.handler(player.restart), "replay"),
            app.form([_SPEED], {"speed": player.speed}, lambda field, value: setattr(player, "speed", value)),
            clock(app),
        )

    def _footer(self, frame: Frame) -> Any:
        app, run = self._app, self._player.run
        picking = app.form([_AGENT], {"agent": frame.picked and frame.picked.person}, self._pick)
        downloads = {"Counts": self._save_counts, "Figure": self._save_figure, "Python": self._save_code}
        if run and run.has_agent_reporters:
            downloads["Agents"] = self._save_agents
        return box(
            "em-row",
            run and run.has_people and picking,
            picked_details(app),
            *(button(label, app.handler(self._save, save), "download") for label, save in downloads.items()),
        )

    def _pick(self, field: Field, number: int | None) -> None:
        self._player.pick(None if number is None else Pick(person=number))

    def _save(self, save: Callable[[Frame], None]) -> None:
        if self._player.frame:
            save(self._player.frame)

    def _save_counts(self, frame: Frame) -> None:
        self._app.download("counts.csv", lambda: csv_bytes(counts_table(frame)))

    def _save_figure(self, frame: Frame) -> None:
        self._app.download(
            "run.png", functools.partial(chart_figure, chart_of(self._player), frame.config.title)
        )

    def _save_code(self, frame: Frame) -> None:
        self._app.download("repeat_run.py", lambda: snippet(frame).encode())

    def _save_agents(self, frame: Frame) -> None:
        if run := self._player.run:
            self._app.download("agents.csv", functools.partial(_agents_file, run))

    def _vaccination(self) -> list[Any]:
        app, player = self._app, self._player
        if not (player.run and player.run.can_vaccinate):
            return []
        vaccinate = app.handler(player.vaccinate, self._percent / 100)
        return [
            box(
                "em-row em-vaccination",
                button("Vaccinate", vaccinate, "needle", disabled=player.has_ended or player.has_failed),
                app.form([_SHARE], {"share": self._percent}, self._set_percent),
            )
        ]

    def _set_percent(self, field: Field, percent: float) -> None:
        if not 0 <= percent <= 100:
            raise EpimesaError(f"The share to vaccinate is {percent:g}%; give one from 0 to 100.")
        self._percent = percent

    def _experiments(self) -> list[Any]:
        app = self._app
        buttons = [
            button(each.title, app.handler(start_experiment, app, each), "flask-outline", "link")
            for each in self._player.config.experiments
        ]
        return [html("h3", "Experiments"), box("em-experiments", *buttons)] if buttons else []


def _agents_file(run: LiveRun) -> bytes:
    with run.lock:
        table = run.agents_table()
    return csv_bytes(table)

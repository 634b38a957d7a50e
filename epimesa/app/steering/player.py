"""Play, pause, step and reset. The model runs on a worker, one frame at a time and only when the page asks."""

import dataclasses
import functools
import math
import time
from collections.abc import Callable
from typing import Any

from epimesa.app.fields import Field
from epimesa.app.steering import schedulers
from epimesa.app.steering.configuration import Configuration
from epimesa.app.steering.controls import fields_of
from epimesa.app.steering.earlier_runs import EarlierRuns
from epimesa.app.steering.live_run import Frame, LiveRun, finished
from epimesa.app.steering.theory import Solver, Theory
from epimesa.app.views.curves import ChartOptions
from epimesa.app.views.view import Pick
from epimesa.app.wording import in_app_words
from epimesa.app.work import Worker
from epimesa.schedulers.base import Scheduler
from epimesa.support.errors import EpimesaError, positive

SPEEDS = (1, 2, 5, 10, 15, 30, 60, 150, 300)  # steps a second
_FRAMES_A_SECOND = 30  # at most; higher speeds take several steps for each
_SECONDS_A_RUN = 12
_PATIENCE = 0.04  # for a frame, before the page is answered without it
_AHEAD = 0.04  # a frame is begun this long before it is due, while the browser paints the one before
_SLOW = 0.5
_POLL = 0.15


class _Attempt:
    """One attempt at a run. A restart drops it whole, so nothing that it still does can reach the page."""

    def __init__(self, labels: dict[str, str]) -> None:
        self.worker = Worker(labels)
        self.run: LiveRun | None = None
        self.frame: Frame | None = None
        self.baseline: Frame | None = None
        self.refusal = ""
        self.steered: dict[str, Any] = {}  # the settings that were changed by hand in mid-run
        self.refused: list[tuple[str, Any]] = []  # those to take back, with their values before
        self.pending: dict[str, float] = {}  # parameters that were set, but are in no frame yet


class Player:
    """Its methods return at once. `tick` brings in what has been finished since.

    `config` is how the present run started, whatever was changed on the way. `defaults` is the configuration
    that the button of that name goes back to.
    """

    def __init__(self, defaults: Configuration, start: bool = True) -> None:
        self.defaults = self.config = defaults
        self.fields = fields_of(defaults)
        self.frame: Frame | None = None
        self.run: LiveRun | None = None  # the last that could be built; the page reads only its constants
        self.own_scheduler: Scheduler | None = None
        self.is_playing = False
        self.chart, self.earlier_runs = ChartOptions(), EarlierRuns()
        self.feature: str | None = None  # by which people are coloured
        self.chosen_until: float | None = None
        self._speed: int | None = None
        self._attempt, self._solver = _Attempt({}), Solver()
        self._due = self._asked = 0.0
        if start:
            self.restart()

    @property
    def labels(self) -> dict[str, str]:
        return schedulers.LABELS | {each.name: each.label for each in self.fields}

    @property
    def theory(self) -> Theory:
        return self._solver.theory

    @property
    def message(self) -> str:
        return self._attempt.worker.error or self._attempt.refusal or self._solver.error

    @property
    def as_steered(self) -> Configuration:
        """A start with the values that were set by hand in mid-run, as the Run page's sliders show them."""
        steered = {name: each for name, each in self._attempt.steered.items() if each is not None}
        return self.config.with_settings(steered) if steered else self.config

    def start_for(self, in_mid_run: bool) -> Configuration:
        """What a change of settings builds on. Only the page that steers shows the mid-run values."""
        return self.as_steered if in_mid_run else self.config

    @property
    def values(self) -> dict[str, Any]:
        """The settings, with the parameters as the run has them now."""
        if self.frame is None or self.is_stale:
            return dict(self.config.settings)
        live = {each.name: self.frame.params[each.name] for each in self.fields if each.is_live}
        return {**self.config.settings, **live, **self._attempt.pending}

    @property
    def is_stale(self) -> bool:
        """Whether the frame is from before the last restart."""
        return self.run is None or self.run is not self._attempt.run

    @property
    def has_failed(self) -> bool:
        return bool(self._attempt.worker.error)

    @property
    def has_ended(self) -> bool:
        frame = self.frame
        return frame is not None and not self.is_stale and (frame.has_stopped or frame.t >= self.until)

    @property
    def activity(self) -> str:
        """What the page is waiting for, if it is worth saying."""
        if self._attempt.worker.is_busy and (self.is_stale or time.monotonic() - self._asked > _SLOW):
            return "Building the model" if self.is_stale else "Running (a first step may have to compile)"
        return "Solving the equations" if self._solver.is_busy and not self.is_stale else ""

    @property
    def until(self) -> float:
        return self.run.until if self.run else math.inf

    @property
    def speed(self) -> int:
        fitting = self.until / self.run.report_every / _SECONDS_A_RUN if self.run else 10
        return self._speed or min(SPEEDS, key=lambda each: abs(math.log(each / fitting)))

    @speed.setter
    def speed(self, steps_a_second: int) -> None:
        self._speed, self._due = steps_a_second, 0

    def restart(self, config: Configuration | None = None, baseline: Configuration | None = None) -> None:
        """The run so far becomes an earlier run, and so does a `baseline`, which is run to its end first."""
        self.close()
        if self.frame and not self.is_stale:
            self.earlier_runs.keep(self.frame)
        self.config, self.is_playing = config or self.as_steered, False
        attempt = self._attempt = _Attempt(self.labels)
        chosen, until, feature = self.config, self.chosen_until, self.feature

        def build() -> None:
            attempt.baseline = finished(baseline, until) if baseline else None
            run = LiveRun(chosen, until)
            run.colour_by(feature)
            attempt.frame = run.frame()
            attempt.run = run

        attempt.worker.submit(build)

    def restore_defaults(self) -> None:
        self.chosen_until = self._speed = None
        self.restart(self.defaults)

    def play(self) -> None:
        if self.has_ended or self.has_failed:
            self.restart()
        self.is_playing, self._due = True, 0

    def pause(self) -> None:
        self.is_playing = False

    def play_or_pause(self) -> None:
        (self.pause if self.is_playing else self.play)()

    def step(self) -> None:
        self.is_playing = False
        self._ask(LiveRun.advance, is_fatal=True)

    def set(self, field: Field, value: Any, in_mid_run: bool = True) -> None:
        """Change a parameter from now on, or else start again with the new value."""
        attempt = self._attempt
        is_under_way = attempt.frame is not None and attempt.frame.t > 0
        can_steer = in_mid_run and field.is_live and value is not None
        if not (can_steer and is_under_way) or self.has_ended or self.has_failed:
            self.restart(self.start_for(in_mid_run).with_settings({field.name: value}))
            return
        before = attempt.steered.get(field.name)

        def change(run: LiveRun) -> None:
            try:
                run.set_parameter(field.name, value)
            except EpimesaError:
                attempt.refused.append((field.name, before))
                raise

        attempt.pending[field.name] = attempt.steered[field.name] = value
        self._ask(change)

    def set_until(self, until: float) -> None:
        self.chosen_until = self.run.checked_until(until) if self.run else positive(until, "The end time")
        if self.run is None or self.is_stale:
            self.restart()
        else:
            self.run.until = self.chosen_until
            self._ask(lambda run: None)

    def vaccinate(self, share: float) -> None:
        self._ask(lambda run: run.vaccinate(share))

    def pick_at(self, picture: int, x: float, y: float) -> None:
        self._ask(lambda run: run.pick_at(picture, x, y))

    def pick(self, picked: Pick | None) -> None:
        self._ask(lambda run: run.pick(picked))

    def colour_by(self, feature: str | None) -> None:
        self.feature = feature
        self._ask(lambda run: run.colour_by(feature))

    def tick(self) -> float | None:
        """Take in the newest frame, and ask for the next if it is due. Returns when to tick again, if at all."""
        attempt = self._attempt
        is_idle = attempt.worker.wait(_PATIENCE)
        if is_idle:
            attempt.pending.clear()
        while attempt.refused:
            attempt.steered.update([attempt.refused.pop()])
        if attempt.run is not None and attempt.frame is not None:
            self._show(attempt.run, attempt.frame)
        self.is_playing &= not (self.has_ended or self.has_failed)
        if not is_idle:
            return _POLL if self.is_stale or time.monotonic() - self._asked > _SLOW else 0
        if self.is_playing:
            return self._keep_playing()
        return _POLL if self._solver.is_busy and not self.is_stale else None

    def close(self) -> None:
        self._attempt.worker.cancel()
        self._solver.cancel()

    def _keep_playing(self) -> float:
        now, steps = time.monotonic(), max(1, self.speed // _FRAMES_A_SECOND)
        wait = max(self._due - now, 0)
        if wait > _AHEAD:
            return wait - _AHEAD / 2
        self._due = max(self._due, now - _AHEAD) + steps / self.speed
        self._submit(functools.partial(LiveRun.advance, steps=steps), is_fatal=True)
        return wait

    def _ask(self, action: Callable[[LiveRun], Any], is_fatal: bool = False) -> None:
        self._attempt.refusal = ""
        self._submit(action, is_fatal)

    def _submit(self, action: Callable[[LiveRun], Any], is_fatal: bool) -> None:
        """An action that is refused leaves the run as it was; a step that fails does not."""
        attempt, self._asked = self._attempt, time.monotonic()

        def task() -> None:
            assert attempt.run is not None
            with attempt.run.lock:
                try:
                    action(attempt.run)
                except EpimesaError as refusal:
                    if is_fatal:
                        raise
                    attempt.refusal = in_app_words(str(refusal), attempt.worker.labels)
                attempt.frame = attempt.run.frame()

        attempt.worker.submit(task)

    def _show(self, run: LiveRun, frame: Frame) -> None:
        if run is not self.run:
            self.run, self._solver = run, Solver()
            self.own_scheduler = self.own_scheduler if run.config.scheduler else run.scheduler
            self.fields = _with_sliders_kept(run.fields, self.fields)
            self._attempt.worker.labels = self.labels
            if self._attempt.baseline:
                self.earlier_runs.keep(self._attempt.baseline)
        self.frame = frame
        self._solver.follow(frame, max(run.until, frame.t))


def _with_sliders_kept(new: list[Field], old: list[Field]) -> list[Field]:
    """A range that was guessed from a parameter's value must not move when that value does."""
    sliders = {each.name: each.slider for each in old if each.slider}
    return [dataclasses.replace(each, slider=sliders.get(each.name, each.slider)) for each in new]

"""Play, pause, step and reset. The model runs on a worker, one frame at a time and only when the page asks."""

import dataclasses
import functools
import math
import time
from collections.abc import Callable
from collections.abc import Set as AbstractSet
from typing import Any

from epimesa.app.fields import Field
from epimesa.app.steering.configuration import Configuration
from epimesa.app.steering.controls import fields_of
from epimesa.app.steering.live_run import Frame, LiveRun, with_changes
from epimesa.app.steering.theory import Theory, theory_of
from epimesa.app.views.view import Pick
from epimesa.app.work import Job, Worker
from epimesa.interventions.actions import SetParameters
from epimesa.schedulers.base import Scheduler
from epimesa.support.errors import EpimesaError, positive

SPEEDS = (1, 2, 5, 10, 15, 30, 60, 150, 300)  # steps a second
_FRAMES_A_SECOND = 30  # at most; higher speeds take several steps for each
_SECONDS_A_RUN = 12
_PATIENCE = 0.04  # for a frame, before the page is answered without it
_SLOW = 0.5
_POLL = 0.15


class _Attempt:
    """One attempt at a run. A restart drops it whole, so nothing that it still does can reach the page."""

    def __init__(self) -> None:
        self.worker = Worker()
        self.run: LiveRun | None = None
        self.frame: Frame | None = None
        self.refusal = ""
        self.refused: list[tuple[str, Any]] = []  # settings to take back, with their values before


class Player:
    """Its methods return at once. `tick` brings in what has been finished since."""

    def __init__(self, config: Configuration) -> None:
        self.first_config = self.config = config
        self.fields = fields_of(config)
        self.frame: Frame | None = None
        self.run: LiveRun | None = None  # the last that could be built; the page reads only its constants
        self.own_scheduler: Scheduler | None = None
        self.theory = Theory()
        self.is_playing = False
        self.hidden: AbstractSet[str] = frozenset()  # curves
        self.chosen_until: float | None = None
        self._speed: int | None = None
        self._attempt = _Attempt()
        self._solver: Job | None = None
        self._solved: Any = None
        self._due = self._asked = 0.0
        self.restart()

    @property
    def message(self) -> str:
        return (
            self._attempt.worker.error
            or self._attempt.refusal
            or (self._solver.error if self._solver else "")
        )

    @property
    def is_stale(self) -> bool:
        """Whether the frame is from before the last restart."""
        return self.run is None or self.run is not self._attempt.run

    @property
    def has_failed(self) -> bool:
        return bool(self._attempt.worker.error)

    @property
    def has_ended(self) -> bool:
        frame = self._attempt.frame
        return frame is not None and (frame.has_stopped or frame.t >= self.until)

    @property
    def activity(self) -> str:
        """What the page is waiting for, if it is worth saying."""
        if self._attempt.worker.is_busy and (self.is_stale or time.monotonic() - self._asked > _SLOW):
            return "Building the model" if self.is_stale else "Running (a first step may have to compile)"
        return "Solving the equations" if self._solver and not self._solver.error else ""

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

    def restart(self, config: Configuration | None = None) -> None:
        self.close()
        self.config, self.is_playing = config or self.config, False
        attempt = self._attempt = _Attempt()
        self._solver = None
        chosen, until = self.config, self.chosen_until

        def build() -> None:
            attempt.run = LiveRun(chosen, until)
            attempt.frame = attempt.run.frame()

        attempt.worker.submit(build)

    def restore_defaults(self) -> None:
        self.chosen_until = self._speed = None
        self.restart(self.first_config)

    def play(self) -> None:
        if self.has_ended or self.has_failed:
            self.restart()
        self.is_playing, self._due = True, 0

    def pause(self) -> None:
        self.is_playing = False

    def step(self) -> None:
        self.is_playing = False
        self._ask(LiveRun.advance, is_fatal=True)

    def set(self, field: Field, value: Any, in_mid_run: bool = True) -> None:
        """Change a parameter from now on, or else start again with the new value."""
        before, frame, attempt = self.config.settings.get(field.name), self._attempt.frame, self._attempt
        self.config = self.config.with_settings({field.name: value})
        is_under_way = frame is not None and frame.t > 0 and not (self.has_ended or self.has_failed)
        if not (in_mid_run and field.is_live and is_under_way and value is not None):
            self.restart()
            return

        def change(run: LiveRun) -> None:
            try:
                run.set_parameter(field.name, value)
            except EpimesaError:
                attempt.refused.append((field.name, before))
                raise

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

    def tick(self) -> float | None:
        """Take in the newest frame, and ask for the next if it is due. Returns when to tick again, if at all."""
        attempt = self._attempt
        is_idle = attempt.worker.wait(_PATIENCE)
        while attempt.refused:
            self.config = self.config.with_settings(dict([attempt.refused.pop()]))
        if attempt.frame is not None and attempt.run is not None:
            self._show(attempt.run, attempt.frame)
        self.is_playing &= not (self.has_ended or self.has_failed)
        if not is_idle:
            return _POLL if self.is_stale or time.monotonic() - self._asked > _SLOW else 0
        if self.is_playing:
            return self._keep_playing()
        return _POLL if self._solver and not self._solver.error else None

    def close(self) -> None:
        self._attempt.worker.cancel()
        if self._solver:
            self._solver.cancel()

    def _keep_playing(self) -> float:
        now, steps = time.monotonic(), max(1, self.speed // _FRAMES_A_SECOND)
        if now < self._due:
            return self._due - now
        self._due = max(self._due + steps / self.speed, now + 0.5 * steps / self.speed)
        if now - self._asked > _SLOW:
            self._due = now + steps / self.speed
        self._submit(functools.partial(LiveRun.advance, steps=steps), is_fatal=True)
        return 0

    def _ask(self, action: Callable[[LiveRun], Any], is_fatal: bool = False) -> None:
        self._attempt.refusal = ""
        self._submit(action, is_fatal)

    def _submit(self, action: Callable[[LiveRun], Any], is_fatal: bool) -> None:
        """A action that is refused leaves the run as it was; a step that fails does not."""
        attempt, self._asked = self._attempt, time.monotonic()

        def task() -> None:
            assert attempt.run is not None
            try:
                action(attempt.run)
            except EpimesaError as refusal:
                if is_fatal:
                    raise
                attempt.refusal = str(refusal)
            attempt.frame = attempt.run.frame()

        attempt.worker.submit(task)

    def _show(self, run: LiveRun, frame: Frame) -> None:
        if run is not self.run:
            self.run, self.theory = run, Theory()
            self.own_scheduler = self.own_scheduler if run.config.scheduler else run.scheduler
            self.fields = _with_sliders_kept(run.fields, self.fields)
        self.frame = frame
        question = (run, len(frame.changes), max(run.until, frame.t))
        if question != self._solved:
            if self._solver:
                self._solver.cancel()
            self._solved, self._solver = question, Job(lambda job: _theory(frame, question[-1]))
        if self._solver and self._solver.wait(0) and not self._solver.error:
            self.theory, self._solver = self._solver.outcome, None


def _theory(frame: Frame, until: float) -> Theory:
    """The equations follow the changes in time, and R₀ has the parameters as they are now."""
    model = with_changes(frame.config, frame.changes)
    actions = [change.action for change in frame.changes if isinstance(change.action, SetParameters)]
    present = frame.config.build() if actions else model
    for action in actions:
        action(present)
    theory = theory_of(model, until, present)
    if theory.ode is not None or not frame.changes:
        return theory
    unchanged = theory_of(frame.config.build(), until, present)
    return dataclasses.replace(unchanged, why_unchanged=theory.why_no_ode)


def _with_sliders_kept(new: list[Field], old: list[Field]) -> list[Field]:
    """A range that was guessed from a parameter's value must not move when that value does."""
    sliders = {each.name: each.slider for each in old if each.slider}
    return [dataclasses.replace(each, slider=sliders.get(each.name, each.slider)) for each in new]

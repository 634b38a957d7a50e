"""Driving a model through time: compiled stretches, with hooks, interventions and reports between them."""

import contextlib
import dis
import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

from epimesa.agents.person import overrides
from epimesa.agents.population import Population
from epimesa.engine.pacing import check_cancelled, interrupts, interrupts_held
from epimesa.engine.reports import history
from epimesa.engine.simulation import Simulation
from epimesa.interventions.agenda import Agenda
from epimesa.interventions.timing import When
from epimesa.model.mesa_versions import clear_neighbourhoods
from epimesa.model.recorder import Recorder
from epimesa.model.slips import warn_of_attributes, warn_of_peoples_attributes
from epimesa.support.errors import EpimesaError, finite


class Stepper:
    """At the end of a step the order is: events, interventions, hooks, conditions on the model, the report.

    Each piece of work is struck off before it is done. So after an error, or in a copy made on the way,
    the step goes on with the next piece, and nothing is done twice.
    """

    def __init__(self, model: Any, simulation: Simulation, record: dict[str, Any]) -> None:
        self._model, self._simulation = model, simulation
        self.recorder = Recorder(model, simulation, record)
        self.every = simulation.setup.step_every or simulation.setup.report_every
        self.agenda = Agenda(simulation, model.scheduler)
        self.stopped_at: float | None = None
        self.is_open = False  # whether Mesa has counted a step that is not finished
        self._steps_done = self._steps_begun = 0
        self._phases: list[Callable[[], None]] | None = None  # those of this step that are left, last first
        self._turns: list[Any] = []  # the same for the agents of the present phase
        self._stop: When | None = None
        self._is_in_run = False

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        with self._simulation.guard.running(), interrupts_held(self._simulation.run):
            yield

    def settle(self) -> None:
        """Let agents hear of changes that were made by hand."""
        objects = self._model._objects
        if objects.active:
            objects.sync()
        objects.deliver()

    def take_step(self) -> None:
        """What Mesa calls: the `step` of the model's class, which may be a user's."""
        step, begun = type(self._model).step, self._steps_begun
        is_resumed, self.is_open = self.is_open, True
        if not self._is_in_run:
            self._begin()
        if is_resumed and not _begins_with_super(step):
            self.step()
            return
        step(self._model)
        if self._steps_begun == begun:
            self.is_open = False
            if self._is_in_run and self._model.running:
                raise EpimesaError(
                    f"{type(self._model).__name__}.step did not advance; call super().step() in it."
                )

    def step(self) -> None:
        self._steps_begun += 1
        if self._phases is None:
            self._take_in_changes()
            self._advance(self._next_step_time)
            if self._simulation.run.t < self._next_step_time:
                return
            self._phases = self._hooks_of_a_step()[::-1]
        while self._turns or self._phases:
            self._take_turns()
            if self._phases:
                self._phases.pop()()
                check_cancelled()
        self._finish_instant()
        self._phases, self.is_open = None, False
        self._steps_done += 1

    def run(self, until: float, stop: Callable[..., Any] | None) -> None:
        model, reports_every = self._model, self._simulation.setup.report_every
        until = history.snapped(self.every, history.snapped(reports_every, finite(until, "until")))
        with self.running():
            if until < model.t:
                raise EpimesaError(
                    f"until is {until:g}, but the time is already {model.t:g}; give a later time."
                )
            history.open_reports(self._simulation.run, reports_every, until)
            model._keep_origin()
            try:
                self._watch_for(stop)
                model.running, self._is_in_run = True, True
                self._run_to(until)
            finally:
                self._is_in_run = False
                self._watch_for(None)
                clear_neighbourhoods()
            warn_of_peoples_attributes(model)
            if not model.running:
                self.stopped_at = model.t

    def _watch_for(self, stop: Callable[..., Any] | None) -> None:
        if self._stop:
            self.agenda.unwatch(self._stop)
        self._stop = None if stop is None else When(stop, _halt)
        if self._stop:
            self.agenda.watch(self._stop)

    def _run_to(self, until: float) -> None:
        model = self._model
        self._begin()
        while model.running and (model.t < until or self._next_step_time <= until):
            if self._next_step_time > until:
                self._advance(until)
                self._report()
            elif self.is_open or self._needs_steps():
                model.step()
            else:
                self._skip_steps(until)

    def _skip_steps(self, until: float) -> None:
        """Run on in one go, for as long as nothing has to be done at the end of each step."""
        run, is_whole = self._simulation.run, False
        try:
            self._advance(until, while_no_steps_needed=True)
            is_whole = not self._needs_steps() or not self._model.running
            if is_whole:
                self._report()
        finally:
            done = history.report_count(self.every, run.t) - 1
            done -= (
                not is_whole and done > self._steps_done and history.report_time(self.every, done) >= run.t
            )
            skipped, self._steps_done = done - self._steps_done, done
            self._model._count_steps(skipped)

    def _needs_steps(self) -> bool:
        return bool(self._model._hooks) or self.agenda.watches_model

    @property
    def _next_step_time(self) -> float:
        return history.report_time(self.every, self._steps_done + 1)

    def _begin(self) -> None:
        """What a call from outside does first. The first of all also reports time 0."""
        model, simulation = self._model, self._simulation
        model._keep_origin()
        model._objects.check_classes()
        warn_of_attributes(model, simulation.setup.params)
        if not self._is_in_run:
            self._watch_for(None)
        self.stopped_at = None
        self._take_in_changes()
        if not simulation.run.reports.next:
            if simulation.setup.has_hook("on_transition", "__init__", "remove"):
                model._objects.sync()
            self._advance(0.0)
            self._finish_instant()

    def _take_in_changes(self, by_users_code: bool = False) -> None:
        self._model._check_parts()
        self._simulation.reread_functions(even_hidden=by_users_code or bool(self._model._hooks))
        self._model._objects.deliver()

    def _hooks_of_a_step(self) -> list[Callable[[], None]]:
        setup = self._simulation.setup
        types = setup.feature_sources.types
        phases: list[Callable[[], None]] = [
            functools.partial(self._step_all, kind) for kind in types if overrides(kind, "step_all")
        ]
        phases += [self._line_up_people] * any(overrides(kind, "step") for kind in types)
        return phases + [self._line_up_cells] * setup.world.steps_its_cells

    def _step_all(self, kind: Any) -> None:
        types = self._simulation.setup.feature_sources.types
        kind.step_all(
            Population(self._simulation, types.index(kind) if len(types) > 1 else None), self._model
        )
        self._model._objects.deliver()

    def _line_up_people(self) -> None:
        self._line_up(self._model._objects.everybody())

    def _line_up_cells(self) -> None:
        self._line_up(list(self._model.space))

    def _line_up(self, agents: list[Any]) -> None:
        self._turns = [agents[k] for k in self._model.rng.permutation(len(agents))[::-1].tolist()]

    def _take_turns(self) -> None:
        turns = self._turns
        while turns:
            agent = turns.pop()
            if getattr(agent, "_row", 0) >= 0:
                agent.step()
            if interrupts:
                check_cancelled()

    def _finish_instant(self) -> None:
        if self.agenda.watches_model:
            self.agenda.check_model(self._model)
        if self._act() or self._simulation.run.triggers.count:
            self._advance(self._simulation.run.t)
        self.settle()
        self._report()

    def _report(self) -> None:
        history.close_report(self._simulation.run)
        self.recorder.catch_up()

    def _act(self) -> bool:
        acted = self.agenda.act(self._model)
        if acted:
            self._take_in_changes(by_users_code=True)
        return acted

    def _advance(self, until: float, while_no_steps_needed: bool = False) -> None:
        """Run to `until`, pausing wherever Python has something to do."""
        simulation, objects = self._simulation, self._model._objects
        if simulation.started:
            self.recorder.catch_up()
            self._act()  # those that an error or a copy has left undone
        while True:
            goal = min(until, self.agenda.next_time)
            pause = self.recorder.pause_before(goal)
            is_for_a_report, goal = pause < goal, max(pause, simulation.run.t)
            reached = simulation.advance(goal)
            self.recorder.catch_up()
            objects.deliver()
            acted = self._act()
            halted = self._is_in_run and not self._model.running
            steps_needed = while_no_steps_needed and acted and self._needs_steps()
            if halted or steps_needed or (reached and goal == until and not acted):
                break
            if is_for_a_report and reached and not acted:
                self._report()
        if objects.active:
            objects.sync()

    def __getstate__(self) -> dict[str, Any]:
        """A copy is outside the call that its original is in, and drops that call's `stop` when it begins."""
        return {**vars(self), "_is_in_run": False}


def _halt(model: Any) -> None:
    model.running = False


def _begins_with_super(step: Callable[..., Any]) -> bool:
    """Whether `super().step()` is the first thing that it does, so that calling it again repeats nothing."""
    code = getattr(step, "__code__", None)
    instructions = dis.get_instructions(code) if code else iter(())
    first = itertools.takewhile(lambda each: each.argval != "step", instructions)
    named = {each.argval for each in first if each.opname.startswith(("LOAD", "STORE"))}
    return "super" in named and named <= {"super", "__class__", "self"}

"""Driving a model through time: compiled stretches, with hooks, interventions and reports between them."""

from collections.abc import Callable, Iterable
from typing import Any

import mesa

from epimesa.agents.objects import AgentObjects
from epimesa.agents.person import overrides
from epimesa.engine.reports import history
from epimesa.engine.simulation import Simulation
from epimesa.interventions.agenda import Agenda
from epimesa.interventions.timing import Intervention, When
from epimesa.model.building import Blueprint
from epimesa.support.errors import EpimesaError, finite


class Stepper:
    """At a report time the order is: events, interventions, hooks, conditions on the model, the report."""

    def __init__(
        self, model: Any, simulation: Simulation, objects: AgentObjects, blueprint: Blueprint
    ) -> None:
        self._model, self._simulation, self._objects, self._blueprint = (
            model,
            simulation,
            objects,
            blueprint,
        )
        self._every = blueprint.setup.report_every
        self.agenda = Agenda(simulation, blueprint.scheduler)
        self.first_interventions: list[Intervention] = []
        self.stopped_at: float | None = None
        self._stopping = False
        self._collector: mesa.DataCollector | None = None
        self._collected = 0

    def intervene(self, interventions: Iterable[Intervention]) -> None:
        for intervention in interventions:
            self.agenda.add(intervention)
            if not self._simulation.started:
                self.first_interventions.append(intervention)

    def settle(self) -> None:
        """Let agents hear of changes that were made by hand."""
        if self._objects.active:
            self._objects.sync()
        if self._simulation.started:
            self._objects.deliver_transitions()

    def step(self) -> None:
        self._begin()
        self._advance(self._next_report_time())
        if self._simulation.run.t < self._next_report_time():
            return
        if self._blueprint.hooks:
            self._objects.step()
            if self._blueprint.world._has_policy:
                self._blueprint.world._step(self._model)
        self._finish_instant()

    def run(self, until: float, stop: Callable[..., Any] | None) -> None:
        model = self._model
        until = history.snapped(self._every, finite(until, "until"))
        if until < model.t:
            raise EpimesaError(f"until is {until:g}, but the time is already {model.t:g}; give a later time.")
        history.open_reports(self._simulation.run, self._every, until)
        watch = None if stop is None else When(stop, _halt)
        if watch:
            self.agenda.watch(watch)
        model.running, self._stopping = True, True
        try:
            self._run_to(until)
        finally:
            self._stopping = False
            if watch:
                self.agenda.unwatch(watch)
        if not model.running:
            self.stopped_at = model.t

    def _run_to(self, until: float) -> None:
        model = self._model
        self._begin()
        while model.running and (model.t < until or self._next_report_time() <= until):
            reported = self._reported
            if not self._needs_steps():
                try:
                    self._advance(until, while_no_steps_needed=True)
                    if not self._needs_steps() or not model.running:
                        history.close_report(self._simulation.run)
                finally:
                    model._count_steps(self._reported - reported)
            elif self._next_report_time() > until:
                self._advance(until)
            else:
                model.step()
                if model.running and self._reported == reported:
                    raise EpimesaError(
                        f"{type(model).__name__}.step did not advance; call super().step() in it."
                    )

    @property
    def _reported(self) -> int:
        return self._simulation.run.reports.next

    def _needs_steps(self) -> bool:
        return bool(self._model._hooks) or self.agenda.watches_model

    def _next_report_time(self) -> float:
        return history.report_time(self._every, self._reported)

    def _begin(self) -> None:
        self.stopped_at = None
        self._simulation.reread_functions(even_hidden=bool(self._model._hooks))
        if self._reported:
            self._objects.deliver_transitions()
            return
        types = self._blueprint.feature_sources.types
        if any(overrides(kind, hook) for kind in types for hook in ("on_transition", "__init__")):
            self._objects.sync()
        self._advance(0.0)
        self._finish_instant()

    def _finish_instant(self) -> None:
        if self.agenda.watches_model:
            self.agenda.check_model(self._model)
        if self._act() or self._simulation.run.triggers.count:
            self._advance(self._simulation.run.t)
        self.settle()
        history.close_report(self._simulation.run)

    def _act(self) -> bool:
        acted = self.agenda.act(self._model)
        if acted:
            self._simulation.reread_functions(even_hidden=True)
        return acted

    def _advance(self, until: float, while_no_steps_needed: bool = False) -> None:
        """Run to `until`, pausing wherever Python has something to do."""
        simulation = self._simulation
        while True:
            goal = max(min(until, self.agenda.next_time), simulation.run.t)
            reached = simulation.advance(goal)
            self._objects.deliver_transitions()
            acted = self._act()
            halted = self._stopping and not self._model.running
            steps_needed = while_no_steps_needed and acted and self._needs_steps()
            if halted or steps_needed or (reached and goal == until and not acted):
                break
        if self._objects.active:
            self._objects.sync()

    def counts_collector(self) -> mesa.DataCollector:
        """A Mesa collector with the reported counts, as if it had collected at the start and after each step."""
        if self._collector is None or self._collected != self._reported:
            columns = self._model.result.counts.rename_axis("t").reset_index().to_dict("list")
            self._collector, self._collected = _CountsCollector(columns), self._reported
        return self._collector


class _CountsCollector(mesa.DataCollector):
    def __init__(self, columns: dict[str, list[float]]) -> None:
        super().__init__(model_reporters=dict.fromkeys(columns, "t"))
        self.model_vars = columns
        self._collection_steps = list(range(len(columns["t"])))

    def collect(self, model: Any) -> None:
        """The model has reported its counts already."""


def _halt(model: Any) -> None:
    model.running = False

"""The interventions of one run, and how far each has got."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

from epimesa.disease.formula import TIME
from epimesa.engine.simulation import Simulation
from epimesa.interventions.actions import Action
from epimesa.interventions.timing import Intervention, When, refuse_the_past
from epimesa.schedulers.base import Scheduler
from epimesa.support.errors import EpimesaError

_MOST_AT_ONE_INSTANT = 10_000


@dataclass(eq=False)
class _Timer:
    intervention: Intervention
    repeat: int = 0
    time: float = math.inf


@dataclass(eq=False)
class _Watch:
    intervention: When
    reads_model: bool
    holds: bool = False
    due: bool = False


class Agenda:
    """Actions that fall due together take place in the order in which they were given, timed ones first."""

    def __init__(self, simulation: Simulation, scheduler: Scheduler) -> None:
        self._simulation, self._scheduler = simulation, scheduler
        self.interventions: list[Intervention] = []
        # Each action takes place inside this, so that the app can mark it and see what it changed.
        self.observer: Callable[[Intervention], AbstractContextManager[Any]] = nullcontext
        self._timers: list[_Timer] = []
        self._watches: list[_Watch] = []
        self._compiled: list[_Watch] = []
        self._last_instant, self._actions_then = math.nan, 0

    @property
    def next_time(self) -> float:
        return min((timer.time for timer in self._timers), default=math.inf)

    @property
    def watches_model(self) -> bool:
        return any(watch.reads_model for watch in self._watches)

    def add(self, intervention: Intervention) -> None:
        simulation = self._simulation
        if not isinstance(intervention, Intervention):
            raise EpimesaError(f"{intervention!r} is no intervention; wrap an action in At, Every or When.")
        refuse_the_past(intervention, simulation.run.t)
        if isinstance(intervention.action, Action):
            intervention.action._check(simulation.system, simulation.params)
        if isinstance(intervention, When):
            self.watch(intervention)
        else:
            self._timers.append(_Timer(intervention))
            self._set(self._timers[-1])
        self.interventions.append(intervention)

    def watch(self, when: When) -> None:
        simulation = self._simulation
        names = [*simulation.params, *simulation.system.count_names(simulation.params), TIME]
        self._watches.append(_Watch(when, when._reads_model(names)))
        self._compile()

    def unwatch(self, when: When) -> None:
        self._watches = [watch for watch in self._watches if watch.intervention is not when]
        self._compile()

    def check_model(self, model: Any) -> None:
        """Look at the conditions that are functions of the model."""
        for watch in self._watches:
            if watch.reads_model:
                holds = bool(watch.intervention.condition.function(model))  # type: ignore[misc]
                watch.due, watch.holds = watch.due or (holds and not watch.holds), holds

    def act(self, model: Any) -> bool:
        """Take all actions that are due, and say whether there were any."""
        now, acted = self._simulation.run.t, False
        self._read_triggers()
        while timer := next((timer for timer in self._timers if timer.time <= now), None):
            timer.repeat += 1
            self._set(timer)
            self._take(timer.intervention, model)
            acted = True
        while watch := next((watch for watch in self._watches if watch.due), None):
            watch.due = False
            self._refuse_a_loop(watch.intervention, now)
            if watch.intervention.once:
                self.unwatch(watch.intervention)
            self._take(watch.intervention, model)
            acted = True
        return acted

    def _take(self, intervention: Intervention, model: Any) -> None:
        with self.observer(intervention):
            returned = intervention.action(model)
        if isinstance(returned, Action):
            raise EpimesaError(
                f"The action of {intervention!r} only made {returned!r}, which did nothing. Give that as the "
                "action itself, or call it with the model."
            )
        for each in returned if isinstance(returned, list | tuple) else [returned]:
            if isinstance(each, Intervention) and all(each is not added for added in self.interventions):
                raise EpimesaError(
                    f"The action of {intervention!r} only made {each!r}, which will not happen. Hand it to "
                    "model.intervene(...)."
                )

    def _set(self, timer: _Timer) -> None:
        time = timer.intervention._time_of(timer.repeat)
        timer.time = self._scheduler._action_time(time) if time < math.inf else time

    def _read_triggers(self) -> None:
        triggers = self._simulation.run.triggers
        for k, watch in enumerate(self._compiled):
            watch.holds, watch.due = bool(triggers.holds[k]), watch.due or bool(triggers.due[k])
            triggers.due[k] = False

    def _compile(self) -> None:
        self._read_triggers()
        self.link()

    def link(self) -> None:
        """Give the simulation the conditions that it can check itself."""
        self._compiled = [watch for watch in self._watches if not watch.reads_model]
        conditions = [watch.intervention.condition for watch in self._compiled]
        if conditions or self._simulation.conditions:
            self._simulation.set_triggers(conditions, [watch.holds for watch in self._compiled])

    def _refuse_a_loop(self, when: When, now: float) -> None:
        self._actions_then = self._actions_then + 1 if now == self._last_instant else 0
        self._last_instant = now
        if self._actions_then > _MOST_AT_ONE_INSTANT:
            raise EpimesaError(
                f"{when!r} keeps being set off at t = {now:g}; make sure that actions do not undo each other."
            )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "observer": nullcontext}

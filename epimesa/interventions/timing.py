"""When an action takes place. An action is any function of the model."""

import math
from collections.abc import Callable, Collection
from typing import Any

from epimesa.disease.formula import Formula
from epimesa.engine.reports.history import grid_decimals
from epimesa.support.errors import EpimesaError, finite, positive
from epimesa.support.portable import Portable

ModelFunction = Callable[[Any], Any]


class Intervention:
    def __init__(self, action: ModelFunction) -> None:
        if not callable(action):
            raise EpimesaError(
                f"The action is {action!r}; give a function of the model, or one like Vaccinate(0.5)."
            )
        self._action = Portable(action)

    @property
    def action(self) -> ModelFunction:
        return self._action.value

    def _time_of(self, repeat: int) -> float:
        """The time set for the action's first (0) or a later repeat; infinite if there is none."""
        return math.inf

    @property
    def _action_name(self) -> str:
        return getattr(self.action, "__name__", repr(self.action))


class At(Intervention):
    """Act once, at `time`. Under `FixedStep`, actions wait for the next step boundary."""

    def __init__(self, time: float, action: ModelFunction) -> None:
        super().__init__(action)
        self.time = finite(time, "The time of an intervention")
        refuse_the_past(self, now=0)

    def _time_of(self, repeat: int) -> float:
        return math.inf if repeat else self.time

    def __repr__(self) -> str:
        return f"At({self.time:g}, {self._action_name})"


class Every(Intervention):
    """Act at `start` (by default after one interval), and then every `interval` up to and including `end`."""

    def __init__(
        self, interval: float, action: ModelFunction, *, start: float | None = None, end: float | None = None
    ) -> None:
        super().__init__(action)
        self.interval = positive(interval, "The interval of an intervention")
        self.start = self.interval if start is None else finite(start, "The start of an intervention")
        self.end = math.inf if end is None else finite(end, "The end of an intervention")
        if self.end < self.start:
            raise EpimesaError(f"{self!r} ends at {self.end:g}, before it starts; give a later end.")
        refuse_the_past(self, now=0)

    def _time_of(self, repeat: int) -> float:
        time = round(self.start + repeat * self.interval, grid_decimals(self.interval))
        return time if time <= self.end else math.inf

    def __repr__(self) -> str:
        return f"Every({self.interval:g}, {self._action_name}, start={self.start:g})"


class When(Intervention):
    """Act each time that `condition` becomes true, or only the first time with `once=True`.

    A condition whose arguments name counts, parameters or `t`, like `lambda I: I > 100`, acts at the very
    moment. A function of the model, like `lambda model: ...`, is checked once a model step.
    """

    def __init__(self, condition: Callable[..., Any], action: ModelFunction, *, once: bool = False) -> None:
        super().__init__(action)
        if not callable(condition):
            raise EpimesaError(f"The condition is {condition!r}; give a function such as lambda I: I > 100.")
        self.condition = Formula(condition, "The condition")
        self.once = once

    def _reads_model(self, names: Collection[str]) -> bool:
        """Whether the condition takes the model, rather than some of these names."""
        required = self.condition.required
        misspelt = {name.casefold() for name in names} - {"m"}
        if len(required) == 1 and required[0] not in names and required[0].casefold() not in misspelt:
            return True
        self.condition.names(names)
        return False

    def __repr__(self) -> str:
        return f"When({self.condition}, {self._action_name})"


def refuse_the_past(intervention: Intervention, now: float) -> None:
    if intervention._time_of(0) < now:
        raise EpimesaError(
            f"{intervention!r} lies in the past, since the time is {now:g}; give a time from then on."
        )

"""When an action takes place. An action is any function of the model."""

import copy
import math
from collections.abc import Callable, Collection
from typing import Any

import pandas as pd

from epimesa.disease.formula import Formula
from epimesa.engine.reports.history import grid_decimals
from epimesa.support.dates import DateLike, as_date, checked_start, is_date, shown, time_at
from epimesa.support.errors import EpimesaError, finite, positive
from epimesa.support.portable import Portable

ModelFunction = Callable[[Any], Any]


class Intervention:
    def __init__(self, action: ModelFunction) -> None:
        if not callable(action):
            raise EpimesaError(
                f"The action is {action!r}; give a function of the model, or one like Vaccinate(0.5)."
            )
        if isinstance(action, type) and "__call__" in dir(action):
            raise EpimesaError(
                f"The action is the class {action.__name__}; give an object, {action.__name__}(...)."
            )
        self._action = Portable(action)
        self._dates: dict[str, pd.Timestamp] = {}  # by attribute; such a time is NaN until a model settles it

    def _moment(self, name: str, given: Any) -> float:
        what = f"The {name} of an intervention"
        if not is_date(given):
            return finite(given, what)
        self._dates[name] = as_date(given, what)
        return math.nan

    def _shown(self, name: str) -> str:
        return repr(shown(self._dates[name])) if name in self._dates else f"{getattr(self, name):g}"

    def _check_times(self) -> None:
        refuse_the_past(self, now=0)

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
    """Act once, at `time`, which may be a date if the model has a `start_date`.

    Under `FixedStep`, actions wait for the next step boundary.
    """

    def __init__(self, time: float | DateLike, action: ModelFunction) -> None:
        super().__init__(action)
        self.time = self._moment("time", time)
        self._check_times()

    def _time_of(self, repeat: int) -> float:
        return math.inf if repeat else self.time

    def __repr__(self) -> str:
        return f"At({self._shown('time')}, {self._action_name})"


class Every(Intervention):
    """Act at `start` (by default after one interval), and then every `interval` up to and including `end`.

    `start` and `end` may be dates if the model has a `start_date`.
    """

    def __init__(
        self,
        interval: float,
        action: ModelFunction,
        *,
        start: float | DateLike | None = None,
        end: float | DateLike | None = None,
    ) -> None:
        super().__init__(action)
        self.interval = positive(interval, "The interval of an intervention")
        self.start = self.interval if start is None else self._moment("start", start)
        self._has_start = start is not None
        self.end = math.inf if end is None else self._moment("end", end)
        self._check_times()

    def _check_times(self) -> None:
        if self.end < self.start:
            raise EpimesaError(f"{self!r} ends at {self._shown('end')}, before it starts; give a later end.")
        refuse_the_past(self, now=0)

    def _time_of(self, repeat: int) -> float:
        time = round(self.start + repeat * self.interval, grid_decimals(self.interval))
        return time if time <= self.end else math.inf

    def __repr__(self) -> str:
        return f"Every({self.interval:g}, {self._action_name}, start={self._shown('start')})"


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


def in_model_time(intervention: Intervention, start_date: Any) -> Intervention:
    """The intervention with its dates counted from the date of time 0. The user's own stays as it is."""
    if not isinstance(intervention, Intervention) or not intervention._dates:
        return intervention
    if (start := checked_start(start_date)) is None:
        raise EpimesaError(
            f"{intervention!r} has a date, but time 0 has none. Give the model start_date=data, or a date."
        )
    twin = copy.copy(intervention)
    vars(twin).update({name: time_at(date, start) for name, date in intervention._dates.items()})
    twin._check_times()
    return twin


def from_now(intervention: Intervention, now: float) -> Intervention:
    """An `Every` without a start whose first time is past begins one interval from now instead."""
    if not isinstance(intervention, Every) or intervention._has_start or intervention.start >= now:
        return intervention
    twin = copy.copy(intervention)
    twin.start = round(now + twin.interval, grid_decimals(twin.interval))
    twin._check_times()
    return twin


def refuse_the_past(intervention: Intervention, now: float) -> None:
    if intervention._time_of(0) < now:
        raise EpimesaError(
            f"{intervention!r} lies in the past, since the time is {now:g}; give a time from then on."
        )

"""Rates that change in steps: at a lockdown, or with each day's mobility."""

import contextlib
import copy
import inspect
import keyword
import types
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from epimesa.compiled.function_objects import FunctionObject
from epimesa.disease.formula import TIME
from epimesa.disease.process import Process
from epimesa.support.dates import as_date, checked_start, is_date, shown, start_of, time_at
from epimesa.support.errors import EpimesaError, finite

_MOST_SHOWN = 6


class Piecewise(FunctionObject):
    """A function of time that takes each height from its breakpoint on.

        SIR(beta=Piecewise({0: "before", 30: "after"}), gamma=0.2, params={"before": 0.6, "after": 0.15})
        mobility = Piecewise(series)
        SIR(beta=lambda t, beta: beta * mobility(t), gamma=0.2, params={"beta": 0.6})

    Inside a rate, pass `t` and then the parameters that it names, as in `steps(t, before=before, after=after)`.

    Args:
        steps: Breakpoints and heights, or a Series. Each is a number or a parameter's name, and a breakpoint may
            be a date. If named breakpoints pass each other, the last in the list that has been reached holds.
        start_date: The date of time 0, or data that have dates. As a rate of its own it takes the model's.
            Without either, a Series begins at its first date.
    """

    def __init__(self, steps: Mapping[Any, float | str] | pd.Series, *, start_date: Any = None) -> None:
        if not isinstance(steps, Mapping | pd.Series) or not len(steps):
            raise EpimesaError(
                f"Piecewise was given {type(steps).__name__ if len(repr(steps)) > 60 else repr(steps)}; give "
                "breakpoints and heights, as in {0: 0.6, 30: 'after'}, or one column as a Series."
            )
        self.start_date, own_start = checked_start(start_date), None
        self._takes_start = start_date is None
        if isinstance(steps, pd.Series):
            steps, own_start = _by_time_or_date(steps)
        self.steps = [(_breakpoint(when), _height(height)) for when, height in steps.items()]
        self._has_dates = any(isinstance(when, pd.Timestamp) for when, _ in self.steps)
        self.start_date = self.start_date or own_start
        named = [each for step in self.steps for each in step if isinstance(each, str)]
        self.names = tuple(dict.fromkeys(named))
        self._build()

    def _build(self) -> None:
        start = self.start_date
        self._function: Callable[..., float] | None = None
        if start is not None or not self._has_dates:
            times = [
                time_at(when, start) if isinstance(when, pd.Timestamp) else when for when, _ in self.steps
            ]
            self._function = _function_of(self._in_order(times), self.names)

    def _in_order(self, times: list[Any]) -> list[tuple[Any, Any]]:
        steps = list(zip(times, (height for _, height in self.steps), strict=True))
        numbers = [each for each in times if not isinstance(each, str)]
        if len(numbers) == len(times):
            steps.sort(key=lambda step: step[0])
        elif numbers != sorted(numbers):
            raise EpimesaError(f"The breakpoints of {self!r} are out of order; list them from first to last.")
        if len(set(numbers)) < len(numbers):
            raise EpimesaError(f"{self!r} has two heights for one time; give each time one.")
        if isinstance(steps[0][0], str) or steps[0][0] > 0:
            since = "" if self.start_date is None else f", which is {shown(self.start_date)}"
            raise EpimesaError(f"{self!r} begins after time 0{since}; give a height for that time too.")
        return steps

    @property
    def function(self) -> Callable[..., float]:
        """The same as a plain function, which can be compiled."""
        if self._function is None:
            raise EpimesaError(
                f"{self!r} has dates, but time 0 has none. Give the model start_date=data or a date; inside a "
                "function, give that to Piecewise itself."
            )
        return self._function

    @property
    def __signature__(self) -> inspect.Signature:
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        return inspect.Signature([inspect.Parameter(name, kind) for name in (TIME, *self.names)])

    def __call__(self, t: Any, *values: float, **named: float) -> Any:
        """The height at a time, or the heights at an array of times."""
        if len(values) + len(named) < len(self.names):
            raise EpimesaError(
                f"{self!r} needs its parameters; call it with ({', '.join((TIME, *self.names))})."
            )
        if np.ndim(t):
            return np.array([self.function(each, *values, **named) for each in np.ravel(t)]).reshape(
                np.shape(t)
            )
        return self.function(t, *values, **named)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_function": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._build()

    def __repr__(self) -> str:
        def text(value: Any) -> str:
            return (
                f"{value:g}"
                if isinstance(value, float)
                else repr(value if isinstance(value, str) else shown(value))
            )

        parts = [f"{text(when)}: {text(height)}" for when, height in self.steps]
        if len(parts) > _MOST_SHOWN:
            parts[_MOST_SHOWN // 2 : -1] = ["...: ..."]
        return f"Piecewise({{{', '.join(parts)}}})"


def _by_time_or_date(series: pd.Series) -> tuple[pd.Series, pd.Timestamp | None]:
    """Without its gaps, in which the last value holds; and the date of its own time 0."""
    start = start_of(series)
    if start is not None and series.index.dtype.kind in "iuf":  # as read_cases gives it
        series = series.set_axis(start + pd.to_timedelta(series.index, unit="D"))
    if series.isna().all():
        raise EpimesaError("The Series given to Piecewise has no values; give one that has.")
    if start is None and all(map(is_date, series.index)):
        start = min(map(_breakpoint, series.index))
    return series.dropna(), start


def _breakpoint(given: Any) -> Any:
    what = "A breakpoint of Piecewise"
    return as_date(given, what) if is_date(given) else _height(given, what)


def _height(given: Any, what: str = "A height of Piecewise") -> float | str:
    if not isinstance(given, str):
        return finite(given, what)
    if not given.isidentifier() or keyword.iskeyword(given) or given == TIME:
        raise EpimesaError(f"{what} is {given!r}; give a number, or a parameter's name such as 'after'.")
    return given


def _function_of(steps: list[tuple[Any, Any]], names: tuple[str, ...]) -> Callable[..., float]:
    """Written out as source, since a formula's arguments are the names that it reads."""
    if not names:
        times, heights = (
            np.array([when for when, _ in steps[1:]], float),
            np.array([each for _, each in steps]),
        )
        if len(times):
            return lambda t: heights[np.searchsorted(times, t, side="right")]
    lines = [f"def piecewise({', '.join((TIME, *names))}):"]
    lines += [f"    if {TIME} >= {when}: return {height}" for when, height in steps[:0:-1]]
    scope: dict[str, Any] = {"__name__": __name__}
    exec("\n".join([*lines, f"    return {steps[0][1]}"]), scope)
    return scope["piecewise"]  # type: ignore[no-any-return]


def on_calendar(process: Process, start: Any) -> Process:
    """The process with its dated rates counted from the date `start`. What cannot be so is refused."""
    if not isinstance(process, Process):
        return process
    rates = [formula.written for channel in process.channels for formula in channel.formulas()]
    waiting = [
        each for each in rates if isinstance(each, Piecewise) and each._has_dates and each._takes_start
    ]
    if waiting and start is not None:
        twins = {id(each): Piecewise(dict(each.steps), start_date=start) for each in waiting}
        process = copy.deepcopy(process, twins)
    check_calendar(process, start)
    return process


def check_calendar(process: Process, start: Any) -> None:
    """Refuse dated rates that have no time 0, or another than `start`."""
    for channel in process.channels:
        for each in (found for formula in channel.formulas() for found in _within(formula.written, set())):
            each(0, *np.ones(len(each.names)))  # refuses if it has no time 0
            if each._has_dates and start is not None and each.start_date != checked_start(start):
                raise EpimesaError(
                    f"{each!r} counts time from {shown(each.start_date)}, but time 0 is {shown(checked_start(start))}. "
                    "Give the model start_date=data; inside a function, give that to Piecewise too."
                )


def _within(value: Any, seen: set[int]) -> Iterator[Piecewise]:
    """The value if it is a Piecewise, or those that it calls by name if it is a function."""
    if isinstance(value, Piecewise):
        yield value
    elif isinstance(value, types.FunctionType) and id(value) not in seen:
        seen.add(id(value))
        reached = [value.__globals__.get(name) for name in value.__code__.co_names]
        for cell in value.__closure__ or ():
            with contextlib.suppress(ValueError):  # not assigned yet
                reached.append(cell.cell_contents)
        for each in [*reached, *(value.__defaults__ or ())]:
            yield from _within(each, seen)

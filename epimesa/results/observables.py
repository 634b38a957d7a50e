"""What a column of data measures in a model."""

import numbers
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from epimesa.disease.durations import Duration, Fixed, as_duration
from epimesa.disease.formula import Formula
from epimesa.disease.states import as_name
from epimesa.engine.geography import CITY, GROUP
from epimesa.results.delays import Delay
from epimesa.results.record import Record
from epimesa.results.weekdays import Weekdays, WeekdaysLike
from epimesa.support.dates import checked_start
from epimesa.support.errors import EpimesaError, fraction, unknown
from epimesa.support.labels import label_numbers, listed


class Observable:
    """A sum over `states`, of which the share `reporting` is seen, after a `delay`."""

    # Whether a value is the rise of `_level` over an interval, rather than the level itself.
    _is_flow: ClassVar[bool] = False

    def __init__(
        self,
        states: str | Iterable[str],
        *,
        reporting: float | str = 1.0,
        delay: Any = None,
        group: Any = None,
    ) -> None:
        names = list(states) if isinstance(states, Iterable) and not isinstance(states, str) else [states]
        names = list(map(as_name, names))
        if not names or not all(isinstance(name, str) for name in names):
            raise EpimesaError(
                f"{type(self).__name__} was given {states!r}; name a state such as 'I', or a list of them."
            )
        self.states: tuple[str, ...] = tuple(dict.fromkeys(map(str, names)))
        self.reporting = reporting if isinstance(reporting, str) else fraction(reporting, "reporting")
        self.city: Hashable | None = None
        self.group = group
        if group is not None and not listed(group):
            raise EpimesaError("group is empty; name at least one, or leave it out.")
        self.delay: Duration | None = None
        if delay is not None:
            is_fixed = isinstance(delay, str | numbers.Real)
            self.delay = Fixed(delay) if is_fixed else as_duration(delay, "delay")
        self.weekdays: Weekdays | None = None

    def of(
        self, result: Any, params: Mapping[str, float] | None = None, *, start_date: Any = None
    ) -> pd.Series:
        """The expected observation at each row of a `Result` or an `Ensemble`.

        `params` is needed only where the observable names parameters, and `start_date` (a date, or data that have
        dates) where it names weekdays and the model had no date. A delay takes events to be spread evenly
        between two rows.
        """
        params, times, level = params or {}, result._record.times, self._level(result._record)
        step = float(np.diff(times).max(initial=0)) or 1.0
        if self.delay:
            delay, firsts = (
                Delay(self.delay, params, step, times.max()),
                np.flatnonzero(np.diff(times) < 0) + 1,
            )
            runs = zip(np.split(times, firsts), np.split(level, firsts), strict=True)
            level = np.concatenate([delay.reported(when, each, self._before(each)) for when, each in runs])
        values = pd.Series(level, result._index, name=self._name)
        if self._is_flow:
            before = values.groupby(level="run") if values.index.nlevels > 1 else values
            values = values - before.shift(fill_value=0)
        if self.weekdays:
            gaps = np.diff(times, prepend=np.inf)
            cover = self.weekdays.cover(
                times - np.where(gaps > 0, gaps, step),
                times,
                checked_start(result._record.start_date or start_date),
            )
            values = values * (cover @ self.weekdays.factors(params))
        share = self._share(params)
        return values if share == 1 else values * share

    def _before(self, level: np.ndarray) -> float:
        """The level before time 0, which a delay looks back to."""
        return 0.0

    @property
    def _formulas(self) -> list[Formula]:
        """The arguments of the delay, and the weights of the weekdays."""
        delay = self.delay.arguments.values() if self.delay else ()
        return [*delay, *(self.weekdays.weights if self.weekdays else ())]

    def _level(self, record: Record) -> np.ndarray:
        """By row, before reporting: the people present, or the entries since the start."""
        return self._sum(record, record.entries if self.group is None else record.group_entries)

    def _sum(self, record: Record, values: Any) -> np.ndarray:
        """Over its states, and over its places if it names any."""
        states, places = (
            self._state_numbers(record.states),
            self._place_numbers(record.cities, record.place_name),
        )
        if places is None:
            return np.asarray(values[:, states].sum(axis=1))
        return np.asarray(values[:, np.array(places)[:, np.newaxis], states].sum(axis=(1, 2)))

    def _place_numbers(self, labels: tuple[Hashable, ...] | None, place_name: str) -> list[int] | None:
        """The cities or groups that it adds up, or None for the whole world."""
        for kind, given in ((CITY, self.city), (GROUP, self.group)):
            if given is not None and (labels is None or place_name != kind):
                fix = f"leave out {kind}=" + (labels is not None) * f", or write {place_name}="
                raise EpimesaError(f"{self!r} names a {kind}, but this world has none; {fix}.")
        given = self.group if self.city is None else self.city
        if given is None:
            return None
        return label_numbers(
            given, {label: k for k, label in enumerate(labels or ())}, place_name, f"in {self!r}"
        )

    def _state_numbers(self, states: tuple[str, ...]) -> list[int]:
        for state in self.states:
            if state not in states:
                raise unknown("state", state, states, f"in {self!r}")
        return [states.index(state) for state in self.states]

    def _share(self, params: Mapping[str, float]) -> float:
        if not isinstance(self.reporting, str):
            return self.reporting
        if self.reporting not in params:
            raise unknown("parameter", self.reporting, params, f"in {self!r}")
        return fraction(params[self.reporting], f"The reporting fraction {self.reporting}")

    @property
    def _name(self) -> str:
        """A few words for a legend."""
        given = self.group if self.city is None else self.city
        places = "" if given is None else f" in {', '.join(map(str, listed(given, [given])))}"
        return " + ".join(self.states) + " as reported" * bool(self.delay or self.weekdays) + places

    def __repr__(self) -> str:
        arguments = [repr(self.states[0] if len(self.states) == 1 else list(self.states))]
        arguments += [f"reporting={self.reporting!r}"] * (self.reporting != 1)
        arguments += [f"delay={self.delay!r}"] if self.delay else []
        arguments += [f"weekdays={self.weekdays.written!r}"] if self.weekdays else []
        arguments += [f"city={self.city!r}"] * (self.city is not None)
        arguments += [f"group={self.group!r}"] * (self.group is not None)
        return f"{type(self).__name__}({', '.join(arguments)})"


class Prevalence(Observable):
    """How many are in a state, or in any of several, everywhere or in one `city`.

    `reporting`, `delay` and `group` are as for `Incidence`.
    """

    def __init__(
        self,
        states: str | Iterable[str],
        *,
        reporting: float | str = 1.0,
        delay: Any = None,
        city: Hashable | None = None,
        group: Any = None,
    ) -> None:
        super().__init__(states, reporting=reporting, delay=delay, group=group)
        self.city = city

    def _before(self, level: np.ndarray) -> float:
        return float(level[0])

    def _level(self, record: Record) -> np.ndarray:
        return self._sum(record, record.totals if self.city is None and self.group is None else record.counts)


class Incidence(Observable):
    """Entries into a state in the interval that ends at each time. Entries into several states add up.

    Wherever a number goes, a parameter's name may go instead, and can then be fitted.

    Args:
        reporting: The share that is seen.
        delay: From an entry to its report: a time, or a law such as `Gamma(mean="lag", shape=4)`.
        weekdays: Weights that share a week's reports among its days, as in `{"Sat": 0.5, "Sun": "sunday"}`, where
            other days have 1. Without dates, give a list of seven for the times 0 to 6.
        group: Counts only one group, or a list of groups added up.
    """

    _is_flow = True

    def __init__(
        self,
        states: str | Iterable[str],
        *,
        reporting: float | str = 1.0,
        delay: Any = None,
        weekdays: WeekdaysLike | None = None,
        group: Any = None,
    ) -> None:
        super().__init__(states, reporting=reporting, delay=delay, group=group)
        self.weekdays = None if weekdays is None else Weekdays(weekdays)

    @property
    def _name(self) -> str:
        return f"new {super()._name}"


class Cumulative(Observable):
    """Entries into a state since time 0, not counting the initial people. Entries into several states add up.

    `reporting`, `delay` and `group` are as for `Incidence`.
    """

    @property
    def _name(self) -> str:
        return f"{super()._name} so far"

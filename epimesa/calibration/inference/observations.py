"""The user's table and `observe`, checked and laid out as one list of observations."""

import copy
import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from epimesa.calibration.inference.intervals import interval_starts
from epimesa.calibration.inference.noise import Noise
from epimesa.compiled.struct import Floats, Longs
from epimesa.data.cases import read_cases, shifted, with_spans
from epimesa.results.delays import Delay, grid_over
from epimesa.results.observables import Observable
from epimesa.results.record import Record
from epimesa.support.dates import DAY, dates_at, shown, start_of, time_at
from epimesa.support.errors import EpimesaError, unknown
from epimesa.support.hints import option
from epimesa.support.memory import check_fits

_TIME_COLUMNS = ("t", "time", "day", "days", "date", "week")
_CELLS_A_STEP, _MOST_CELLS = 4, 20_000


@dataclass(frozen=True)
class Series:
    """One column without its gaps. Each value is a level at its time, or the rise since its `since`."""

    name: Hashable
    observable: Observable
    noise: Noise
    times: Floats
    since: Floats
    values: Floats
    days: Floats | None = None  # by value and weekday, the share of its interval

    def weekday_factors(self, params: Mapping[str, float]) -> Floats | float:
        weekdays = self.observable.weekdays
        return 1.0 if weekdays is None or self.days is None else self.days @ weekdays.factors(params)


class Observations:
    """All series end to end. `times` are those at which the model must be looked at.

    `start` is the date of time 0, if the model or else the data have one. With a reporting delay, `times` also
    hold an even grid, whose `step` is `delay_step` or else a part of it.
    """

    def __init__(
        self,
        data: Any,
        observe: Any,
        noise: Any,
        interval: float | str | None,
        start: pd.Timestamp | None = None,
        delay_step: float = 1.0,
        may_refine: bool = True,
    ) -> None:
        _check_observe(observe)
        data = _frame(data, observe)
        self.start = start or _start(data)
        table = _table(data, observe, self.start)
        self.notes: list[str] = []
        self.series = [
            self._series(table[name], each, _noise_of(name, noise, observe), interval)
            for name, each in observe.items()
        ]
        self._delay_step, self._may_refine = delay_step, may_refine
        self._lay_out()

    def _lay_out(self) -> None:
        self.values = np.concatenate([each.values for each in self.series])
        self.times = np.unique(
            np.concatenate([part for each in self.series for part in (each.times, each.since)])
        )
        self.end, self.step, self.grid = float(self.times[-1]), self._delay_step, np.zeros(0)
        if any(each.observable.delay for each in self.series):
            if self._may_refine:
                finest = min(self.step, _usual_step(self.times)) / _CELLS_A_STEP
                self.step = max(finest, self.end / _MOST_CELLS)
            self.grid = grid_over(self.end, self.step)
            self.times = np.union1d(self.times, self.grid)
        ends = np.cumsum([len(each.values) for each in self.series]).tolist()
        self.parts = [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]
        self.rows: list[tuple[Longs, Longs]] = [
            (np.searchsorted(self.times, each.times), np.searchsorted(self.times, each.since))
            for each in self.series
        ]

    def _series(self, column: pd.Series, observable: Observable, noise: Noise, interval: Any) -> Series:
        times, values = column.index.to_numpy(float), _checked_values(column, noise)
        since, used = times, ~np.isnan(values)
        if observable._is_flow:
            since, notes = interval_starts(times, interval)
            since = with_spans(column, since)
            self.notes += [note for note in notes if note not in self.notes]
            if (lost := used & ~(since >= 0) & (values != 0)).any():
                self.notes.append(
                    f"The count of {column.name!r} at time {times[lost][-1]:g} is left out, because its interval does "
                    "not begin at a known time from 0 on. Shift the times (read_cases has start=), or give interval=."
                )
            used &= since >= 0
        if not used.any():
            raise EpimesaError(f"The column {column.name!r} has no values to fit; leave it out of observe.")
        if noise._is_for_counts and (values[used] % 1).any():
            self.notes.append(f"{column.name!r} is not all whole numbers, which {noise!r} is meant for.")
        return self._with_days(Series(column.name, observable, noise, times[used], since[used], values[used]))

    def _with_days(self, series: Series) -> Series:
        weekdays = series.observable.weekdays
        return (
            replace(series, days=weekdays.cover(series.since, series.times, self.start))
            if weekdays
            else series
        )

    def extended(self, until: float) -> "Observations":
        """With further rows up to `until`, as far apart as the data usually are. Their values are NaN."""
        twin = copy.copy(self)
        twin.series = []
        for each in self.series:
            step = _usual_step(each.times)
            check_fits(1e3 * (until - each.times[-1]) / step, "The forecast", "Ask for an earlier end.")
            later = each.times[-1] + step * np.arange(1, (until - each.times[-1]) / step + 1e-9)
            longer = replace(
                each,
                times=np.append(each.times, later),
                since=np.append(each.since, later - step * each.observable._is_flow),
                values=np.append(each.values, later * np.nan),
            )
            twin.series.append(self._with_days(longer))
        twin._lay_out()
        return twin

    def reported(self, series: Series, record: Record, params: Mapping[str, float]) -> Floats:
        """A series' level at each of a record's times, after the delay. The record must have `times` among them."""
        observable = series.observable
        level = observable._level(record)
        if observable.delay:
            delay = Delay(observable.delay, params, self.step, record.times[-1])
            level = delay.reported(record.times, level, observable._before(level))
        return level * observable._share(params)

    def expected(self, record: Record, params: Mapping[str, float]) -> Floats:
        """The mean of each observation, given the model at `times` and the values that the observables name."""
        found = []
        for series, (now, before) in zip(self.series, self.rows, strict=True):
            level = self.reported(series, record, params)
            means = level[now] - level[before] if series.observable._is_flow else level[now]
            found.append(means * series.weekday_factors(params))
        return np.maximum(np.concatenate(found), 0.0)

    def when(self, time: float) -> str:
        """A time for a message, as a date if there are dates."""
        return f"time {time:g}" if self.start is None else shown(dates_at(time, self.start)[0])

    def table(self, values: Floats) -> pd.DataFrame:
        """A number for each observation, by time and series."""
        columns = {
            each.name: pd.Series(values[part], each.times)
            for each, part in zip(self.series, self.parts, strict=True)
        }
        table = pd.DataFrame(columns).rename_axis("time")
        if self.start is not None:
            table.attrs["start"] = shown(self.start)
        return table


def _usual_step(times: Floats) -> float:
    return float(np.sort(np.diff(times))[(len(times) - 2) // 2]) if len(times) > 1 else 1.0


def _check_observe(observe: Any) -> None:
    if not (
        isinstance(observe, Mapping) and observe and all(isinstance(v, Observable) for v in observe.values())
    ):
        raise EpimesaError(
            f"observe is {observe or None!r}; say what each column measures, as in {{'cases': Incidence('I')}} "
            "or {'in_bed': Prevalence('I')}."
        )


def _noise_of(name: Hashable, noise: Any, observe: Mapping[Hashable, Observable]) -> Noise:
    if isinstance(noise, Mapping):
        for column in noise:
            if column not in observe:
                raise unknown("column", column, observe, "in noise")
        if name not in noise:
            raise EpimesaError(
                f"noise has nothing for the column {name!r}; give each observed column its own."
            )
        noise = noise[name]
    if not isinstance(noise, Noise):
        raise EpimesaError(f"noise is {noise!r}; give Gaussian(), Poisson() or NegativeBinomial().")
    return noise


def _frame(data: Any, observe: Mapping[Hashable, Observable]) -> pd.DataFrame:
    if data is None:
        raise EpimesaError("There are no data to fit; give a table such as read_cases returns, or a file.")
    if isinstance(data, pd.Series):
        data = data.to_frame(next(iter(observe)) if data.name is None else data.name)
    if isinstance(data, str | os.PathLike):
        data = read_cases(data, columns=list(map(str, observe)))
    if not isinstance(data, pd.DataFrame):
        raise EpimesaError(
            f"data is a {type(data).__name__}; give a DataFrame indexed by time, as read_cases does."
        )
    return data


def _table(
    data: pd.DataFrame, observe: Mapping[Hashable, Observable], start: pd.Timestamp | None
) -> pd.DataFrame:
    """The observed columns, by model time in rising order."""
    for name in observe:
        if name not in data.columns:
            raise unknown("column", name, data.columns, "in observe")
        if list(data.columns).count(name) > 1:
            raise EpimesaError(f"The data have several columns called {name!r}; keep one.")
    table, own = data[list(observe)].set_axis(_times(data)).sort_index(), _start(data)
    if own is not None and start is not None and own != start:
        table = shifted(table, time_at(own, start))
        if table.index[0] < 0:
            raise EpimesaError(
                f"The data begin on {shown(dates_at(table.index[0], start)[0])}, before the model's start_date, "
                f"{shown(start)}. Start the model earlier, or read the data with {option('since')}."
            )
    if table.index[0] < 0:
        raise EpimesaError(
            f"The data begin at time {table.index[0]:g}, before the model's time 0; shift the times."
        )
    return table


def _index(data: pd.DataFrame) -> pd.Index:
    named = [name for name in data.columns if str(name).strip().lower() in _TIME_COLUMNS]
    if named and data.index.name is None and data.index.dtype.kind in "iu":  # mere row numbers
        return pd.Index(data[min(named, key=lambda name: _TIME_COLUMNS.index(name.strip().lower()))])
    return data.index


def _start(data: pd.DataFrame) -> pd.Timestamp | None:
    return start_of(data.set_axis(_index(data)))


def _times(data: pd.DataFrame) -> pd.Index:
    index = _index(data)
    if isinstance(index, pd.DatetimeIndex):
        index = (index - index.min()) / DAY
    if index.dtype.kind not in "iuf" or not len(index) or not np.isfinite(index.to_numpy(float)).all():
        raise EpimesaError(
            "The data need a number or a date as the time of every row; read_cases gives such a table."
        )
    if index.has_duplicates:
        raise EpimesaError(
            f"The data have duplicate times: {index[index.duplicated()][0]:g} comes twice. Give each time one row."
        )
    return pd.Index(index.to_numpy(float), name="time")


def _checked_values(column: pd.Series, noise: Noise) -> Floats:
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    # Numbers with Gaussian errors may fall below zero, but whole numbers are counts.
    are_counts = noise._is_for_counts or not (values[np.isfinite(values)] % 1).any()
    for is_bad, what in (
        (column.notna().to_numpy() & ~np.isfinite(values), "which is no finite number"),
        (are_counts & (values < 0), "a negative count"),
    ):
        if is_bad.any():
            row = int(is_bad.argmax())
            raise EpimesaError(
                f"The column {column.name!r} has {column.iloc[row]} at time {column.index[row]:g}, {what}. "
                "Correct it, or make it NaN to leave it out."
            )
    return values

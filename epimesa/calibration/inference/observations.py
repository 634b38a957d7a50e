"""The user's table and `observe`, checked and laid out as one list of observations."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epimesa.calibration.inference.intervals import interval_starts
from epimesa.calibration.inference.noise import Noise
from epimesa.compiled.struct import Floats, Longs
from epimesa.data.cases import read_cases
from epimesa.results.observables import Observable
from epimesa.results.record import Record
from epimesa.support.errors import EpimesaError, unknown

_TIME_COLUMNS = ("t", "time", "day", "days", "date", "week")


@dataclass(frozen=True)
class Series:
    """One column without its gaps. Each value is a level at its time, or the rise since its `since`."""

    name: Hashable
    observable: Observable
    noise: Noise
    times: Floats
    since: Floats
    values: Floats


class Observations:
    """All series end to end. `times` are those at which the model must be looked at."""

    def __init__(self, data: Any, observe: Any, noise: Any, interval: float | str | None) -> None:
        _check_observe(observe)
        table = _table(data, observe)
        self.notes: list[str] = []
        self.series = [
            self._series(table[name], each, _noise_of(name, noise, observe), interval)
            for name, each in observe.items()
        ]
        self.values = np.concatenate([each.values for each in self.series])
        self.times = np.unique(
            np.concatenate([part for each in self.series for part in (each.times, each.since)])
        )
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
        return Series(column.name, observable, noise, times[used], since[used], values[used])

    def levels(self, record: Record) -> Floats:
        """What each observation would be if everything were reported, given the model at `times`."""
        found = []
        for series, (now, before) in zip(self.series, self.rows, strict=True):
            level = series.observable._level(record)
            found.append(level[now] - level[before] if series.observable._is_flow else level[now])
        return np.maximum(np.concatenate(found), 0.0)

    def table(self, values: Floats) -> pd.DataFrame:
        """A number for each observation, by time and series."""
        columns = {
            each.name: pd.Series(values[part], each.times)
            for each, part in zip(self.series, self.parts, strict=True)
        }
        return pd.DataFrame(columns).rename_axis("time")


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


def _table(data: Any, observe: Mapping[Hashable, Observable]) -> pd.DataFrame:
    """The observed columns, by model time in rising order."""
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
    for name in observe:
        if name not in data.columns:
            raise unknown("column", name, data.columns, "in observe")
        if list(data.columns).count(name) > 1:
            raise EpimesaError(f"The data have several columns called {name!r}; keep one.")
    return data[list(observe)].set_axis(_times(data)).sort_index()


def _times(data: pd.DataFrame) -> pd.Index:
    index = data.index
    named = [name for name in data.columns if str(name).strip().lower() in _TIME_COLUMNS]
    if named and index.name is None and index.dtype.kind in "iu":  # mere row numbers
        index = pd.Index(data[min(named, key=lambda name: _TIME_COLUMNS.index(name.strip().lower()))])
    if isinstance(index, pd.DatetimeIndex):
        index = (index - index.min()) / pd.Timedelta(days=1)
    if index.dtype.kind not in "iuf" or not len(index) or not np.isfinite(index.to_numpy(float)).all():
        raise EpimesaError(
            "The data need a number or a date as the time of every row; read_cases gives such a table."
        )
    if index.has_duplicates:
        raise EpimesaError(
            f"The data have duplicate times: {index[index.duplicated()][0]:g} comes twice. Give each time one row."
        )
    if index.min() < 0:
        raise EpimesaError(
            f"The data begin at time {index.min():g}, before the model's time 0; shift the times."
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

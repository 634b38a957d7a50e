"""Calendar dates and model time. A start date is that of time 0, and time then counts days."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from epimesa.support.errors import EpimesaError

DateLike = str | datetime.date | np.datetime64

DAY = pd.Timedelta(days=1)


def is_date(value: Any) -> bool:
    """Whether a value is meant as a date. Text is if it begins with a digit, as no name does."""
    return isinstance(value, datetime.date | np.datetime64) or (
        isinstance(value, str) and value[:1].isdigit()
    )


def as_date(value: Any, what: str) -> pd.Timestamp:
    """A date, or text with the year first, which alone cannot be misread."""
    is_plain = re.match(r"\d{4}-\d\d?-\d\d?\b", value) if isinstance(value, str) else is_date(value)
    date = pd.to_datetime(value, errors="coerce") if is_plain else pd.NaT
    if date is pd.NaT:
        raise EpimesaError(f"{what} is {value!r}; give a date such as '2020-03-23'.")
    return date.tz_localize(None)


def start_of(table: Any) -> pd.Timestamp | None:
    """The date of a table's time 0, if it has dates."""
    if isinstance(getattr(table, "index", None), pd.DatetimeIndex):
        return table.index.min().tz_localize(None)
    attrs = getattr(table, "attrs", {})
    start = attrs.get("start") if attrs.get("unit") in (None, "day") else None
    return as_date(start, "The start of the data") if is_date(start) else None


def checked_start(given: Any) -> pd.Timestamp | None:
    """What a user gave as `start_date`: nothing, a date, or data that have dates."""
    if not isinstance(given, pd.DataFrame | pd.Series):
        return None if given is None else as_date(given, "start_date")
    if (start := start_of(given)) is None:
        raise EpimesaError("start_date is a table without dates; give a date such as '2020-03-01'.")
    return start


def time_at(date: pd.Timestamp, start: pd.Timestamp) -> float:
    return float((date - start) / DAY)


def dates_at(times: Any, start: pd.Timestamp) -> pd.DatetimeIndex:
    return (start + pd.to_timedelta(np.atleast_1d(times), unit="D").round("s")).rename("date")


def shown(when: float | pd.Timestamp) -> str:
    """A time or a date, for a message."""
    return str(when).removesuffix(" 00:00:00") if isinstance(when, pd.Timestamp) else f"{when:g}"


def with_dates(table: pd.DataFrame, start: pd.Timestamp | None) -> pd.DataFrame:
    """A table by time, with a first column of dates if there is a start."""
    if start is not None:
        table = table.copy()
        name = "date" if table.columns.nlevels == 1 else ("date", "")
        table.insert(0, name, dates_at(table.index.to_numpy(float), start), allow_duplicates=True)
    return table

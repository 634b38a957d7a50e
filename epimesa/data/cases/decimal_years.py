"""Times like 1948.25, as R's time series and many historical records have them."""

import numpy as np
import pandas as pd

from epimesa.data.cases import names
from epimesa.data.tables import Table

_YEAR = 365.25
_FIRST, _LAST = 1500, 2100
_LONGEST_STEP = 0.3  # a quarter, as rounded


def holds_decimal_years(table: Table, column: str) -> bool:
    is_other_unit = any(names.names_a(unit, column) for unit in (names.DAY, names.WEEK, names.MONTH))
    if is_other_unit or names.mentions(names.SHORT_TIME, column) or table.share_of_numbers(column) < 1:
        return False
    years = np.unique(table.numbers(column).dropna())
    return (
        len(years) > 1
        and _FIRST <= years[0] < years[-1] < _LAST
        and np.median(np.diff(years)) < _LONGEST_STEP
    )


def as_days(years: pd.Series) -> tuple[pd.Timestamp, pd.Series]:
    """The first date, and the days since. Rows that are evenly spaced but for rounding become exactly so."""
    distinct = np.unique(years)
    first, elapsed = _date(distinct[0]), (distinct - distinct[0]) * _YEAR
    gaps = np.diff(elapsed)
    usual = gaps[gaps < 1.5 * np.median(gaps)].mean()
    steps = np.concatenate([[0], np.cumsum(np.rint(gaps / usual))])
    step = elapsed[-1] / steps[-1]
    if np.abs(elapsed - steps * step).max() < 0.25 * step:
        # A 52nd of a year is taken as a week, unless that would drift from the calendar.
        is_whole = abs(round(step) - step) < 0.02 * step and abs(round(step) - step) * steps[-1] < max(
            1.5, step / 2
        )
        days = steps * (round(step) if is_whole else step)
    else:
        days = np.array([(_date(year) - first).days for year in distinct], float)
        days = days if np.diff(days).all() else elapsed
    return first, pd.Series(days[np.searchsorted(distinct, years)], years.index)


def _date(year: float) -> pd.Timestamp:
    start = np.datetime64(f"{int(year)}-01-01")
    length = (np.datetime64(f"{int(year) + 1}-01-01") - start).astype(int)
    # Some write the start of a day, rounded either way, and some its middle.
    return pd.Timestamp(start + np.timedelta64(int(year % 1 * length + 0.25), "D")).as_unit("s")

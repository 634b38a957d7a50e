"""Numbered weeks, in the CDC's calendar (MMWR) and in ISO's. A week stands at its last day."""

import re
from datetime import datetime, timedelta

import pandas as pd

from epimesa.data.cases.dates import as_dates
from epimesa.data.tables import Table
from epimesa.data.tables.cells import words
from epimesa.support.hints import option

CALENDARS = {"mmwr": "MMWR weeks (Sunday to Saturday)", "iso": "ISO weeks (Monday to Sunday)"}

_FIRST_WEEKDAY = {"mmwr": 6, "iso": 0}
_YEAR_AND_WEEK = re.compile(r"([12]\d{3})[-/_ ]?(w?)(\d\d?)(?:\.0*)?", re.IGNORECASE)
_ISO_WORDS = {"iso", "isoweek", "kw", "woche", "meldewoche", "semaine", "settimana"}


def split_year_and_week(cell: str, marked_only: bool) -> tuple[int, int] | None:
    """The parts of 2020-W09; unless `marked_only`, also of 2020-09 and 202009."""
    match = _YEAR_AND_WEEK.fullmatch(cell)
    return (int(match[1]), int(match[3])) if match and (match[2] or not marked_only) else None


def week_ends(
    table: Table, column: str, weeks: dict[int, tuple[int, int]], calendar: str | None
) -> pd.Series:
    """The last day of each line's (year, week), in the calendar that fits the file best."""
    distinct = set(weeks.values())
    calendars = [calendar] if calendar else _by_likelihood(table, column)
    ends = {name: {week: _week_end(*week, name) for week in distinct} for name in calendars}

    def misfit(name: str) -> tuple[int, timedelta]:
        # The calendars put week 53 in different years: the wrong one lacks a week or leaves a gap.
        dates = list(filter(None, ends[name].values()))
        return -len(dates), max(dates) - min(dates) if dates else timedelta()

    best = min(calendars, key=misfit)
    for line, (year, week) in weeks.items():
        if ends[best][year, week] is None:
            raise table.error(
                f"line {line}: {year} has no week {week} in {CALENDARS[best]}. "
                f"Correct it, or give the right {option('weeks')}, 'mmwr' or 'iso'."
            )
    table.note(
        f"Weeks are taken as {CALENDARS[best]}, each at its last day ({option('weeks')} changes that)."
    )
    return as_dates(pd.Series({line: ends[best][week] for line, week in weeks.items()}, dtype=object))


def across_new_year(table: Table, weeks: pd.Series) -> pd.Series:
    """Week numbers with no year, counted on where they start again: 51, 52, 1 becomes 51, 52, 53."""
    before = weeks.shift()
    restarts = before.isin([52, 53]) & (weeks == 1)
    if restarts.any():
        table.note("The week numbers start again at New Year; the times count on.")
    elif weeks.max() <= 53 and (weeks.diff().abs() > 40).any() and len(weeks) > 2:
        raise table.error("the week numbers seem to cross New Year, in an unclear way. Add a year column.")
    return weeks + before.where(restarts, 0).cumsum()


def _by_likelihood(table: Table, column: str) -> list[str]:
    is_iso = not _ISO_WORDS.isdisjoint(words(column)) or "w" in table.present(column).iloc[0].casefold()
    return ["iso", "mmwr"] if is_iso else ["mmwr", "iso"]


def _week_end(year: int, week: int, calendar: str) -> datetime | None:
    if not (1000 <= year <= 2999 and 1 <= week <= 53):
        return None
    start = _year_start(year, calendar) + timedelta(weeks=week - 1)
    return start + timedelta(days=6) if start < _year_start(year + 1, calendar) else None


def _year_start(year: int, calendar: str) -> datetime:
    """In both calendars, week 1 is the one with 4 January in it."""
    fourth = datetime(year, 1, 4)
    return fourth - timedelta(days=(fourth.weekday() - _FIRST_WEEKDAY[calendar]) % 7)

"""Turns the column or columns that say when into model times."""

import numbers
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import pandas as pd

from epimesa.data.cases import dates, names, weeks
from epimesa.data.cases.dates import Dates
from epimesa.data.cases.time_columns import (
    calendar_parts,
    choose_time_column,
    holds_serials,
    holds_weeks_with_years,
    spell_out_periods,
)
from epimesa.data.tables import Table
from epimesa.data.tables.cells import MONTHS, as_text, listed, shown, unaccented
from epimesa.support.errors import EpimesaError, finite, one_of

_DAY = pd.Timedelta(days=1).as_unit("s")


@dataclass
class Times:
    """The model time of each line that has one."""

    by_line: pd.Series
    columns: list[str]
    origin: datetime | None = None
    """The date of time 0, where the file has dates with years."""
    step: float = 1.0
    """The width of a line list's bins."""


class TimeReader:
    """Reads a table's times, as the options of `read_cases` direct."""

    def __init__(self, table: Table, start: object, date_order: str | None, calendar: str | None) -> None:
        self.table = table
        self.start = _checked_start(start)
        self.date_order = None if date_order is None else one_of(date_order, dates.ORDERS, "date_order")
        self.calendar = None if calendar is None else one_of(calendar, weeks.CALENDARS, "kind of weeks")

    def read(self, column: str | None) -> Times:
        """The times in `column`, or else in the likeliest one."""
        spell_out_periods(self.table)
        column = column or choose_time_column(self.table, prefer_dates=self.start is not None)
        if self.table.present(column).empty:
            raise self.table.error(f"column {shown(column)} is empty. Name the column of times with time=.")
        if holds_weeks_with_years(self.table, column):
            return self._since_start(Dates(self._from_joined_weeks(column)), [column], step=7)
        if parts := calendar_parts(self.table, column):
            step = 7 if names.names_a(names.WEEK, column) else 1
            return self._since_start(Dates(self._from_parts(parts)), parts, step)
        if found := self._dates(column):
            return self._since_start(self._to_days_if_daily(found), [column])
        return self._from_numbers(column)

    def _from_joined_weeks(self, column: str) -> pd.Series:
        parts = {}
        for line, cell in self.table.present(column).items():
            if not (year_and_week := weeks.split_year_and_week(cell, marked_only=False)):
                raise self.table.cell_error(column, cell, "is not a week. Correct it to the form 2020-W09.")
            parts[line] = year_and_week
        return weeks.week_ends(self.table, column, parts, self.calendar)

    def _from_parts(self, columns: list[str]) -> pd.Series:
        parts = pd.concat([self._whole_numbers(name) for name in columns], axis=1, join="inner")
        by_line = {line: tuple(map(int, fields)) for line, *fields in parts.itertuples()}
        if not by_line:
            raise self.table.error(f"no row has all of {listed(map(shown, columns))}. Give another time=.")
        if names.names_a(names.WEEK, columns[-1]):
            numbered = {line: (dates.full_year(year), week) for line, (year, week) in by_line.items()}
            return weeks.week_ends(self.table, columns[-1], numbered, self.calendar)
        found = {}
        for line, fields in by_line.items():
            text = "-".join(map(str, fields))
            found[line] = dates.parse_date(text, "ymd")
            if found[line] is None:
                raise self.table.error(
                    f"line {line}: {listed(map(shown, columns))} give {shown(text)}, which is not a date. "
                    "Correct it, or name another column with time=."
                )
        return dates.as_dates(pd.Series(found, dtype=object))

    def _whole_numbers(self, column: str) -> pd.Series:
        cells = self.table.present(column)
        months = cells.map(lambda cell: MONTHS.get(unaccented(cell).rstrip(".")))
        values = months if months.notna().all() else self.table.numbers(column, "whole").dropna()
        if not (fractional := values[values % 1 != 0]).empty:
            raise self.table.cell_error(column, cells[fractional.index[0]], "is not whole. Correct it.")
        return values

    def _dates(self, column: str) -> Dates | None:
        if holds_serials(self.table, column):
            serials = self.table.numbers(column, "whole").dropna()
            return Dates(dates.as_dates(serials.map(dates.from_serial)))
        is_words = self.table.share_of_numbers(column) == 0 and names.mentions(names.DATE, column)
        if is_words or dates.holds_dates(self.table, column):
            year = self.start.year if isinstance(self.start, datetime) else None
            return dates.read_dates(self.table, column, self.date_order, year)
        return None

    def _to_days_if_daily(self, found: Dates) -> Dates:
        """A daily report stamped 17:00 one day and 18:00 the next is still one day apart."""
        days = found.by_line.dt.floor("D")
        if days.equals(found.by_line) or not days.is_unique:
            return found
        self.table.note("The time of day is left out.")
        return found._replace(by_line=days)

    def _since_start(self, found: Dates, columns: list[str], step: float = 1.0) -> Times:
        first = found.by_line.min().floor("D").to_pydatetime()
        origin = self.start if isinstance(self.start, datetime) else first - timedelta(days=self.start or 0)
        zero = origin.isoformat(" ").removesuffix(" 00:00:00") if found.has_year else f"{origin:%d %B}"
        source = " and ".join(map(shown, columns))
        self.table.note(f"Time is in days, from {source}; time 0 is {zero}.")
        days = (found.by_line - pd.Timestamp(origin).as_unit("s")) / _DAY
        return Times(days, columns, origin if found.has_year else None, step)

    def _from_numbers(self, column: str) -> Times:
        if self.start is not None:
            raise self.table.error(
                f"start= sets time 0 among dates, but column {shown(column)} holds numbers, which are "
                "model times already. Leave start= out."
            )
        times = self.table.numbers(column).dropna()
        self.table.note(f"Time is the number in {shown(column)}, so rates are per unit of that column.")
        if names.names_a(names.WEEK, column):
            times = weeks.across_new_year(self.table, times)
        return Times(times, [column])


def _checked_start(start: object) -> datetime | float | None:
    if start is None:
        return None
    if isinstance(start, numbers.Real) and abs(finite(start, "start")) <= 100_000:
        return float(start)
    text = start.isoformat() if isinstance(start, date) else as_text(start)
    readings = {dates.parse_date(text, order) for order in ("dmy", "mdy")} - {None}
    if len(readings) != 1:
        raise EpimesaError(f"start is {start!r}; give the date of time 0, in the form '2020-03-31'.")
    return readings.pop()

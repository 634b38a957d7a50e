"""Turns the column or columns that say when into model times."""

import math
import numbers
import re
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any

import pandas as pd

from epimesa.data.cases import dates, decimal_years, names, weeks
from epimesa.data.cases.dates import Dates
from epimesa.data.cases.time_columns import (
    calendar_parts,
    choose_time_column,
    dated_columns,
    holds_weeks_with_years,
    spell_out_periods,
)
from epimesa.data.tables import Table
from epimesa.data.tables.cells import MONTHS, as_text, counted, listed, shown, unaccented
from epimesa.support.errors import EpimesaError, finite, one_of
from epimesa.support.hints import option

_DAY = pd.Timedelta(days=1).as_unit("s")
_UNITS = {"day": names.DAY, "week": names.WEEK, "month": names.MONTH, "year": names.YEAR}


@dataclass
class Times:
    """The model time of each line that has one."""

    by_line: pd.Series
    columns: list[str]
    origin: datetime | None = None
    """The date of time 0, where the file has dates with years."""
    step: float = 1.0
    """The width of a line list's bins."""
    unit: str | None = "day"
    first: float = -math.inf
    last: float = math.inf

    def covers(self, times: Any) -> Any:
        """Whether these times are in the range that was asked for."""
        return (times >= self.first) & (times <= self.last)


class TimeReader:
    """Reads a table's times, as the options of `read_cases` direct."""

    def __init__(
        self,
        table: Table,
        start: object,
        since: object,
        until: object,
        date_order: str | None,
        calendar: str | None,
    ) -> None:
        self.table = table
        self.start = _moment(start, "start", "the date of time 0")
        self.since = _moment(since, "since", "the first date to keep")
        self.until = _moment(until, "until", "the last date to keep")
        self.date_order = None if date_order is None else one_of(date_order, dates.ORDERS, "date_order")
        self.calendar = None if calendar is None else one_of(calendar, weeks.CALENDARS, "kind of weeks")
        self._yearless_origin: datetime | None = None

    def read(self, column: str | None, are_cases: bool = False) -> Times:
        """The times in `column`, or else in the likeliest one."""
        spell_out_periods(self.table)
        wants_dates = self.start is not None or datetime in (type(self.since), type(self.until))
        column = column or choose_time_column(self.table, prefer_dates=wants_dates or are_cases)
        if self.table.present(column).empty:
            raise self.table.error(
                f"column {shown(column)} is empty. Name the column of times with {option('time')}."
            )
        times = self._dated(column, are_cases)
        is_dated = times is not None
        times = self._in_range(times or self._from_numbers(column))
        zero = times.origin and times.origin.isoformat(" ").removesuffix(" 00:00:00")
        if is_dated:
            zero = zero or f"{self._yearless_origin:%d %B}"
            self.table.note(
                f"Time is in days, from {' and '.join(map(shown, times.columns))}; time 0 is {zero}."
            )
        elif zero:
            self.table.note(f"By the dates beside it, time 0 is {zero}.")
        return times

    def _dated(self, column: str, are_cases: bool = False) -> Times | None:
        if holds_weeks_with_years(self.table, column):
            return self._since_start(Dates(self._from_joined_weeks(column)), [column], step=7)
        if decimal_years.holds_decimal_years(self.table, column):
            first, days = decimal_years.as_days(self.table.numbers(column).dropna())
            self.table.note(f"{shown(column)} holds years with decimals, which are taken as dates.")
            times = self._since_start(Dates(pd.Series([first])), [column])
            return replace(times, by_line=days + times.by_line[0])
        if parts := calendar_parts(self.table, column):
            step = 7 if names.names_a(names.WEEK, column) else 1
            return self._since_start(Dates(self._from_parts(parts)), parts, step)
        found = self._dates(column, are_cases)
        return found and self._since_start(self._to_days_if_daily(found), [column])

    def _in_range(self, times: Times) -> Times:
        """Unless time 0 is a given date, it moves to the first row in the range."""
        if self.since is None and self.until is None:
            return times
        times = replace(
            times,
            first=self._time_of(self.since, times, "since"),
            last=self._time_of(self.until, times, "until"),
        )
        kept = times.by_line[times.covers(times.by_line)]
        if kept.empty:
            ends = [times.by_line.min(), times.by_line.max()]
            first, last = (
                f"{times.origin + timedelta(end):%Y-%m-%d}" if times.origin else f"{end:g}" for end in ends
            )
            raise self.table.error(
                f"no row is in the range asked for; the file runs from {first} to {last}. "
                f"Change {option('since')} or {option('until')}."
            )
        self.table.note(
            f"Left out, as they are outside the range of times: {counted(len(times.by_line) - len(kept), 'row')}."
        )
        if self.since is None or isinstance(self.start, datetime):
            return times
        is_dated = times.origin or self._yearless_origin
        first = math.floor(kept.min()) if is_dated else kept.min()
        shift = first - (self.start or 0)
        if self._yearless_origin:
            self._yearless_origin += timedelta(shift)
        if not is_dated:
            self.table.note(f"Time 0 is the file's {first:g}.")
        origin = times.origin and times.origin + timedelta(shift)
        return replace(
            times, by_line=times.by_line - shift, origin=origin, first=first - shift, last=times.last - shift
        )

    def _time_of(self, moment: datetime | float | None, times: Times, name: str) -> float:
        if moment is None:
            return math.inf if name == "until" else -math.inf
        if not isinstance(moment, datetime):
            if times.origin and 1500 < moment > times.by_line.max():
                raise self.table.error(
                    f"{option(name, moment)} is a model time; give a date in the form 2020-03-31."
                )
            return moment
        if times.origin is None:
            raise self.table.error(
                f"{option(name)} is a date, but {shown(times.columns[0])} has no dates with years. Give a number."
            )
        is_whole_day = name == "until" and moment.time() == datetime.min.time()
        return (moment - times.origin) / timedelta(1) + (1 - 1e-6) * is_whole_day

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
            raise self.table.error(
                f"no row has all of {listed(map(shown, columns))}. Give another {option('time')}."
            )
        if names.names_a(names.WEEK, columns[-1]):
            numbered = {line: (dates.full_year(year), week) for line, (year, week) in by_line.items()}
            return weeks.week_ends(self.table, columns[-1], numbered, self.calendar)
        found = {each: dates.parse_date("-".join(map(str, each)), "ymd") for each in set(by_line.values())}
        for line, fields in by_line.items():
            if found[fields] is None:
                raise self.table.error(
                    f"line {line}: {listed(map(shown, columns))} give {shown('-'.join(map(str, fields)))}, which is "
                    f"not a date. Correct it, or name another column with {option('time')}."
                )
        return dates.as_dates(
            pd.Series([found[each] for each in by_line.values()], list(by_line), dtype=object)
        )

    def _whole_numbers(self, column: str) -> pd.Series:
        cells = self.table.present(column)
        months = cells.map({cell: MONTHS.get(unaccented(cell).rstrip(".")) for cell in cells.unique()})
        values = months if months.notna().all() else self.table.numbers(column, "whole").dropna()
        if not (fractional := values[values % 1 != 0]).empty:
            raise self.table.cell_error(column, cells[fractional.index[0]], "is not whole. Correct it.")
        return values

    def _dates(self, column: str, are_cases: bool) -> Dates | None:
        if dates.holds_serials(self.table, column):
            serials = self.table.numbers(column, "whole").dropna()
            return Dates(dates.as_dates(serials.map(dates.from_serial)))
        is_words = self.table.share_of_numbers(column) == 0 and names.mentions(names.DATE, column)
        if is_words or dates.holds_dates(self.table, column):
            year = self.start.year if isinstance(self.start, datetime) else None
            return dates.read_dates(self.table, column, self.date_order, year, are_cases)
        return None

    def _to_days_if_daily(self, found: Dates) -> Dates:
        """A daily report stamped 17:00 one day and 18:00 the next is still one day apart."""
        days = found.by_line.dt.floor("D")
        if days.equals(found.by_line) or days.nunique() < found.by_line.nunique():
            return found
        self.table.note("The time of day is left out.")
        return found._replace(by_line=days)

    def _since_start(self, found: Dates, columns: list[str], step: float = 1.0) -> Times:
        first = found.by_line.min().floor("D").to_pydatetime()
        origin = self.start if isinstance(self.start, datetime) else first - timedelta(days=self.start or 0)
        self._yearless_origin = None if found.has_year else origin
        days = (found.by_line - pd.Timestamp(origin).as_unit("s")) / _DAY
        return Times(days, columns, origin if found.has_year else None, step)

    def _from_numbers(self, column: str) -> Times:
        if self.start is not None:
            raise self.table.error(
                f"{option('start')} sets time 0 among dates, but column {shown(column)} holds numbers, which are "
                f"model times already. Leave {option('start')} out."
            )
        times = self.table.numbers(column).dropna()
        self.table.note(f"Time is the number in {shown(column)}, so rates are per unit of that column.")
        if names.names_a(names.WEEK, column):
            times = weeks.across_new_year(self.table, times)
        if origin := self._origin_of(times):
            return Times(times, [column], origin)
        unit = next((unit for unit, spellings in _UNITS.items() if names.mentions(spellings, column)), None)
        return Times(times, [column], unit=unit)

    def _origin_of(self, days: pd.Series) -> datetime | None:
        """The date of day 0, if a column of dates keeps in step with these numbers."""
        for column in dated_columns(self.table):
            for order in [self.date_order] if self.date_order else dates.ORDERS:
                pairs = set(zip(self.table.cells.loc[days.index, column], days, strict=True))
                found = [(dates.parse_date(cell, order), day) for cell, day in pairs if cell]
                origins = {date and abs(day) < 1e5 and date - timedelta(day) for date, day in found}
                if len(origins) == 1 and days.nunique() > 1 and isinstance(origin := origins.pop(), datetime):
                    return origin
        return None


def as_time(text: str) -> str | float:
    """What was typed for a date or a time, as `read_cases` takes it."""
    return float(text) if re.fullmatch(r"-?\d{1,5}(\.\d*)?", text.strip()) else text


def _moment(given: object, name: str, meaning: str) -> datetime | float | None:
    if given is None:
        return None
    if isinstance(given, numbers.Real) and abs(finite(given, name)) <= 100_000:
        return float(given)
    text = given.isoformat() if isinstance(given, date) else as_text(given)
    readings = {dates.parse_date(text, order) for order in ("dmy", "mdy")} - {None}
    if len(readings) != 1:
        raise EpimesaError(f"{name} is {given!r}; give {meaning}, in the form '2020-03-31'.")
    moment = readings.pop()
    is_month = (
        len(re.findall(r"\d+|[^\W\d]+", text)) == 2
    )  # a month stands at its last day, but begins on its first
    return moment.replace(day=1) if moment and is_month and name == "since" else moment

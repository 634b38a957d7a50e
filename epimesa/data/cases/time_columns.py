"""Finds the column that says when."""

import re

import pandas as pd

from epimesa.data.cases import dates, decimal_years, names, weeks
from epimesa.data.tables import Table
from epimesa.data.tables.cells import MONTHS, listed, shown, unaccented, words
from epimesa.data.tables.numerals import parse_number
from epimesa.support.hints import option

_LABELLED_NUMBER = re.compile(r"([^\W\d]+)\.? ?(\d+)")
_MONTH_AND_YEAR = re.compile(r"([^\W\d]+)[-/ ]'?(\d\d)")


def choose_time_column(table: Table, prefer_dates: bool) -> str:
    """A day or time column; else dates, those of onset first; else weeks, months or years."""
    dated = dated_columns(table)
    counters = [
        name
        for name in _numeric(table, names.DAY) + _numeric(table, names.TIME)
        if not calendar_parts(table, name) and not (dated and _is_day_of_month(table, name))
    ]
    if dated:  # a flaw in a column that only repeats the dates is no reason to refuse the file
        rows = len(table.present(dated[0]))
        counters = [
            name
            for name in counters
            if table.share_of_numbers(name) == 1 and len(table.present(name)) >= rows
        ]
    days_of_months = [name for name in _named(table, names.DATE) if calendar_parts(table, name)]
    coarser = days_of_months + [
        name
        for unit in (names.DAY, names.WEEK, names.MONTH, names.YEAR, names.DATE)
        for name in _named(table, unit)
        if table.share_of_numbers(name) > 0.5 or calendar_parts(table, name)
    ]
    coarser.sort(key=lambda name: not decimal_years.holds_decimal_years(table, name))
    unnamed_first = ["column 1"] if "column 1" in table.columns and len(table.columns) > 1 else []
    unreadable = _named(table, names.DATE | names.DAY | names.WEEK)  # reading one says what is wrong with it
    preferred = dated + counters if prefer_dates else counters + dated
    if candidates := preferred + coarser + unnamed_first + unreadable:
        return candidates[0]
    raise table.error(
        "no column holds dates or has a name like day, week or time: "
        f"{listed(map(shown, table.columns))}. Add a column of times, or name it with {option('time')}."
    )


def dated_columns(table: Table) -> list[str]:
    """The columns of dates, those of onset first."""
    dated = [name for name in table.columns if _is_dated(table, name)]
    return sorted(dated, key=lambda name: ("onset" not in words(name), not names.is_calendar(name)))


def spell_out_periods(table: Table) -> None:
    """Rewrite what only its column explains: "Week 3" as 3, and Jan-20 under "Month" as Jan 2020."""
    units = names.DAY | names.WEEK
    for column in _named(table, units):
        found = {cell: _LABELLED_NUMBER.fullmatch(cell) for cell in table.present(column).unique()}
        labels = units | {"d", "w"}
        plain = {cell: match[2] for cell, match in found.items() if match and unaccented(match[1]) in labels}
        table.rewrite(column, plain)
    for column in _named(table, names.MONTH):
        found = {cell: _MONTH_AND_YEAR.fullmatch(cell) for cell in table.present(column).unique()}
        months = {cell: match for cell, match in found.items() if match and unaccented(match[1]) in MONTHS}
        table.rewrite(column, {cell: f"{m[1]} {dates.full_year(int(m[2]))}" for cell, m in months.items()})


def calendar_parts(table: Table, column: str) -> list[str]:
    """The year and other columns that make a date together with this one, largest unit first."""
    year, month = _numeric(table, names.YEAR)[:1], _named(table, names.MONTH)[:1]
    if not year or dates.holds_dates(table, column):
        return []
    if names.names_a(names.WEEK, column) or column in month:
        return [*year, column]
    is_day = names.names_a(names.DAY, column) or words(column) == ["date"]
    if (
        month
        and is_day
        and table.share_of_numbers(column) > 0.5
        and _plain_numbers(table, column).between(1, 31).all()
    ):
        return [*year, *month, column]
    return []


def holds_weeks_with_years(table: Table, column: str) -> bool:
    marked_only = not names.mentions(names.WEEK, column) or names.is_count(column)
    cells = table.present(column).unique()[:40]
    return sum(bool(weeks.split_year_and_week(cell, marked_only)) for cell in cells) > len(cells) / 2


def _named(table: Table, unit: frozenset[str]) -> list[str]:
    return [name for name in table.columns if names.names_a(unit, name)]


def _numeric(table: Table, unit: frozenset[str]) -> list[str]:
    numeric = [name for name in _named(table, unit) if table.share_of_numbers(name) > 0.5]
    return [name for name in numeric if not _is_dated(table, name)]


def _is_dated(table: Table, column: str) -> bool:
    if {"birth", "dob", "born"} & set(words(column)):
        return False
    if holds_weeks_with_years(table, column) or dates.holds_serials(table, column):
        return True
    may_be_numbers = names.is_calendar(column) or column == "column 1"  # a count of 20200301 is not a date
    return dates.holds_dates(table, column) and (may_be_numbers or table.share_of_numbers(column) <= 0.5)


def _plain_numbers(table: Table, column: str) -> pd.Series:
    """The cells that are numbers. A bad cell matters only once the column is chosen."""
    cells = table.present(column)
    return cells.map({cell: parse_number(cell, ".") for cell in cells.unique()}).dropna().astype(float)


def _is_day_of_month(table: Table, column: str) -> bool:
    """Whether the numbers start again, as from 31 to 1."""
    days = _plain_numbers(table, column)
    steps = days.diff()
    return bool(
        days.between(1, 31).all() and (steps > 0).any() and (steps < 0).any() and steps.abs().max() > 20
    )

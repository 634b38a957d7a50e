"""Dates in their usual spellings, and whether a file puts the day or the month first."""

import calendar
import functools
import itertools
import re
from datetime import datetime, timedelta
from typing import NamedTuple

import pandas as pd

from epimesa.data.cases import names
from epimesa.data.tables import Table
from epimesa.data.tables.cells import MONTHS, is_value, listed, shown, unaccented
from epimesa.data.tables.numerals import parse_number
from epimesa.support.hints import option

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(r"[ t,]+(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)? ?(?:z|utc|gmt|[-+]\d\d:?\d*)?$")
_ORNAMENT = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(de|of)\b|[年月日]")
_COMPACT = re.compile(r"([12]\d{3})(\d\d)(\d\d)(\.0*)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_UNIX_EPOCH = datetime(1970, 1, 1)
_FIRST_YEAR, _LAST_YEAR = 1000, 2999
_MOST_STRAYS = 0.25
_LEAP_YEAR, _COMMON_YEAR = 2000, 2001


class Dates(NamedTuple):
    """The date of each line that has one, and whether the file gave the year."""

    by_line: pd.Series
    has_year: bool = True


@functools.lru_cache(maxsize=20_000)
def parse_date(cell: str, order: str) -> datetime | None:
    """The date in a cell. `order` matters only if the cell leaves it open. A month gives its last day."""
    if not is_value(cell) and not _COMPACT.match(cell):
        return None
    text, time_of_day = _split_off_clock(_WEEKDAY.sub("", unaccented(cell)))
    fields = _fields(_ORNAMENT.sub(" ", text), order)
    if fields is None or len(fields["y"]) not in (2, 4):
        return None
    try:
        year, month = full_year(int(fields["y"])), int(fields["m"])
        day = int(fields["d"]) if "d" in fields else calendar.monthrange(year, month)[1]
        return datetime(year, month, day) + time_of_day if _FIRST_YEAR <= year <= _LAST_YEAR else None
    except (ValueError, OverflowError):
        return None


def full_year(year: int) -> int:
    """Two digits stand for 1969 to 2068, as in POSIX."""
    return year if year >= 100 else year + (1900 if year >= 69 else 2000)


def from_serial(number: float) -> datetime | None:
    """The date of a spreadsheet's day number, or of a Unix time in seconds or milliseconds."""
    if 1000 <= number < 100_000:
        return _SPREADSHEET_EPOCH + timedelta(days=number)
    if 1e8 <= number < 1e13:
        return _UNIX_EPOCH + timedelta(seconds=number if number < 1e10 else number / 1000)
    return parse_date(f"{number:.15g}", "ymd")


def _split_off_clock(text: str) -> tuple[str, timedelta]:
    """The clock is taken as written, so local midnights stay whole days apart across a change of zone."""
    clock = _CLOCK.search(text)
    if not clock:
        return text, timedelta()
    hours, minutes, seconds = (int(part or 0) for part in clock.groups()[:3])
    if clock[4]:
        hours = hours % 12 + (12 if clock[4] == "pm" else 0)
    return text[: clock.start()], timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _fields(text: str, order: str) -> dict[str, str] | None:
    """The digits of the year, month and day, under the keys y, m and d."""
    if compact := _COMPACT.fullmatch(text):
        return dict(zip("ymd", compact.groups(), strict=False))
    numbers, letters = re.findall(r"\d+", text), re.findall(r"[^\W\d_]+", text)
    year_first = bool(numbers) and len(numbers[0]) == 4
    if not letters and len(numbers) == 3 and not re.search(r"\d,\d", text):
        return dict(zip("ymd" if year_first else order, numbers, strict=True))
    if re.fullmatch(r"\d{4}[-/]\d\d?", text):
        return dict(zip("ym", numbers, strict=True))
    if len(letters) != 1 or letters[0] not in MONTHS:
        return None
    month = {"m": str(MONTHS[letters[0]])}
    if len(numbers) == 2:
        year_first = year_first or (order == "ymd" and len(numbers[1]) != 4)
        return month | dict(zip("yd" if year_first else "dy", numbers, strict=True))
    return month | {"y": numbers[0]} if len(numbers) == 1 and year_first else None


def _day_of_year(cell: str, year: int) -> datetime | None:
    """A date like 22 Jan, put into the year."""
    is_named = len(re.findall(r"\d+", cell)) == 1 and re.search(r"[^\W\d]{3}", cell)
    return parse_date(f"{cell} {year}", "dmy") if is_named else None


def is_date(cell: str) -> bool:
    return bool(_day_of_year(cell, _LEAP_YEAR) or any(parse_date(cell, order) for order in ORDERS))


def holds_dates(table: Table, column: str) -> bool:
    """Whether most of a column's first cells are dates in some order."""
    cells = table.present(column).unique()[:40]
    return sum(map(is_date, cells)) >= len(cells) / 2 > 0


def holds_serials(table: Table, column: str) -> bool:
    """Whether a date column holds a spreadsheet's day numbers, or Unix times."""
    is_named = names.mentions(names.DATE, column) and names.is_calendar(column)
    cells = table.present(column).unique() if is_named else []
    numbers = [parse_number(cell, ".") for cell in cells]
    if not numbers or not all(number and from_serial(number) for number in numbers):
        return False
    # Counts of onsets may be in the thousands too, but do not stay among the day numbers of 1968 to 2064.
    return not names.may_count_onsets(column) or all(
        25_000 < (n or 0) < 60_000 or (n or 0) > 1e7 for n in numbers
    )


def are_dates(table: Table, column: str) -> bool:
    return holds_dates(table, column) or holds_serials(table, column)


def read_dates(
    table: Table, column: str, order: str | None, year: int | None, are_cases: bool = False
) -> Dates:
    """The dates of a column. `year` is that of the first date, for a file that gives none.

    If the rows `are_cases`, a few cells may be no date at all. Those rows are left out, and the account says so.
    """
    if are_cases:
        _blank_stray_words(table, column)
    cells = table.present(column)
    if all(_day_of_year(cell, _LEAP_YEAR) for cell in cells.unique()):
        return _without_years(table, column, year)
    order = order or _settle_order(table, column)
    dates = {cell: parse_date(cell, order) for cell in cells.unique()}
    for cell, date in dates.items():
        if date is None:
            other_order = any(parse_date(cell, other) for other in ORDERS)
            problem = f"is not a date with the {ORDERS[order]}" if other_order else "is not a date"
            raise table.cell_error(
                column, cell, f"{problem}. Correct it, for instance to the form 2020-03-31."
            )
    telling = next((cell for cell in dates if len({parse_date(cell, o) for o in ORDERS}) > 1), None)
    if telling:
        table.note(f"Dates like {shown(telling)} are read as {dates[telling]:%d %B %Y}.")
    return Dates(as_dates(cells.map(dates)))


def _blank_stray_words(table: Table, column: str) -> None:
    cells = table.present(column)
    unread = {
        cell: from_serial(float(cell)) if re.fullmatch(r"[3-5]\d{4}", cell) else None
        for cell in cells.unique()
        if not is_date(cell)
    }
    strays = [cell for cell, date in unread.items() if date is None]
    if cells.isin(strays).mean() <= _MOST_STRAYS:
        # A workbook shows a date as its day number where the cell has lost its format.
        table.rewrite(column, {cell: f"{date:%Y-%m-%d}" if date else "" for cell, date in unread.items()})
        if strays:
            table.note(
                f"Taken as missing in {shown(column)}, as they are no dates: {listed(map(shown, strays))}."
            )


def as_dates(dates: pd.Series) -> pd.Series:
    return dates.astype("datetime64[s]")  # nanoseconds would not reach back to the plague years


def _settle_order(table: Table, column: str) -> str:
    cells = list(table.present(column).unique())
    readings = {order: [parse_date(cell, order) for cell in cells] for order in ORDERS}
    fewest_failures = min(dates.count(None) for dates in readings.values())
    possible = {
        order: list(filter(None, dates))
        for order, dates in readings.items()
        if dates.count(None) == fewest_failures
    }
    _drop_implausible_years(possible)
    if fewest_failures or len({tuple(dates) for dates in possible.values()}) == 1:
        return next(iter(possible))
    clues = [_fitting_other_columns(table, column), _in_sequence(possible), _customary(table, cells)]
    for orders in clues:
        if len(fitting := [order for order in possible if order in orders]) == 1:
            return fitting[0]
    example = next(cell for cell in cells if len({parse_date(cell, order) for order in possible}) > 1)
    meanings = " or ".join(f"{parse_date(example, order):%d %B %Y}" for order in possible)
    options = " or ".join(f"{option('date_order', order)} ({ORDERS[order]})" for order in possible)
    problem = f"is ambiguous: it could be {meanings}, and no other date settles it. Give {options}."
    raise table.cell_error(column, example, problem)


def _drop_implausible_years(possible: dict[str, list[datetime]]) -> None:
    """In 20-03-01 either end could be the year; mistaking the day for it spreads a week over years."""
    if "ymd" not in possible or len(possible) == 1 or not possible["ymd"]:
        return
    years = {order: len({date.year for date in dates}) for order, dates in possible.items()}
    year_first_is_closer = all(years["ymd"] < count for order, count in years.items() if order != "ymd")
    for order in list(possible):
        if (order == "ymd") != year_first_is_closer:
            del possible[order]


def _fitting_other_columns(table: Table, column: str) -> list[str]:
    others = [name for name in table.columns if name != column and holds_dates(table, name)]
    cells = [cell for name in others for cell in table.present(name).unique()]
    dates = [cell for cell in cells if any(parse_date(cell, order) for order in ORDERS)]
    return [order for order in ORDERS if all(parse_date(cell, order) for cell in dates)]


def _in_sequence(possible: dict[str, list[datetime]]) -> list[str]:
    """The orders that put the rows in sequence. Three rows are too often in sequence by chance."""
    return [
        order
        for order, dates in possible.items()
        if len(dates) > 3 and len({after > before for before, after in itertools.pairwise(dates)}) == 1
    ]


def _customary(table: Table, cells: list[str]) -> list[str]:
    """Where dates have dots, or spreadsheets write semicolons, the day comes first."""
    return ["dmy"] if table.delimiter == ";" or all(cell.count(".") >= 2 for cell in cells) else []


def _without_years(table: Table, column: str, year: int | None) -> Dates:
    """Dates like 22 Jan, in the file's order: a step back of over half a year is New Year."""
    cells = table.present(column)
    months = [date.month for cell in cells if (date := _day_of_year(cell, _LEAP_YEAR))]
    turns = (round((before - after) / 12.5) for before, after in itertools.pairwise(months))
    offsets = list(itertools.accumulate(turns, initial=0))
    seasons = [(offset, month) for offset, month in zip(offsets, months, strict=True)]
    spans_leap_day = any(min(seasons) <= (offset, 2) < max(seasons) for offset in set(offsets))
    dates = [
        _day_of_year(cell, (year or _COMMON_YEAR) + offset - min(offsets))
        for cell, offset in zip(cells, offsets, strict=True)
    ]
    if None in dates or (spans_leap_day and year is None):
        problem = f"has no year, so the length of February is in doubt. Add the year, or give {option('start')} a date"
        raise table.cell_error(column, cells.iloc[0], f"{problem} in the year of the first row.")
    return Dates(as_dates(pd.Series(dates, index=cells.index, dtype=object)), has_year=year is not None)

"""Tables with the dates across the top, and a row for each region."""

import re

import numpy as np
import pandas as pd

from epimesa.data.cases import dates, names, weeks
from epimesa.data.tables import Table
from epimesa.data.tables.cells import counted
from epimesa.data.tables.numerals import is_number

_R_PREFIX = re.compile(r"^X(?=\d+\.\d+\.\d+$)")  # R writes 1/22/20 as X1.22.20
_NUMBERED = re.compile(r"(day|week)[ _]?(\d+)", re.IGNORECASE)


def columns_of_times(table: Table) -> list[str]:
    """The columns that are named by a time, if this is such a table."""
    found = list(filter(_is_time, table.columns))
    if len(found) > 1:
        return [] if any(_says_when(table, name) for name in table.columns if name not in found) else found
    # With nothing but dates above the numbers, the header passes for data.
    top, last = table.cells.iloc[0], table.cells.iloc[-1]
    if (
        sum(
            _is_time(cell) and is_number(below) and not _is_time(below)
            for cell, below in zip(top, last, strict=True)
        )
        < 2
    ):
        return []
    table.take_first_row_as_names()
    return columns_of_times(table)


def turn(table: Table, columns: list[str], series: str) -> str:
    """Give the table a row for each of its cells under these columns. Returns the new column of times."""
    numbered = [found for name in columns if (found := _NUMBERED.fullmatch(name))]
    if len(numbered) == len(columns):
        time, times = numbered[0][1].lower(), [found[2] for found in numbered]
    else:
        time, times = "date", [_R_PREFIX.sub("", name) for name in columns]
        # The dots that R puts in say nothing about the order within a date.
        times = [
            new.replace(".", "/") if new != old else old for new, old in zip(times, columns, strict=True)
        ]
    table.note(f"The times run across the top, in {counted(len(columns), 'column')}.")
    table.lines = np.repeat(table.cells.index, len(columns))
    cells = {
        time: np.tile(np.array(times, object), len(table.cells)),
        series: table.cells[columns].to_numpy().ravel(),
    }
    table.cells = pd.DataFrame(cells, dtype=object)
    return time


def _is_time(name: str) -> bool:
    if _NUMBERED.fullmatch(name) or weeks.split_year_and_week(name, marked_only=True):
        return True
    return dates.is_date(_R_PREFIX.sub("", name))


def _says_when(table: Table, column: str) -> bool:
    """A column like "day", with one time for each row. "Last updated" is none."""
    return names.is_calendar(column) and len(table.cells) > 1 and table.cells[column].is_unique

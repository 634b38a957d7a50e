"""Tables with a row for each time: which columns are counts, and whether they make sense."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from epimesa.data.cases import dates, names, regions, totals
from epimesa.data.cases.times import Times
from epimesa.data.tables import Table
from epimesa.data.tables.cells import counted, listed, shown
from epimesa.support.errors import EpimesaError
from epimesa.support.hints import option

_CODES_FOR_MISSING = (-99, -999, -9999)


class Wanted(NamedTuple):
    """The columns to read, and whether the user named them. Those that nobody named may be left out."""

    columns: list[str]
    are_named: bool
    totals: Collection[str]
    """Those said to be running totals."""
    all_totals: bool = False


def count_columns(table: Table, time_columns: list[str]) -> list[str]:
    """The columns that say how many. One bad cell does not hide a column: it is reported later."""
    return [name for name in table.columns if name not in time_columns and _holds_counts(table, name)]


def _holds_counts(table: Table, column: str) -> bool:
    if names.is_description(column) or (column == "column 1" and table.has_header):  # R's row numbers
        return False
    if names.is_calendar(column) and not (
        names.may_count_onsets(column) and not dates.are_dates(table, column)
    ):
        return False
    share = table.share_of_numbers(column)
    if share == 0 and names.is_count(column) and not dates.holds_dates(table, column):
        cells = table.present(column)
        return not cells.empty and all(any(map(str.isdigit, cell)) for cell in cells.unique())  # "12 cases"
    return share >= 0.5 or (share > 0 and names.is_count(column))


def read_series(table: Table, times: Times, wanted: Wanted, groups: pd.Series | None) -> pd.DataFrame:
    """The columns as numbers, in order of time, with the groups' rows added up."""
    order = times.by_line.sort_values(kind="stable")
    if groups is None and not order.index.equals(times.by_line.index):
        table.note("The rows are put in order of time.")
    found, faults = {}, {}
    for name in wanted.columns:
        try:
            found[name] = _column(table, name, order, times.columns, wanted, groups)
        except regions.DoubleCount:
            raise
        except EpimesaError as error:
            if wanted.are_named or name in wanted.totals:
                raise
            faults[name] = error
    # Whoever names no column still wants the cases.
    vital = faults if not found else {} if names.likeliest_cases(found) else names.likeliest_cases(faults)
    if vital:
        raise faults[next(iter(vital))]
    for name, fault in faults.items():
        reason = str(fault).removeprefix(f"{table.name}: ").replace(f", column {shown(name)}", "", 1)
        table.note(f"Column {shown(name)} is left out: {reason}")
    return pd.DataFrame(found)


def _column(
    table: Table,
    name: str,
    order: pd.Series,
    time_columns: list[str],
    wanted: Wanted,
    groups: pd.Series | None,
) -> pd.Series:
    by_row = table.numbers(name, "counts" if names.is_count(name) or not table.has_header else "any")
    if len(by_row) > len(order) and not (untimed := by_row.drop(order.index).dropna()).empty:
        raise table.error(
            f"line {table.line(untimed.index[0])} has counts but no time in {' and '.join(map(shown, time_columns))}. "
            f"Fill it in, remove the line, or name another column with {option('time')}."
        )
    by_row = by_row[order.index]
    counts = by_row.set_axis(pd.Index(order, dtype=float, name="time")).rename(name)
    if groups is not None:
        if names.is_ratio(name):
            raise table.error(f"{shown(name)} seems to be a rate or a mean, and those cannot be added up.")
        labels = groups[order.index].to_numpy()
        changes = counts.groupby(labels).diff().dropna()
        is_total = totals.may_be_total if wanted.all_totals else totals.seems_total
        counts = regions.added_up(table, counts, labels, name in wanted.totals or is_total(name, changes))
    if counts.isna().all():
        raise table.error(
            f"column {shown(name)} has only missing values. Choose another with {option('columns')}."
        )
    if (by_row < 0).any():
        _check_corrections(table, name, by_row[by_row < 0], counts, wanted)
    return totals.without_negatives(table, counts)


def _check_corrections(
    table: Table, name: str, negative: pd.Series, counts: pd.Series, wanted: Wanted
) -> None:
    """Refuse negative values, unless they can be corrections to earlier counts of new cases."""
    is_meant = wanted.are_named or len(wanted.columns) == 1
    row, known = negative.index[0], counts.dropna()
    if negative.nunique() == 1 and negative[row] in _CODES_FOR_MISSING[len(negative) == 1 :]:
        reason = "looks like a code"
    elif (
        name in wanted.totals
        or names.is_level(name)
        or totals.seems_total(name, known[known >= 0].diff().dropna())
    ):
        reason = "only new counts can have corrections"
    elif not is_meant and (names.is_change(name) or not (names.is_count(name) or names.is_new(name))):
        reason = "the column does not seem to hold new counts"
    elif (known.cumsum() < -1e-9).any():
        reason = "as a correction it takes off more than was counted"
    else:
        return
    cell = table.cells.at[row, name]
    fix = f"Correct it, or give {option('missing', [cell])} if it stands for a missing value."
    raise table.cell_error(name, cell, f"is negative, and {reason}. {fix}")


def note_gaps(table: Table, frame: pd.DataFrame) -> None:
    missing = [f"{count:,} in {shown(name)}" for name, count in frame.isna().sum().items() if count]
    if missing:
        table.note(f"Missing values stay missing, not zero: {listed(missing)}.")
    if len(frame) < 3 or np.abs(frame.index).max() > 1e12:
        return
    steps = np.diff(frame.index).round(9)
    usual = pd.Series(steps).mode().iloc[0]
    if usual > 0 and (steps % usual == 0).all() and (absent := int((steps / usual - 1).sum())):
        table.note(f"The series skips {counted(absent, 'row')}; they count as missing, not as zero.")

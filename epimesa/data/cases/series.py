"""Tables with a row for each time: which columns are counts, and whether they make sense."""

import numpy as np
import pandas as pd

from epimesa.data.cases import dates, names
from epimesa.data.cases.times import Times
from epimesa.data.tables import Table
from epimesa.data.tables.cells import counted, listed, shown


def count_columns(table: Table, time_columns: list[str]) -> list[str]:
    """The columns that say how many. One bad cell does not hide a column: it is reported later."""
    return [name for name in table.columns if name not in time_columns and _holds_counts(table, name)]


def _holds_counts(table: Table, column: str) -> bool:
    if names.is_calendar(column) or names.is_description(column):
        return False
    if column == "column 1" and table.has_header:  # the row numbers that R and pandas write
        return False
    share = table.share_of_numbers(column)
    if share == 0 and names.is_count(column) and not dates.holds_dates(table, column):
        cells = table.present(column)
        return not cells.empty and all(any(map(str.isdigit, cell)) for cell in cells.unique())  # "12 cases"
    return share >= 0.5 or (share > 0 and names.is_count(column))


def read_series(table: Table, times: Times, columns: list[str]) -> pd.DataFrame:
    """The columns as numbers, in order of time."""
    frame = pd.DataFrame({name: _counts(table, name) for name in columns})
    untimed = frame.drop(times.by_line.index).dropna(how="all")
    if not untimed.empty:
        raise table.error(
            f"line {untimed.index[0]} has counts but no time in {' and '.join(map(shown, times.columns))}. "
            "Fill it in, remove the line, or name another column with time=."
        )
    _refuse_duplicates(table, times)
    frame = frame.loc[times.by_line.index].set_axis(pd.Index(times.by_line, dtype=float, name="time"))
    if not frame.index.is_monotonic_increasing:
        table.note("The rows are put in order of time.")
    frame = frame.sort_index()
    _note_gaps(table, frame)
    return frame


def _counts(table: Table, column: str) -> pd.Series:
    is_counts = names.is_count(column) or not table.has_header
    counts = table.numbers(column, "counts" if is_counts else "any")
    if (counts < 0).any():
        cell = table.cells.at[(counts < 0).idxmax(), column]
        raise table.cell_error(
            column,
            cell,
            f"is negative, and a count cannot be. Correct it, give missing=[{shown(cell)}] to treat it as "
            "missing, or leave the column out with columns=.",
        )
    if counts.isna().all():
        raise table.error(f"column {shown(column)} has only missing values. Choose another with columns=.")
    return counts


def _refuse_duplicates(table: Table, times: Times) -> None:
    repeated = times.by_line[times.by_line.duplicated()]
    if repeated.empty:
        return
    rows = table.cells.loc[times.by_line.index[times.by_line == repeated.iloc[0]]]
    fix = "Keep one row for each time"
    for name in table.columns:
        is_label = table.share_of_numbers(name) < 0.5 or names.is_description(name)
        if is_label and name not in times.columns and rows[name].nunique() > 1:
            fix = f"Choose one group, as with where={{{shown(name)}: {shown(rows[name].iloc[0])}}}"
            break
    time, source = shown(" ".join(rows[times.columns].iloc[0])), " and ".join(map(shown, times.columns))
    raise table.error(
        f"duplicate times: lines {listed(rows.index)} have the same time, {time} in {source}. "
        f"{fix}, or give line_list=True if each row is one case."
    )


def _note_gaps(table: Table, frame: pd.DataFrame) -> None:
    missing = [f"{count:,} in {shown(name)}" for name, count in frame.isna().sum().items() if count]
    if missing:
        table.note(f"Missing values stay missing, not zero: {listed(missing)}.")
    if len(frame) < 3 or np.abs(frame.index).max() > 1e12:
        return
    steps = np.diff(frame.index).round(9)
    usual = pd.Series(steps).mode().iloc[0]
    if usual > 0 and (steps % usual == 0).all() and (absent := int((steps / usual - 1).sum())):
        table.note(f"The series skips {counted(absent, 'row')}; they count as missing, not as zero.")


def note_falling_totals(table: Table, frame: pd.DataFrame) -> None:
    """Point out running totals that fall. They stay as they are."""
    for name in frame.columns:
        changes = frame[name].dropna().diff()
        falls = changes.index[changes < 0]
        if names.is_running_total(name) and 0 < len(falls) <= (changes > 0).sum() / 3:
            when = listed(f"{time:g}" for time in falls)
            table.note(
                f"{shown(name)} looks like a running total but falls at time {when}; it is kept as it is."
            )


def new_counts(table: Table, totals: pd.Series) -> pd.Series:
    """The rise of a running total since the row before.

    A fall means that earlier totals were too high, so they are lowered to it: no count is negative, and
    the counts still add up to the last total.
    """
    revised = totals[::-1].cummin()[::-1]
    table.note(f"{shown(totals.name)} is turned from a running total into new counts since the row before.")
    if (lowered := totals.index[revised < totals]).size:
        when = listed(f"{time:g}" for time in lowered)
        table.note(f"It falls, which is taken as a correction: the total is lowered at time {when}.")
    counts = revised.diff()
    counts.iloc[0] = revised.iloc[0]
    if counts.iloc[0] > 0:
        table.note(
            f"The first row keeps its whole total, {counts.iloc[0]:,.15g}, however far back that goes."
        )
    if (counts.isna() & totals.notna()).any():
        table.note("After a missing total, the next new count is missing too.")
    return counts

"""Tables with a row for each case."""

import numpy as np
import pandas as pd

from epimesa.data.cases import names
from epimesa.data.cases.times import Times
from epimesa.data.tables import Table
from epimesa.data.tables.cells import counted, listed, shown, words
from epimesa.support.hints import option

_MOST_ROWS = 1_000_000
_MOSTLY = 2 / 3
_STRAY_DAYS = 300


def describes_people(table: Table) -> bool:
    """Whether the rows have an id and an age or a sex. Other numbers are then weights, viral loads and so on."""
    if not (any(map(names.is_personal, table.columns)) and _id_columns(table)):
        return False
    return not any(_counts_cases(table, name) for name in table.columns)


def is_line_list(table: Table, times: Times, counts: list[str]) -> bool:
    """Whether rows that `describes_people` leaves in doubt are people, given the columns that could be counts."""
    if any(names.is_count(name) and table.present(name).empty for name in table.columns):
        return False
    has_ids, has_people = bool(_id_columns(table)), any(map(names.is_personal, table.columns))
    if any(
        names.is_case_id(name) and len(words(name)) > 1 and "record" not in words(name)
        for name in _id_columns(table)
    ):
        counts = [name for name in counts if _counts_cases(table, name)]
    shares_days = np.floor(times.by_line).duplicated().any()
    return shares_days and not counts and (has_ids or has_people or len(table.columns) == 1)


def count_cases(table: Table, times: Times) -> pd.DataFrame:
    """Cases at each time from the first to the last. Here a time with no row really had no case."""
    ends = times.by_line.drop(_repeated_records(table), errors="ignore")
    first, last = float(ends.min()), float(ends.max())
    if (last - first) / times.step > _MOST_ROWS:
        raise table.error(
            f"the cases run from time {first:g} to {last:g}, over {_MOST_ROWS:,} steps. "
            f"Check lines {ends.idxmin()} and {ends.idxmax()}."
        )
    if ((ends - first) % times.step != 0).any():
        # A case belongs to the day of its date; at an exact model time, to the interval that ends next.
        ends = np.floor(ends) if times.origin else np.ceil(ends)
        first = ends.min()
    cases = np.bincount(((ends - first) / times.step).round().astype(int))
    table.note(f"Each row is one case: {counted(len(ends), 'case')}, with zero at times that have none.")
    undated = table.cells.index.difference(times.by_line.index)
    if undated.size:
        table.note(f"Left out for lack of a time: {counted(undated.size, 'case')} (line {listed(undated)}).")
    if times.origin:
        _note_strays(table, ends[times.covers(ends)])
    index = pd.Index(first + times.step * np.arange(len(cases)), dtype=float, name="time")
    return pd.DataFrame({"cases": cases}, index=index)


def _id_columns(table: Table) -> list[str]:
    """Those with another value in nearly every row. An untidy list has a few blanks and repeats."""
    named = [name for name in table.columns if names.is_identifier(name) or _numbers_cases(table, name)]
    return [name for name in named if table.present(name).nunique() >= _MOSTLY * len(table.cells)]


def _numbers_cases(table: Table, column: str) -> bool:
    """Whether a column like "Case" is 1, 2, 3 and so on."""
    if column.casefold() not in ("case", "no", "no.", "nr", "#"):
        return False
    first = table.cells[column].iloc[:20]
    return sum(cell == str(number) for number, cell in enumerate(first, start=1)) > _MOSTLY * len(first)


def _counts_cases(table: Table, column: str) -> bool:
    """Whether the column counts people. A 0 or 1 under "dead" is a fact about one, and so is a platelet count."""
    if not names.is_count(column) or names.is_calendar(column) or not table.share_of_numbers(column):
        return False
    if names.is_outcome(column) and "contacts" not in words(column):
        return not set(table.present(column)) <= {"0", "1", "0.0", "1.0"}
    return names.cases_rank(column) is not None and not _numbers_cases(table, column)


def _repeated_records(table: Table) -> pd.Index:
    """The lines that only repeat an earlier one, id and all."""
    column = next(filter(names.is_case_id, _id_columns(table)), None)
    if column is None:
        return pd.Index([])
    ids = table.present(column)
    cells = table.cells.loc[ids.index].drop(columns="column 1", errors="ignore")
    is_copy = cells.duplicated()
    if is_copy.any():
        table.note(
            f"Counted once, as the same {shown(column)} has the same record above: "
            f"{counted(is_copy.sum(), 'repeated record')} (line {listed(ids.index[is_copy])}: "
            f"{listed(map(shown, ids[is_copy]))})."
        )
    if (is_namesake := ids.duplicated() & ~is_copy).any():
        table.note(
            f"Counted as further cases, as their details differ: {counted(is_namesake.sum(), 'row')} with a "
            f"repeated {shown(column)} (line {listed(ids.index[is_namesake])})."
        )
    return ids.index[is_copy]


def _note_strays(table: Table, days: pd.Series) -> None:
    """A mistyped year puts a case far from all others, and may move time 0 there."""
    days = days.sort_values()
    runs = (days.diff() > _STRAY_DAYS).cumsum()
    strays = days.index[runs.map(runs.value_counts()) <= len(days) / 10]
    if strays.size:
        table.note(
            f"Far from all other cases, so perhaps in a mistyped year: line {listed(strays)}. "
            f"{option('since')} and {option('until')} leave such cases out."
        )

"""Tables with a row for each case."""

import numpy as np
import pandas as pd

from epimesa.data.cases import names
from epimesa.data.cases.times import Times
from epimesa.data.tables import Table
from epimesa.data.tables.cells import counted, listed

_MOST_ROWS = 1_000_000


def is_line_list(table: Table, times: Times, counts: list[str]) -> bool:
    """Whether the rows are people, given the columns that could be counts."""
    if any(names.is_count(name) and (name in counts or table.present(name).empty) for name in table.columns):
        return False
    has_ids = any(names.is_identifier(name) and table.cells[name].is_unique for name in table.columns)
    has_people = any(map(names.is_personal, table.columns))
    if has_ids and has_people:  # any other numbers are then weights, viral loads and the like
        return True
    shares_days = np.floor(times.by_line).duplicated().any()
    return shares_days and not counts and (has_ids or has_people or len(table.columns) == 1)


def count_cases(table: Table, times: Times) -> pd.DataFrame:
    """Cases at each time from the first to the last. Here a time with no row really had no case."""
    first, last = float(times.by_line.min()), float(times.by_line.max())
    if (last - first) / times.step > _MOST_ROWS:
        raise table.error(
            f"the cases run from time {first:g} to {last:g}, over {_MOST_ROWS:,} steps. "
            f"Check lines {times.by_line.idxmin()} and {times.by_line.idxmax()}."
        )
    ends = times.by_line
    if ((ends - first) % times.step != 0).any():
        # A case belongs to the day of its date; at an exact model time, to the interval that ends next.
        ends = np.floor(ends) if times.origin else np.ceil(ends)
        first = ends.min()
    cases = np.bincount(((ends - first) / times.step).round().astype(int))
    table.note(f"Each row is one case: {counted(len(ends), 'case')}, with zero at times that have none.")
    undated = table.cells.index.difference(ends.index)
    if undated.size:
        table.note(f"Left out for lack of a time: {counted(undated.size, 'case')} (line {listed(undated)}).")
    index = pd.Index(first + times.step * np.arange(len(cases)), dtype=float, name="time")
    return pd.DataFrame({"cases": cases}, index=index)

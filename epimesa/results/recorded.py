"""What a run recorded beside its counts. Inside, a column is called by a name, or by a name and a value."""

import numbers
from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from epimesa.support.errors import EpimesaError

_TIME = "time"


def name_of(column: Hashable) -> Any:
    return column[0] if isinstance(column, tuple) else column


def single_names(table: pd.DataFrame | None) -> list[str]:
    """The names that stand for one number at each time."""
    return [] if table is None else [column for column in table.columns if isinstance(column, str)]


def from_rows(rows: Sequence[dict[Hashable, float]]) -> pd.DataFrame:
    """A count or a total that a row lacks was zero then."""
    columns = _in_order([column for row in rows for column in row])
    return pd.DataFrame(
        [[row.get(each, 0) for each in columns] for row in rows], columns=columns, dtype=float
    )


def joined(tables: Sequence[pd.DataFrame | None], lengths: Sequence[int]) -> pd.DataFrame | None:
    """The rows of several runs, under all their columns."""
    if all(table is None for table in tables):
        return None
    whole = [from_rows([{}] * n) if each is None else each for each, n in zip(tables, lengths, strict=True)]
    columns = _in_order([column for table in whole for column in table.columns])
    return pd.concat([table.reindex(columns=columns, fill_value=0.0) for table in whole], ignore_index=True)


def shown(table: pd.DataFrame | None, index: pd.Index) -> pd.DataFrame:
    """As users get it. Counts by a feature give the columns a second level, for the feature's values."""
    if table is None:
        raise EpimesaError(
            "Nothing was recorded. Build the model with record=, as in record={'name': 'column'}."
        )
    if len(single_names(table)) == len(table.columns):
        return pd.DataFrame(table.to_numpy(copy=True), index, list(table.columns))
    pairs = [each if isinstance(each, tuple) else (each, "") for each in table.columns]
    codes, levels = zip(*(_flat(level).factorize() for level in zip(*pairs, strict=True)), strict=True)
    return pd.DataFrame(table.to_numpy(copy=True), index, pd.MultiIndex(levels, codes))


def as_stored(table: pd.DataFrame, times: Any) -> pd.DataFrame:
    stored = table.copy()
    stored.insert(0, _TIME, times)
    return stored


def from_stored(stored: pd.DataFrame) -> pd.DataFrame:
    """In an ensemble's file, a run has gaps under the values that only other runs met."""
    kept = [
        k for k, each in enumerate(stored.columns) if isinstance(each, str) or stored.iloc[:, k].notna().any()
    ]
    table = stored.iloc[:, kept[1:]]
    return table.set_axis(_flat(table.columns), axis=1).reindex(columns=_in_order(list(table.columns)))


def _in_order(columns: list[Hashable]) -> pd.Index:
    """Each name's columns together, and numbers rising."""
    by_name: dict[str, list[Any]] = {}
    for column in dict.fromkeys(columns):
        by_name.setdefault(name_of(column), []).append(column)
    for own in by_name.values():
        if all(isinstance(each, tuple) and isinstance(each[1], numbers.Real) for each in own):
            own.sort()
    return _flat([column for own in by_name.values() for column in own])


def _flat(labels: Any) -> pd.Index:
    return pd.Index(list(labels), dtype=object, tupleize_cols=False)

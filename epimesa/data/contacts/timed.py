"""Reading a list of timed contacts: a time and two people in each row."""

from typing import Any

import numpy as np
import pandas as pd

from epimesa.data.tables import Table, read_table
from epimesa.support.errors import EpimesaError

_NAMES = (("t", "time", "timestamp"), ("i", "source"), ("j", "target"))


def read_timed_contacts(source: Any, **formats: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times, and the two people. Columns go by the names t, i and j if they have them, or else by place."""
    if isinstance(source, np.ndarray | list | tuple):
        source = pd.DataFrame(list(source) if isinstance(source, tuple) else source)
    if isinstance(source, pd.DataFrame):
        times, first, second = (source[name] for name in _columns(list(source.columns)))
        if times.dtype.kind in "mM":
            raise EpimesaError(
                "The contacts' times are dates or spans; turn them into numbers, such as seconds."
            )
        times = pd.to_numeric(times, errors="coerce")
    else:
        table = read_table(source, **formats)
        time, *people = _columns(table.columns)
        times, (first, second) = table.numbers(time), _people(table, people)
    if not len(times):
        raise EpimesaError("The list of contacts is empty; give rows of t, i and j.")
    for row in np.flatnonzero(~np.isfinite(times.to_numpy(float)))[:1]:
        raise EpimesaError(f"Contact number {row + 1} has no time; give each as a finite number.")
    for row in np.flatnonzero((first.isna() | second.isna() | (first == "") | (second == "")).to_numpy(bool))[
        :1
    ]:
        raise EpimesaError(
            f"Contact number {row + 1} lacks one of its two people; name both, or drop that row."
        )
    return times.to_numpy(float), _whole_if_possible(first.to_numpy()), _whole_if_possible(second.to_numpy())


def _columns(columns: list[Any]) -> list[Any]:
    if len(columns) < len(_NAMES):
        raise EpimesaError(f"The list of contacts has {len(columns)} columns; give three: t, i and j.")
    for name in [each for each in columns if str(each).casefold() in ("duration", "end")]:
        raise EpimesaError(
            f"The list of contacts has a column {name!r}, but all its contacts last equally long. Give a long "
            "contact as several rows, and drop the column."
        )
    named = [next((each for each in columns if str(each).casefold() in names), None) for names in _NAMES]
    time = columns[0] if named[0] is None else named[0]
    return named if None not in named else [time, *[each for each in columns if each != time][:2]]


def _people(table: Table, columns: list[str]) -> list[pd.Series]:
    are_numbers = all(table.share_of_numbers(column) == 1 for column in columns)
    return [table.numbers(column) if are_numbers else table.labels(column) for column in columns]


def _whole_if_possible(nodes: np.ndarray) -> np.ndarray:
    return nodes.astype(np.int64) if nodes.dtype.kind == "f" and (nodes == np.rint(nodes)).all() else nodes

"""Several rows for one time: whether they may be added up, and their sum."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from epimesa.data.cases import names
from epimesa.data.tables import Table
from epimesa.data.tables.cells import counted, listed, shown
from epimesa.data.tables.table import one_or_many
from epimesa.support.errors import EpimesaError
from epimesa.support.hints import option

_WHOLE = re.compile(r"(grand )?total[e]?|all( \w+)?|world|national|overall|(ins)?gesamt|todos", re.IGNORECASE)
_SAME_SUM = 0.01


def groups_to_add(
    table: Table,
    unfiltered: pd.DataFrame,
    times: pd.Series,
    time_columns: list[str],
    where: Mapping[str, object],
    add_up: bool | None,
) -> pd.Series | None:
    """The group of each row, if rows share a time and their sum was asked for. Unasked, that is refused.

    A list in `where` asks for the sum of its values, and a place for the sum of the places in it.
    """
    if times.is_unique:
        return None
    cells = table.cells.loc[times.index]
    labels = [name for name in table.columns if name not in time_columns and _is_label(table, name)]
    chosen = {table.find(name): values for name, values in where.items()}
    keys = [name for name, values in chosen.items() if len(one_or_many(values)) > 1 and add_up is not False]
    for name in labels:
        may_add = add_up or (
            add_up is None and any(_lies_within(unfiltered, name, wider) for wider in chosen)
        )
        if may_add and _repeats(times, cells[[*keys, name]]).sum() < _repeats(times, cells[keys]).sum():
            keys.append(name)
    if not add_up and (is_repeat := _repeats(times, cells[keys], keep=False)).any():
        first = is_repeat.idxmax()
        is_same = (times == times[first]) & (cells[keys] == cells.loc[first, keys]).all(axis=1)
        raise _duplicates(table, cells[is_same], time_columns, labels, where)
    for name in keys:
        if whole := next(filter(_WHOLE.fullmatch, cells[name].unique()), None):
            raise table.error(
                f"{shown(whole)} in column {shown(name)} would be added to its own parts. Choose it alone, "
                f"with {option('where', {**where, name: whole})}, or list the parts."
            )
    groups = pd.Series("", cells.index, dtype=object)
    for name in keys:
        groups = cells[name] if name == keys[0] else groups + ", " + cells[name]
    over = f", over {' and '.join(map(shown, keys))}: {listed(map(shown, groups.unique()))}" if keys else ""
    table.note(f"Rows of the same time are added up{over}.")
    return groups


def added_up(table: Table, counts: pd.Series, groups: np.ndarray, is_total: bool) -> pd.Series:
    """The sum at each time, of counts in order of time. One that is missing makes the sum missing."""
    is_blank = counts.isna()
    if is_total:
        # A total stands until the next, so only a blank between two of them leaves the sum in doubt.
        by_group = counts.groupby(groups)
        is_blank &= by_group.ffill().notna().to_numpy() & by_group.bfill().notna().to_numpy()
        standing = by_group.ffill().fillna(0)
        sums = (
            (standing - standing.groupby(groups).shift(fill_value=0).to_numpy())
            .groupby(level=0)
            .sum()
            .cumsum()
        )
    else:
        sums = counts.groupby(level=0).sum()
    _refuse_sum_among_parts(table, counts, groups)
    if absent := len(sums) * len(pd.unique(groups)) - len(counts):
        meaning = "its total stands" if is_total else "it adds nothing"
        table.note(f"Where a group has no row ({counted(max(absent, 0), 'time')}), {meaning}.")
    return sums.mask(is_blank.groupby(level=0).any() | (counts.groupby(level=0).count() == 0))


def _refuse_sum_among_parts(table: Table, counts: pd.Series, groups: np.ndarray) -> None:
    sizes = counts.groupby(groups).sum()
    largest = counts.where(groups == sizes.idxmax()).groupby(level=0).sum()
    others = counts.groupby(level=0).sum() - largest
    is_telling = (sizes > 0).sum() > 2 and largest.nunique() > 3
    if is_telling and (largest - others).abs().sum() <= _SAME_SUM * largest.sum():
        raise DoubleCount(
            f"{table.name}: {shown(counts.name)} of {shown(sizes.idxmax())} is already the sum of the other rows, so "
            f"it would count twice. Choose it alone, or list the others, with {option('where')}."
        )


class DoubleCount(EpimesaError):
    """The rows are wrong, whichever column shows it."""


def _is_label(table: Table, column: str) -> bool:
    if column == "column 1" and table.has_header and table.share_of_numbers(column) == 1:
        return False
    return names.is_description(column) or names.is_place(column) or table.share_of_numbers(column) < 0.5


def _repeats(times: pd.Series, keys: pd.DataFrame, keep: str | bool = "first") -> pd.Series:
    return pd.concat([times, keys], axis=1, ignore_index=True).duplicated(keep=keep)


def _lies_within(cells: pd.DataFrame, column: str, wider: str) -> bool:
    """Whether a column divides the places of another. Provinces have one country each; sexes occur in all."""
    if column == wider or (names.is_place(column) and names.is_place(wider)):
        return column != wider
    parents = cells.loc[cells[column] != "", [column, wider]].drop_duplicates()[column].value_counts()
    return cells[wider].nunique() > 1 and len(parents) > 1 and (parents == 1).mean() > 0.75


def _duplicates(
    table: Table, rows: pd.DataFrame, time_columns: list[str], labels: list[str], where: Mapping[str, object]
) -> EpimesaError:
    varying = [name for name in labels if rows[name].nunique() > 1]
    # Names make a better example than codes and coordinates, and a country a better one than a province.
    varying.sort(
        key=lambda name: (
            names.is_description(name),
            (rows[name] == "").any(),
            rows[name].str.len().max() < 4,
        )
    )
    fix = f"Keep one row for each time, or give {option('line_list', True)} if each row is one case"
    if varying:
        example = {**where, varying[0]: next(filter(None, rows[varying[0]]))}
        fix = f"Choose one group, as with {option('where', example)}, or give {option('add_up', True)} for their sum"
    if not time_columns:
        return table.error(f"there are {len(rows):,} series, on lines {listed(rows.index)}. {fix}.")
    time, source = shown(" ".join(rows[time_columns].iloc[0])), " and ".join(map(shown, time_columns))
    return table.error(
        f"duplicate times: lines {listed(rows.index)} have the same time, {time} in {source}. {fix}."
    )

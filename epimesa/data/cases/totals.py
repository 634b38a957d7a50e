"""Running totals, and the corrections that make them fall."""

import numpy as np
import pandas as pd

from epimesa.data.cases import names
from epimesa.data.tables import Table
from epimesa.data.tables.cells import counted, listed, shown
from epimesa.support.hints import option

_SHORT_RISE, _LONG_RISE = 6, 19
_GAP = 1.5  # times the shortest step; months differ by less


def may_be_total(name: str, changes: pd.Series) -> bool:
    """Whether a column with these changes from row to row is not plainly something else."""
    rises, falls = changes[changes > 0], -changes[changes < 0]
    return not names.is_new(name) and (len(falls) <= len(rises) / 3 or falls.sum() <= 0.3 * rises.sum())


def seems_total(name: str, changes: pd.Series) -> bool:
    """Whether a column is likely a running total, by its name or else by how steadily it rises."""
    rises, falls = changes[changes > 0], -changes[changes < 0]
    if names.is_running_total(name) and not names.is_new(name):  # one that falls far is a sum over groups
        return may_be_total(name, changes) and falls.sum() <= 0.5 * rises.sum()
    if names.is_level(name) or names.is_ratio(name) or not rises_steadily(changes):
        return False
    # New cases rise too while an outbreak grows, but seldom for so long, and they do not level off.
    levels_off = changes.iloc[-4:].max() < rises.max() / 3
    return levels_off and falls.empty if names.is_new(name) else levels_off or len(rises) >= _LONG_RISE


def rises_steadily(changes: pd.Series) -> bool:
    """Whether a series falls only seldom and by little, and not at its end."""
    rises, falls = changes[changes > 0], -changes[changes < 0]
    is_rare = len(falls) <= len(rises) / 10 and falls.sum() <= rises.sum() / 20
    return len(rises) >= _SHORT_RISE and is_rare and changes.iloc[-3:].sum() >= 0


def note_totals(table: Table, frame: pd.DataFrame) -> list[str]:
    """Point out the columns that seem to be running totals, and return them. They stay as they are."""
    changes = {name: frame[name].dropna().diff().dropna() for name in frame.columns}
    found = [name for name in frame.columns if seems_total(name, changes[name])]
    if found:
        table.note(
            f"Kept as they are, though they look like running totals: {listed(map(shown, found))} "
            f"({option('cumulative', True)} gives new counts)."
        )
    for name in found:
        if (falls := changes[name].index[changes[name] < 0]).size:
            table.note(f"{shown(name)} falls at time {_when(falls)}.")
    return found


def new_counts(table: Table, totals: pd.Series) -> tuple[pd.Series, dict[float, float]]:
    """The rise of a running total since it was last given, and the length of each such span that has a gap.

    A fall means that earlier totals were too high, so they are lowered to it: no count is negative, and
    the counts still add up to the last total.
    """
    table.note(f"{shown(totals.name)} is turned from a running total into new counts since the row before.")
    known = totals.dropna()
    if not may_be_total("", known.diff().dropna()):
        table.note(f"It falls too often to be one; check that {option('cumulative')} is right.")
    elif (is_slip := (known < known.shift() / 2) & (known.shift(-1) >= known.shift())).any():
        table.note(
            f"It drops by over half and is back at once, so time {_when(known.index[is_slip])} is left out."
        )
        known = known[~is_slip]
    revised = known[::-1].cummin()[::-1]
    if (lowered := known.index[revised < known]).size:
        table.note(
            f"It falls, which is taken as a correction: the total is lowered at time {_when(lowered)}."
        )
    counts = revised - revised.shift(fill_value=0)
    if counts.iloc[0] > 0:
        table.note(
            f"The file's first row keeps its whole total, {counts.iloc[0]:,.15g}, however far back that goes."
        )
    spans = _spans(totals.index.to_numpy(), known.index.to_numpy())
    if spans:
        table.note(f"The counts at time {_when(list(spans))} follow a gap, and cover all of it.")
    return counts.reindex(totals.index), spans


def without_negatives(table: Table, counts: pd.Series) -> pd.Series:
    """New counts, with each negative one taken off the latest counts before it. The sum stays the same."""
    values, corrections = counts.to_numpy(copy=True), np.flatnonzero(counts < 0)
    if not corrections.size:
        return counts
    for row in corrections:
        owed, values[row] = -values[row], 0
        while owed > 0 and row:
            row -= 1
            taken = min(owed, values[row]) if values[row] > 0 else 0
            values[row], owed = values[row] - taken, owed - taken
    table.note(
        f"{shown(counts.name)} has {counted(len(corrections), 'negative count')}, {counts[counts < 0].sum():,.15g} in "
        f"all, at time {_when(counts.index[corrections])}. As corrections they come off the latest counts before "
        f"them, which keeps the sum of {counts.sum():,.15g}."
    )
    return pd.Series(values, counts.index, name=counts.name)


def _spans(rows: np.ndarray, known: np.ndarray) -> dict[float, float]:
    if len(rows) < 2:
        return {}
    step = np.diff(rows).min()
    lengths = np.diff(known, prepend=rows[0] - step)
    has_gap = (np.diff(np.searchsorted(rows, known), prepend=-1) > 1) | (lengths >= _GAP * step)
    return dict(zip(known[has_gap].tolist(), lengths[has_gap].tolist(), strict=True))


def _when(times: pd.Index | list[float]) -> str:
    return listed(f"{time:g}" for time in times)

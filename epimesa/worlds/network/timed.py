"""A list of who met whom, and when."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from epimesa.compiled.struct import Floats, Longs
from epimesa.data.contacts.timed import read_timed_contacts
from epimesa.engine.geography import SparseRows, Timetable, read_only
from epimesa.support.errors import EpimesaError, finite, positive
from epimesa.worlds.network.edges import numbered_nodes
from epimesa.worlds.network.graph import Graph
from epimesa.worlds.network.world import ContactNetwork

# A list that starts this many times its own length after 0 surely counts from some epoch.
_LATE_START = 100


class TimedContacts(ContactNetwork):
    """A contact network whose edges are there only while a list says so.

        ward = TimedContacts("contacts.dat", duration=20, unit=3600)      # seconds in the file, hours in the model
        EpidemicModel(SIR(beta=2, gamma=0.02), {"I": [1157]}, world=ward)

    Each row `t i j` is a contact between i and j that ends at t, as SocioPatterns publishes them. The
    exposure is the number of infectious people with whom somebody is in contact at that moment.

    Args:
        contacts: A file, a DataFrame or an array, with the columns t, i and j. Further columns are ignored.
        duration: How long each contact lasts, in the list's time.
        unit: How much of the list's time is one unit of the model's.
        start: The list's time at which the model starts. By default that is 0.
        repeat: The list's time after which it all happens again. By default contacts end with the list.
        nodes: All people, if some have no contact.
        sheet: The sheet of a workbook.
        decimal: The decimal mark, for a file that does not show it.
        delimiter: What parts the cells, for a file that does not show it.
        encoding: The text's encoding, for a file that does not show it.
    """

    def __init__(
        self,
        contacts: Any,
        duration: float,
        *,
        unit: float = 1.0,
        start: float | None = None,
        repeat: float | None = None,
        nodes: int | Iterable[Hashable] | None = None,
        sheet: str | None = None,
        decimal: str | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
    ) -> None:
        ends, *pair = read_timed_contacts(
            contacts, sheet=sheet, decimal=decimal, delimiter=delimiter, encoding=encoding
        )
        duration, unit = positive(duration, "The duration of a contact"), positive(unit, "unit")
        if start is None and ends.min() - duration > _LATE_START * (np.ptp(ends) + duration):
            raise EpimesaError(
                f"The first contact ends at {ends.min():.15g}, long after time 0. Say when the model starts, "
                f"as in start={ends.min() - duration:.15g}."
            )
        ends = ends - finite(start or 0, "start")
        if ends.max() <= 0:
            raise EpimesaError(f"No contact ends after start={start or 0:.15g}; give an earlier start.")
        if repeat is not None and positive(repeat, "repeat") < ends.max():
            raise EpimesaError(
                f"repeat is {repeat:g}, but the contacts go on for {ends.max():.15g}; give at least that."
            )
        names, (first, second) = numbered_nodes(pair, nodes)
        kept = (first != second) & (ends > 0)
        spans = np.maximum(ends[kept] - duration, 0), ends[kept]
        edges, timetable = _timetable(len(names), first[kept], second[kept], *spans, unit, repeat or math.inf)
        super().__init__(Graph(names, edges, directed=False, timetable=timetable))


def _timetable(
    size: int, first: Longs, second: Longs, begins: Floats, ends: Floats, unit: float, period: float
) -> tuple[SparseRows, Timetable]:
    """Two people are in contact or not, so rows that repeat or overlap count once."""
    keys = np.minimum(first, second).astype(np.int64) * size + np.maximum(first, second)
    steps = (
        pd.Series(np.repeat([1, -1], len(keys)))
        .groupby([np.tile(keys, 2), np.concatenate([begins, ends])])
        .sum()
    )
    # Each pair's steps add up to zero, so one running sum serves for all.
    is_on = steps.cumsum().to_numpy() > 0
    changes = np.diff(is_on.astype(float), prepend=0)
    pairs, times = (steps.index.get_level_values(level).to_numpy()[changes != 0] for level in (0, 1))
    order = np.argsort(times, kind="stable")
    pairs, times, changes = pairs[order], times[order] / unit, changes[changes != 0][order]
    reversed_pairs = pairs % size * size + pairs // size
    entries = np.unique(np.concatenate([pairs, reversed_pairs]))
    forth, back = (read_only(np.searchsorted(entries, each), np.int64) for each in (pairs, reversed_pairs))
    first_times = np.full(len(entries), math.inf)
    np.minimum.at(first_times, np.concatenate([forth, back]), np.tile(times, 2))
    weights, steps, firsts = (read_only(each, np.float64) for each in (changes > 0, changes, first_times))
    timetable = Timetable(
        read_only(times, np.float64), forth, back, weights, steps, firsts, period=period / unit
    )
    return SparseRows.from_entries(size, entries // size, entries % size, np.ones(len(entries))), timetable

"""Sorting items by time without allocating, in about linear time."""

import math

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.struct import Floats, Ints, Struct

_GAP_RATIO = 3
_CROWDED = 16


class Timetable(Struct):
    """Items beside their times."""

    size: int
    items: Ints
    times: Floats


@inline
def insert_in_order(table: Timetable, first: int, position: int, gap: int) -> None:
    """Move the entry at `position` back past later ones, `gap` places at a time but not before `first`."""
    items, times = table.items, table.times
    item, time = items[position], times[position]
    while position - gap >= first and times[position - gap] > time:
        items[position], times[position] = items[position - gap], times[position - gap]
        position -= gap
    items[position], times[position] = item, time


@kernel
def _shell_sort(table: Timetable, first: int, end: int) -> None:
    gap = 1
    while _GAP_RATIO * gap + 1 < end - first:
        gap = _GAP_RATIO * gap + 1
    while gap:
        for position in range(first + gap, end):
            insert_in_order(table, first, position, gap)
        gap //= _GAP_RATIO


@kernel
def sort_into(table: Timetable, result: Timetable, bin_ends: Ints, bins: int) -> None:
    """Deal the entries into bins of equal width, then sort each bin. The times must be finite."""
    times, earliest, latest = table.times, math.inf, -math.inf
    for k in range(table.size):
        earliest, latest = min(earliest, times[k]), max(latest, times[k])
    scale = (bins - 1) / (latest - earliest)
    scale = scale if math.isfinite(scale) else 0.0
    for which in range(bins):
        bin_ends[which] = 0
    for k in range(table.size):
        bin_ends[int((times[k] - earliest) * scale)] += 1
    result.size = 0
    for which in range(bins):
        bin_ends[which], result.size = result.size, result.size + bin_ends[which]
    for k in range(table.size):
        which = int((times[k] - earliest) * scale)
        result.items[bin_ends[which]], result.times[bin_ends[which]] = table.items[k], times[k]
        bin_ends[which] += 1
    first = 0
    for which in range(bins):
        if bin_ends[which] - first > _CROWDED:
            _shell_sort(result, first, bin_ends[which])
        first = bin_ends[which]
    for position in range(1, result.size):  # no entry has to leave its bin, so this is quick
        if result.times[position - 1] > result.times[position]:
            insert_in_order(result, 0, position, 1)

"""A priority queue for millions of items that spares the processor's cache.

Now and then NumPy sorts the items that are due soonest into a list, whose order tells callers what to
fetch from memory ahead of time. Only bookings that fall within the list's span go into a heap.
"""

import math

import numpy as np

from epimesa.compiled.heap import Heap, clear, earliest_time, make_room, schedule
from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.struct import Floats, Ints, Struct
from epimesa.memory import enlarged

# Each sorting reads all items and takes one in this many.
_SORTED_SHARE = 24
_LARGEST_HEAP = 8192
_SAMPLES = 4096


class Calendar(Struct):
    items: int
    due: Floats
    next_time: float
    next_item: int
    cutoff: float  # every item that is due by then is in the list or in the heap
    heap: Heap
    passed: int
    listed: int
    listed_items: Ints
    listed_times: Floats


def new_calendar() -> Calendar:
    return Calendar(
        heap=Heap(), due=(), listed_items=(), listed_times=(), next_time=math.inf, cutoff=math.inf
    )


def extend_calendar(calendar: Calendar, items: int) -> None:
    """Let it hold the items 0 to `items` - 1, keeping what it has."""
    due = enlarged(calendar.due, items)
    due[calendar.items :] = math.inf
    calendar.assign(heap=make_room(calendar.heap, items), items=items, due=due)


def sort_calendar(calendar: Calendar) -> None:
    """List the soonest items afresh."""
    sample = calendar.due[:: max(calendar.items // _SAMPLES, 1)]
    cutoff = np.sort(sample)[len(sample) // _SORTED_SHARE]
    items = np.flatnonzero(calendar.due <= min(cutoff, np.finfo(float).max))
    times = calendar.due[items]
    order = np.argsort(times)
    if not np.diff(times[order]).all():
        order = np.argsort(times, kind="stable")  # the quick sort orders ties differently on each processor
    calendar.assign(
        cutoff=cutoff, passed=0, listed=len(items), listed_items=items[order], listed_times=times[order]
    )
    _start_list(calendar)


@inline
def item_ahead(calendar: Calendar, distance: int) -> int:
    """An item that will probably be due after this many others."""
    position = calendar.passed + distance
    return int(calendar.listed_items[position]) if position < calendar.listed else calendar.next_item


@inline
def _find_next(calendar: Calendar) -> None:
    calendar.next_time, calendar.next_item = earliest_time(calendar.heap), calendar.heap.items[0]
    while calendar.passed < calendar.listed:
        item, time = calendar.listed_items[calendar.passed], calendar.listed_times[calendar.passed]
        if calendar.due[item] == time:
            if time <= calendar.next_time:
                calendar.next_time, calendar.next_item = time, item
            return
        calendar.passed += 1


@entry
def _start_list(calendar: Calendar) -> None:
    clear(calendar.heap)
    _find_next(calendar)


@kernel
def clear_calendar(calendar: Calendar) -> None:
    clear(calendar.heap)
    for item in range(calendar.items):
        calendar.due[item] = math.inf
    calendar.cutoff = calendar.next_time = math.inf
    calendar.listed = 0


@inline
def set_due(calendar: Calendar, item: int, time: float) -> bool:
    """Book the item for `time`; an infinite time cancels it. If this returns true, call `sort_calendar`."""
    old = calendar.due[item]
    calendar.due[item] = time
    if min(old, time) > calendar.cutoff or old == time:
        return False
    if time <= calendar.cutoff or calendar.heap.ranks[item]:
        schedule(calendar.heap, item, time if time <= calendar.cutoff else math.inf)
    _find_next(calendar)
    return calendar.heap.size > _LARGEST_HEAP or calendar.next_time > calendar.cutoff

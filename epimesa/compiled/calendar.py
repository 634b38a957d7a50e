"""A priority queue for millions of items that spares the processor's cache.

Now and then the items that are due soonest are sorted into a list, whose order tells callers what to
fetch from memory ahead of time. Only bookings that fall within the list's span go into a heap.
"""

import math
import sys

import numpy as np

from epimesa.compiled.heap import Heap, clear, earliest_time, make_room, schedule
from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.sorting import Timetable, insert_in_order, sort_into
from epimesa.compiled.struct import Floats, Ints, Struct
from epimesa.support.memory import enlarged

# Each sorting reads all items and takes about one in this many.
_SORTED_SHARE = 24
_ITEMS_A_BIN = _SORTED_SHARE // 2
_LARGEST_HEAP = 8192
_SAMPLES = 1024
_LATEST = sys.float_info.max


class Calendar(Struct):
    items: int
    due: Floats
    next_time: float
    next_item: int
    cutoff: float  # every item that is due by then is in the list or in the heap
    heap: Heap
    listed: Timetable
    passed: int  # of those listed
    unsorted: Timetable  # scratch
    bin_ends: Ints  # scratch


def new_calendar() -> Calendar:
    listed = Timetable(items=(), times=())
    return Calendar(heap=Heap(), due=(), listed=listed, next_time=math.inf, cutoff=math.inf)


def extend_calendar(calendar: Calendar, items: int) -> None:
    """Let it hold the items 0 to `items` - 1, keeping what it has."""
    due, listed = enlarged(calendar.due, items), calendar.listed
    due[calendar.items :] = math.inf
    listed.assign(
        **{name: enlarged(getattr(listed, name)[: listed.size], items) for name in ("items", "times")}
    )
    heap = make_room(calendar.heap, items)
    # The heap is empty during a sorting, so it lends its room.
    unsorted = Timetable(items=heap.items, times=heap.times)
    bin_ends = np.zeros(items // _ITEMS_A_BIN + 1, np.int32)
    calendar.assign(heap=heap, items=items, due=due, unsorted=unsorted, bin_ends=bin_ends)


@inline
def item_ahead(calendar: Calendar, distance: int) -> int:
    """An item that will probably be due after this many others."""
    position = calendar.passed + distance
    return int(calendar.listed.items[position]) if position < calendar.listed.size else calendar.next_item


@inline
def _find_next(calendar: Calendar) -> None:
    listed = calendar.listed
    calendar.next_time, calendar.next_item = earliest_time(calendar.heap), calendar.heap.items[0]
    while calendar.passed < listed.size:
        item, time = listed.items[calendar.passed], listed.times[calendar.passed]
        if calendar.due[item] == time:
            if time <= calendar.next_time:
                calendar.next_time, calendar.next_item = time, item
            return
        calendar.passed += 1


@kernel
def _choose_cutoff(calendar: Calendar) -> float:
    """The time by which the wanted share of a sample is due."""
    soonest, last = calendar.unsorted, _SAMPLES // _SORTED_SHARE
    for k in range(last + 1):
        soonest.times[k] = math.inf
    for item in range(0, calendar.items, calendar.items // _SAMPLES):
        if calendar.due[item] < soonest.times[last]:
            soonest.times[last] = calendar.due[item]
            insert_in_order(soonest, 0, last, 1)
    return soonest.times[last]


@kernel
def _list_soonest(calendar: Calendar) -> None:
    clear(calendar.heap)
    calendar.cutoff = _choose_cutoff(calendar)
    due, items, times = calendar.due, calendar.unsorted.items, calendar.unsorted.times
    latest, size = min(calendar.cutoff, _LATEST), 0
    for item in range(calendar.items):
        items[size] = item
        size += due[item] <= latest  # no branch, since the processor could not predict it
    for k in range(size):
        times[k] = due[items[k]]
    calendar.unsorted.size, calendar.passed = size, 0
    sort_into(calendar.unsorted, calendar.listed, calendar.bin_ends, calendar.items // _ITEMS_A_BIN + 1)
    _find_next(calendar)


@kernel
def clear_calendar(calendar: Calendar) -> None:
    clear(calendar.heap)
    for item in range(calendar.items):
        calendar.due[item] = math.inf
    calendar.cutoff = calendar.next_time = math.inf
    calendar.listed.size = 0


@inline
def set_due(calendar: Calendar, item: int, time: float) -> None:
    """Book the item for `time`; an infinite time cancels it."""
    old = calendar.due[item]
    calendar.due[item] = time
    if min(old, time) > calendar.cutoff or old == time:
        return
    # An item that was due before all in the heap is not in it, which spares looking up its rank.
    if time <= calendar.cutoff or (old >= earliest_time(calendar.heap) and calendar.heap.ranks[item]):
        schedule(calendar.heap, item, time if time <= calendar.cutoff else math.inf)
    _find_next(calendar)
    if calendar.heap.size > _LARGEST_HEAP or calendar.next_time > calendar.cutoff:
        _list_soonest(calendar)

"""A priority queue for millions of items that stays in the processor's cache.

Only the items due soonest are in a heap. When it runs dry or grows too large, one pass over all the
times refills it, which costs less than the cache misses of a heap that holds everything.
"""

import math

import numpy as np

from epimesa.compiled.heap import Heap, clear, earliest_time, make_room, schedule
from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.struct import Floats, Struct

# A refill takes about one item in this many.
_SAMPLES = 64
_SMALLEST_LIMIT = 16_384
_SAMPLE_STRIDE = 2_654_435_761


class Calendar(Struct):
    heap: Heap
    items: int
    due: Floats
    cutoff: float  # the heap holds every item that is due by then
    limit: int
    sampled: int


def extend_calendar(calendar: Calendar, items: int) -> None:
    """Let it hold the items 0 to `items` - 1, keeping what it has."""
    due = np.full(items, math.inf)
    due[: calendar.items] = getattr(calendar, "due", ())
    calendar.assign(heap=make_room(calendar.heap, items), items=items, due=due)


@inline
def next_due(calendar: Calendar) -> float:
    return earliest_time(calendar.heap)


@inline
def next_item(calendar: Calendar) -> int:
    return int(calendar.heap.items[0])


@kernel
def clear_calendar(calendar: Calendar) -> None:
    clear(calendar.heap)
    for item in range(calendar.items):
        calendar.due[item] = math.inf
    calendar.cutoff, calendar.limit, calendar.sampled = math.inf, _SMALLEST_LIMIT, 0


@kernel
def _refill(calendar: Calendar) -> None:
    calendar.cutoff = math.inf
    for _ in range(_SAMPLES):
        calendar.sampled = (calendar.sampled + _SAMPLE_STRIDE) % calendar.items
        calendar.cutoff = min(calendar.cutoff, calendar.due[calendar.sampled])
    clear(calendar.heap)
    due, cutoff = calendar.due, min(calendar.cutoff, np.finfo(np.float64).max)
    for item in range(calendar.items):
        if due[item] <= cutoff:
            schedule(calendar.heap, item, due[item])
    calendar.limit = max(_SMALLEST_LIMIT, 2 * calendar.heap.size, 2 * calendar.items // _SAMPLES)


@inline
def set_due(calendar: Calendar, item: int, time: float) -> None:
    """Book the item for `time`; an infinite time cancels it."""
    was_soon = calendar.due[item] <= calendar.cutoff
    calendar.due[item] = time
    if time <= calendar.cutoff or was_soon:
        schedule(calendar.heap, item, time if time <= calendar.cutoff else math.inf)
        if calendar.heap.size > calendar.limit or (calendar.heap.size == 0 and calendar.cutoff < math.inf):
            _refill(calendar)

"""An indexed priority queue: the earliest item at once, and any item moved in logarithmic time."""

import math

import numpy as np

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.struct import Floats, Ints, Struct
from epimesa.support.memory import enlarged

# Four children halve the depth, and their times share a cache line.
_CHILDREN = 4


class Heap(Struct):
    size: int
    times: Floats
    items: Ints
    ranks: Ints  # by item: its position plus one, or 0 while it is not queued


def make_room(heap: Heap, items: int) -> Heap:
    """Let the heap hold the items 0 to `items` - 1, keeping what it has."""
    for name, dtype in (("times", np.float64), ("items", np.int32), ("ranks", np.int32)):
        setattr(heap, name, enlarged(getattr(heap, name, np.zeros(0, dtype)), items))
    return heap


@inline
def earliest_time(heap: Heap) -> float:
    return heap.times[0] if heap.size else math.inf


@kernel
def clear(heap: Heap) -> None:
    for position in range(heap.size):
        heap.ranks[heap.items[position]] = 0
    heap.size = 0


@inline
def _put(heap: Heap, position: int, item: int, time: float) -> None:
    heap.times[position] = time
    heap.items[position] = item
    heap.ranks[item] = position + 1


@inline
def _earliest_child(heap: Heap, first: int) -> int:
    times = heap.times
    if first + _CHILDREN <= heap.size:
        # Arithmetic instead of branches, which the processor could not predict.
        left = first + (times[first + 1] < times[first])
        right = first + 2 + (times[first + 3] < times[first + 2])
        return left + (right - left) * (times[right] < times[left])
    best = first
    for child in range(first + 1, heap.size):
        if times[child] < times[best]:
            best = child
    return best


@kernel
def _settle(heap: Heap, position: int, item: int, time: float) -> None:
    """Fill the hole at `position` with the item, moving it up or down to where it belongs."""
    while position > 0 and time < heap.times[(position - 1) // _CHILDREN]:
        parent = (position - 1) // _CHILDREN
        _put(heap, position, heap.items[parent], heap.times[parent])
        position = parent
    while _CHILDREN * position + 1 < heap.size:
        child = _earliest_child(heap, _CHILDREN * position + 1)
        if heap.times[child] >= time:
            break
        _put(heap, position, heap.items[child], heap.times[child])
        position = child
    _put(heap, position, item, time)


@kernel
def schedule(heap: Heap, item: int, time: float) -> None:
    """Queue the item at `time`, or move it there. An infinite time takes it off the queue."""
    position = heap.ranks[item] - 1
    if time < math.inf:
        if position < 0:
            position = heap.size
            heap.size += 1
        _settle(heap, position, item, time)
    elif position >= 0:
        heap.ranks[item] = 0
        heap.size -= 1
        if position < heap.size:
            _settle(heap, position, heap.items[heap.size], heap.times[heap.size])

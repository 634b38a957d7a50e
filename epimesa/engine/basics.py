"""Small things that all compiled parts of the engine need."""

import math

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.struct import Longs
from epimesa.engine.reports.state import Log
from epimesa.engine.run import Request, Run, Status

LOG_WIDTH = 5


@inline
def pool_of(run: Run, place: int, state: int) -> int:
    return place * run.state_count + state


@inline
def place_of(run: Run, row: int) -> int:
    return int(run.people.place[row]) if run.has_roads else 0


@inline
def group_of(run: Run, place: int) -> int:
    """Groups have rates and tallies of their own. All other places share the first."""
    return place if run.has_groups else 0


@inline
def size_of(run: Run, counts: Longs, place: int) -> int:
    size = 0
    for state in range(run.state_count):
        size += counts[pool_of(run, place, state)]
    return size


@inline
def is_usable(value: float) -> bool:
    return 0 <= value < math.inf


@inline
def touch(run: Run, place: int) -> None:
    """Tell the scheduler that rates in this place have changed."""
    if not run.is_touched[place]:
        run.is_touched[place] = True
        run.touched[run.touched_count] = place
        run.touched_count += 1


@kernel
def touch_watchers(run: Run) -> None:
    """Touch the groups whose exposure reads one that is touched."""
    for k in range(run.touched_count):
        watchers, place = run.contacts.watchers, run.touched[k]
        for entry in range(watchers.start[place], watchers.end[place]):
            touch(run, watchers.other[entry])


@inline
def next_touched(run: Run) -> int:
    run.touched_count -= 1
    place = run.touched[run.touched_count]
    run.is_touched[place] = False
    return place


@kernel
def fail(run: Run, fault: int, culprit: int, value: float) -> None:
    """Stop the run. Only the first failure is kept."""
    if run.status != Status.FAILED:
        run.status = Status.FAILED
        run.failure.fault = fault
        run.failure.culprit = culprit
        run.failure.value = value


@kernel
def append(run: Run, log: Log, first: float, second: float, third: float, fourth: float) -> None:
    """Add an entry of the time and four numbers."""
    if log.size == log.capacity:
        run.python(Request.MORE_LOG, log.name, 0)
    if log.size < log.capacity:
        for column, value in enumerate((run.t, first, second, third, fourth)):
            log.entries[LOG_WIDTH * log.size + column] = value
        log.size += 1

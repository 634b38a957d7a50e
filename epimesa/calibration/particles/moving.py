"""Moving particles that are nothing but counts, one after another through the same run."""

from collections.abc import Callable

from epimesa.compiled.jit import entry, inline
from epimesa.compiled.random import start_stream
from epimesa.compiled.struct import Floats, Longs, Struct
from epimesa.engine.basics import pool_of
from epimesa.engine.run import Run, Status, Workspace


class Moves(Struct):
    """All particles on their way to `stop`."""

    count: int
    width: int
    slots: int
    rows: Longs
    parents: Longs
    arrivals: Floats  # by the stop's parity, particle and place, where there are roads: the first alarm
    seed: int
    stop: int
    t: float
    until: float
    steps_done: int


class Turns(Struct):
    """The particles that one run is to move."""

    advance: Callable[[Run, Workspace], None]
    workspace: Workspace
    next: int
    end: int
    begun: bool


@inline
def _load(run: Run, moves: Moves, stop: int, particle: int) -> None:
    first, pools = (
        (stop % moves.slots * moves.count + particle) * moves.width,
        run.place_count * run.state_count,
    )
    for k in range(pools):
        run.counts[k] = moves.rows[first + k]
    for k in range(moves.width - pools):
        run.tallies[k] = moves.rows[first + pools + k]
    for state in range(run.state_count):
        total = 0
        for place in range(run.place_count):
            total += run.counts[pool_of(run, place, state)]
        run.totals[state] = total
    run.stale = True
    if run.has_roads:
        for place in range(run.place_count):
            run.roads.first_alarm[place] = moves.arrivals[
                (stop % 2 * moves.count + particle) * run.place_count + place
            ]
        run.count_alarms(run)


@inline
def _store(run: Run, moves: Moves, stop: int, particle: int) -> None:
    first, pools = (
        (stop % moves.slots * moves.count + particle) * moves.width,
        run.place_count * run.state_count,
    )
    for k in range(pools):
        moves.rows[first + k] = run.counts[k]
    for k in range(moves.width - pools):
        moves.rows[first + pools + k] = run.tallies[k]
    for place in range(run.place_count if run.has_roads else 0):
        moves.arrivals[(stop % 2 * moves.count + particle) * run.place_count + place] = run.roads.first_alarm[
            place
        ]


@entry
def load(run: Run, moves: Moves, stop: int, particle: int) -> None:
    """Put the run into a particle's state."""
    _load(run, moves, stop, particle)


@entry
def store(run: Run, moves: Moves, stop: int, particle: int) -> None:
    _store(run, moves, stop, particle)


@entry
def move(run: Run, moves: Moves, turns: Turns) -> bool:
    """Move particles for as long as the budget lasts, and say whether all are done. Each has its own stream."""
    while turns.next < turns.end:
        run.status = Status.RUNNING
        if not turns.begun:
            number = moves.stop * moves.count + turns.next
            run.t, run.until, run.steps_done, run.seed = moves.t, moves.until, moves.steps_done, number
            start_stream(run.what, moves.seed, number)
            _load(run, moves, moves.stop - 1, moves.parents[number])
            turns.begun = True
        turns.advance(run, turns.workspace)
        if run.status != Status.REACHED:
            return False
        _store(run, moves, moves.stop, turns.next)
        run.budget -= moves.width
        turns.next += 1
        turns.begun = False
    return True

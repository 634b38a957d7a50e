"""People's moves, put off until several can be made together.

Where nobody's weight differs, who moves has no bearing on the events that follow. One move at a time waits
for memory again and again; a batch of them does not.
"""

import numpy as np

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.machine import prefetch
from epimesa.compiled.random import below
from epimesa.compiled.struct import Floats, Longs, Struct
from epimesa.engine.people.pools import change_pool
from epimesa.engine.run import NONE, Run

_BATCH = 64


class Backlog(Struct):
    count: int
    source: Longs  # a pool
    slot: Longs  # in that pool, as it will be after the moves before
    place: Longs
    state: Longs
    entered: Floats  # none for a hop, which leaves the person's state and clock alone


def new_backlog() -> Backlog:
    return Backlog(**{name: np.zeros(_BATCH) for name in ("source", "slot", "place", "state", "entered")})


@kernel
def make_moves(run: Run, backlog: Backlog) -> None:
    """Make the moves, without reading anybody's row."""
    people = run.people
    members, slots, starts, sizes = people.members, people.slot, people.pool_start, people.pool_size
    for k in range(backlog.count):
        # Guesses, which are right unless an earlier move of the batch changes the same pool.
        first = starts[backlog.source[k]]
        prefetch(slots, members[first + max(sizes[backlog.source[k]] - 1, 0)])
        row = members[first + min(backlog.slot[k], sizes[backlog.source[k]])]
        prefetch(slots, row)
        prefetch(people.place, row)
    for k in range(backlog.count):
        source, slot, place = backlog.source[k], backlog.slot[k], backlog.place[k]
        row = members[starts[source] + slot]
        change_pool(run, row, source, slot, place * run.state_count + backlog.state[k])
        if backlog.entered[k] == NONE:
            people.place[row] = place
        else:
            people.state[row], people.entered[row] = backlog.state[k], backlog.entered[k]
    backlog.count = 0


@inline
def put_off(run: Run, backlog: Backlog, source: int, place: int, state: int, entered: float) -> None:
    """Note that somebody of the pool `source` moves. Call it before the counts change."""
    people, k = run.people, backlog.count
    slot, target = below(run.who, run.counts[source]), place * run.state_count + state
    prefetch(people.members, people.pool_start[source] + slot)
    prefetch(people.members, people.pool_start[source] + run.counts[source])
    prefetch(people.members, people.pool_start[target] + run.counts[target])
    backlog.source[k], backlog.slot[k] = source, slot
    backlog.place[k], backlog.state[k], backlog.entered[k] = place, state, entered
    backlog.count = k + 1
    if k + 1 == _BATCH:
        make_moves(run, backlog)

"""Starting a run afresh, and running many in one compiled call."""

import enum
import math
from collections.abc import Callable

from epimesa.compiled.jit import entry, kernel
from epimesa.compiled.random import below, start_stream
from epimesa.compiled.struct import Floats, Longs, Struct
from epimesa.engine.basics import pool_of
from epimesa.engine.reports.writing import report_before
from epimesa.engine.run import Request, Run, Status, Workspace


class Purpose(enum.IntEnum):
    """The independent random streams of a seed."""

    WHAT = 0
    WHO = 1
    INFECTOR = 2
    EDITS = 3


class Batch(Struct):
    count: int
    done: int
    begun: bool
    seeds: Longs
    arrivals: Floats  # by run and place, where there are roads: the first alarm
    advance: Callable[[Run, Workspace], None]
    workspace: Workspace


@kernel
def _reset_counts(run: Run) -> None:
    for state in range(run.state_count):
        total = 0
        for place in range(run.place_count):
            pool = pool_of(run, place, state)
            run.counts[pool] = run.initial[pool]
            total += run.initial[pool]
        run.totals[state] = total
    for k in range(run.group_count * run.tally_width):
        run.tallies[k] = 0


@kernel
def _seed_streams(run: Run, seed: int) -> None:
    run.stale, run.seed = True, seed
    start_stream(run.what, seed, Purpose.WHAT)
    start_stream(run.who, seed, Purpose.WHO)
    start_stream(run.infector, seed, Purpose.INFECTOR)


@entry
def seed_streams(run: Run, seed: int) -> None:
    _seed_streams(run, seed)


@entry
def restart_infectors(run: Run) -> None:
    """For when infectors begin to decide what happens, which must not depend on how many were drawn for a log."""
    start_stream(run.infector, below(run.who, 2**53), Purpose.INFECTOR)


@kernel
def _start(run: Run, seed: int) -> None:
    run.t, run.steps_done = 0.0, 0
    _seed_streams(run, seed)
    _reset_counts(run)
    run.reports.next = run.events.size = run.cases.size = run.changes.size = 0
    if run.has_roads:
        for place in range(run.place_count):
            run.roads.first_alarm[place] = math.inf
        run.count_alarms(run)
    if run.tracked:
        run.python(Request.POPULATE, 0, 0)


@entry
def start(run: Run, seed: int) -> None:
    _start(run, seed)


@entry
def run_batch(run: Run, batch: Batch) -> None:
    """Run one replicate after another to `run.until`, for as long as the budget lasts."""
    while batch.done < batch.count:
        run.status = Status.RUNNING
        if not batch.begun:
            _start(run, batch.seeds[batch.done])
            run.reports.first_row = batch.done * run.reports.count
            batch.begun = True
        batch.advance(run, batch.workspace)
        if run.status != Status.REACHED:
            return
        report_before(run, math.inf)
        for place in range(run.place_count if run.has_roads else 0):
            batch.arrivals[batch.done * run.place_count + place] = run.roads.first_alarm[place]
        run.budget -= run.reports.count + run.people.used
        batch.done += 1
        batch.begun = False

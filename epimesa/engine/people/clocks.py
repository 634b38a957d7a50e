"""The calendar: when each person's stage or life ends."""

import math

from epimesa.compiled.calendar import item_ahead, set_due
from epimesa.compiled.jit import inline
from epimesa.compiled.machine import prefetch
from epimesa.engine.basics import place_of, pool_of
from epimesa.engine.people.pools import fetch_row
from epimesa.engine.people.state import People
from epimesa.engine.run import Run

_LOOKAHEAD = 8


@inline
def _stage_end(people: People, row: int) -> float:
    return people.entered[row] + people.stage_length[row] if people.timed else math.inf


@inline
def _life_end(people: People, row: int) -> float:
    return people.born[row] + people.lifespan[row] if people.mortal else math.inf


@inline
def is_dying(people: People, row: int) -> bool:
    """Whether the person's next appointment is their death."""
    return _life_end(people, row) <= _stage_end(people, row)


@inline
def book(run: Run, row: int) -> None:
    due = max(min(_stage_end(run.people, row), _life_end(run.people, row)), run.t)
    set_due(run.people.calendar, row, due)
    run.horizon = min(run.horizon, due)


@inline
def fetch_ahead(run: Run) -> None:
    """Ask memory for the rows of coming appointments, and for the list entries of nearer ones."""
    people = run.people
    fetch_row(run, item_ahead(people.calendar, _LOOKAHEAD))
    row = item_ahead(people.calendar, _LOOKAHEAD // 2)
    pool = pool_of(run, place_of(run, row), max(people.state[row], 0))
    prefetch(people.members, people.pool_start[pool] + people.slot[row])

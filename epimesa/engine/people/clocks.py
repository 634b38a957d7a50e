"""The calendar: when each person's stage or life ends."""

import math

from epimesa.compiled.calendar import next_item, set_due
from epimesa.compiled.jit import inline
from epimesa.engine.people.pools import fetch_row
from epimesa.engine.state import People, Run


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
    fetch_row(run, next_item(run.people.calendar))

"""Choosing who caused an infection, in proportion to what they added to the exposure."""

from epimesa.compiled.jit import entry, kernel
from epimesa.compiled.random import uniform
from epimesa.engine.basics import pool_of
from epimesa.engine.channels.hazards import infectious_weight
from epimesa.engine.contacts.exposure import shedding
from epimesa.engine.people.moves import pick_from
from epimesa.engine.run import NONE, Request, Run
from epimesa.engine.system import Mixing


@kernel
def _among_residents(run: Run, channel: int, place: int) -> int:
    chosen, total = NONE, 0.0
    for state in range(run.state_count):
        weight = infectious_weight(run, run.counts, place, channel, state)
        total += weight
        if weight > 0 and uniform(run.infector) * total < weight:
            chosen = state
    return (
        NONE
        if chosen == NONE
        else pick_from(run, run.infector, run.people.infectious_lane, pool_of(run, place, chosen))
    )


@kernel
def _among_neighbours(run: Run, channel: int, row: int) -> int:
    contacts = run.contacts
    chosen, total = NONE, 0.0
    for edge in range(contacts.back_start[row], contacts.back_start[row + 1]):
        neighbour = contacts.back_source[edge]
        weight = contacts.back_weight[edge] * shedding(run, channel, neighbour, run.people.state[neighbour])
        total += weight
        if weight > 0 and uniform(run.infector) * total < weight:
            chosen = neighbour
    return chosen


@entry
def find_infector(run: Run, channel: int, row: int) -> int:
    """The case that infects this person."""
    if run.mixing == Mixing.GRAPH:
        infector = _among_neighbours(run, channel, row)
    elif run.mixing == Mixing.ASKED:
        infector = int(run.python(Request.INFECTOR, channel, row))
    else:
        infector = _among_residents(run, channel, run.people.place[row])
    return NONE if infector == NONE else run.people.case[infector]

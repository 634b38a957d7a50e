"""Planning which people move. Only models that track people compile this."""

import math

from epimesa.compiled.jit import entry, inline
from epimesa.compiled.machine import prefetch
from epimesa.compiled.random import below, uniform
from epimesa.disease.channels import Kind
from epimesa.engine.basics import fail, pool_of
from epimesa.engine.channels.events import pick_outcome
from epimesa.engine.people.pools import member, swap
from epimesa.engine.people.weights import exposure_index, own_exposure, own_rate
from epimesa.engine.run import Fault, Run
from epimesa.engine.system import Mixing
from epimesa.schedulers.fixed_step.plan import CERTAINTY, LOOKAHEAD, Plan, chance, note_move


@entry
def some_people(
    run: Run, plan: Plan, pool: int, channel: int, outcome: int, destination: int, number: int
) -> None:
    """Choose who they are, once it is known how many equal people move."""
    people = run.people
    last = people.pool_size[pool] - plan.drawn - 1
    # The slots are drawn first and kept where the rows will go, so that memory can be asked ahead.
    slots, first = people.move_row, people.move_count
    for k in range(number):
        slots[first + k] = below(run.who, last - k + 1)
    for k in range(number):
        if k + 2 * LOOKAHEAD < number:
            prefetch(people.members, people.pool_start[pool] + slots[first + k + 2 * LOOKAHEAD])
            prefetch(people.slot, member(people, pool, slots[first + k + LOOKAHEAD]))
            prefetch(people.slot, member(people, pool, last - k - LOOKAHEAD))
        swap(run, pool, slots[first + k], last - k)
        note_move(run, member(people, pool, last - k), destination, channel, outcome)
    plan.drawn += number


@inline
def _own_hazard(run: Run, plan: Plan, channel: int, row: int) -> float:
    exposure = own_exposure(run, channel, row)
    if exposure == 0:
        return 0.0
    hazard = plan.hazards[channel] * own_rate(run, channel, row)
    if not (plan.linear and run.mixing >= Mixing.GRAPH and run.channels.kind[channel] == Kind.INFECTION):
        return hazard * exposure
    # Under the linear rule each contact is a trial of its own.
    if hazard > CERTAINTY:
        fail(run, Fault.PROBABILITY, run.channels.source[channel], hazard)
    return 1.0 if hazard >= 1 else -math.expm1(exposure * math.log1p(-hazard))


@entry
def each_person(run: Run, plan: Plan, place: int, state: int) -> None:
    """Draw for every person of a pool in turn, since their hazards differ."""
    channels, pool = run.channels, pool_of(run, place, state)
    first, end = channels.exit_start[state], channels.exit_start[state + 1]
    # Where an infection by contact is the only way out, most people can be passed over at a glance.
    by_contact_alone = (
        run.mixing >= Mixing.GRAPH
        and end == first + 1
        and channels.kind[channels.exits[first]] == Kind.INFECTION
    )
    members, start = run.people.members, run.people.pool_start[pool]
    exposure = run.contacts.exposure
    offset = exposure_index(run, channels.exits[first], 0) if by_contact_alone else 0
    for slot in range(start, start + run.people.pool_size[pool]):
        row = members[slot]
        if by_contact_alone and exposure[offset + row] == 0:
            continue
        total = 0.0
        for k in range(first, end):
            total += _own_hazard(run, plan, channels.exits[k], row)
            plan.chances[k - first] = total
        if total == 0 or uniform(run.what) >= chance(run, plan, total, state):
            continue
        k, point = first, uniform(run.what) * total
        while plan.chances[k - first] <= point:
            k += 1
        outcome = pick_outcome(run, place, channels.exits[k], row)
        plan.firings[place * run.outcomes.count + outcome] += 1
        note_move(run, row, place, channels.exits[k], outcome)
    run.budget -= run.people.pool_size[pool]

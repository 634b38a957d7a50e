"""Planning which people move. Only models that track people compile this."""

import math

from epimesa.compiled.jit import entry, inline
from epimesa.compiled.machine import prefetch
from epimesa.compiled.random import below, uniform
from epimesa.disease.channels import Kind
from epimesa.engine.basics import fail, place_of, pool_of
from epimesa.engine.channels.events import pick_outcome
from epimesa.engine.contacts.steps import own_exposures
from epimesa.engine.people.pools import member, swap
from epimesa.engine.people.weights import exposure_index, own_rate, own_susceptibility
from epimesa.engine.run import Fault, Run
from epimesa.schedulers.fixed_step.plan import CERTAINTY, LOOKAHEAD, Plan, chance, note_move

_FEW = 6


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
def _own_hazard(run: Run, plan: Plan, place: int, channel: int, row: int) -> float:
    if plan.hazards[channel] == 0:
        return 0.0
    shared, own = own_exposures(run, place, channel, row)
    susceptibility = own_susceptibility(run, channel, row)
    if (shared + own) * susceptibility == 0:
        return 0.0
    hazard = plan.hazards[channel] * own_rate(run, channel, row)
    if not plan.linear or own == 0:
        return hazard * ((shared + own) * susceptibility)
    # Under the linear rule each contact is a trial of its own.
    if hazard > CERTAINTY:
        fail(run, Fault.PROBABILITY, run.channels.source[channel], hazard)
    by_contact = 1.0 if hazard >= 1 else -math.expm1(own * susceptibility * math.log1p(-hazard))
    return by_contact + (1 - by_contact) * hazard * shared * susceptibility


@entry
def each_person(run: Run, plan: Plan, place: int, state: int) -> None:
    """Draw for every person of a pool in turn, since their hazards differ."""
    channels, contacts, people, pool = run.channels, run.contacts, run.people, pool_of(run, place, state)
    first, end = channels.exit_start[state], channels.exit_start[state + 1]
    # Where an infection by contact is the only way out, most people can be passed over at a glance.
    by_contact_alone = (
        contacts.by_contact
        and end == first + 1
        and channels.kind[channels.exits[first]] == Kind.INFECTION
        and contacts.shared[contacts.slot[channels.exits[first]] * run.place_count + place] == 0
    )
    # Reading a large pool's columns in order is quicker than following its list.
    in_row_order = (contacts.has_graphs or contacts.has_clusters) and people.pool_size[
        pool
    ] * _FEW > people.used
    members, start, exposure = people.members, people.pool_start[pool], contacts.exposure
    offset = exposure_index(run, channels.exits[first], 0) if by_contact_alone else 0
    for turn in range(people.used if in_row_order else people.pool_size[pool]):
        row = turn if in_row_order else members[start + turn]
        if by_contact_alone and exposure[offset + row] == 0:
            continue
        if in_row_order and (people.state[row] != state or place_of(run, row) != place):
            continue
        total = 0.0
        for k in range(first, end):
            total += _own_hazard(run, plan, place, channels.exits[k], row)
            plan.chances[k - first] = total
        if total == 0:
            continue
        plan.idle, height = False, uniform(run.what)
        if height >= total or height >= chance(run, plan, total, state):
            continue
        k, point = first, uniform(run.what) * total
        while plan.chances[k - first] <= point:
            k += 1
        outcome = pick_outcome(run, place, channels.exits[k], row)
        plan.firings[place * run.outcomes.count + outcome] += 1
        note_move(run, row, place, channels.exits[k], outcome)
    run.budget -= run.people.pool_size[pool]

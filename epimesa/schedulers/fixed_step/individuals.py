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
from epimesa.schedulers.fixed_step.plan import BLOCK, CERTAINTY, LOOKAHEAD, Plan, chance, note_move

_FEW = 6


@inline
def _bring_to_end(run: Run, pool: int, last: int, number: int) -> None:
    """Swap the drawn slots with those from `last` down. Short loops let more reads wait for memory at once."""
    people = run.people
    drawn, first, members, start = people.move_row, people.move_count, people.members, people.pool_start[pool]
    for k in range(number):
        prefetch(members, start + drawn[first + min(k + 3 * LOOKAHEAD, number - 1)])
        prefetch(people.slot, members[start + max(last - k - LOOKAHEAD, 0)])
        slot = drawn[first + k]
        row, other = members[start + slot], members[start + last - k]
        members[start + slot], members[start + last - k], people.slot[other] = other, row, slot
    for k in range(number):
        prefetch(people.slot, members[start + last - min(k + LOOKAHEAD, number - 1)])
        people.slot[members[start + last - k]] = last - k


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
    if people.lane_count:
        for k in range(number):
            swap(run, pool, slots[first + k], last - k)
    else:
        _bring_to_end(run, pool, last, number)
    for k in range(number):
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


@inline
def _draw_for(run: Run, plan: Plan, place: int, state: int, row: int) -> None:
    channels, total = run.channels, 0.0
    first, end = channels.exit_start[state], channels.exit_start[state + 1]
    for k in range(first, end):
        total += _own_hazard(run, plan, place, channels.exits[k], row)
        plan.chances[k - first] = total
    if total == 0:
        return
    plan.idle, height = False, uniform(run.what)
    if height >= total or height >= chance(run, plan, total, state):
        return
    k, point = first, uniform(run.what) * total
    while plan.chances[k - first] <= point:
        k += 1
    outcome = pick_outcome(run, place, channels.exits[k], row)
    plan.firings[place * run.outcomes.count + outcome] += 1
    note_move(run, row, place, channels.exits[k], outcome)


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
    size = people.pool_size[pool]
    in_row_order = (contacts.has_graphs or contacts.has_clusters) and size * _FEW > people.used
    members, start, exposure = people.members, people.pool_start[pool], contacts.exposure
    offset = exposure_index(run, channels.exits[first], 0) if by_contact_alone else 0
    turns, candidates, states = people.used if in_row_order else size, plan.candidates, people.state
    for block in range(0, turns, BLOCK):
        # Who is exposed cannot be foreseen, so they are gathered without a branch.
        found, stop = 0, min(block + BLOCK, turns)
        if in_row_order and by_contact_alone:
            for row in range(block, stop):
                candidates[found] = row
                found += (exposure[offset + row] != 0) & (states[row] == state)
        else:
            for turn in range(block, stop):
                candidates[found] = row = turn if in_row_order else members[start + turn]
                is_exposed = not by_contact_alone or exposure[offset + row] != 0
                found += is_exposed & (not in_row_order or states[row] == state)
        for k in range(found):
            if not in_row_order or place_of(run, candidates[k]) == place:
                _draw_for(run, plan, place, state, candidates[k])
    run.budget -= size

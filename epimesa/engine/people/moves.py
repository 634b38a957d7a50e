"""Everything that happens to a person's row. Schedulers reach these through `Run`, by address,
so a model that tracks nobody never compiles them."""

import math

from epimesa.compiled.calendar import clear_calendar, set_due
from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.machine import prefetch
from epimesa.compiled.random import peek
from epimesa.compiled.struct import Longs
from epimesa.engine.basics import append, place_of, pool_of
from epimesa.engine.contacts.pairs import draw_infectee, list_all_pairs, renew_pairs
from epimesa.engine.people.cases import open_case
from epimesa.engine.people.clocks import book
from epimesa.engine.people.pools import (
    fetch_row,
    join,
    leave,
    member,
    pack,
    pick_from,
    weigh,
)
from epimesa.engine.people.stages import draw_lifespan, draw_stage
from epimesa.engine.people.state import NEWCOMERS_AT_ONCE
from epimesa.engine.run import NONE, Request, Run, Status


@inline
def _fetch_coming_picks(run: Run, pool: int) -> None:
    """The next two picks are often from the same pool, each time one person smaller."""
    people, size = run.people, run.people.pool_size[pool]
    first, second = peek(run.who)
    fetch_row(run, member(people, pool, int(first * (size - 1))))
    prefetch(people.members, people.pool_start[pool] + int(second * (size - 2)))


@entry
def pick(run: Run, place: int, channel: int) -> int:
    """The person whom an event of this cell befalls; none if it was only a proposal, and is rejected."""
    contacts = run.contacts
    if contacts.paired and contacts.slot[channel] != NONE:
        return draw_infectee(run)
    if (contacts.by_contact or contacts.thinned) and contacts.slot[channel] != NONE:
        return run.pick_exposed(run, place, channel)
    pool = pool_of(run, place, run.channels.source[channel])
    row = pick_from(run, run.who, run.channels.lane[channel], pool)
    fetch_row(run, row)
    _fetch_coming_picks(run, pool)
    return row


@entry
def welcome(run: Run, place: int, newborn: bool) -> int:
    """A row with a new id and new features, for `relocate` to give a state; none if there is no room."""
    people = run.people
    if people.free_count == 0 and people.used == people.capacity:
        run.python(Request.MORE_ROWS, 0, 0)
    stock = people.stock_of[place]
    if people.newcomers_left[stock] == 0:
        run.python(Request.MORE_NEWCOMERS, stock, 0)
    if run.status == Status.FAILED:
        return NONE
    if people.free_count:
        people.free_count -= 1
        row = people.free[people.free_count]
    else:
        row = people.used
        people.used += 1
    people.ids[row], people.state[row] = people.next_id, NONE
    people.next_id += 1
    people.newcomers_left[stock] -= 1
    drawn = (stock * NEWCOMERS_AT_ONCE + people.newcomers_left[stock]) * (people.feature_count + 1)
    for feature in range(people.feature_count):
        people.features[feature * people.capacity + row] = people.newcomers[drawn + feature]
    if people.mortal:
        people.born[row] = run.t if newborn else run.t - people.newcomers[drawn + people.feature_count]
    if run.cases.on:
        people.case[row] = NONE
    contacts, layer = run.contacts, run.contacts.first
    for _ in range(contacts.layer_count if contacts.isolating else 0):
        contacts.isolated_until[row] = layer.isolated_until[row] = 0.0
        layer = layer.next
    return row


@inline
def _begin_state(run: Run, row: int, is_new: bool) -> None:
    people = run.people
    people.entered[row] = run.t
    if people.mortal and is_new:
        people.lifespan[row] = draw_lifespan(run, row)
    if people.timed:
        draw_stage(run, row)
    if people.timed or people.mortal:
        book(run, row)
    if run.cases.on and not run.infected[people.state[row]]:
        people.case[row] = NONE
    elif run.cases.on and people.case[row] == NONE:
        open_case(run, row, people.place[row], NONE, NONE)


@kernel
def _follow_group(run: Run, row: int, is_in_mid_stage: bool) -> None:
    """Draw again the lengths whose laws read the columns of a group that the person has left."""
    people = run.people
    if run.durations.life_follows_group:
        people.lifespan[row] = draw_lifespan(run, row)
    if is_in_mid_stage and run.durations.stage_follows_group[people.state[row]]:
        draw_stage(run, row)
        people.stage_length[row] += run.t - people.entered[row]
    book(run, row)


@kernel
def _bury(run: Run, row: int, last_state: int) -> None:
    people = run.people
    if people.timed or people.mortal:
        set_due(people.calendar, row, math.inf)
    people.free[people.free_count] = row
    people.free_count += 1
    if people.tells_of_deaths:
        run.python(Request.DEATH, row, last_state)


@entry
def relocate(run: Run, row: int, place: int, state: int) -> None:
    """Put a person in a place and a state. No state is death. The counts are the caller's to change."""
    people = run.people
    old_state, old_place = people.state[row], place_of(run, row)
    if old_state != NONE:
        if run.contacts.follow_people:
            run.withdraw(run, row)
        leave(run, row)
    people.state[row] = state
    if run.has_roads and state != NONE:
        people.place[row] = place
    if state == NONE:
        _bury(run, row, old_state)
    elif state != old_state:
        _begin_state(run, row, old_state == NONE)
    if state != NONE:
        if run.durations.follow_group and old_state != NONE and place != old_place:
            _follow_group(run, row, state == old_state)
        join(run, row)
    if run.contacts.paired:
        renew_pairs(run, row, state)
    elif run.contacts.follow_people:
        run.contribute(run, row, old_state == NONE or state == NONE)
    is_heard = people.tells_of_births if old_state == NONE else run.changes.on
    if is_heard and state != old_state and state != NONE:
        append(run, run.changes, row, people.ids[row], old_state, state)
        run.status = max(run.status, Status.PAUSED.value)


@entry
def enrol(run: Run, is_start: bool) -> None:
    """Rebuild the lists, exposures and weights from the columns. At the start, also give out ids and clocks."""
    people = run.people
    if is_start:
        clear_calendar(people.calendar)
        for pool in range(run.place_count * run.state_count):
            people.pool_size[pool] = 0
        for row in range(people.used):
            pool = pool_of(run, place_of(run, row), people.state[row])
            people.ids[row], people.slot[row] = row + 1, people.pool_size[pool]
            people.pool_size[pool] += 1
            _begin_state(run, row, True)
    if run.contacts.paired:
        list_all_pairs(run)
    elif run.contacts.follow_people:
        run.recount_contacts(run)
    pack(run)


@entry
def rebook(run: Run, rows: Longs, number: int, new_stage: bool, new_life: bool) -> None:
    """Follow a change to these people's clocks, or draw their lengths again."""
    for k in range(number):
        if new_life:
            run.people.lifespan[rows[k]] = draw_lifespan(run, rows[k])
        if new_stage:
            draw_stage(run, rows[k])
        book(run, rows[k])


@entry
def set_weighing_feature(run: Run, row: int, feature: int, value: float) -> None:
    """Change a feature that hazards may read."""
    people = run.people
    if run.contacts.follow_people:
        run.withdraw(run, row)
    people.features[feature * people.capacity + row] = value
    if run.contacts.follow_people:
        run.contribute(run, row, people.says_cluster[feature] != 0)
    for lane in range(people.lane_count):
        weigh(run, lane, row)

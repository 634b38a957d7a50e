"""The rejection method for many cells: proposals come from a bag of tokens, so their cost does not grow.

Hops and plain changes of state, which are nearly all events, are made here back to back. The draws are the
same whether or not people are tracked or events logged, and wherever the run pauses.
"""

import enum
import math

import numpy as np

from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.machine import prefetch
from epimesa.compiled.random import exponential, uniform
from epimesa.compiled.struct import Floats, Longs, Struct
from epimesa.disease.channels import Kind
from epimesa.engine.basics import pool_of
from epimesa.engine.channels.events import fire, hop_to
from epimesa.engine.counts.changes import adjust, recount, tally
from epimesa.engine.people.backlog import Backlog, make_moves, new_backlog, put_off
from epimesa.engine.people.pools import only_lists_change
from epimesa.engine.run import NONE, Run, Status
from epimesa.engine.setup import Loop
from epimesa.engine.system import System
from epimesa.engine.travel.roads import destination_at, fetch_roads
from epimesa.schedulers.exact_loop import exact_loop
from epimesa.schedulers.token_bag import Bag, is_accepted, keep_up, new_bag, owner_of, refill

# Tokens are drawn this many proposals ahead, so that what each needs can be fetched from memory meanwhile.
_AHEAD = 8  # a power of two


class _Way(enum.IntEnum):
    """How a channel's events are made."""

    HOP = 0
    CHANGE = 1  # one count to another
    IN_FULL = 2


class _Tokens(Struct):
    bag: Bag
    backlog: Backlog
    ways: Longs  # by channel
    hops_are_plain: bool
    has_drawn: bool  # whether a burst has already set `run.next_event`
    turn: int
    upcoming: Floats  # a ring of uniform numbers, one for each of the next proposals


@inline
def _moves_one_count(run: Run, channel: int) -> bool:
    channels = run.channels
    outcome = channels.outcome_start[channel]
    has_ends = channels.source[channel] != NONE and run.outcomes.target[outcome] != NONE
    return (
        has_ends and channels.outcome_start[channel + 1] == outcome + 1 and not channels.reads_time[channel]
    )


@kernel
def _restart(run: Run, tokens: _Tokens) -> None:
    channels, people = run.channels, run.people
    follows_hops = people.lane_count > 0 or run.contacts.follow_people or run.durations.follow_group
    tokens.hops_are_plain = not (follows_hops or run.events.on)
    changes_are_plain = only_lists_change(run) and not run.events.on
    for channel in range(channels.with_rate):
        if channels.kind[channel] == Kind.TRAVEL and not channels.reads_time[channel]:
            tokens.ways[channel] = _Way.HOP
        elif _moves_one_count(run, channel) and changes_are_plain:
            tokens.ways[channel] = _Way.CHANGE
        else:
            tokens.ways[channel] = _Way.IN_FULL
    tokens.has_drawn, tokens.turn = False, 0
    for turn in range(_AHEAD):
        tokens.upcoming[turn] = uniform(run.what)
    refill(run, tokens.bag)


@inline
def _wait(run: Run, bag: Bag) -> float:
    keep_up(run, bag)
    return exponential(run.what) * (bag.per_unit / bag.count) if bag.count else math.inf


@inline
def _next_time(run: Run, tokens: _Tokens) -> float:
    if tokens.has_drawn:
        tokens.has_drawn = False
        return run.next_event
    return run.t + _wait(run, tokens.bag)


@inline
def _fetch_ahead(run: Run, tokens: _Tokens, turn: int) -> None:
    """Guesses, which are right unless the number of tokens changes."""
    bag = tokens.bag
    prefetch(bag.owners, int(tokens.upcoming[turn] * bag.count))
    place, channel = owner_of(bag, int(tokens.upcoming[turn ^ (_AHEAD // 2)] * bag.count))
    prefetch(bag.stretch, place * run.channels.with_rate + channel)
    prefetch(run.counts, pool_of(run, place, 0))
    prefetch(run.low, pool_of(run, place, 0))
    prefetch(run.high, pool_of(run, place, 0))
    if run.has_roads:
        fetch_roads(run.roads, place)


@inline
def _hop(run: Run, tokens: _Tokens, place: int, channel: int, direction: float) -> None:
    state = run.channels.source[channel]
    arrival = destination_at(run, place, state, direction)
    if arrival == NONE:
        return
    if not tokens.hops_are_plain:
        hop_to(run, place, channel, arrival)
        return
    if run.tracked:
        put_off(run, tokens.backlog, pool_of(run, place, state), arrival, state, NONE)
    recount(run, place, arrival, state)
    tally(run, place, run.channels.outcome_start[channel], 1)


@inline
def _change(run: Run, tokens: _Tokens, place: int, channel: int) -> None:
    outcome = run.channels.outcome_start[channel]
    source, target = run.channels.source[channel], run.outcomes.target[outcome]
    if run.tracked:
        put_off(run, tokens.backlog, pool_of(run, place, source), place, target, run.t)
    adjust(run, place, source, -1)
    adjust(run, place, target, 1)
    tally(run, place, outcome, 1)


@kernel
def _fire_in_full(run: Run, tokens: _Tokens, place: int, channel: int) -> None:
    if tokens.backlog.count:
        make_moves(run, tokens.backlog)
    fire(run, place, channel)


@inline
def _propose(run: Run, tokens: _Tokens) -> None:
    bag, turn = tokens.bag, tokens.turn
    point = tokens.upcoming[turn] * bag.count
    tokens.upcoming[turn] = uniform(run.what)
    tokens.turn = (turn + 1) & (_AHEAD - 1)
    _fetch_ahead(run, tokens, turn)
    token = int(point)
    place, channel = owner_of(bag, token)
    # Below 1 the proposal is under the floor, and the number is still uniform, so it can choose the road too.
    direction = (point - token) * bag.stretch[place * run.channels.with_rate + channel]
    if not direction < 1:
        if not is_accepted(run, bag, token, place, channel, point - token):
            return
        direction = uniform(run.what)
    if tokens.ways[channel] == _Way.HOP:
        _hop(run, tokens, place, channel, direction)
    elif tokens.ways[channel] == _Way.CHANGE:
        _change(run, tokens, place, channel)
    else:
        _fire_in_full(run, tokens, place, channel)


@kernel
def _burst(run: Run, tokens: _Tokens) -> None:
    """Propose events until the next one lies beyond the horizon."""
    t = run.t
    while True:
        _propose(run, tokens)
        t += _wait(run, tokens.bag)
        run.budget -= 1
        if t >= run.horizon or run.status != Status.RUNNING or run.budget < 0:
            break
        run.t = t
    run.next_event, tokens.has_drawn = t, True
    if tokens.backlog.count:
        make_moves(run, tokens.backlog)


_loop = exact_loop(_Tokens, _restart, _next_time, _burst)


@entry
def _advance(run: Run, tokens: _Tokens) -> None:
    _loop(run, tokens)


def token_loop(system: System) -> Loop:
    tokens = _Tokens(
        bag=new_bag(system),
        backlog=new_backlog(),
        ways=np.zeros(len(system.rate_channels)),
        upcoming=np.zeros(_AHEAD),
    )
    return Loop(_advance, tokens)

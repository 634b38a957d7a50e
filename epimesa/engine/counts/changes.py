"""Changing the counts, and recording that something happened."""

from epimesa.compiled.jit import inline, kernel
from epimesa.engine.basics import append, fail, group_of, pool_of, touch
from epimesa.engine.run import NONE, Fault, Run


@inline
def _raise_alarm(run: Run, place: int, change: int) -> None:
    roads = run.roads
    alarm = roads.alarm[place] + change
    roads.alarm[place] = alarm
    if alarm < roads.alarm_low[place] or alarm > roads.alarm_high[place]:
        run.move_band(run, place)


@inline
def adjust(run: Run, place: int, state: int, change: int) -> None:
    pool = pool_of(run, place, state)
    count = run.counts[pool] + change
    run.counts[pool] = count
    if count < run.low[pool] or count > run.high[pool]:
        touch(run, place)
    if run.has_roads:
        run.totals[state] += change
        _raise_alarm(run, place, run.roads.alarming[state] * change)


@inline
def recount(run: Run, place: int, destination: int, state: int) -> None:
    """Count one person in another place. Each count can leave its bracket on one side only."""
    source, target = pool_of(run, place, state), pool_of(run, destination, state)
    fewer, more = run.counts[source] - 1, run.counts[target] + 1
    run.counts[source], run.counts[target] = fewer, more
    if fewer < run.low[source]:
        touch(run, place)
    if more > run.high[target]:
        touch(run, destination)
    if run.roads.alarming[state]:
        _raise_alarm(run, place, -1)
        _raise_alarm(run, destination, 1)


@inline
def tally(run: Run, place: int, outcome: int, times: int) -> None:
    run.tallies[group_of(run, place) * run.tally_width + outcome] += times
    run.last_outcome = outcome


@inline
def count_plain(run: Run, place: int, channel: int, times: int) -> None:
    """Let a channel fire that only moves people from one state to another."""
    outcome = run.channels.outcome_start[channel]
    adjust(run, place, run.channels.source[channel], -times)
    adjust(run, place, run.outcomes.target[outcome], times)
    tally(run, place, outcome, times)


@kernel
def count_outcome(run: Run, place: int, outcome: int, times: int) -> None:
    """Let an outcome other than a hop happen to the counts, some number of times."""
    outcomes = run.outcomes
    for k in range(outcomes.change_start[outcome], outcomes.change_start[outcome + 1]):
        state = outcomes.change_state[k]
        adjust(run, place, state, outcomes.change_by[k] * times)
        if run.counts[pool_of(run, place, state)] > run.max_count:
            fail(run, Fault.EXPLOSION, state, run.max_count)
    tally(run, place, outcome, times)
    if run.events.on:
        append(run, run.events, outcome, times, place, NONE)


@inline
def count_hops(run: Run, place: int, channel: int, destination: int, times: int) -> None:
    state, outcome = run.channels.source[channel], run.channels.outcome_start[channel]
    adjust(run, place, state, -times)
    adjust(run, destination, state, times)
    tally(run, place, outcome, times)
    if run.events.on:
        append(run, run.events, outcome, times, place, destination)

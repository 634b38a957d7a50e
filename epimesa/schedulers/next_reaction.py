"""The next-reaction method of Gibson & Bruck."""

import math

import numpy as np

from epimesa.compiled.heap import Heap, clear, earliest_time, make_room, schedule
from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.random import exponential
from epimesa.compiled.struct import Floats, Ints, Longs, Struct
from epimesa.disease.channels import Channel, Kind
from epimesa.disease.formula import POPULATION_SIZE
from epimesa.engine.basics import next_touched, touch_watchers
from epimesa.engine.channels.hazards import propensity
from epimesa.engine.geography import SparseRows
from epimesa.engine.run import NONE, Run
from epimesa.engine.setup import Loop
from epimesa.engine.system import System
from epimesa.schedulers.base import Scheduler
from epimesa.schedulers.exact_loop import exact_loop
from epimesa.schedulers.propensities import fire_cell


class _Queue(Struct):
    heap: Heap
    propensities: Floats
    fired: int
    dependent_start: Longs  # by outcome; one more row lists every channel
    dependents: Ints


@kernel
def _reschedule(run: Run, queue: _Queue, place: int, channel: int) -> None:
    cell = place * run.channels.with_rate + channel
    old, new = queue.propensities[cell], propensity(run, place, channel)
    if new == old:
        return
    queue.propensities[cell] = new
    if new == 0:
        wait = math.inf
    elif old == 0 or queue.heap.ranks[cell] == 0:
        wait = exponential(run.what) / new
    else:
        wait = (queue.heap.times[queue.heap.ranks[cell] - 1] - run.t) * old / new
    schedule(queue.heap, cell, run.t + wait)


@kernel
def _restart(run: Run, queue: _Queue) -> None:
    clear(queue.heap)
    queue.fired = NONE
    for place in range(run.place_count):
        for channel in range(run.channels.with_rate):
            queue.propensities[place * run.channels.with_rate + channel] = 0.0
            _reschedule(run, queue, place, channel)


@inline
def _next_time(run: Run, queue: _Queue) -> float:
    if queue.fired != NONE:
        # Its clock is used up: marking it as switched off makes it draw a new one.
        place, channel = divmod(queue.fired, run.channels.with_rate)
        queue.propensities[queue.fired] = 0.0
        if propensity(run, place, channel) == 0:
            schedule(queue.heap, queue.fired, math.inf)
        _reschedule(run, queue, place, channel)
        queue.fired = NONE
    outcome = run.outcomes.count if run.last_outcome == NONE else run.last_outcome
    if run.has_groups:
        touch_watchers(run)
    while run.touched_count:
        place = next_touched(run)
        for k in range(queue.dependent_start[outcome], queue.dependent_start[outcome + 1]):
            _reschedule(run, queue, place, queue.dependents[k])
    return earliest_time(queue.heap)


@inline
def _act(run: Run, queue: _Queue) -> None:
    queue.fired = queue.heap.items[0]
    fire_cell(run, queue.fired)


_loop = exact_loop(_Queue, _restart, _next_time, _act)


@entry
def _advance(run: Run, queue: _Queue) -> None:
    _loop(run, queue)


def _states_read(system: System, channel: Channel) -> set[str]:
    read = {*channel.reactants, *channel.by}
    if channel.kind in (Kind.INFECTION, Kind.BIRTH) or (
        channel.rate and channel.rate.reads([POPULATION_SIZE])
    ):
        read.add(POPULATION_SIZE)
    if channel.kind is Kind.TRAVEL and system.geography.travel:
        read.update(system.geography.travel.alarming)
    return read | {state for state in system.states if channel.rate and channel.rate.reads([state])}


def _states_changed(system: System) -> list[set[str]]:
    changed = []
    for channel in system.channels:
        for outcome in channel.outcomes:
            change = channel.change(outcome)
            if channel.kind is Kind.TRAVEL:
                changed.append({*channel.reactants, POPULATION_SIZE})
            else:
                changed.append({*change, POPULATION_SIZE} if sum(change.values()) else set(change))
    return changed


def _dependency_graph(system: System) -> SparseRows:
    """For each outcome, the channels whose propensity it can change."""
    read = [_states_read(system, channel) for channel in system.rate_channels]
    changed = _states_changed(system)
    links = [
        (outcome, k) for outcome, states in enumerate(changed) for k in range(len(read)) if states & read[k]
    ]
    links += [(len(changed), k) for k in range(len(read))]
    outcomes, channels = [outcome for outcome, _ in links], [k for _, k in links]
    return SparseRows.from_entries(len(changed) + 1, outcomes, channels, [1.0] * len(links))


class NextReaction(Scheduler):
    """Exact: each channel keeps its firing time in an indexed queue (Gibson & Bruck 2000).

    A dependency graph says which times an event changes, so the cost of an event grows only with the
    logarithm of the number of channels. It suits large reaction networks.
    """

    def _loop(self, system: System) -> Loop:
        cells = system.place_count * len(system.rate_channels)
        graph = _dependency_graph(system)
        queue = _Queue(
            heap=make_room(Heap(), cells),
            propensities=np.zeros(cells),
            dependent_start=graph.start,
            dependents=graph.columns,
        )
        return Loop(_advance, queue)

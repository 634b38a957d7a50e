"""Bounds on propensities that hold while each count stays within a bracket (Thanh, Priami & Zunino 2014).

Events are proposed at the upper bounds and thinned. Most are accepted under the lower bound, so a
propensity is seldom computed, and nothing is updated until a count leaves its bracket.
"""

import math

import numpy as np

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.struct import Floats, Struct
from epimesa.engine.basics import pool_of
from epimesa.engine.channels.events import fire
from epimesa.engine.channels.hazards import propensity, propensity_at
from epimesa.engine.run import Run
from epimesa.engine.system import System

# Half a bracket, in square roots of the count. Wider means fewer updates and more rejections; counts that
# hops shake to and fro stay inside for longer than counts that drift.
_DRIFTING_WIDTH = 2.5
_SHAKEN_WIDTH = 0.6


class Bounds(Struct):
    cells: int
    width: float
    floors: Floats
    ceilings: Floats


def new_bounds(system: System) -> Bounds:
    cells = system.place_count * len(system.rate_channels)
    return Bounds(cells=cells, floors=np.zeros(cells), ceilings=np.zeros(cells))


@kernel
def choose_width(run: Run, bounds: Bounds) -> None:
    """Rates that read counts or weights cannot be bounded ahead, so they get brackets of no width."""
    bounds.width = _SHAKEN_WIDTH if run.has_roads and not run.has_groups else _DRIFTING_WIDTH
    for channel in range(run.channels.with_rate):
        if run.channels.reads_counts[channel] or run.people.lane_count or run.contacts.by_contact:
            bounds.width = 0.0


@inline
def centre(run: Run, bounds: Bounds, place: int) -> None:
    """Centre the place's brackets on its counts."""
    for state in range(run.state_count):
        pool = pool_of(run, place, state)
        count = run.counts[pool]
        slack = min(int(bounds.width * math.sqrt(count)), count // 2)
        run.low[pool], run.high[pool] = count - slack, count + slack


@kernel
def bound(run: Run, bounds: Bounds, place: int) -> None:
    """Bound the place's propensities, for as long as it and the groups that expose it keep to their brackets."""
    smallest, largest = (run.counts, run.counts) if run.closed else (run.low, run.high)
    for channel in range(run.channels.with_rate):
        cell = place * run.channels.with_rate + channel
        bounds.ceilings[cell] = propensity_at(run, run.high, smallest, place, channel)
        bounds.floors[cell] = propensity_at(run, run.low, largest, place, channel)


@kernel
def _under_propensity(run: Run, place: int, channel: int, height: float) -> bool:
    return height < propensity(run, place, channel)


@inline
def propose(run: Run, bounds: Bounds, place: int, channel: int, height: float) -> None:
    """Fire the cell if `height`, uniform up to at least its ceiling, lies under its propensity."""
    if height < bounds.floors[place * run.channels.with_rate + channel] or _under_propensity(
        run, place, channel, height
    ):
        fire(run, place, channel)

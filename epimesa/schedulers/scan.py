"""The rejection method's events back to back, for the commonest models.

Where every propensity is a coefficient times one or two counts and an event only moves one count to
another, the same draws need no branches and no look-ups. The trajectory is the general path's.
"""

import numpy as np

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.machine import blank_like
from epimesa.compiled.random import copy_stream, exponential, uniform
from epimesa.compiled.struct import Floats, Longs, Struct
from epimesa.disease.channels import Kind
from epimesa.engine.basics import touch
from epimesa.engine.run import Run
from epimesa.engine.system import System
from epimesa.schedulers.brackets import Bounds


class Scan(Struct):
    bounds: Bounds
    total: float
    mean_wait: float
    starts: Floats  # where each channel's stretch of the total begins
    may_burst: bool
    in_bursts: bool
    has_drawn: bool  # whether a burst has already set `run.next_event`
    partners: Longs  # the second count of each channel; one past the states is the constant 1
    targets: Longs
    coefficients: Floats
    levels: Longs  # the counts, then that constant


def new_scan(system: System, bounds: Bounds) -> Scan:
    channels, states = system.rate_channels, system.states
    return Scan(
        bounds=bounds,
        starts=np.zeros(len(channels)),
        may_burst=all(each.kind is Kind.TRANSITION or len(each.by) == 1 for each in channels),
        partners=[states.index(next(iter(each.by))) if each.by else len(states) for each in channels],
        targets=np.zeros(len(channels)),
        coefficients=np.zeros(len(channels)),
        levels=np.ones(len(states) + 1),
    )


@kernel
def prepare_bursts(run: Run, scan: Scan) -> None:
    channels = run.channels
    scan.in_bursts, scan.has_drawn = scan.may_burst and run.closed and not run.has_roads, False
    for channel in range(channels.with_rate):
        scan.in_bursts &= channels.plain[channel] != 0 and not channels.reads_counts[channel]
        scan.targets[channel] = run.outcomes.target[channels.outcome_start[channel]]


@inline
def find_coefficients(run: Run, scan: Scan) -> None:
    """Read them off the ceilings, so that what a rate multiplies is still defined in one place only."""
    for channel in range(run.channels.with_rate):
        partner = scan.partners[channel]
        most = float(run.high[run.channels.source[channel]])
        most *= run.high[partner] if partner < run.state_count else 1
        scan.coefficients[channel] = scan.bounds.ceilings[channel] / max(most, 1.0)


@inline
def channel_at(starts: Floats, channels: int, point: float) -> int:
    chosen = 0
    for channel in range(1, channels):
        chosen += starts[channel] <= point
    return chosen


@kernel
def burst(run: Run, scan: Scan) -> None:
    """Propose events until a count leaves its bracket, or the next one lies beyond the horizon."""
    stream = blank_like(run.what)
    copy_stream(run.what, stream)
    levels, starts, coefficients, low, high = scan.levels, scan.starts, scan.coefficients, run.low, run.high
    sources, targets, partners, tallies = run.channels.source, scan.targets, scan.partners, run.tallies
    channels, total, mean_wait = run.channels.with_rate, scan.total, scan.mean_wait
    t, horizon, budget = run.t, run.horizon, run.budget
    for state in range(run.state_count):
        levels[state] = run.counts[state]
    while True:
        point = uniform(stream) * total
        channel = channel_at(starts, channels, point)
        source, target = sources[channel], targets[channel]
        fires = point - starts[channel] < coefficients[channel] * levels[source] * levels[partners[channel]]
        fewer, more = levels[source] - fires, levels[target] + fires
        levels[source], levels[target] = fewer, more
        tallies[channel] += fires  # every channel has one outcome
        if fewer < low[source] or more > high[target]:
            touch(run, 0)
            break
        upcoming = t + exponential(stream) * mean_wait
        budget -= 1
        if upcoming >= horizon or budget < 0:
            run.next_event, scan.has_drawn = upcoming, True
            break
        t = upcoming
    run.t, run.budget = t, budget
    copy_stream(stream, run.what)
    for state in range(run.state_count):
        run.counts[state] = levels[state]

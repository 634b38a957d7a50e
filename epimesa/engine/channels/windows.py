"""Rates that depend on the time, for exact schedulers.

Time is cut into windows that end on a fixed grid. Within one, a rate is replaced by a ceiling, and an event is
accepted with probability rate/ceiling at its own time (Lewis & Shedler 1979), so hazards carry no
error of integration.
"""

import math

from epimesa.compiled.jit import kernel
from epimesa.compiled.random import uniform
from epimesa.engine.basics import fail, next_touched
from epimesa.engine.channels.hazards import ceiling_of, opportunities, rate_ceiling, sample_range
from epimesa.engine.formulas.evaluation import evaluate
from epimesa.engine.run import NONE, Fault, Run

# The share by which a rate may pass its ceiling before the run is refused.
TOLERANCE = 1e-4


@kernel
def _is_over(run: Run) -> bool:
    """Whether nothing can happen again, whatever the rates do."""
    channels = run.channels
    for state in range(run.state_count if run.contacts.vary else 0):
        if run.infected[state] and run.totals[state]:
            return False
    for place in range(run.place_count):
        for channel in range(channels.with_rate):
            may_change = channels.reads_time[channel] or channels.reads_counts[channel]
            may_fire = may_change or ceiling_of(run, place, channel) > 0
            if may_fire and opportunities(run, run.counts, run.counts, place, channel) > 0:
                return False
    return run.people.calendar.next_time == math.inf and not run.roads.strength_varies


@kernel
def open_window(run: Run) -> None:
    """Work out all that schedulers take as given, at the start of a window or after a change by hand."""
    channels, roads = run.channels, run.roads
    run.window_end = math.inf
    if run.varies:
        run.window_first_tick = int(run.t / run.resolution)
        run.window_end = (run.window_first_tick + run.window_samples) * run.resolution
    for channel in range(channels.with_rate):
        if channels.reads_time[channel] and not channels.reads_counts[channel]:
            highest = 0.0
            for group in range(run.group_count):
                if group == 0 or channels.reads_group[channel]:
                    _, highest = sample_range(run, channels.rate[channel], group, True)
                channels.ceiling[group * channels.count + channel] = highest
    if run.has_roads:
        roads.weakest = roads.strongest = evaluate(run, roads.strength, NONE, NONE, run.t)
        if roads.strength_varies:
            roads.weakest, roads.strongest = sample_range(run, roads.strength, NONE, True)
        run.bound_all_roads(run)
    if run.contacts.vary:
        run.renew_contacts(run)
    if run.varies and _is_over(run):
        run.window_end = math.inf
    while run.touched_count:
        next_touched(run)


@kernel
def accepts(run: Run, place: int, channel: int) -> bool:
    """Whether an event drawn at the ceiling really happens now."""
    ceiling = rate_ceiling(run, place, channel)
    rate = evaluate(run, run.channels.rate[channel], place, NONE, run.t)
    if rate > ceiling * (1 + TOLERANCE):
        fail(run, Fault.TOO_SHARP, run.channels.rate[channel], rate)
        return False
    return uniform(run.what) * ceiling < rate

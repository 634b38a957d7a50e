"""Many steps in a row for the commonest model on counts: one place, and one plain way out of each state.

The draws are those of `local.py`, to the last digit of each hazard, so tracking people changes no count.
"""

import numpy as np

from epimesa.compiled.distributions import binomial_of_hazard
from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.struct import Floats, Longs, Struct
from epimesa.disease.channels import Kind
from epimesa.engine.channels.hazards import exposure
from epimesa.engine.counts.changes import count_plain
from epimesa.engine.geography import Mixing
from epimesa.engine.run import Run
from epimesa.engine.system import System


class Burst(Struct):
    """The arrays but `levels` go by turn: the channels in the order in which they draw."""

    turns: int  # none if the model is not of this kind
    channels: Longs
    sources: Longs
    targets: Longs
    partners: Longs  # the infectious state; one past the states is the constant 1
    exposures: Floats  # for each member of that state
    hazards: Floats  # over a step, for each unit of exposure
    drawn: Longs
    firings: Longs
    levels: Longs  # the counts, then that constant


def new_burst(system: System, linear: bool) -> Burst:
    channels, states = system.channels, system.states
    are_simple = all(
        len(each.outcomes) == 1 and len(each.by) <= 1 and each.kind in (Kind.TRANSITION, Kind.INFECTION)
        for each in channels
    )
    has_one_exit_each = len({each.source for each in channels}) == len(channels)
    is_one_crowd = system.place_count == 1 and system.geography.mixing <= Mixing.CAPACITY
    if linear or not is_one_crowd or system.needs_rows or not (are_simple and has_one_exit_each):
        return Burst()
    sources = [states.index(str(each.source)) for each in channels]
    order = np.argsort(sources)[::-1]
    partners = [states.index(next(iter(each.by))) if each.by else len(states) for each in channels]
    return Burst(
        turns=len(order),
        channels=order,
        sources=np.take(sources, order),
        partners=np.take(partners, order),
        levels=np.ones(len(states) + 1),
        **{name: np.zeros(len(order)) for name in ("targets", "exposures", "hazards", "drawn", "firings")},
    )


@inline
def may_burst(run: Run, burst: Burst) -> bool:
    if run.triggers.count or not run.closed:
        return False
    channels = run.channels
    for turn in range(burst.turns):
        channel, partner = burst.channels[turn], burst.partners[turn]
        is_weighted = partner < run.state_count and channels.by[channel * run.state_count + partner] != 1
        if is_weighted or channels.reads_counts[channel] or not channels.plain[channel]:
            return False
    return burst.turns > 0


@inline
def _prepare(run: Run, burst: Burst, dt: float) -> None:
    for turn in range(burst.turns):
        channel, partner = burst.channels[turn], burst.partners[turn]
        burst.targets[turn] = run.outcomes.target[run.channels.outcome_start[channel]]
        burst.levels[partner], burst.firings[turn] = 1, 0
        is_infection = partner < run.state_count
        burst.exposures[turn] = exposure(run, burst.levels, run.counts, 0, channel) if is_infection else 1.0
        burst.hazards[turn] = dt * run.channels.ceiling[channel]
    for state in range(run.state_count):
        burst.levels[state] = run.counts[state]


@kernel
def take_steps(run: Run, burst: Burst, dt: float, steps: int) -> None:
    """Take that many steps, or as many as the budget allows."""
    _prepare(run, burst, dt)
    levels, sources, targets, partners = burst.levels, burst.sources, burst.targets, burst.partners
    exposures, hazards, drawn, firings = burst.exposures, burst.hazards, burst.drawn, burst.firings
    stream, turns, taken, is_over = run.what, burst.turns, 0, False
    most = min(steps, run.budget)
    while taken < most and not is_over:
        is_over = True
        for turn in range(turns):
            members, number = levels[sources[turn]], 0
            hazard = levels[partners[turn]] * exposures[turn] * hazards[turn]
            if members and hazard > 0:
                number, is_over = binomial_of_hazard(stream, members, hazard), False
            drawn[turn] = number
        for turn in range(turns):
            number = drawn[turn]
            levels[sources[turn]] -= number
            levels[targets[turn]] += number
            firings[turn] += number
        taken += 1
    run.steps_done += steps if is_over else taken
    run.budget -= taken * turns
    for turn in range(turns):
        count_plain(run, 0, burst.channels[turn], burst.firings[turn])

"""How often each channel fires. This is the only place that knows what a rate multiplies."""

import math

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.struct import Longs
from epimesa.compiled.sumtree import tree_total
from epimesa.disease.channels import Kind
from epimesa.engine.basics import fail, group_of, is_usable, pool_of, size_of
from epimesa.engine.formulas.evaluation import evaluate, unchecked
from epimesa.engine.geography import Mixing
from epimesa.engine.people.pools import lane_tree
from epimesa.engine.people.weights import relative_infectiousness
from epimesa.engine.run import NONE, Fault, Run
from epimesa.engine.travel.roads import outflow

_ROUNDING = 1e-6


@inline
def pool_weight(run: Run, counts: Longs, lane: int, pool: int) -> float:
    """A pool's people, each counted with their weight in the lane if there is one."""
    return counts[pool] if lane == NONE else tree_total(run.people.lanes, lane_tree(run.people, lane, pool))


@inline
def infectious_weight(run: Run, counts: Longs, place: int, channel: int, state: int) -> float:
    relative = relative_infectiousness(run, place, channel, state)
    if relative == 0:
        return 0.0
    return relative * pool_weight(
        run, counts, run.channels.shedding_lane[channel], pool_of(run, place, state)
    )


@inline
def infectious_in(run: Run, counts: Longs, place: int, channel: int) -> float:
    infectious = 0.0
    for state in range(run.state_count):
        infectious += infectious_weight(run, counts, place, channel, state)
    return infectious


@inline
def exposure(run: Run, counts: Longs, sizes: Longs, place: int, channel: int) -> float:
    """The exposure in a mixed crowd or a city. For other worlds, see `contacts/exposure.py`."""
    infectious = infectious_in(run, counts, place, channel)
    if run.mixing == Mixing.FREQUENCY:
        return infectious * (run.exposure_scale[place] / max(size_of(run, sizes, place), 1))
    return infectious * run.exposure_scale[place]


@inline
def ceiling_of(run: Run, place: int, channel: int) -> float:
    return run.channels.ceiling[group_of(run, place) * run.channels.count + channel]


@kernel
def _rare_opportunities(run: Run, counts: Longs, place: int, channel: int) -> float:
    channels = run.channels
    kind = channels.kind[channel]
    if kind == Kind.BIRTH:
        return size_of(run, counts, place)
    ways = run.arrival_share[place] if kind == Kind.ARRIVAL and not channels.reads_group[channel] else 1.0
    for k in range(channels.reactant_start[channel], channels.reactant_start[channel + 1]):
        count, needed = counts[pool_of(run, place, channels.reactant_state[k])], channels.reactant_number[k]
        if count < needed:
            return 0.0
        for taken in range(needed if kind == Kind.REACTION else 0):
            ways *= (count - taken) / (taken + 1)
    return ways


@kernel
def _listed_pairs(run: Run, counts: Longs, channel: int) -> float:
    pairs = run.contacts.pairs
    if counts[pairs.infectious] == 0 or counts[pairs.susceptible] == 0:
        return 0.0
    return (
        pairs.count * run.contacts.first.weight * relative_infectiousness(run, 0, channel, pairs.infectious)
    )


@inline
def opportunities(run: Run, counts: Longs, sizes: Longs, place: int, channel: int) -> float:
    """What the channel's rate multiplies. It rises with `counts` and falls with `sizes`."""
    channels = run.channels
    kind, source = channels.kind[channel], channels.source[channel]
    if kind > Kind.TRAVEL:
        return _rare_opportunities(run, counts, place, channel)
    if kind == Kind.INFECTION and run.mixing > Mixing.CAPACITY:
        if run.contacts.paired:
            return _listed_pairs(run, counts, channel)
        return run.layered_opportunities(run, counts, sizes, place, channel)
    people = pool_weight(run, counts, channels.lane[channel], pool_of(run, place, source))
    if kind == Kind.INFECTION:
        return people * exposure(run, counts, sizes, place, channel)
    if kind == Kind.TRAVEL:
        return people * outflow(run.roads, place, source)
    return people


@kernel
def sample_range(run: Run, formula: int, place: int, end_at_fault: bool) -> tuple[float, float]:
    """Bounds on a function of time over the window, from samples at the run's resolution.

    The bounds are widened by the largest step between samples, which covers a peak between two of them.
    An unusable value ahead is no error yet; it can end the window, and is refused if the run gets there.
    """
    lowest, highest, previous, widest_step = math.inf, 0.0, math.nan, 0.0
    last_tick = math.ceil(run.window_end / run.resolution - _ROUNDING)
    for tick in range(run.window_first_tick, last_tick + 1):
        value = unchecked(run, run.formulas, formula, place, NONE, tick * run.resolution)
        if is_usable(value):
            if abs(value - previous) > widest_step:
                widest_step = abs(value - previous)
            lowest, highest, previous = min(lowest, value), max(highest, value), value
        elif end_at_fault and tick * run.resolution > run.t:
            run.window_end = tick * run.resolution
            break
    evaluate(run, formula, place, NONE, run.t)
    return max(min(lowest, highest) - widest_step, 0.0), highest + widest_step


@kernel
def rate_ceiling(run: Run, place: int, channel: int) -> float:
    """The channel's rate, or a bound on it until the window ends if it reads the time."""
    channels = run.channels
    if not channels.reads_counts[channel]:
        return ceiling_of(run, place, channel)
    if channels.reads_time[channel]:
        _, highest = sample_range(run, channels.rate[channel], place, False)
        return highest
    return evaluate(run, channels.rate[channel], place, NONE, run.t)


@inline
def propensity_at(run: Run, counts: Longs, sizes: Longs, place: int, channel: int) -> float:
    ways = opportunities(run, counts, sizes, place, channel)
    if run.channels.reads_counts[channel] and ways > 0:
        value = ways * rate_ceiling(run, place, channel)
    else:
        value = ways * ceiling_of(run, place, channel)
    if value < math.inf:
        return value
    fail(run, Fault.EXPLOSION, NONE, value)
    return 0.0


@inline
def propensity(run: Run, place: int, channel: int) -> float:
    """How often to call `fire` for this cell. Where that is only a bound, `fire` rejects the excess."""
    return propensity_at(run, run.counts, run.counts, place, channel)

"""The right-hand side of the mean-field equations, for any model."""

from epimesa.compiled.functions import call_native
from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.struct import Floats
from epimesa.disease.channels import Kind
from epimesa.engine.run import NONE
from epimesa.equations.ode.layers import mix
from epimesa.equations.ode.state import Flows, Solver
from epimesa.equations.ode.values import (
    born_in,
    check_total_share,
    entries_at,
    evaluate,
    infections_at,
    is_memoryless,
    size_at,
    usable,
)

# A whole propensity fades out over the last millionth of a reactant.
_LAST_TRACE = 1e-6
# The travel factor's arguments are its parameters, and then these.
FACTOR_INPUTS = ("here", "there", "strength")
_HERE, _THERE, _STRENGTH = range(len(FACTOR_INPUTS))


@inline
def _exposure_scale(flows: Flows, y: Floats, place: int) -> float:
    if not flows.by_frequency:
        return flows.exposure_scale[place]
    size = size_at(flows, y, place)
    return flows.exposure_scale[place] / size if size > 0 else 0.0


@entry
def plain_slope(solver: Solver, t: float, y: Floats, slope: Floats) -> None:
    """The short way, for infections and transitions at constant rates in one place."""
    flows = solver.flows
    terms, states = flows.terms, flows.state_count
    sources, targets, by, rates, transitions = (
        terms.source,
        terms.target,
        terms.by,
        terms.rate,
        terms.transitions,
    )
    scale, infections = _exposure_scale(flows, y, 0), 0.0
    for state in range(states):
        slope[state] = slope[states + state] = 0.0
    for term in range(terms.count):
        source, target = sources[term], targets[term]
        flow = rates[term] * y[source]
        if term >= transitions:
            flow *= y[by[term]] * scale
        infections += flow * terms.infects[term]
        slope[source] -= flow
        slope[target] += flow
        slope[states + target] += flow
    slope[2 * states] = infections


@inline
def _expose(flows: Flows, t: float, y: Floats, channel: int) -> None:
    """Write the exposure to one infection in every place."""
    for place in range(flows.place_count):
        infectious = 0.0
        for k in range(flows.by_start[channel], flows.by_start[channel + 1]):
            people = y[place * flows.state_count + flows.by_state[k]]
            if flows.by_load[k] != NONE:
                infectious += flows.loads[place * flows.load_count + flows.by_load[k]]
            elif people > 0:
                infectious += evaluate(flows, flows.by_weight[k], y, place, t) * people
        flows.exposure[place] = infectious * (1.0 if flows.layers.count else _exposure_scale(flows, y, place))
    if flows.layers.count:
        mix(flows, y)


@inline
def _opportunities(flows: Flows, y: Floats, place: int, channel: int) -> float:
    """What a channel's rate multiplies, apart from the people in its source."""
    kind, first = flows.kind[channel], place * flows.state_count
    if kind == Kind.INFECTION:
        return flows.exposure[place]
    if kind == Kind.BIRTH:
        return size_at(flows, y, place)
    ways = flows.arrival_share[place] if flows.is_spread[channel] else 1.0
    if kind == Kind.REACTION or kind == Kind.PROPENSITY:
        for k in range(flows.reactant_start[channel], flows.reactant_start[channel + 1]):
            count = y[first + flows.reactant_state[k]]
            if kind == Kind.PROPENSITY:
                ways *= min(max(count, 0.0) / _LAST_TRACE, 1.0)
            for taken in range(flows.reactant_number[k] if kind == Kind.REACTION else 0):
                ways *= max(count, 0.0) / (taken + 1)
    return ways


@inline
def _weigh_channel(flows: Flows, t: float, y: Floats, place: int, channel: int) -> None:
    first, source, formula = place * flows.state_count, flows.source[channel], flows.rate[channel]
    is_empty = source != NONE and y[first + source] <= 0
    # As in a run, a function is not asked while its event is impossible.
    intensity = (
        0.0 if is_empty and flows.formulas.addresses[formula] else _opportunities(flows, y, place, channel)
    )
    if intensity:
        rate = evaluate(flows, formula, y, place, t)
        intensity *= usable(flows, 1 / rate, t) if is_memoryless(flows.kind[channel]) else rate
    total_share = 0.0
    for outcome in range(flows.outcome_start[channel], flows.outcome_start[channel + 1]):
        share = evaluate(flows, flows.share[outcome], y, place, t) if intensity else 0.0
        flows.intensity[place * flows.outcome_count + outcome] = intensity * share
        total_share += share
    if intensity:
        check_total_share(flows, total_share, t)


@kernel
def _weigh_roads(flows: Flows, t: float, y: Floats) -> None:
    routes = flows.routes
    rate = evaluate(flows, routes.rate, y, 0, t)
    for road in range(routes.count):
        routes.hops[road] = rate * routes.weight[road]
    if not routes.factor:
        return
    for place in range(flows.place_count):
        alarming = 0.0
        for state in range(flows.state_count):
            alarming += routes.alarming[state] * max(y[place * flows.state_count + state], 0.0)
        routes.alarm[place] = alarming * routes.per_capacity[place]
    arguments, first = routes.factor_arguments, routes.factor_parameter_count
    arguments[first + _STRENGTH] = evaluate(flows, routes.strength, y, 0, t)
    for road in range(routes.count):
        there = 0.0
        for k in range(routes.sight_start[road], routes.sight_start[road + 1]):
            there += routes.sight_weight[k] * routes.alarm[routes.sight_place[k]]
        arguments[first + _HERE], arguments[first + _THERE] = routes.alarm[routes.origin[road]], there
        factor = usable(flows, call_native(routes.factor, arguments), t)
        routes.hops[routes.count + road] = routes.hops[road] * factor
        if flows.faulty:
            return


@inline
def add_travel(flows: Flows, state: int, y: Floats, slope: Floats, first: int, stride: int) -> None:
    """Move people of one state along the roads. Those in place p are at `first` + p × `stride`."""
    routes = flows.routes
    lane = routes.lane[state]
    for road in range(0 if lane == NONE else routes.count):
        origin = first + routes.origin[road] * stride
        flow = routes.hops[lane + road] * y[origin]
        slope[origin] -= flow
        slope[first + routes.target[road] * stride] += flow


@kernel
def weigh(flows: Flows, t: float, y: Floats) -> None:
    """Work out the `intensity` of every outcome in every place, and the rate of every road."""
    for channel in range(flows.channel_count):
        if flows.kind[channel] == Kind.INFECTION:
            _expose(flows, t, y, channel)
        for place in range(flows.place_count):
            _weigh_channel(flows, t, y, place, channel)
    if flows.routes.count:
        _weigh_roads(flows, t, y)


@inline
def _add_outcome(flows: Flows, y: Floats, slope: Floats, channel: int, outcome: int) -> None:
    source, states, kind = flows.source[channel], flows.state_count, flows.kind[channel]
    reborn = flows.reborn if kind == Kind.DEATH else NONE
    for place in range(flows.place_count):
        people = 1.0 if source == NONE else y[place * states + source]
        flow = people * flows.intensity[place * flows.outcome_count + outcome]
        where = born_in(flows, place) if kind == Kind.BIRTH else place
        for k in range(flows.change_start[outcome], flows.change_start[outcome + 1]):
            slope[where * states + flows.change_state[k]] += flows.change_by[k] * flow
            if flows.change_by[k] > 0:
                slope[entries_at(flows, where, flows.change_state[k])] += flows.change_by[k] * flow
        if reborn != NONE:
            slope[born_in(flows, place) * states + reborn] += flow
            slope[entries_at(flows, born_in(flows, place), reborn)] += flow
        if flows.infects[outcome]:
            slope[infections_at(flows, place)] += flow


@entry
def general_slope(solver: Solver, t: float, y: Floats, slope: Floats) -> None:
    flows = solver.flows
    weigh(flows, t, y)
    for k in range(solver.width):
        slope[k] = 0.0
    for channel in range(flows.channel_count):
        for outcome in range(flows.outcome_start[channel], flows.outcome_start[channel + 1]):
            _add_outcome(flows, y, slope, channel, outcome)
    for state in range(flows.state_count if flows.routes.count else 0):
        add_travel(flows, state, y, slope, state, flows.state_count)

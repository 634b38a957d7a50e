"""The right-hand side of the compact pairwise approximation (House & Keeling 2011), for any disease.

After the usual counts and tallies, the vector holds the people by state and number of incoming edges, and
then the edges by the states of their tail and their head. Triples are closed as if people's neighbours were
independent of each other, which holds in a large random graph.
"""

from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.struct import Floats
from epimesa.disease.channels import Kind
from epimesa.engine.run import NONE
from epimesa.equations.ode.state import Degrees, Flows, Solver
from epimesa.equations.ode.values import check_total_share, evaluate, is_memoryless, usable


@inline
def _people_at(solver: Solver, state: int, group: int) -> int:
    return solver.width + state * solver.degrees.count + group


@inline
def _edges_at(solver: Solver, tail: int, head: int) -> int:
    states = solver.flows.state_count
    return solver.width + states * solver.degrees.count + tail * states + head


@inline
def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom > 0 else 0.0


@kernel
def _weigh_infection(solver: Solver, t: float, y: Floats, channel: int, rate: float) -> None:
    """Set the hazards of an infection: across one edge, and from a person's other edges."""
    flows, degrees, source = solver.flows, solver.degrees, solver.flows.source[channel]
    pressure = 0.0
    for k in range(flows.by_start[channel], flows.by_start[channel + 1]):
        state = flows.by_state[k]
        degrees.across[state] = rate * degrees.weight * evaluate(flows, flows.by_weight[k], y, 0, t)
        pressure += degrees.across[state] * max(y[_edges_at(solver, state, source)], 0.0)
    heads = tails = beside_heads = beside_tails = 0.0
    for group in range(degrees.count):
        people, incoming = max(y[_people_at(solver, source, group)], 0.0), degrees.incoming[group]
        heads += people * incoming
        tails += people * degrees.outgoing[group]
        beside_heads += people * incoming * (incoming - 1)
        beside_tails += people * degrees.outgoing[group] * max(incoming - degrees.mutual, 0.0)
    # No edge is more dangerous than the worst; rounding could say otherwise once nobody is left.
    worst = 0.0
    for state in range(flows.state_count):
        worst = max(worst, degrees.across[state])
    degrees.per_edge = min(_ratio(pressure, heads), worst)
    degrees.at_head = degrees.per_edge * _ratio(beside_heads, heads)
    degrees.at_tail = degrees.per_edge * _ratio(beside_tails, tails)


@inline
def _shift(slope: Floats, old: int, new: int, flow: float, survives: bool) -> None:
    slope[old] -= flow
    if survives:
        slope[new] += flow


@kernel
def _add_outcome(solver: Solver, y: Floats, slope: Floats, source: int, target: int, share: float) -> float:
    """Move people, and both ends of their edges; return the flow of people."""
    degrees, survives, total = solver.degrees, target != NONE, 0.0
    for group in range(degrees.count):
        old = _people_at(solver, source, group)
        flow = share * (degrees.alone + degrees.per_edge * degrees.incoming[group]) * y[old]
        _shift(slope, old, _people_at(solver, target, group), flow, survives)
        total += flow
    for other in range(solver.flows.state_count):
        old, hazard = (
            _edges_at(solver, other, source),
            degrees.alone + degrees.at_head + degrees.across[other],
        )
        _shift(slope, old, _edges_at(solver, other, target), share * hazard * y[old], survives)
        old = _edges_at(solver, source, other)
        hazard = degrees.alone + degrees.at_tail + degrees.mutual * degrees.across[other]
        _shift(slope, old, _edges_at(solver, target, other), share * hazard * y[old], survives)
    _shift(slope, source, target, total, survives)
    if survives and target != source:
        slope[solver.flows.pools + target] += total
    return total


@inline
def _clear_hazards(flows: Flows, degrees: Degrees) -> None:
    degrees.alone = degrees.per_edge = degrees.at_head = degrees.at_tail = 0.0
    for state in range(flows.state_count):
        degrees.across[state] = 0.0


@entry
def pair_slope(solver: Solver, t: float, y: Floats, slope: Floats) -> None:
    flows = solver.flows
    for k in range(solver.size):
        slope[k] = 0.0
    for channel in range(flows.channel_count):
        kind, source = flows.kind[channel], flows.source[channel]
        # As in a run, a function is not asked while its event is impossible.
        if y[source] <= 0 and flows.formulas.addresses[flows.rate[channel]]:
            continue
        rate, shares = evaluate(flows, flows.rate[channel], y, 0, t), 0.0
        _clear_hazards(flows, solver.degrees)
        if kind == Kind.INFECTION:
            _weigh_infection(solver, t, y, channel, rate)
        else:
            solver.degrees.alone = usable(flows, 1 / rate, t) if is_memoryless(kind) else rate
        for outcome in range(flows.outcome_start[channel], flows.outcome_start[channel + 1]):
            share = evaluate(flows, flows.share[outcome], y, 0, t)
            target = flows.reborn if kind == Kind.DEATH else flows.target[outcome]
            flow = _add_outcome(solver, y, slope, source, target, share)
            shares += share
            if flows.infects[outcome]:
                slope[flows.pools + flows.state_count] += flow
            elif kind == Kind.DEATH and target == source:
                slope[flows.pools + target] += flow
        check_total_share(flows, shares, t)

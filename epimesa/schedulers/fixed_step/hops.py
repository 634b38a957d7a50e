"""Travel in a fixed step. It follows the step's other changes, so that it does not compete with them."""

from epimesa.compiled.distributions import binomial
from epimesa.compiled.jit import entry, kernel
from epimesa.disease.channels import Kind
from epimesa.engine.basics import pool_of
from epimesa.engine.counts.changes import count_hops
from epimesa.engine.run import NONE, Run, Status
from epimesa.engine.travel.roads import panic_rate
from epimesa.schedulers.fixed_step.plan import Plan, chance, step_hazard


@kernel
def _plan_departures(run: Run, plan: Plan, place: int, channel: int, strength: float) -> None:
    roads, state = run.roads, run.channels.source[channel]
    pool = pool_of(run, place, state)
    total, last_open = 0.0, NONE
    for road in range(roads.start[place], roads.start[place + 1]):
        plan.hops[road * run.state_count + state] = 0
        panics = roads.panicking[state] and run.counts[pool]
        plan.road_rates[road] = panic_rate(run, road, strength) if panics else roads.weight[road]
        if plan.road_rates[road] > 0:
            total, last_open = total + plan.road_rates[road], road
    if run.counts[pool] == 0:
        return
    hazard = total * step_hazard(run, plan, place, channel)
    leaving = binomial(run.what, run.counts[pool], chance(run, plan, hazard, state))
    plan.drawn = 0
    for road in range(roads.start[place], last_open + 1):
        taken = leaving if road == last_open else binomial(run.what, leaving, plan.road_rates[road] / total)
        leaving, total = leaving - taken, total - plan.road_rates[road]
        plan.hops[road * run.state_count + state] = taken
        if run.tracked:
            plan.some_people(
                run, plan, pool, channel, run.channels.outcome_start[channel], roads.target[road], taken
            )


@kernel
def _plan_hops(run: Run, plan: Plan, strength: float) -> None:
    for channel in range(run.channels.with_rate):
        for place in range(run.place_count if run.channels.kind[channel] == Kind.TRAVEL else 0):
            _plan_departures(run, plan, place, channel, strength)
    run.budget -= run.roads.count


@kernel
def _count_hops(run: Run, plan: Plan) -> None:
    roads = run.roads
    for channel in range(run.channels.with_rate):
        for road in range(roads.count if run.channels.kind[channel] == Kind.TRAVEL else 0):
            number = plan.hops[road * run.state_count + run.channels.source[channel]]
            if number:
                count_hops(run, roads.origin[road], channel, roads.target[road], number)


@entry
def take_hops(run: Run, plan: Plan, strength: float) -> None:
    _plan_hops(run, plan, strength)
    if run.status != Status.FAILED:
        if run.people.move_count:
            plan.move_people(run)
        _count_hops(run, plan)

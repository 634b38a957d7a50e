"""Planning what happens within one place."""

from epimesa.compiled.distributions import binomial, poisson
from epimesa.compiled.jit import inline, kernel
from epimesa.disease.channels import Kind
from epimesa.engine.basics import fail, pool_of
from epimesa.engine.channels.events import weigh_outcomes
from epimesa.engine.channels.hazards import exposure, opportunities
from epimesa.engine.contacts.steps import exposure_of_all
from epimesa.engine.run import NONE, Fault, Run
from epimesa.schedulers.fixed_step.plan import Plan, leavers, step_hazard


@kernel
def _ways_per_member(run: Run, place: int, channel: int) -> float:
    members = run.counts[pool_of(run, place, run.channels.source[channel])]
    return opportunities(run, run.counts, run.counts, place, channel) / members


@inline
def _shared_hazard(run: Run, plan: Plan, place: int, channel: int) -> float:
    """The hazard over the step of one member of the channel's source, personal factors aside."""
    kind = run.channels.kind[channel]
    if kind == Kind.TRANSITION:
        ways = 1.0
    elif kind == Kind.INFECTION and run.contacts.are_summed:
        ways = exposure_of_all(run, place, channel)
    elif kind == Kind.INFECTION:
        ways = exposure(run, run.counts, run.counts, place, channel)
    else:
        ways = _ways_per_member(run, place, channel)
    return ways * step_hazard(run, plan, place, channel) if ways > 0 else 0.0


@kernel
def _plan_outcomes(run: Run, plan: Plan, place: int, channel: int, number: int) -> None:
    first, last = run.channels.outcome_start[channel], run.channels.outcome_start[channel + 1] - 1
    if first < last:
        weigh_outcomes(run, place, channel, NONE)
    share_left = 1.0
    for outcome in range(first, last + 1):
        share = run.outcomes.shares[outcome]
        taken = (
            number
            if outcome == last or share >= share_left
            else binomial(run.what, number, share / share_left)
        )
        number, share_left = number - taken, share_left - share
        plan.firings[place * run.outcomes.count + outcome] += taken
        if run.tracked:
            plan.some_people(
                run, plan, pool_of(run, place, run.channels.source[channel]), channel, outcome, place, taken
            )


@kernel
def _share_among_exits(run: Run, plan: Plan, place: int, state: int, leaving: int, total: float) -> None:
    channels = run.channels
    first, last = channels.exit_start[state], channels.exit_start[state + 1] - 1
    while plan.hazards[channels.exits[last]] == 0:
        last -= 1
    plan.drawn = 0
    for k in range(first, last + 1):
        channel = channels.exits[k]
        taken = leaving if k == last else binomial(run.what, leaving, plan.hazards[channel] / total)
        leaving, total = leaving - taken, total - plan.hazards[channel]
        if taken:
            _plan_outcomes(run, plan, place, channel, taken)


@inline
def _plan_exits(run: Run, plan: Plan, place: int, state: int) -> None:
    """Draw how many leave the state by any exit, then share them among the exits."""
    channels = run.channels
    first, end = channels.exit_start[state], channels.exit_start[state + 1]
    total, personal = 0.0, False
    for k in range(first, end):
        channel = channels.exits[k]
        hazard = plan.hazards[channel] = _shared_hazard(run, plan, place, channel)
        total += hazard
        personal |= hazard > 0 and channels.personal[channel] != 0
    if personal:
        plan.each_person(run, plan, place, state)
        return
    leaving = leavers(run, plan, plan.available[state], total, state)
    plan.available[state] -= leaving
    if end == first + 1 and channels.plain[channels.exits[first]]:
        plan.firings[place * run.outcomes.count + channels.outcome_start[channels.exits[first]]] = leaving
    elif leaving:
        _share_among_exits(run, plan, place, state, leaving, total)


@kernel
def _plan_sourceless(run: Run, plan: Plan, place: int, channel: int) -> None:
    """Births, arrivals, and reactions that use up nothing or more than one thing."""
    outcomes, outcome = run.outcomes, run.channels.outcome_start[channel]
    ways = opportunities(run, run.counts, run.counts, place, channel)
    expected = ways * step_hazard(run, plan, place, channel) if ways > 0 else 0.0
    if expected == 0:
        return
    plan.idle = False
    first, end = outcomes.change_start[outcome], outcomes.change_start[outcome + 1]
    most = NONE
    for k in range(first, end):
        if outcomes.change_by[k] < 0:
            enough_for = plan.available[outcomes.change_state[k]] // -outcomes.change_by[k]
            most = enough_for if most == NONE else min(most, enough_for)
    if most == NONE and expected > run.max_count:
        fail(run, Fault.EXPLOSION, NONE, expected)
        return
    if most == NONE:
        number = poisson(run.what, expected)
    else:
        number = leavers(run, plan, most, expected / most, NONE) if most else 0
    for k in range(first, end):
        plan.available[outcomes.change_state[k]] += min(outcomes.change_by[k], 0) * number
    plan.firings[place * outcomes.count + outcome] += number


@inline
def plan_place(run: Run, plan: Plan, place: int) -> None:
    for outcome in range(run.outcomes.count):
        plan.firings[place * run.outcomes.count + outcome] = 0
    # Late states first: those who leave one are then still at the end of its list when they are moved.
    for state in range(run.state_count - 1, -1, -1):
        plan.available[state] = run.counts[pool_of(run, place, state)]
        if plan.available[state]:
            _plan_exits(run, plan, place, state)
    for channel in range(run.channels.with_rate):
        if run.channels.source[channel] == NONE:
            _plan_sourceless(run, plan, place, channel)

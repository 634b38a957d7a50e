"""The time loop of fixed steps."""

import math

import numpy as np

from epimesa.compiled.jit import entry, inline, kernel
from epimesa.engine.channels.events import bring_in, place_of_effect
from epimesa.engine.counts.changes import count_outcome, count_plain
from epimesa.engine.reports.writing import next_report_time, report_before
from epimesa.engine.run import NONE, Request, Run, Status
from epimesa.schedulers.fixed_step.burst import may_burst, take_steps
from epimesa.schedulers.fixed_step.local import plan_place
from epimesa.schedulers.fixed_step.plan import Plan, step_mean

# Times that differ by less than this share of a step are the same time.
SAME_TIME = 1e-7
_MOST_STEPS = 1e15


@inline
def _boundary(plan: Plan, steps: int) -> float:
    """The time after some steps, rounded so that three steps of 0.7 end at 2.1 and not just short of it."""
    return float(np.rint(steps * plan.dt * plan.decimal_scale) / plan.decimal_scale)


@inline
def _move_people(run: Run, plan: Plan) -> None:
    if run.people.move_count:
        plan.move_people(run)


@kernel
def _count_in_full(run: Run, plan: Plan, place: int, channel: int) -> None:
    channels = run.channels
    for outcome in range(channels.outcome_start[channel], channels.outcome_start[channel + 1]):
        number = plan.firings[place * run.outcomes.count + outcome]
        if run.tracked and channels.source[channel] == NONE:
            for _ in range(number):
                bring_in(run, place, channel)
        elif number:
            count_outcome(run, place_of_effect(run, place, channel), outcome, number)


@inline
def _count_firings(run: Run, plan: Plan, place: int) -> None:
    channels = run.channels
    for channel in range(channels.with_rate):
        if channels.plain[channel]:
            outcome = channels.outcome_start[channel]
            count_plain(run, place, channel, plan.firings[place * run.outcomes.count + outcome])
        else:
            _count_in_full(run, plan, place, channel)


@inline
def _plan_step(run: Run, plan: Plan) -> None:
    channels, contacts = run.channels, run.contacts
    contacts_may_change = contacts.is_asked or contacts.isolating or contacts.vary
    plan.idle = not (run.triggers.reads_time or run.roads.strength_varies or contacts_may_change)
    run.people.move_count = 0
    if contacts.are_summed:
        run.expose(run, plan.dt)
    for channel in range(channels.with_rate):
        if channels.reads_time[channel] and not channels.reads_counts[channel]:
            mean = 0.0
            for group in range(run.group_count):
                if group == 0 or channels.reads_group[channel]:
                    mean = step_mean(run, plan, channels.rate[channel], group, True)
                channels.ceiling[group * channels.count + channel] = mean
    for place in range(run.place_count):
        plan_place(run, plan, place)
    run.budget -= run.place_count * (channels.with_rate + 1)


@inline
def _take_step(run: Run, plan: Plan, end: float) -> None:
    roads = run.roads
    run.t = _boundary(plan, run.steps_done)
    strength = step_mean(run, plan, roads.strength, NONE, roads.strength_varies) if run.has_roads else 0.0
    _plan_step(run, plan)
    if run.status == Status.FAILED:
        return
    run.t = end
    run.steps_done += 1
    _move_people(run, plan)
    for place in range(run.place_count):
        _count_firings(run, plan, place)
    while run.people.calendar.next_time < end - SAME_TIME * plan.dt and run.status != Status.FAILED:
        run.keep_appointment(run)
        plan.idle = False
    if roads.count:
        plan.take_hops(run, plan, strength)
    if run.contacts.is_asked:
        run.python(Request.MOVE, 0, 0)


@entry
def advance(run: Run, plan: Plan) -> None:
    slack, in_bursts = SAME_TIME * plan.dt, may_burst(run, plan.burst)
    while run.status == Status.RUNNING and run.budget > 0:
        if run.triggers.count and run.t <= run.steps_done * plan.dt + slack:
            run.check_triggers(run)
        if run.status != Status.RUNNING:
            return
        end = _boundary(plan, run.steps_done + 1)
        if next_report_time(run.reports) < end:
            report_before(run, min(end - slack, run.until))
        if end > run.until + slack:
            run.t, run.status = run.until, Status.REACHED.value
            return
        if in_bursts:
            steps = (min(next_report_time(run.reports), run.until) + slack / 2) / plan.dt - run.steps_done
            take_steps(run, plan.burst, plan.dt, max(int(min(steps, _MOST_STEPS)), 1))
            run.t = min(_boundary(plan, run.steps_done), run.until)
            continue
        _take_step(run, plan, min(end, run.until))
        if run.triggers.count:
            run.check_triggers(run)
        if plan.idle and run.status == Status.RUNNING:
            quiet_until = min(run.people.calendar.next_time, run.until)
            run.steps_done = max(run.steps_done, math.floor(quiet_until / plan.dt) - 1)

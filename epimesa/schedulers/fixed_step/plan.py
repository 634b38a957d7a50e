"""The changes that a step has drawn but not yet made."""

import math
from collections.abc import Callable

from epimesa.compiled.distributions import binomial, binomial_of_hazard
from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.struct import Floats, Longs, Struct
from epimesa.engine.basics import fail
from epimesa.engine.channels.events import infector_case
from epimesa.engine.channels.hazards import ceiling_of
from epimesa.engine.formulas.evaluation import evaluate
from epimesa.engine.run import NONE, Fault, Run
from epimesa.schedulers.fixed_step.burst import Burst

# A linear probability may pass 1 by this much, for rounding.
CERTAINTY = 1 + 1e-9
# How many people ahead their columns are asked of memory.
LOOKAHEAD = 24
# How many people are looked over at a time, for those who are exposed.
BLOCK = 1024
_GAUSS_OFFSET = 0.5 / math.sqrt(3)


class Plan(Struct):
    dt: float
    decimal_scale: float
    linear: bool
    idle: bool  # whether the step had no hazard at all
    firings: Longs  # by place and outcome
    hops: Longs  # by road and state
    available: Longs  # by state, in the place being planned
    hazards: Floats  # by channel: its hazard over the step, as far as all people share it
    chances: Floats  # by channel, for one person
    candidates: Longs  # the rows of one block who may leave their state
    road_rates: Floats
    burst: Burst
    drawn: int  # people of the pool being planned, who stand at the end of its list
    take_hops: "Callable[[Run, Plan, float], None]"
    each_person: "Callable[[Run, Plan, int, int], None]"
    some_people: "Callable[[Run, Plan, int, int, int, int, int], None]"
    move_people: "Callable[[Run], None]"


@kernel
def step_mean(run: Run, plan: Plan, formula: int, place: int, reads_time: bool) -> float:
    """A formula's mean over the step, by two-point Gauss rules no wider than the run's resolution."""
    if not reads_time:
        return evaluate(run, formula, place, NONE, run.t)
    pieces = math.ceil(plan.dt / run.resolution)
    total = 0.0
    for piece in range(pieces):
        for offset in (-_GAUSS_OFFSET, _GAUSS_OFFSET):
            total += evaluate(run, formula, place, NONE, run.t + (piece + 0.5 + offset) * plan.dt / pieces)
    return total / (2 * pieces)


@inline
def step_hazard(run: Run, plan: Plan, place: int, channel: int) -> float:
    """The channel's rate times the step's length."""
    channels = run.channels
    if channels.reads_time[channel]:
        plan.idle = False
    if channels.reads_counts[channel]:
        return plan.dt * step_mean(
            run, plan, channels.rate[channel], place, channels.reads_time[channel] != 0
        )
    return plan.dt * ceiling_of(run, place, channel)


@inline
def chance(run: Run, plan: Plan, hazard: float, state: int) -> float:
    """The probability of leaving a state, from the summed hazard over the step."""
    if hazard > 0:
        plan.idle = False
    if not plan.linear:
        return -math.expm1(-hazard)
    if hazard > CERTAINTY:
        fail(run, Fault.PROBABILITY, state, hazard)
    return hazard


@inline
def leavers(run: Run, plan: Plan, members: int, hazard: float, state: int) -> int:
    """How many of some members of a state leave it, from the summed hazard of each over the step."""
    if hazard <= 0:
        return 0
    if plan.linear:
        return binomial(run.what, members, chance(run, plan, hazard, state))
    plan.idle = False
    return binomial_of_hazard(run.what, members, hazard)


@inline
def note_move(run: Run, row: int, place: int, channel: int, outcome: int) -> None:
    people = run.people
    k = people.move_count
    people.move_row[k], people.move_place[k], people.move_state[k] = row, place, run.outcomes.target[outcome]
    if run.cases.on:
        people.move_parent[k] = infector_case(run, channel, row)
        people.move_layer[k] = run.contacts.chosen_layer
    people.move_count += 1

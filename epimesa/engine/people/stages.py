"""Drawing the length of a stage or of a life."""

import math

from epimesa.compiled.distributions import gamma, normal
from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.random import exponential
from epimesa.disease.durations import Law
from epimesa.engine.basics import fail, is_usable, place_of
from epimesa.engine.formulas.evaluation import evaluate
from epimesa.engine.run import NONE, Fault, Request, Run

STOCK = 512
_TRIES_TO_OUTLIVE = 200


@kernel
def _from_stock(run: Run, channel: int) -> float:
    durations = run.durations
    if durations.stock_left[channel] == 0:
        run.python(Request.MORE_DURATIONS, channel, 0)
    if durations.stock_left[channel] == 0:
        return math.nan
    durations.stock_left[channel] -= 1
    return durations.stock[channel * STOCK + durations.stock_left[channel]]


@inline
def _weibull(run: Run, channel: int, mean: float, shape: float) -> float:
    durations = run.durations
    if shape != durations.known_shape[channel]:
        durations.known_shape[channel] = shape
        durations.mean_over_scale[channel] = math.gamma(1 + 1 / shape)
    return mean / durations.mean_over_scale[channel] * math.pow(exponential(run.what), 1 / shape)


@kernel
def _exponential(run: Run, mean: float) -> float:
    """Under the linear rule it ends in each step with probability dt/mean, as a rate of 1/mean would."""
    dt = run.durations.linear_dt
    if dt == 0:
        return mean * exponential(run.what)
    return -dt / math.log1p(-dt / mean) * exponential(run.what)


@inline
def _from_law(run: Run, channel: int, mean: float, second: float) -> float:
    law = run.durations.law[channel]
    if law == Law.FIXED:
        return mean
    if law == Law.SCIPY:
        return _from_stock(run, channel)
    if mean == 0 or second == 0:
        return math.nan
    if law == Law.EXPONENTIAL:
        return _exponential(run, mean)
    if law == Law.GAMMA:
        return mean / second * gamma(run.what, second)
    if law == Law.WEIBULL:
        return _weibull(run, channel, mean, second)
    if law == Law.LOG_NORMAL:
        variance = math.log1p((second / mean) * (second / mean))
        return mean * math.exp(math.sqrt(variance) * normal(run.what) - variance / 2)
    length = -1.0
    while length < 0:
        length = mean + second * normal(run.what)
    return length


@inline
def _draw(run: Run, channel: int, row: int) -> float:
    place = place_of(run, row)
    mean = evaluate(run, run.durations.first[channel], place, row, run.t)
    second = evaluate(run, run.durations.second[channel], place, row, run.t)
    length = _from_law(run, channel, mean, second)
    if is_usable(length):
        return length
    fail(run, Fault.DURATION, channel, length)
    return math.inf


@inline
def draw_stage(run: Run, row: int) -> None:
    """Race the timed exits of the person's state, and keep the winner."""
    people, durations = run.people, run.durations
    state = people.state[row]
    shortest, winner = math.inf, NONE
    for k in range(durations.timed_start[state], durations.timed_start[state + 1]):
        length = _draw(run, durations.timed[k], row)
        if length < shortest:
            shortest, winner = length, durations.timed[k]
    people.stage_length[row], people.stage_exit[row] = shortest, winner


@kernel
def draw_lifespan(run: Run, row: int) -> float:
    """A lifespan, given that the person has lived to their age."""
    channel, age = run.durations.first_death, run.t - run.people.born[row]
    if run.durations.law[channel] == Law.EXPONENTIAL:
        return age + _draw(run, channel, row)
    for _ in range(_TRIES_TO_OUTLIVE):
        lifespan = _draw(run, channel, row)
        if lifespan >= age:
            return lifespan
    return max(run.python(Request.LIFESPAN, channel, row), age)

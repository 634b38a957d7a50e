"""Infectiousness that is each person's own, such as a viral load that follows the time in a state.

A load that changes is sampled at the middle of each tick of the run's resolution, counted from the person's
entry into the state. Fixed steps take the mean of the samples. Exact time takes a bound from them, and
accepts an infection with probability load/bound at its own time, so it carries no error of integration.
"""

import math

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.random import uniform
from epimesa.engine.basics import fail, is_usable, place_of
from epimesa.engine.channels.windows import TOLERANCE
from epimesa.engine.formulas.evaluation import evaluate, unchecked
from epimesa.engine.people.pools import weigh
from epimesa.engine.people.weights import exposure_index
from epimesa.engine.run import NONE, Fault, Run

KEPT_TICKS = 2**15
TICKS_AHEAD = 64
_UNUSABLE = -1.0


@inline
def load_index(run: Run, channel: int, row: int) -> int:
    return channel * run.state_count + run.people.state[row]


@inline
def _time_of(run: Run, row: int, tick: int) -> float:
    return run.people.entered[row] + (tick + 0.5) * run.resolution


@inline
def _sample(run: Run, k: int, row: int, tick: int) -> float:
    loads = run.contacts.loads
    is_kept = loads.kept_from[k] != NONE and tick < KEPT_TICKS
    if is_kept and not math.isnan(loads.kept[loads.kept_from[k] + tick]):
        return loads.kept[loads.kept_from[k] + tick]
    value = unchecked(run, run.formulas, loads.formula[k], place_of(run, row), row, _time_of(run, row, tick))
    value = value if is_usable(value) else _UNUSABLE
    if is_kept:
        loads.kept[loads.kept_from[k] + tick] = value
    return value


@kernel
def _bound(run: Run, k: int, row: int) -> float:
    """The highest sample until the bounds run out, plus the largest step, which covers a peak between two samples."""
    entered, end = run.people.entered[row], run.contacts.loads.bounded_until
    first, last = int((run.t - entered) / run.resolution), int((max(end, run.t) - entered) / run.resolution)
    if _sample(run, k, row, first) == _UNUSABLE:
        evaluate(run, run.contacts.loads.formula[k], place_of(run, row), row, run.t)
    highest, widest_step, previous = 0.0, 0.0, _UNUSABLE
    for tick in range(max(first - 1, 0), last + 2):
        value = _sample(run, k, row, tick)
        if value != _UNUSABLE and previous != _UNUSABLE:
            widest_step = max(widest_step, abs(value - previous))
        highest, previous = max(highest, value), value
    return highest + widest_step


@kernel
def _mean(run: Run, k: int, row: int, dt: float) -> float:
    start = (run.t - run.people.entered[row]) / run.resolution
    end, total = start + dt / run.resolution, 0.0
    for tick in range(int(start), math.ceil(end)):
        value, overlap = _sample(run, k, row, tick), min(tick + 1.0, end) - max(float(tick), start)
        if value == _UNUSABLE and overlap > TOLERANCE:
            evaluate(run, run.contacts.loads.formula[k], place_of(run, row), row, _time_of(run, row, tick))
        total += max(value, 0.0) * overlap
    return total / (end - start)


@kernel
def load_ahead(run: Run, channel: int, row: int, dt: float) -> float:
    """What stands for a person's load: over a fixed step of `dt`, or until the bounds run out."""
    loads, k = run.contacts.loads, load_index(run, channel, row)
    if loads.formula[k] == NONE:
        return 1.0
    if not loads.varies[k]:
        return evaluate(run, loads.formula[k], place_of(run, row), row, run.t)
    run.budget -= 1
    return _mean(run, k, row, dt) if run.contacts.in_steps else _bound(run, k, row)


@inline
def set_load(run: Run, channel: int, row: int, load: float) -> None:
    run.contacts.loads.amount[exposure_index(run, channel, row)] = load
    if run.channels.shedding_lane[channel] != NONE:
        weigh(run, run.channels.shedding_lane[channel], row)


@kernel
def sheds_now(run: Run, channel: int, row: int) -> bool:
    """Whether an infection that was proposed at the bound on this person's load really happens."""
    loads, k = run.contacts.loads, load_index(run, channel, row)
    if not (loads.in_use and loads.varies[k]):
        return True
    bound = loads.amount[exposure_index(run, channel, row)]
    load = evaluate(run, loads.formula[k], place_of(run, row), row, run.t)
    if load > bound * (1 + TOLERANCE):
        fail(run, Fault.TOO_SHARP, loads.formula[k], load)
        return False
    return uniform(run.what) * bound < load

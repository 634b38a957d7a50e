"""What happens within a step: pulses in the rates, conditions that change, and report times."""

import math

from epimesa.compiled.jit import entry, inline, kernel
from epimesa.equations.ode.state import Progress, Solver
from epimesa.equations.ode.values import unchecked, usable

# A function of time is smooth over a step if a quartic follows it to this share of its size.
_SMOOTHNESS = 1e-4
_LOOKS_A_STEP = 8


@kernel
def _is_smooth(solver: Solver, formula: int, place: int, step: float) -> bool:
    flows, t, y = solver.flows, solver.t, solver.y
    a = unchecked(flows, flows.formulas, formula, y, place, t)
    b = unchecked(flows, flows.formulas, formula, y, place, t + step / 4)
    c = unchecked(flows, flows.formulas, formula, y, place, t + step / 2)
    d = unchecked(flows, flows.formulas, formula, y, place, t + 3 * step / 4)
    e = unchecked(flows, flows.formulas, formula, y, place, t + step)
    allowed = _SMOOTHNESS * max(a, b, c, d, e)
    second, third, fourth = (c - 2 * b + a) / 2, (d - 3 * (c - b) - a) / 6, (e - 4 * (d + b) + 6 * c + a) / 24
    for tick in range(int(t / solver.resolution) + 1, int((t + step) / solver.resolution) + 1):
        x = 4 * (tick * solver.resolution - t) / step
        expected = a + x * (b - a + (x - 1) * (second + (x - 2) * (third + (x - 3) * fourth)))
        if (
            abs(unchecked(flows, flows.formulas, formula, y, place, tick * solver.resolution) - expected)
            > allowed
        ):
            return False
    return True


@kernel
def smooth_step(solver: Solver, step: float) -> float:
    """Shorten a step until it hides no pulse. Functions of time are sampled as closely as in a run."""
    flows = solver.flows
    for k in range(flows.timed_count):
        for place in range(flows.timed_places[k]):
            while step > solver.resolution and not _is_smooth(solver, flows.timed[k], place, step):
                step /= 2
    return step


@inline
def _between(solver: Solver, k: int, share: float) -> float:
    curve = solver.bow[k] + share * (solver.skew[k] + (1 - share) * solver.bulge[k])
    return solver.y[k] + share * (solver.ahead[k] - solver.y[k] + (1 - share) * curve)


@kernel
def _any_changed(solver: Solver, end: float, t: float) -> bool:
    flows, share = solver.flows, (t - solver.t) / (end - solver.t)
    for state in range(flows.state_count):
        solver.totals[state] = 0.0
        for place in range(flows.place_count):
            solver.totals[state] += _between(solver, place * flows.state_count + state, share)
    for k in range(solver.condition_count):
        value = usable(flows, unchecked(flows, solver.conditions, k, solver.totals, 0, t), t)
        if flows.faulty or (value != 0) != solver.holds[k]:
            return True
    return False


@kernel
def _first_change(solver: Solver, end: float) -> float:
    """The first time in the step at which a condition changes; `solver.totals` are the counts then."""
    step, before = end - solver.t, solver.t
    looks = _LOOKS_A_STEP + (int(step / solver.resolution) if solver.conditions_read_time else 0)
    for look in range(1, looks + 1):
        after = end if look == looks else solver.t + step * look / looks
        if _any_changed(solver, end, after):
            while before < (before + after) / 2 < after:
                middle, solver.flows.faulty = (before + after) / 2, False
                before, after = (before, middle) if _any_changed(solver, end, middle) else (middle, after)
            _any_changed(solver, end, after)
            return after
        before = after
    return math.inf


@inline
def needs_curve(solver: Solver, end: float) -> bool:
    """Whether `close_step` will look inside a step that ends then."""
    is_due = solver.reported < solver.time_count and solver.times[solver.reported] < end
    return is_due or solver.condition_count > 0


@kernel
def close_step(solver: Solver, end: float) -> int:
    """Go on to `ahead`, or to the first change of a condition, and report the times before that."""
    change = _first_change(solver, end) if solver.condition_count else math.inf
    reached, step = min(end, change), end - solver.t
    while solver.reported < solver.time_count and solver.times[solver.reported] < reached:
        share = (solver.times[solver.reported] - solver.t) / step
        for k in range(min(solver.width, solver.size)):
            solver.rows[solver.reported * solver.width + k] = _between(solver, k, share)
        solver.reported += 1
    for k in range(solver.size):
        solver.y[k] = solver.ahead[k] if change > end else _between(solver, k, (change - solver.t) / step)
    solver.t = reached
    for k in range(solver.flows.pools):
        if solver.y[k] > solver.largest_count:
            return Progress.EXPLODED.value
    return Progress.REACHED.value if change > end else Progress.TRIGGERED.value


@entry
def offer_step(solver: Solver, step: float) -> float:
    """`smooth_step`, for a method in Python."""
    return smooth_step(solver, step)


@entry
def accept_step(solver: Solver, end: float) -> int:
    """`close_step`, for a method in Python."""
    return close_step(solver, end)

"""The Runge–Kutta pair of Dormand & Prince 1980, with step control and a quartic between steps."""

import math

from epimesa.compiled.jit import entry, inline, kernel
from epimesa.equations.ode.state import Progress, Solver
from epimesa.equations.ode.values import settle, size_at
from epimesa.equations.ode.watching import close_step, needs_curve, smooth_step

_SAFETY, _MOST_SHRINKING, _MOST_GROWTH = 0.9, 0.2, 6.0
# Steps are measured against the time. A jump in a rate is crossed with a step that is "brief".
_BRIEF, _SHORTEST = 1e-10, 1e-15
# The method is stable up to 3.3 times the time scale of the quickest decay.
_STABILITY_LIMIT = 2.5
_STEPS_THAT_SHOW_STIFFNESS = 30
_STEPS_A_SOLVE = 20_000


@inline
def _stages(solver: Solver, h: float, end: float) -> None:
    t, y, trial, ahead, size = solver.t, solver.y, solver.trial, solver.ahead, solver.size
    k1, k2, k3, k4, k5, k6 = solver.k1, solver.k2, solver.k3, solver.k4, solver.k5, solver.k6
    for i in range(size):
        trial[i] = y[i] + h / 5 * k1[i]
    solver.slope(solver, t + h / 5, trial, k2)
    for i in range(size):
        trial[i] = y[i] + h * (3 / 40 * k1[i] + 9 / 40 * k2[i])
    solver.slope(solver, t + 3 / 10 * h, trial, k3)
    for i in range(size):
        trial[i] = y[i] + h * (44 / 45 * k1[i] - 56 / 15 * k2[i] + 32 / 9 * k3[i])
    solver.slope(solver, t + 4 / 5 * h, trial, k4)
    for i in range(size):
        early = 19372 / 6561 * k1[i] - 25360 / 2187 * k2[i] + 64448 / 6561 * k3[i]
        trial[i] = y[i] + h * (early - 212 / 729 * k4[i])
    solver.slope(solver, t + 8 / 9 * h, trial, k5)
    for i in range(size):
        early = 9017 / 3168 * k1[i] - 355 / 33 * k2[i] + 46732 / 5247 * k3[i]
        trial[i] = y[i] + h * (early + 49 / 176 * k4[i] - 5103 / 18656 * k5[i])
    solver.slope(solver, end, trial, k6)
    for i in range(size):
        early = 35 / 384 * k1[i] + 500 / 1113 * k3[i] + 125 / 192 * k4[i]
        ahead[i] = y[i] + h * (early - 2187 / 6784 * k5[i] + 11 / 84 * k6[i])
    solver.slope(solver, end, ahead, solver.k7)


@inline
def _error(solver: Solver, h: float, least_atol: float) -> float:
    """The largest error of the step, in tolerances."""
    worst = total = 0.0
    for i in range(solver.size):
        early = 71 / 57600 * solver.k1[i] - 71 / 16695 * solver.k3[i] + 71 / 1920 * solver.k4[i]
        error = h * (early - 17253 / 339200 * solver.k5[i] + 22 / 525 * solver.k6[i] - 1 / 40 * solver.k7[i])
        scale = solver.atol[i] + least_atol + solver.rtol * max(abs(solver.y[i]), abs(solver.ahead[i]))
        worst, total = max(worst, abs(error) / scale), total + error
    return worst if math.isfinite(total) and not solver.flows.faulty else math.inf


@inline
def _fit_curve(solver: Solver, h: float) -> None:
    """The continuous extension of Shampine 1986."""
    for i in range(solver.size if solver.condition_count else min(solver.size, solver.width)):
        rise = solver.ahead[i] - solver.y[i]
        solver.bow[i] = h * solver.k1[i] - rise
        solver.skew[i] = rise - h * solver.k7[i] - solver.bow[i]
        solver.bulge[i] = h * (
            -12715105075 / 11282082432 * solver.k1[i]
            + 87487479700 / 32700410799 * solver.k3[i]
            - 10690763975 / 1880347072 * solver.k4[i]
            + 701980252875 / 199316789632 * solver.k5[i]
            - 1453857185 / 822651844 * solver.k6[i]
            + 69997945 / 29380423 * solver.k7[i]
        )


@kernel
def _is_stiff(solver: Solver, h: float) -> bool:
    """Whether stability has long kept the steps short, judged by the two slopes at a step's end."""
    slopes = values = 0.0
    for i in range(solver.size):
        slopes += (solver.k7[i] - solver.k6[i]) ** 2
        values += (solver.ahead[i] - solver.trial[i]) ** 2
    solver.stiff_steps += h * h * slopes > _STABILITY_LIMIT**2 * values
    return solver.stiff_steps > _STEPS_THAT_SHOW_STIFFNESS


@inline
def _first_step(solver: Solver) -> float:
    quickest = 0.0
    for i in range(solver.flows.pools):
        quickest = max(quickest, abs(solver.k1[i]) / (abs(solver.y[i]) + 1))
    return min(2 * solver.rtol**0.2 / quickest, solver.until - solver.t)


@entry
def advance(solver: Solver) -> int:
    """Integrate up to `solver.until`, and say why that ended."""
    flows, growth = solver.flows, _MOST_GROWTH
    solver.slope(solver, solver.t, solver.y, solver.k1)
    if flows.faulty:
        return Progress.BAD_VALUE.value
    if not solver.step > 0:
        solver.step = _first_step(solver)
    while solver.t < solver.until:
        solver.budget, solver.steps = solver.budget - 1, solver.steps + 1
        if solver.budget < 0:
            return Progress.TIRED.value
        left, clock = solver.until - solver.t, max(solver.t, solver.resolution)
        h = smooth_step(solver, min(solver.step, left)) if flows.timed_count else min(solver.step, left)
        end, flows.faulty = solver.until if h == left else solver.t + h, False
        _stages(solver, h, end)
        error = _error(solver, h, solver.rough_atol if h < _BRIEF * clock else 0.0)
        proposal = h * min(max(_SAFETY * error**-0.2, _MOST_SHRINKING), growth)
        if error > 1:
            solver.step, growth = proposal, 1.0
            if proposal < _SHORTEST * clock:
                return Progress.BAD_VALUE.value if flows.faulty else Progress.STALLED.value
            continue
        solver.step, growth = max(proposal, solver.step) if h == left else proposal, _MOST_GROWTH
        gives_up = left > solver.patience * h and _is_stiff(solver, h)
        if needs_curve(solver, end):
            _fit_curve(solver, h)
        progress = close_step(solver, end)
        if progress != Progress.REACHED:
            return progress
        if gives_up:
            return Progress.STIFF.value
        for i in range(solver.size):
            solver.k1[i] = solver.k7[i]
    return Progress.REACHED.value


@entry
def refresh(solver: Solver) -> None:
    """Follow a change of the parameters."""
    settle(solver.flows)


@inline
def _restart(solver: Solver) -> None:
    flows = solver.flows
    solver.t = solver.step = 0.0
    solver.reported = solver.steps = solver.stiff_steps = 0
    flows.faulty = False
    for i in range(solver.width):
        solver.y[i] = solver.initial[i]
    if solver.capacity_follows:
        flows.layers.per_capacity = 1 / max(size_at(flows, solver.initial, 0) + solver.capacity_offset, 1)
        if not flows.layers.count:
            flows.exposure_scale[0] = flows.layers.per_capacity
    settle(flows)


@entry
def restart(solver: Solver) -> None:
    """Go back to `initial` at time 0."""
    _restart(solver)


@entry
def solve(solver: Solver) -> int:
    """Fill all rows, from `initial` and the parameters. Anything but `REACHED` needs Python's help."""
    _restart(solver)
    solver.until, solver.budget = solver.times[solver.time_count - 1], _STEPS_A_SOLVE
    progress = solver.advance(solver)
    for row in range(solver.reported, solver.time_count if progress == Progress.REACHED else 0):
        for k in range(solver.width):
            solver.rows[row * solver.width + k] = solver.y[k]
    return progress

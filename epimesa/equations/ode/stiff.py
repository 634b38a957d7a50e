"""Stiff equations, by SciPy's implicit Radau method on the compiled right-hand side."""

from typing import Any

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.engine.geography import Mixing
from epimesa.engine.pacing import check_cancelled
from epimesa.equations.ode.state import Flows, Progress, Solver
from epimesa.equations.ode.watching import accept_step, offer_step

_ATOL = 1e-12
_MOST_GROWTH = 10


def advance_stiffly(solver: Solver) -> Progress:
    """As `stepping.advance`."""
    from scipy.integrate import Radau

    flows, size = solver.flows, solver.size

    def slope(t: float, y: Floats) -> Floats:
        solver.trial[:size] = y
        solver.slope(solver, t, solver.trial, solver.k1)
        return solver.k1[:size].copy()

    has_crowd = flows.layers.count and (flows.layers.mixing != Mixing.MATRIX).any()
    pattern = _pattern(flows, size) if flows.place_count > 1 and not has_crowd else None
    start = solver.y[:size].copy()
    method = Radau(slope, solver.t, start, solver.until, rtol=solver.rtol, atol=_ATOL, jac_sparsity=pattern)
    progress = Progress.REACHED
    while solver.t < solver.until and progress is Progress.REACHED:
        check_cancelled()
        longest = _MOST_GROWTH * (method.step_size or solver.step or solver.resolution)
        method.max_step = offer_step(solver, min(longest, solver.until - solver.t))
        with np.errstate(all="ignore"):
            method.step()
        if method.status == "failed":
            return Progress.STALLED
        # The method may probe values that a formula refuses; only those on the solution count.
        flows.faulty = False
        slope(method.t, method.y)
        if flows.faulty:
            return Progress.BAD_VALUE
        _fit_curve(solver, method)
        progress = Progress(accept_step(solver, method.t))
    return progress


def _fit_curve(solver: Solver, method: Any) -> None:
    """Write the step's cubic in the solver's form."""
    size, shares = solver.size, np.array([1 / 3, 2 / 3])
    before, inside = solver.y[:size, None], method.dense_output()(solver.t + shares * method.step_size)
    early, late = (((inside - before) / shares - (method.y[:, None] - before)) / (1 - shares)).T
    solver.ahead[:size], solver.bulge[:size] = method.y, 0
    solver.bow[:size], solver.skew[:size] = 2 * early - late, 3 * (late - early)


def _pattern(flows: Flows, size: int) -> Any:
    """Which counts each slope reads. The tallies feed back into nothing, so their rows may stay empty."""
    from scipy import sparse

    places, routes, layers = flows.place_count, flows.routes, flows.layers
    coupled = sparse.eye_array(places, format="csr")
    if routes.count:
        origin, target = coupled[routes.origin], coupled[routes.target]
        sight = (np.ones(len(routes.sight_place)), routes.sight_place, routes.sight_start)
        coupled = coupled + (origin + target).T @ (origin + sparse.csr_array(sight, shape=origin.shape))
    if (
        layers.count
    ):  # births into the first group are left out, since they are slow and would link all groups
        coupled = coupled + sparse.csr_array(
            (np.ones(len(layers.other)), layers.other, layers.start), coupled.shape
        )
    counts = sparse.kron(coupled, np.ones((flows.state_count, flows.state_count)))
    return sparse.block_diag([counts, sparse.csr_array((size - flows.pools,) * 2)], format="csc")

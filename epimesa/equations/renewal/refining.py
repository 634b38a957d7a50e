"""Halving the grid of the renewal equations until the solution stands still."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.equations.laws import Race
from epimesa.equations.problem import USE_AGENTS
from epimesa.equations.renewal.cohorts import Cohorts
from epimesa.support.errors import UnsupportedError

TOLERANCE = 1e-5
_FEWEST_CELLS, _MOST_FIRST_CELLS, _MOST_FIRST_LIFE_CELLS = 4, 1 << 12, 1 << 10
_MOST_NUMBERS = 10_000_000
# Numbers updated over all cells; one that is integrated costs as much as so many that are only moved.
_MOST_WORK, _INTEGRATED = 3e10, 50
# A peak counts as at least this many people, and as this share of all who enter the state.
_FEW_PEOPLE = _LEAST_SHARE = 1e-2


def solve_to_tolerance(
    cohorts: Cohorts, params: Mapping[str, float], solve: Callable[[], Floats], tolerance: float
) -> Floats:
    """The rows from the first grid that differs from the one before by at most `tolerance` times each state's
    peak. The method is of third order, so the error is then several times smaller."""
    times, (stages, lives) = cohorts.solver.times, cohorts.plan.races(params)
    steps = np.array(
        [_first_step(stages, times, _MOST_FIRST_CELLS), _first_step(lives, times, _MOST_FIRST_LIFE_CELLS)]
    )
    halvings = [np.array(each) for each, races in [((2, 1), stages), ((1, 2), lives)] if races]

    def solve_on(grid: Floats) -> Floats:
        cohorts.lay_grid(stages, lives, *grid)
        _check_work(cohorts, times[-1] / grid.min(), tolerance)
        return solve()

    def refine(grid: Floats, halving: Floats, rows: Floats) -> Floats:
        while True:
            grid, before = grid / halving, rows
            if _gap(cohorts, before, rows := solve_on(grid)) <= tolerance:
                return rows

    # The grids of stages and of lives are refined apart, which is far cheaper. Their corrections add up,
    # but for a term that is about their product.
    while True:
        coarse = solve_on(steps)
        refined = [refine(steps, halving, coarse) for halving in halvings]
        if len(refined) == 1:
            return refined[0]
        if math.prod(_gap(cohorts, coarse, each) for each in refined) <= tolerance / 10:
            return np.maximum(np.add(*refined) - coarse, 0)
        steps = steps / 2


def _first_step(races: Sequence[Race], times: Floats, most_cells: int) -> float:
    """A power of two times the spacing of the times, so that the grid meets them and seldom changes."""
    if not races:
        return math.inf
    gaps = np.diff(times, prepend=0)
    unit, horizon = gaps[gaps > 0].min(initial=math.inf), times[-1] or 1.0
    if not horizon / most_cells < unit < math.inf or not np.allclose(
        times / unit, np.rint(times / unit), 0, 1e-6
    ):
        unit = 1.0
    shortest = min((each.typical for each in races if each.typical > horizon / most_cells), default=horizon)
    return unit * 2.0 ** math.floor(math.log2(min(shortest / 4, horizon / _FEWEST_CELLS) / unit))


def _gap(cohorts: Cohorts, before: Floats, after: Floats) -> float:
    pools, (places, states) = cohorts.flows.pools, cohorts.problem.counts.shape
    peaks = after.max(axis=0)
    passing = (
        _LEAST_SHARE * peaks[pools : -cohorts.flows.group_count].reshape(-1, states).sum(axis=0) / places
    )
    peaks[:pools] = np.tile(np.maximum(peaks[:pools].reshape(places, states).max(axis=0), passing), places)
    return float((np.abs(after - before) / np.maximum(peaks, _FEW_PEOPLE)).max())


def _check_work(cohorts: Cohorts, cells: float, tolerance: float) -> None:
    size = cohorts.vector_size
    work = cells * (size * (_INTEGRATED if cohorts.is_carried else 1) + 20 * _INTEGRATED)
    if size > _MOST_NUMBERS or work > _MOST_WORK:
        raise UnsupportedError(
            f"The renewal equations need too fine a grid for a tolerance of {tolerance:g}. "
            f"Give a larger tolerance= or an earlier end. {USE_AGENTS}"
        )

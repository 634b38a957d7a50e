"""Runs a scheduler that a user wrote in Python inside the shared exact loop."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from epimesa.compiled.jit import entry, kernel
from epimesa.compiled.struct import Longs, Struct
from epimesa.engine.channels.hazards import propensity
from epimesa.engine.run import Request, Run, Status
from epimesa.engine.setup import Loop
from epimesa.engine.system import System
from epimesa.schedulers.exact_loop import exact_loop
from epimesa.schedulers.propensities import Table, fire_cell, new_table, read_all, read_touched
from epimesa.support.errors import EpimesaError


class _Plan(Struct):
    table: Table
    is_leap: bool
    time: float
    done: int
    count: int
    cells: Longs


@kernel
def _restart(run: Run, plan: _Plan) -> None:
    read_all(run, plan.table)
    if run.t == 0:
        plan.is_leap = False


@kernel
def _next_time(run: Run, plan: _Plan) -> float:
    read_touched(run, plan.table)
    if not plan.is_leap:
        plan.time = math.inf
        run.python(Request.NEXT_EVENT, 0, 0)
    return plan.time


@kernel
def _act(run: Run, plan: _Plan) -> None:
    if plan.done < plan.count:
        cell = plan.cells[plan.done]
        place, channel = divmod(cell, run.channels.with_rate)
        plan.done += 1
        if propensity(run, place, channel) > 0 and run.status != Status.FAILED:
            fire_cell(run, cell)
    plan.is_leap = plan.done < plan.count


_loop = exact_loop(_Plan, _restart, _next_time, _act)


@entry
def _advance(run: Run, plan: _Plan) -> None:
    _loop(run, plan)


class _Asker:
    def __init__(self, next_event: Callable[..., Any], plan: _Plan) -> None:
        self._next_event, self._plan = next_event, plan

    def __call__(self, now: float, rng: np.random.Generator) -> None:
        propensities = self._plan.table.propensities
        if not propensities.any():
            return
        wait, chosen = self._next_event(propensities.copy(), rng)
        if not wait >= 0:
            raise EpimesaError(f"next_event returned the wait {wait}; return zero or more.")
        cells = np.atleast_1d(chosen)
        if cells.size and (
            cells.dtype.kind not in "iu" or cells.min() < 0 or cells.max() >= len(propensities)
        ):
            raise EpimesaError(
                f"next_event returned the event {chosen}; return indices from 0 to {len(propensities) - 1}."
            )
        self._plan.assign(time=now + wait, cells=cells, count=cells.size, done=0, is_leap=np.ndim(chosen) > 0)


def python_loop(next_event: Callable[..., Any], system: System) -> Loop:
    plan = _Plan(table=new_table(system))
    return Loop(_advance, plan, ask=_Asker(next_event, plan))

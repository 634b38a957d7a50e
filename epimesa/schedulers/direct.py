"""Gillespie's direct method."""

import math

from epimesa.compiled.jit import entry, inline
from epimesa.compiled.random import exponential, uniform
from epimesa.engine.run import Run
from epimesa.engine.setup import Loop
from epimesa.engine.system import System
from epimesa.schedulers.base import Scheduler
from epimesa.schedulers.exact_loop import exact_loop
from epimesa.schedulers.propensities import Table, fire_cell, new_table, read_all, read_touched


@inline
def _next_time(run: Run, table: Table) -> float:
    read_touched(run, table)
    total = 0.0
    for cell in range(table.cells):
        total += table.propensities[cell]
    table.total = total
    return run.t + exponential(run.what) / total if total > 0 else math.inf


@inline
def _act(run: Run, table: Table) -> None:
    point = uniform(run.what) * table.total
    chosen, passed = 0, 0.0
    for cell in range(table.cells - 1):
        passed += table.propensities[cell]
        chosen += passed <= point
    fire_cell(run, chosen)


_loop = exact_loop(Table, read_all, _next_time, _act)


@entry
def _advance(run: Run, table: Table) -> None:
    _loop(run, table)


class DirectMethod(Scheduler):
    """Exact: one draw for when the next event happens, and one for which it is (Gillespie 1977).

    An event costs time in proportion to the number of channels, times the number of cities.
    """

    def _loop(self, system: System) -> Loop:
        return Loop(_advance, new_table(system))

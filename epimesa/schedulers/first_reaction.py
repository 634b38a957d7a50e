"""Gillespie's first-reaction method."""

import math

from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.random import exponential
from epimesa.compiled.struct import Struct
from epimesa.engine.run import Run
from epimesa.engine.setup import Loop
from epimesa.engine.system import System
from epimesa.schedulers.base import Scheduler
from epimesa.schedulers.exact_loop import exact_loop
from epimesa.schedulers.propensities import Table, fire_cell, new_table, read_all, read_touched


class _Race(Struct):
    table: Table
    winner: int


@kernel
def _restart(run: Run, race: _Race) -> None:
    read_all(run, race.table)


@inline
def _next_time(run: Run, race: _Race) -> float:
    table = race.table
    read_touched(run, table)
    shortest = math.inf
    for cell in range(table.cells):
        if table.propensities[cell] > 0:
            wait = exponential(run.what) / table.propensities[cell]
            if wait < shortest:
                shortest, race.winner = wait, cell
    return run.t + shortest


@inline
def _act(run: Run, race: _Race) -> None:
    fire_cell(run, race.winner)


_loop = exact_loop(_Race, _restart, _next_time, _act)


@entry
def _advance(run: Run, race: _Race) -> None:
    _loop(run, race)


class FirstReaction(Scheduler):
    """Exact: every channel draws a waiting time, and the shortest wins (Gillespie 1976).

    The plainest method and the slowest, since each event costs a draw for every channel.
    """

    def _loop(self, system: System) -> Loop:
        return Loop(_advance, _Race(table=new_table(system)))

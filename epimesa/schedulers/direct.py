"""Gillespie's direct method."""

import math

import numpy as np

from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.random import exponential, uniform
from epimesa.compiled.struct import Floats, Struct
from epimesa.engine.basics import next_touched
from epimesa.engine.channels.events import fire
from epimesa.engine.channels.hazards import propensity
from epimesa.engine.run import Run
from epimesa.engine.setup import Loop
from epimesa.engine.system import System
from epimesa.schedulers.base import Scheduler
from epimesa.schedulers.exact_loop import exact_loop


class Table(Struct):
    """The propensity of every cell."""

    cells: int
    total: float
    propensities: Floats


def new_table(system: System) -> Table:
    cells = system.place_count * len(system.rate_channels)
    return Table(cells=cells, propensities=np.zeros(cells))


@inline
def _read_place(run: Run, table: Table, place: int) -> None:
    for channel in range(run.channels.with_rate):
        table.propensities[place * run.channels.with_rate + channel] = propensity(run, place, channel)


@kernel
def read_all(run: Run, table: Table) -> None:
    for place in range(run.place_count):
        _read_place(run, table, place)


@inline
def read_touched(run: Run, table: Table) -> None:
    while run.touched_count:
        _read_place(run, table, next_touched(run))
    run.budget -= table.cells


@inline
def fire_cell(run: Run, cell: int) -> None:
    place = cell // run.channels.with_rate if run.has_roads else 0
    fire(run, place, cell - place * run.channels.with_rate)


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

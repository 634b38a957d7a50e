"""The table of propensities that several exact schedulers keep."""

import numpy as np

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.struct import Floats, Struct
from epimesa.engine.basics import next_touched, touch_watchers
from epimesa.engine.channels.events import fire
from epimesa.engine.channels.hazards import propensity
from epimesa.engine.run import Run
from epimesa.engine.system import System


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
    if run.has_groups:
        touch_watchers(run)
    while run.touched_count:
        _read_place(run, table, next_touched(run))
    run.budget -= table.cells


@inline
def fire_cell(run: Run, cell: int) -> None:
    place = cell // run.channels.with_rate if run.has_roads else 0
    fire(run, place, cell - place * run.channels.with_rate)

"""Where the clocks' rows and layers lie in the solver's vector."""

import itertools
from collections.abc import Sequence

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.engine.run import NONE
from epimesa.equations.ode.state import Clocks
from epimesa.equations.ode.tables import FlowTables, starts
from epimesa.equations.renewal.cells import CELL, FIRST_EXIT
from epimesa.equations.renewal.clock import Appointment, Clock
from epimesa.equations.renewal.plan import Plan


class Dial:
    """Clocks whose rows lie along one axis: all their heads, the appointments, and all their futures."""

    def __init__(self, clocks: Sequence[Clock]) -> None:
        self.clocks = clocks
        self.appointments: list[Appointment] = []
        self.heads = [0, *itertools.accumulate(each.head_rows for each in clocks)]
        self.futures = [0, *itertools.accumulate(each.future_rows for each in clocks)]

    @property
    def first_future(self) -> int:
        return self.heads[-1] + len(self.appointments)

    def __len__(self) -> int:
        return self.first_future + self.futures[-1]

    @property
    def owners(self) -> np.ndarray:
        """The clock of each row."""
        numbers, booked = (
            np.arange(len(self.clocks)),
            np.array([each.clock for each in self.appointments], int),
        )
        return np.concatenate(
            [numbers.repeat(np.diff(self.heads)), booked, numbers.repeat(np.diff(self.futures))]
        )

    def row_of(self, appointment: Appointment) -> int:
        return self.heads[-1] + self.appointments.index(appointment)

    def attach(self, rows: Floats) -> None:
        self.rows, futures = rows, rows[self.first_future :]
        for k, clock in enumerate(self.clocks):
            clock.head = rows[self.heads[k] : self.heads[k + 1]]
            clock.future = futures[self.futures[k] : self.futures[k + 1]]

    def renew(self, appointments: Sequence[Appointment]) -> np.ndarray:
        """Have these appointments from now on. For each row, say which it was before, or none."""
        rows = {each: self.heads[-1] + k for k, each in enumerate(self.appointments)}
        booked = np.array([rows.get(each, NONE) for each in appointments], int)
        before = np.concatenate([np.arange(self.heads[-1]), booked, np.arange(self.first_future, len(self))])
        self.appointments = list(appointments)
        return before


def clock_tables(tables: FlowTables, plan: Plan, stages: Dial, lives: Dial) -> Clocks:
    """All of `Clocks` that neither appointments nor parameters change."""
    system, index = tables.system, tables.system.states.index
    exits = [each for stage in plan.stages for each in (*stage.exits, *[None] * len(stage.loads))]
    pairs = [(channel, outcome) for channel in exits if channel for outcome in channel.outcomes]
    owners = [
        (k, clock, number) for k, clock in enumerate(stages.clocks) for number in range(clock.exit_count)
    ]
    futures = [stages.futures[k] + CELL * clock.cells * number for k, clock, number in owners]
    head = np.full((system.place_count, len(system.states)), NONE)
    for stage, first_row in zip(plan.stages, stages.heads, strict=False):
        head[stage.places, stage.state] = first_row
    return Clocks(
        carried=system.geography.travel is not None or bool(lives.clocks),
        stage_count=len(plan.stages),
        stage_head=stages.heads[:-1],
        head=head.ravel(),
        hazard=np.zeros(tables.flows.pools),
        exit_count=len(exits),
        exit_state=[plan.stages[k].state for k, _, _ in owners],
        exit_head=[stages.heads[k] for k, _, _ in owners],
        exit_load=[load for stage in plan.stages for load in (*[NONE] * len(stage.exits), *stage.loads)],
        exit_flux=[stages.heads[k] + FIRST_EXIT + CELL * number for k, _, number in owners],
        exit_future=futures,
        exit_cells=[clock.cells for _, clock, _ in owners],
        exit_kernel=2 * np.array(futures),
        outcome_start=starts(channel.outcomes if channel else () for channel in exits),
        share=[tables.number(outcome.share) for _, outcome in pairs],
        target=[index(next(iter(outcome.products))) for _, outcome in pairs],
        infects=[system.infects(*pair) for pair in pairs],
        shares=np.zeros(system.place_count * len(pairs)),
        life_count=len(lives.clocks),
        life_head=1 + np.array(lives.heads[:-1]),
        life_of=plan.life_of.ravel(),
    )


def write_laws(clocks: Clocks, stages: Dial, lives: Dial) -> None:
    """Give compiled code the clocks' present laws."""
    clocks.assign(
        exit_early=[rate for clock in stages.clocks for rate in clock.early],
        kernels=np.concatenate([[], *(clock.kernel.swapaxes(1, 2).ravel() for clock in stages.clocks)]),
        life_early=[rate for clock in lives.clocks for rate in clock.early],
    )

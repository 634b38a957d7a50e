"""Where the clocks' rows and layers lie in the solver's vector."""

import itertools
from collections.abc import Sequence

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.disease.channels import Channel
from epimesa.engine.run import NONE
from epimesa.equations.ode.state import Clocks
from epimesa.equations.ode.tables import FlowTables, starts
from epimesa.equations.renewal.cells import CELL, FIRST_EXIT
from epimesa.equations.renewal.clock import Appointment, Clock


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


def clock_tables(tables: FlowTables, exits: Sequence[Sequence[Channel]], stages: Dial, lives: Dial) -> Clocks:
    """All of `Clocks` that neither appointments nor parameters change."""
    system, index = tables.system, tables.system.states.index
    states = [index(channels[0].source or "") for channels in exits]
    channels = [channel for each in exits for channel in each]
    outcomes = [outcome for channel in channels for outcome in channel.outcomes]
    owners = [(k, stages.clocks[k], number) for k, each in enumerate(exits) for number in range(len(each))]
    futures = [stages.futures[k] + CELL * clock.cells * number for k, clock, number in owners]
    head = np.full(len(system.states), NONE)
    head[states] = stages.heads[:-1]
    return Clocks(
        carried=system.place_count > 1 or bool(lives.clocks),
        head=head,
        hazard=np.zeros(tables.flows.pools),
        exit_count=len(channels),
        exit_state=[states[k] for k, _, _ in owners],
        exit_flux=[stages.heads[k] + FIRST_EXIT + CELL * number for k, _, number in owners],
        exit_future=futures,
        exit_cells=[clock.cells for _, clock, _ in owners],
        exit_kernel=2 * np.array(futures),
        outcome_start=starts(channel.outcomes for channel in channels),
        share=[tables.number(outcome.share) for outcome in outcomes],
        target=[index(next(iter(outcome.products))) for outcome in outcomes],
        shares=np.zeros(system.place_count * len(outcomes)),
        life_count=len(lives.clocks),
        life_head=1 + np.array(lives.heads[:-1]),
    )


def write_laws(clocks: Clocks, stages: Dial, lives: Dial) -> None:
    """Give compiled code the clocks' present laws."""
    clocks.assign(
        exit_early=[rate for clock in stages.clocks for rate in clock.early],
        kernels=np.concatenate([[], *(clock.kernel.swapaxes(1, 2).ravel() for clock in stages.clocks)]),
        life_early=[rate for clock in lives.clocks for rate in clock.early],
    )

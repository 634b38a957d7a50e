"""The renewal equations on one grid, from Python's side."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.disease.channels import Channel
from epimesa.disease.process import check_shares
from epimesa.engine.pacing import check_cancelled
from epimesa.engine.run import NONE
from epimesa.equations.laws import Race
from epimesa.equations.ode.solution import ATOL, Ode, SolverError, gathered
from epimesa.equations.ode.state import Progress
from epimesa.equations.problem import Problem
from epimesa.equations.renewal.cells import LEFT
from epimesa.equations.renewal.clock import Appointment, Clock
from epimesa.equations.renewal.layout import Dial, clock_tables, write_laws
from epimesa.equations.renewal.plan import INCOMER, NEWBORN, Plan
from epimesa.equations.renewal.slope import SAME_TIME, march, renewal_slope

_MOST_AT_ONE_INSTANT = 1_000


class Cohorts(Ode):
    """Call `lay_grid`, then `restart`. People are passed around by layer and place."""

    method = "mean-field renewal equations"

    def __init__(self, problem: Problem, times: Floats, rtol: float) -> None:
        super().__init__(problem, times, rtol)
        self.solver.assign(slope=renewal_slope, patience=math.inf)
        self._atol_of_counts = self.solver.atol
        self.plan = Plan(problem, times[-1])

    def lay_grid(self, stages: Sequence[Race], lives: Sequence[Race], step: float, life_step: float) -> None:
        horizon, changes, plan = self.solver.times[-1], self.problem.law_changes, self.plan
        pairs = zip(stages, plan.stages, strict=True)
        self._stages = Dial(
            [Clock(race, step, horizon, any(map(changes, each.exits))) for race, each in pairs]
        )
        self._lives = Dial([Clock(race, life_step, horizon, changes(plan.death)) for race in lives])
        self._clocks = self.solver.clocks = clock_tables(self.tables, plan, self._stages, self._lives)
        self._clocks.step = step if stages else 2 * horizon + 1
        write_laws(self._clocks, self._stages, self._lives)

    @property
    def vector_size(self) -> int:
        return (1 + len(self._lives)) * (self.solver.width + len(self._stages) * self.system.place_count)

    @property
    def is_carried(self) -> bool:
        return self._clocks.carried

    def restart(self, params: Mapping[str, float], counts: Floats) -> None:
        self._adopt(np.zeros((1 + len(self._lives), self.vector_size // (1 + len(self._lives)))))
        super().restart(params, counts)
        self.counts[:] = 0
        for clock in () if self.is_carried else self._stages.clocks:
            clock.head[LEFT] = 1
        weights = self._begin_life(INCOMER)
        for state in np.flatnonzero(counts.any(axis=0)).tolist():
            self._enter(state, weights * counts[:, state])
        self.solver.y[self.flows.pools : self.solver.width] = self.solver.initial[self.flows.pools :]
        self._keep_appointments()

    def _adopt(self, layers: Floats) -> None:
        """Take a new vector, by layer."""
        solver, places, stages = self.solver, self.system.place_count, self._stages
        rows = len(stages) if self.is_carried else stages.first_future
        atol = np.full(layers.size, ATOL + solver.rtol * self.problem.counts.sum() / places * 1e-2)
        # A timed count is a difference of large numbers, so it cannot keep its relative accuracy.
        atol[: solver.width] = ATOL if stages.clocks else self._atol_of_counts
        self._hold(layers.ravel(), atol)
        solver.size -= (len(stages) - rows) * places
        self._layers = layers = solver.y.reshape(layers.shape)
        self._pools = layers[:, : self.flows.pools].reshape(len(layers), places, -1)
        stages.attach(layers[:, solver.width :].reshape(len(layers), len(stages), places).swapaxes(0, 1))
        self._lives.attach(layers[1:])
        self._clocks.assign(
            layer_count=len(layers),
            layer_size=len(layers[0]),
            row_count=rows,
            row_state=np.array([each.state for each in self.plan.stages], int)[stages.owners],
            future_row=stages.first_future,
        )

    def _rebook(self, dial: Dial, appointments: Sequence[Appointment]) -> None:
        if list(appointments) == dial.appointments:
            return
        before = dial.renew(appointments)
        rows = dial.rows[before]
        rows[before == NONE] = 0
        if dial is self._lives:
            self._adopt(np.vstack([self._layers[:1], rows]))
        else:
            self._adopt(
                np.hstack(
                    [self._layers[:, : self.solver.width], rows.swapaxes(0, 1).reshape(len(self._layers), -1)]
                )
            )

    def _appoint(self, dial: Dial, clock: int) -> list[tuple[int, float]]:
        """Give a row to each instant at which people who enter now may be due; list the rows and their shares."""
        jumps = dial.clocks[clock].race.jumps
        due = [
            (
                Appointment(max(float(f"{self.t + jumps.times[k]:.14g}"), self.t), clock, exit),
                jumps.weights[exit, k],
            )
            for exit, k in np.argwhere(jumps.weights > 0).tolist()
        ]
        due = [(each, share) for each, share in due if each.time <= self.solver.times[-1]]
        self._rebook(dial, list(dict.fromkeys([*dial.appointments, *(each for each, _ in due)])))
        return [(dial.row_of(each), share) for each, share in due]

    def _begin_life(self, kind: int) -> Floats:
        """How one new person in each place is spread over the layers."""
        lives, clocks = self._lives, self.plan.life_of[:, kind]
        if not lives.clocks:
            return np.ones((1, 1))
        appointed = [self._appoint(lives, clock) for clock in np.unique(clocks).tolist()]
        weights = np.zeros((len(lives), len(clocks)))
        lives.attach(weights)
        for clock in np.unique(clocks).tolist():
            lives.clocks[clock].admit(self.t, 1.0 * (clocks == clock))
        lives.attach(self._layers[1:])
        for row, share in itertools.chain(*appointed):
            weights[row] += share * (clocks == lives.owners[row])
        return np.vstack([np.ones(len(clocks)), weights])

    def _enter(self, state: int, people: Floats, are_infected: bool = False) -> None:
        self._pools[:, :, state] += people
        self._count_entries(state, people[0], are_infected)
        for number, stage in enumerate(self.plan.stages):
            if stage.state == state and people[:, stage.places].any():
                theirs = np.zeros_like(people)
                theirs[:, stage.places] = people[:, stage.places]
                for row, share in self._appoint(self._stages, number):
                    self._stages.rows[row] += share * theirs
                self._stages.clocks[number].admit(self.t, theirs)

    def add(self, state: int, amounts: Floats) -> None:
        self._enter(state, self._begin_life(INCOMER) * amounts)
        self._keep_appointments()

    def move(self, source: int, target: int, shares: Floats, destination: int | None) -> None:
        if destination is not None:
            self.plan.check_change_of_group()
        rows = self._clocks.row_state == source
        rows[[head + LEFT for head in self._stages.heads[:-1]]] = False
        moved, passengers = shares * self._pools[:, :, source], shares * self._stages.rows[rows]
        self._pools[:, :, source] -= moved
        self._stages.rows[rows] -= passengers
        if target == source:
            self._pools[:, :, source] += gathered(moved, destination)
            self._stages.rows[rows] += gathered(passengers, destination)
        elif target != NONE:
            self._enter(target, gathered(moved, destination), self._move_infects(source, target))
            self._keep_appointments()

    def set_params(self, values: Mapping[str, float]) -> None:
        super().set_params(values)
        clocks = [*self._stages.clocks, *self._lives.clocks]
        if any(map(self.problem.law_changes, self.system.channels)):
            stages, lives = self.plan.races(self.params)
            for clock, race in zip(clocks, stages + lives, strict=True):
                clock.book_the_fresh(self.t)
                clock.follow(race)
            write_laws(self._clocks, self._stages, self._lives)

    def advance(self, until: float) -> bool:
        """Also returns false after a jump in the counts, which may have changed a condition."""
        stages, lives = self._stages, self._lives
        while self.t < until:
            check_cancelled()
            unbooked = [each for each in stages.clocks if not each.is_regular and not each.is_over(self.t)]
            by_hand = [*lives.clocks, *unbooked]
            stops = [each.time for each in (*stages.appointments, *lives.appointments)]
            goal = min([until, *stops])
            goal = min([goal, *(each.end for each in by_hand if each.end < goal - SAME_TIME * each.step)])
            reached = super().advance(goal)
            self._follow_the_grid()
            if self._keep_appointments() and self.solver.condition_count:
                self.solver.totals[:], reached = self.counts.sum(axis=0), False
            if not reached:
                return False
        return True

    def _integrate(self) -> Progress:
        return Progress(march(self.solver))

    def _follow_the_grid(self) -> None:
        for clock in self._stages.clocks:
            clock.cell = self._clocks.cell
            if not self.is_carried:
                clock.catch_up()
            if not clock.is_regular and clock.is_over(self.t):
                clock.book_the_fresh(clock.end)
        for clock in self._lives.clocks:
            if clock.is_over(self.t):
                clock.turn()

    def _keep_appointments(self) -> bool:
        """Let everybody who is due leave, deaths first, and say whether anybody was."""
        for kept in range(_MOST_AT_ONE_INSTANT):
            dials = (self._lives, self._stages)
            due = [(dial, each) for dial in dials for each in dial.appointments if each.time <= self.t]
            if not due:
                return kept > 0
            dial, appointment = due[0]
            people = dial.rows[dial.row_of(appointment)].copy()
            self._rebook(dial, [each for each in dial.appointments if each != appointment])
            if dial is self._lives:
                self._bury(people)
            else:
                self._leave(self.plan.stages[appointment.clock].exits[appointment.exit], people)
        raise SolverError(
            f"At t = {self.t:g} people go round stages of no length; give one of them a length."
        )

    def _bury(self, layer: Floats) -> None:
        self._layers[0] -= layer
        if self.flows.reborn != NONE:
            deaths = layer[: self.flows.pools].reshape(self.counts.shape).sum(axis=1)
            births = gathered(deaths, self.system.geography.birthplace)
            self._enter(self.flows.reborn, self._begin_life(NEWBORN) * births)

    def _leave(self, channel: Channel, people: Floats) -> None:
        values = [self.readable(counts, self.t, place) for place, counts in enumerate(self.counts)]
        index = self.system.states.index
        shares = np.array([[o.share(each) if o.share else 1 for each in values] for o in channel.outcomes])
        for total in shares.sum(axis=0):
            check_shares(channel, total)
        self._pools[:, :, index(channel.source or "")] -= people
        for outcome, share in zip(channel.outcomes, shares, strict=True):
            self._enter(
                index(next(iter(outcome.products))), share * people, self.system.infects(channel, outcome)
            )

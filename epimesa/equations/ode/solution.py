"""The mean-field ODE of a model, from Python's side."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.disease.formula import TIME, Formula
from epimesa.disease.process import check_shares
from epimesa.engine.formulas.tables import FormulaTable
from epimesa.engine.geography import Mixing
from epimesa.engine.pacing import check_cancelled
from epimesa.engine.run import NONE
from epimesa.equations.ode import flows, stepping
from epimesa.equations.ode.state import Progress, Solver
from epimesa.equations.ode.stiff import advance_stiffly
from epimesa.equations.ode.tables import FlowTables
from epimesa.equations.problem import Problem
from epimesa.support.errors import LARGEST_COUNT, EpimesaError

ATOL = 1e-9
# The next wave grows from whatever is left of the last, so the infected keep their relative accuracy.
_ATOL_OF_THE_INFECTED = 1e-40
_WORK_A_SLICE = 300_000
_PYTHON_STEPS_A_SLICE = 100
_PATIENCE = 20_000
_MOST_STEPS = 20_000_000
_VECTORS = ("trial", "ahead", "k1", "k2", "k3", "k4", "k5", "k6", "k7", "bow", "skew", "bulge")


class SolverError(EpimesaError):
    """The equations cannot be solved at these values."""


class Ode:
    """One solution at a time, which can be paused and edited."""

    method = "mean-field ODE"

    def __init__(self, problem: Problem, times: Floats, rtol: float, tallies: bool = True) -> None:
        self.problem, self.system = problem, problem.system
        self.params = dict(problem.params)
        self.tables = FlowTables(problem)
        self.flows = self.tables.flows
        self._conditions: FormulaTable | None = None
        self._is_stiff = False
        self.edits: list[tuple[float, dict[str, Any]]] = []  # when fields of the problem changed, and to what
        self._openness, self._contacts = problem.openness.copy(), problem.contacts.copy()
        system, geography = self.system, self.system.geography
        initial = np.concatenate(
            [problem.counts.ravel(), problem.entries.ravel(), np.zeros(len(problem.entries))]
        )
        atol = np.full(len(initial), ATOL)
        infected = np.tile([state in system.infected_states for state in system.states], system.place_count)
        atol[np.flatnonzero(infected)] = _ATOL_OF_THE_INFECTED
        self.solver = Solver(
            flows=self.flows,
            slope=flows.plain_slope if self.flows.terms.count else flows.general_slope,
            advance=stepping.advance,
            initial=initial,
            capacity_follows=geography.has(Mixing.CAPACITY) and geography.labels is None,
            capacity_offset=geography.capacity.sum() - problem.counts.sum(),
            rtol=rtol,
            rough_atol=1e3 * ATOL,
            largest_count=system.max_count or LARGEST_COUNT,
            resolution=system.rate_resolution,
            patience=_PATIENCE,
            time_count=len(times),
            times=times,
            width=len(initial),
            rows=np.zeros(len(times) * len(initial)),
            totals=np.zeros(len(system.states)),
        )
        self._hold(initial.copy(), atol)
        self.solver.size = len(initial) if tallies else self.flows.pools

    def _hold(self, y: Floats, atol: Floats) -> None:
        self.solver.assign(y=y, atol=atol, size=len(y), **{name: np.zeros(len(y)) for name in _VECTORS})

    @property
    def t(self) -> float:
        return self.solver.t

    @property
    def counts(self) -> Floats:
        """By place and state."""
        return self.solver.y[: self.flows.pools].reshape(self.system.place_count, -1)

    def restart(self, params: Mapping[str, float], counts: Floats) -> None:
        """Go back to time 0, with all these parameters and counts."""
        self.tables.set_params(params)
        self.params, self._is_stiff = dict(params), False
        self.solver.initial[: self.flows.pools] = counts.ravel()
        if self.system.geography.labels is not None:
            self.restrict(slice(None), self.problem.openness, self.problem.contacts)
        stepping.restart(self.solver)
        self.edits = []

    def set_params(self, values: Mapping[str, float]) -> None:
        params = {**self.params, **values}
        self.tables.set_params(params)
        self.params = params
        stepping.refresh(self.solver)
        self._note_edit()

    def _note_edit(self) -> None:
        limits = {"openness": self._openness.copy(), "contacts": self._contacts.copy()}
        self.edits.append((self.t, {"params": self.params, **limits}))

    def restrict(self, places: Any, openness: Any, contacts: Any) -> None:
        """Set what multiplies travel in and out of these places, and the exposure in them."""
        self._openness[places], self._contacts[places] = openness, contacts
        self.flows.exposure_scale[:] = self.problem.exposure_scale(self._contacts)
        if self.system.geography.travel:
            self.flows.routes.weight[:] = self.problem.road_weights(self._openness)
        self._note_edit()

    def add(self, state: int, amounts: Floats) -> None:
        """Add this many people in each place."""
        self.counts[:, state] += amounts
        self._count_entries(state, amounts)

    def _count_entries(self, state: int, people: Floats, are_infected: bool = False) -> None:
        """Add people, by place, to the tallies."""
        flows = self.flows
        by_group = people if flows.group_count > 1 else people.sum()
        entries, infections = np.split(self.solver.y[flows.pools : flows.width], [-flows.group_count])
        entries[state :: flows.state_count] += by_group
        infections += by_group * are_infected

    def _move_infects(self, source: int, target: int) -> bool:
        was, is_now = (self.system.states[each] in self.system.infected_states for each in (source, target))
        return is_now and not was

    def move(self, source: int, target: int, shares: Floats, destination: int | None) -> None:
        """Move this share of the source's people in each place. No target removes them."""
        moved = shares * self.counts[:, source]
        self.counts[:, source] -= moved
        if target != NONE:
            self.counts[:, target] += gathered(moved, destination)
        if target not in (NONE, source):
            self._count_entries(target, gathered(moved, destination), self._move_infects(source, target))

    def watch(self, conditions: Sequence[Formula], holding: Sequence[bool]) -> None:
        """Pause when one of these conditions, `holding` or not at present, changes."""
        self.solver.assign(condition_count=len(conditions), holds=holding)
        if not conditions:
            return
        if self._conditions is None or self._conditions.formulas != list(conditions):
            self._conditions = FormulaTable(conditions, self.system, self.params)
        self._conditions.struct.values[:] = self._conditions.values_for(self.params)
        reads_time = any(each.reads([TIME]) for each in conditions)
        self.solver.assign(conditions=self._conditions.struct, conditions_read_time=reads_time)

    def readable(self, counts: Floats, t: float, place: int = 0) -> dict[str, Any]:
        return self.problem.readable(counts, t, self.params, place)

    def advance(self, until: float) -> bool:
        """Go on to `until` and return true, or return false where a condition changes."""
        solver = self.solver
        solver.until, progress = until, Progress.TIRED
        while solver.t < until and progress in (Progress.TIRED, Progress.STIFF):
            check_cancelled()
            progress = advance_stiffly(solver) if self._is_stiff else self._slice()
            self._is_stiff |= progress is Progress.STIFF
        if progress in (Progress.BAD_VALUE, Progress.EXPLODED, Progress.STALLED):
            self._refuse(progress)
        return progress is not Progress.TRIGGERED

    def _slice(self) -> Progress:
        solver = self.solver
        work = solver.size + self.flows.routes.count + len(getattr(self.flows.layers, "other", ())) // 4
        solver.budget = _PYTHON_STEPS_A_SLICE if self.tables.calls_python else _WORK_A_SLICE // work + 1
        progress = self._integrate()
        return Progress.STALLED if solver.steps > _MOST_STEPS else progress

    def _integrate(self) -> Progress:
        return Progress(stepping.advance(self.solver))

    def finish(self) -> Floats:
        """All rows, once the last time is reached. Rounding never shows as a negative count."""
        solver = self.solver
        rows = solver.rows.reshape(solver.time_count, solver.width)
        rows[solver.reported :] = solver.y[: solver.width]
        return np.maximum(rows, 0)

    def _refuse(self, progress: Progress) -> NoReturn:
        if progress is Progress.BAD_VALUE:
            try:
                self._repeat_formulas()
            except EpimesaError as error:
                raise SolverError(f"At t = {self.t:g}: {error}") from None
        totals = self.counts.sum(axis=0)
        if progress is Progress.EXPLODED or totals.max() > 1e3 * max(self.problem.counts.sum(), 1):
            state = self.system.states[int(totals.argmax())]
            fix = (
                "stop earlier"
                if self.system.has_people
                else "stop earlier, or raise Reactions(max_count=...)"
            )
            raise SolverError(
                f"The solution explodes: at t = {self.t:g}, {state} has passed {totals.max():.3g}. "
                f"Check the rates, or {fix}."
            )
        raise SolverError(
            f"The solver cannot get past t = {self.t:g}. Check for a rate that grows without bound there, "
            "keeps switching, or is far quicker than the rest."
        )

    def _repeat_formulas(self) -> None:
        """Call the formulas in Python where compiled code met a fault, so that they raise their own errors."""
        solver, routes, travel = self.solver, self.flows.routes, self.system.geography.travel
        ahead = solver.ahead[: self.flows.pools].reshape(self.counts.shape)
        loads, last_fault = (
            [each for _, each in self.tables.loads],
            (self.flows.fault_place, self.flows.fault_counts),
        )
        for place, counts in (*enumerate(self.counts), last_fault, *enumerate(ahead)):
            values = self.readable(counts, self.flows.fault_time, place)
            for channel in self.system.channels if counts.any() or not self.counts.any() else ():
                if all(values[state] > 0 for state in channel.reactants):
                    for formula in channel.formulas():
                        if formula not in loads:
                            formula(values)
                    shares = (each.share(values) if each.share else 1 for each in channel.outcomes)
                    check_shares(channel, math.fsum(shares))
        if travel and routes.factor:
            travel.strength({**self.params, TIME: self.flows.fault_time})
            travel.factor(dict(zip(self.tables.factor_names, routes.factor_arguments.tolist(), strict=True)))


def gathered(amounts: Floats, destination: int | None) -> Floats:
    """Amounts by place (the last axis), after everybody has gone to the destination if there is one."""
    if destination is None:
        return amounts
    arrived = np.zeros_like(amounts)
    arrived[..., destination] = amounts.sum(axis=-1)
    return arrived

"""Solving one model's equations again and again, with new parameters and initial counts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.equations.ode import stepping
from epimesa.equations.ode.fluid import Schedule
from epimesa.equations.ode.solution import Ode
from epimesa.equations.ode.state import Solver
from epimesa.equations.problem import USE_AGENTS, Problem, checked_times, problem_of_equals
from epimesa.equations.renewal.cohorts import Cohorts
from epimesa.equations.renewal.refining import TOLERANCE, solve_to_tolerance
from epimesa.interventions.checks import checked_changes
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.record import Record
from epimesa.support.errors import EpimesaError, UnsupportedError, positive
from epimesa.support.memory import check_fits

# Panic puts a kink into the rate of every road, and each kink costs steps.
RTOL, RTOL_FOR_MANY_PLACES, _FEW_PLACES = 1e-9, 1e-6, 20


class Equations:
    """The mean field of a model at fixed `times`. One object serves one thread.

        equations = Equations(model, [0, 1, 2.5])
        record = equations.solve({"beta": 2.0})    # .totals, .counts, .entries, .infections

    `rtol` bounds the error of each step of an ODE, and `tolerance` that of renewal equations as a share of each
    state's peak. With `tallies=False`, `entries` and `infections` mean nothing.
    """

    def __init__(
        self,
        model: EpidemicModel | Problem,
        times: Any,
        *,
        rtol: float | None = None,
        tolerance: float = TOLERANCE,
        tallies: bool = True,
    ) -> None:
        if isinstance(model, EpidemicModel) and model._system.geography.by_contact:
            raise UnsupportedError(f"The mean-field ODE does not hold in {model.world!r}. {USE_AGENTS}")
        problem: Problem = (
            problem_of_equals(model, "mean_field") if isinstance(model, EpidemicModel) else model
        )
        self.problem = problem
        self.times = checked_times(times)
        check_fits(24 * len(self.times) * problem.counts.size, "The solution", "Ask for fewer times.")
        self._tolerance = positive(tolerance, "The tolerance")
        if problem.has_memory:
            self._ode: Ode = Cohorts(problem, self.times, tolerance / 100)
        else:
            has_many_cities = problem.system.geography.has_cities and problem.system.place_count > _FEW_PLACES
            usual = RTOL_FOR_MANY_PLACES if has_many_cities else RTOL
            self._ode = Ode(problem, self.times, rtol or min(usual, tolerance / 10), tallies)
        self.method = self._ode.method
        Schedule(self._ode)  # refuses what it cannot follow

    def solve(self, params: Mapping[str, float] | None = None, counts: Any = None) -> Record:
        """The solution with some parameters changed, and from other `counts` (by place and state) if given.

        Values that are refused raise `EpimesaError`, and a solution that fails its subclass `SolverError`.
        """
        problem, ode = self.problem, self._ode
        values = {**problem.params, **checked_changes(problem.params, params or {})}
        start = problem.counts if counts is None else np.reshape(counts, problem.counts.shape).astype(float)
        if not (start.min() >= 0 and start.max() < np.inf):
            raise EpimesaError(f"The initial counts are {counts}; give finite numbers, zero or more.")
        if isinstance(ode, Cohorts):
            ode.tables.set_params(values)
            return self._record(
                solve_to_tolerance(ode, values, lambda: self._rows(values, start), self._tolerance)
            )
        return self._record(self._rows(values, start))

    @property
    def edits(self) -> list[tuple[float, dict[str, Any]]]:
        """What interventions made of the problem's parameters and quarantines in the last solution, by time."""
        return self._ode.edits

    def _rows(self, params: Mapping[str, float], counts: Floats) -> Floats:
        self._ode.restart(params, counts)
        if self.problem.interventions:
            Schedule(self._ode).follow(self.times[-1])
        else:
            self._ode.advance(self.times[-1])
        return self._ode.finish()

    def compiled(self) -> Solver | None:
        """The solver for compiled code to call (see `Solver`), valid while this object lives.

        Parameters are in the order of `problem.params`. None if the model needs Python on the way: for
        interventions, stage laws, or a function that cannot be compiled.
        """
        if self.problem.interventions or self.problem.has_memory:
            return None
        self._ode.tables.compile_settled()
        self._ode.solver.solve = stepping.solve
        return None if self._ode.tables.calls_python else self._ode.solver

    def _record(self, rows: Floats) -> Record:
        system, shape = self.problem.system, self.problem.counts.shape
        geography, groups = system.geography, len(self.problem.entries)
        counts, entries, infections = np.split(rows, [self.problem.counts.size, -groups], axis=1)
        counts, entries = counts.reshape(-1, *shape), entries.reshape(-1, groups, shape[1])
        arrays = (self.times, counts, entries.sum(axis=1), infections.sum(axis=1))
        alarming = geography.travel.alarming if geography.travel else ()
        record = Record(
            system.states, system.infected_states, geography.labels, *arrays, alarming, system.start_date
        )
        if not geography.has_groups:
            return record
        return replace(
            record, place_name=geography.place_name, group_entries=entries, group_infections=infections
        )

"""Solving one model's equations again and again, with new parameters and initial counts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epimesa.calibration.equations import stepping
from epimesa.calibration.equations.fluid import Schedule
from epimesa.calibration.equations.ode import Ode
from epimesa.calibration.equations.problem import USE_AGENTS, checked_times, problem_of_equals
from epimesa.calibration.equations.state import Solver
from epimesa.compiled.struct import Floats
from epimesa.errors import EpimesaError, UnsupportedError
from epimesa.memory import check_fits
from epimesa.model import EpidemicModel
from epimesa.modelling.editing import checked_changes
from epimesa.results.result import Record

RTOL = 1e-9


class Equations:
    """The mean field of a model at fixed `times`. One object serves one thread.

        equations = Equations(model, [0, 1, 2.5])
        record = equations.solve({"beta": 2.0})    # .totals, .counts, .entries, .infections

    `rtol` bounds each step's error. With `tallies=False`, `entries` and `infections` mean nothing.
    """

    def __init__(self, model: EpidemicModel, times: Any, *, rtol: float = RTOL, tallies: bool = True) -> None:
        if model._system.geography.by_contact:
            raise UnsupportedError(f"The mean-field ODE does not hold in {model.world!r}. {USE_AGENTS}")
        self.problem = problem = problem_of_equals(model, "mean_field")
        self.times = checked_times(times)
        check_fits(24 * len(self.times) * problem.counts.size, "The solution", "Ask for fewer times.")
        if problem.has_memory:
            raise UnsupportedError(f"mean_field cannot solve stage laws. {USE_AGENTS}")
        self._ode = Ode(problem, self.times, rtol, tallies)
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
        ode.restart(values, start)
        if problem.interventions:
            Schedule(ode).follow(self.times[-1])
        else:
            ode.advance(self.times[-1])
        return self._record(ode.finish())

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
        counts, entries, infections = np.split(rows, [self.problem.counts.size, -1], axis=1)
        geography, counts = system.geography, counts.reshape(-1, *shape)
        arrays = (self.times, counts, entries, infections[:, 0])
        alarming = geography.travel.alarming if geography.travel else ()
        return Record(system.states, system.infected_states, geography.labels, *arrays, alarming)

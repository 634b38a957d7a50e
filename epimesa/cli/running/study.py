"""The work of `epimesa run`."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from epimesa.calibration.feedback import quietly
from epimesa.calibration.inference.estimates import Fit
from epimesa.calibration.inference.fitting import fit
from epimesa.equations.mean_fields import mean_field
from epimesa.equations.problem import USE_AGENTS
from epimesa.experiments.ensembles import ensemble
from epimesa.experiments.runs import Ensemble
from epimesa.experiments.take_off import TakeOff, take_off
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.charts import Quantity, Recorded, matched
from epimesa.results.result import Result
from epimesa.scenarios.settings import declared
from epimesa.support.errors import EpimesaError, non_negative, whole

BAND = 0.9

_STARTS = 3
_ROUND_RUNS = (1000, 500, 200, 100, 50, 20, 10, 5, 2, 1)
# People × time × runs that take a few seconds. A rule by the clock would not repeat with the seed.
_WORK, _WORK_WITH_HOOKS = 5e7, 1e6


@dataclass(frozen=True)
class Study:
    """A model's runs, its equations' solution or the reason why there is none, and its data."""

    model: EpidemicModel
    until: float
    seed: int
    runs: Ensemble
    ode: Result | None
    why_no_ode: str | None
    data: pd.DataFrame
    observed: dict[str, Quantity]  # by column of the data
    fit: Fit | None  # of the equations to the data, where the scenario says what is free
    why_no_fit: str | None

    @functools.cached_property
    def take_off(self) -> TakeOff | None:
        return take_off(self.runs)

    @property
    def shown(self) -> Ensemble:
        """The runs whose mean is drawn. One that included the early ends would resemble no run."""
        return self.take_off.outbreaks if self.take_off else self.runs

    @property
    def recorded(self) -> list[Recorded]:
        return [] if self.runs._recorded is None else list(map(Recorded, self.runs._recorded.columns))

    @property
    def title(self) -> str:
        return declared(self.model, "title", str) or type(self.model).__name__

    @property
    def time_unit(self) -> str:
        return str(declared(self.model, "time_unit", str))

    @property
    def time_label(self) -> str:
        return f"time ({self.time_unit})" if self.time_unit else "time"

    @property
    def has_groups(self) -> bool:
        return self.model._system.geography.has_groups

    @property
    def infected_states(self) -> tuple[str, ...]:
        return self.model.disease.infected_states


def carry_out(
    model: EpidemicModel, runs: int | None, until: float | None, seed: int, with_ode: bool
) -> Study:
    until = non_negative(declared(model, "until", int | float) if until is None else until, "--until")
    runs = default_runs(model, until) if runs is None else whole(runs, "--runs", 1)
    data = declared(model, "data", pd.DataFrame)
    observe = None if data is None else declared(model, "observe", Mapping)
    table, observed = matched(data, observe, model.disease.states)
    table = table[table.index <= until]
    done = ensemble(model, runs, until, rng=seed)
    ode, why_no_ode = _solve(model, until) if with_ode else (None, "--no-ode was given.")
    fitted = _fit(model) if ode and observed and declared(model, "free", Mapping) else (None, None)
    return Study(model, until, seed, done, ode, why_no_ode, table, observed, *fitted)


def default_runs(model: EpidemicModel, until: float) -> int:
    work = sum(model.counts.values()) * until
    budget = _WORK_WITH_HOOKS if model._hooks else _WORK
    return next((runs for runs in _ROUND_RUNS if runs * work <= budget), 1)


def _fit(model: EpidemicModel) -> tuple[Fit | None, str | None]:
    try:
        with quietly():
            return fit(model, starts=_STARTS), None
    except EpimesaError as refusal:
        return None, str(refusal)


def _solve(model: EpidemicModel, until: float) -> tuple[Result | None, str | None]:
    try:
        return mean_field(model, until), None
    except EpimesaError as refusal:
        return None, str(refusal).removesuffix(USE_AGENTS).rstrip()

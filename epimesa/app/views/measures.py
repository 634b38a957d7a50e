"""What can be plotted of a run or of its equations: counts, new cases, R(t), groups, layers and recorded values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epimesa.app.views.diagram import state_names
from epimesa.app.views.picture import thinned
from epimesa.app.views.reproduction import ReproductionNumber
from epimesa.disease.process import Process
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.plotting import style
from epimesa.plotting.groups import MOST_NAMED
from epimesa.results.charts import Quantity, matched
from epimesa.results.observables import Prevalence
from epimesa.results.record import Record
from epimesa.results.result import Result
from epimesa.scenarios.settings import declared

COUNTS, NEW_CASES, REPRODUCTION = "counts", "new cases", "R(t)"
INFECTED_BY_GROUP, ATTACK_RATES, BY_LAYER = (
    "% infected, by group",
    "attack rate (%), by group",
    "infections by layer",
)
SPLIT_PLOTS = (INFECTED_BY_GROUP, ATTACK_RATES, BY_LAYER)  # which have a curve for each group or layer
VACCINATED = "vaccinated"
_UNITS = ("hour", "day", "week", "month", "year")
_DEAD = re.compile(r"(?<![a-z])(dead|deaths?|died|deceased)(?![a-z])", re.IGNORECASE)


class Curve(NamedTuple):
    times: np.ndarray
    values: np.ndarray


Plots = dict[str, dict[str, Curve]]  # the curves of each plot, both by name


@dataclass(frozen=True, eq=False)
class ChartInfo:
    """What a model says about its curves before it runs."""

    data: pd.DataFrame
    why_no_data: str
    observed: dict[str, Quantity]  # by column of the data
    params: dict[str, float]
    colours: dict[str, str]  # by state, and then by whatever else the data measure
    state_names: dict[str, str]
    infected_states: tuple[str, ...]
    time_unit: str
    about_reproduction: str

    @property
    def time_label(self) -> str:
        return f"time ({self.time_unit})" if self.time_unit else "time"

    @property
    def new_cases_label(self) -> str:
        unit = self.time_unit.removesuffix("s")
        return f"{NEW_CASES} {'an' if unit == 'hour' else 'a'} {unit if unit in _UNITS else 'unit of time'}"

    @property
    def vaccinated_colour(self) -> str:
        return style.unused_colour(self.colours.values(), style.PURPLE)

    def measured_by(self, column: str) -> str:
        """The curve that a column of the data belongs to."""
        return self.observed.get(column, Quantity(Prevalence(str(column)))).observable._name

    def plot_options(self, until: float) -> dict[str, Any]:
        """The data, for `Ensemble.plot`."""
        if self.data.empty:
            return {}
        observe = {name: each.observable for name, each in self.observed.items()}
        return {"data": self.data[self.data.index <= until], "observe": observe, "params": self.params}


class Measures:
    """Make it before the model runs."""

    def __init__(self, model: EpidemicModel) -> None:
        self._model, disease = model, model.disease
        self._reproduction = ReproductionNumber(model, own_until(model))
        data = declared(model, "data", pd.DataFrame)
        observe = None if data is None else declared(model, "observe", Mapping)
        table, observed = matched(data, observe, disease.states)
        names = dict.fromkeys([*disease.states, *(each.observable._name for each in observed.values())])
        unit = str(declared(model, "time_unit", str))
        plural, window = f"{unit}s" if unit in _UNITS else unit, self._reproduction.window
        span = (
            (plural.removesuffix("s") or "unit of time")
            if window == 1
            else f"{window:g} {plural or 'units of time'}"
        )
        self.info = ChartInfo(
            data=table,
            why_no_data=declared(model, "why_no_data", str) if table.empty else "",
            observed=observed,
            params=dict(model.params),
            colours=style.colours(names),
            state_names=state_names(disease, declared(model, "state_names", Mapping)),
            infected_states=disease.infected_states,
            time_unit=plural,
            about_reproduction=self._reproduction.about
            and f"{self._reproduction.about}, over the last {span}.",
        )
        self._dead = _dead_states(disease, self.info.state_names)

    def of_run(
        self, result: Result, recorded: pd.DataFrame | None = None, vaccinated: Curve | None = None
    ) -> Plots:
        """`result` is the model's own, up to now."""
        self._reproduction.note_parameters()
        plots = self._common(result, has_reproduction=True)
        if vaccinated is not None and VACCINATED not in plots[COUNTS]:
            plots[COUNTS][VACCINATED] = vaccinated
        if result._transmissions is not None and "layer" in result.transmissions.table:
            plots[BY_LAYER] = _by_layer(result.transmissions.table, result._record.times)
        for name, column in () if recorded is None else recorded.items():
            numbers = column.dropna().infer_objects()
            if numbers.dtype.kind in "biuf":
                curve = Curve(numbers.index.to_numpy(), numbers.to_numpy(float))
                plots[f"{name} (recorded)" if name in plots else str(name)] = {str(name): curve}
        return plots

    def of_equations(self, ode: Result) -> Plots:
        self._reproduction.note_parameters()
        return self._common(ode, self._reproduction.is_counted or not self._model.interventions)

    def _common(self, result: Result, has_reproduction: bool) -> Plots:
        record, info = result._record, self.info
        times = record.times
        counts = {
            state: Curve(times, each) for state, each in zip(record.states, record.totals.T, strict=True)
        }
        for each in info.observed.values():
            if each.observable._name not in counts:
                column = each.by_time(result, info.params).iloc[:, 0]
                counts[each.observable._name] = Curve(column.index.to_numpy(), column.to_numpy())
        plots = {COUNTS: counts}
        if info.infected_states:
            plots[NEW_CASES] = {NEW_CASES: _new_cases(times, record.infections)}
        if has_reproduction and self._reproduction.about:
            plots[REPRODUCTION] = {REPRODUCTION: Curve(times, self._reproduction.of(result))}
        if info.infected_states and record.group_infections is not None:
            plots |= _by_group(record)
        return plots

    def summary(self, result: Result) -> str:
        record = result._record
        if not record.infected_states:
            return ""
        infected = record.totals[:, [record.states.index(each) for each in record.infected_states]].sum(
            axis=1
        )
        peak = infected.argmax()
        counted = " + ".join(map(str, record.infected_states))
        parts = [
            f"peak of {infected[peak]:,} infected ({counted}) at t = {record.times[peak]:g}",
            f"{result.final_size:,} infections",
        ]
        if self._dead:
            entered = record.entries[:, [record.states.index(each) for each in self._dead]].sum(axis=1)
            deaths = entered[-1] - entered[0]
            parts.append(f"{deaths:,} death{'s' * int(deaths != 1)}")
        return "; ".join(parts)


def _dead_states(disease: Process, names: Mapping[str, str]) -> list[str]:
    """Only its name says that a state holds the dead. One that people leave again would count them twice."""
    left = {each.source for each in disease.channels}
    return [each for each in disease.states if each not in left and _DEAD.search(names.get(each, each))]


def _new_cases(times: np.ndarray, infections: np.ndarray) -> Curve:
    """Over the last unit of time or, where reports lie further apart, the mean since the report before."""
    since = np.minimum(times[1:] - 1, times[:-1])
    new = infections[1:] - np.interp(since, times, infections, left=0)
    return Curve(times[1:], new / (times[1:] - since))


def _by_group(record: Record) -> Plots:
    """As shares of each group's size at time 0, like `attack_rates`. Too many groups to name get no curves."""
    names, sizes = record.cities or (), record.counts[0].sum(axis=1)
    if len(names) > MOST_NAMED:
        return {}
    infected = record.counts[:, :, [record.states.index(each) for each in record.infected_states]].sum(axis=2)
    tables: dict[str, Any] = {INFECTED_BY_GROUP: infected, ATTACK_RATES: record.group_infections}
    return {
        plot: {
            str(names[k]): Curve(record.times, 100 * table[:, k] / sizes[k]) for k in np.flatnonzero(sizes)
        }
        for plot, table in tables.items()
    }


def _by_layer(cases: pd.DataFrame, times: np.ndarray) -> dict[str, Curve]:
    """The infections so far."""
    layers, when = cases["layer"].array, cases["time"].to_numpy()
    return {
        str(name): Curve(times, np.searchsorted(np.sort(when[layers.codes == k]), times, side="right"))
        for k, name in enumerate(layers.categories)
    }


def thinned_plots(plots: Plots, most: int) -> Plots:
    def thin(curve: Curve) -> Curve:
        rows = thinned(np.arange(len(curve.times)), most)
        return Curve(curve.times[rows], curve.values[rows])

    return {plot: {name: thin(each) for name, each in curves.items()} for plot, curves in plots.items()}


def own_until(model: EpidemicModel) -> float:
    return float(declared(model, "until", int | float))

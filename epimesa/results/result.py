"""The outcome of one run, or of solving a model's equations."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epimesa.engine.geography import CITY
from epimesa.results import recorded, saved
from epimesa.results.charts import Data, Observe, Shown, plot_counts
from epimesa.results.groups import ByGroup
from epimesa.results.record import Record
from epimesa.results.transmissions import Transmissions
from epimesa.support.errors import EpimesaError
from epimesa.support.files import PathLike
from epimesa.support.notebooks import as_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result(ByGroup):
    """Counts at every report time, with whatever else was logged.

    `seed` repeats a stochastic run; `stopped_at` is the time at which a stop condition ended it, if one
    did; and `method` says which equations were solved, if it is no stochastic run.
    """

    def __init__(
        self,
        record: Record,
        *,
        seed: int | None = None,
        stopped_at: float | None = None,
        method: str | None = None,
        first_infected: np.ndarray | None = None,
        event_log: pd.DataFrame | None = None,
        transmission_log: Transmissions | None = None,
        recorded: pd.DataFrame | None = None,
    ) -> None:
        self._record, self._recorded = record, recorded
        self.seed, self.stopped_at, self.method = seed, stopped_at, method
        self._first_infected = first_infected  # by city: when it first had somebody in an alarming state
        self._events, self._transmissions = event_log, transmission_log

    @functools.cached_property
    def _index(self) -> pd.Index:
        return pd.Index(self._record.times, name="time")

    @functools.cached_property
    def counts(self) -> pd.DataFrame:
        """How many are in each state, by time."""
        return self._record.table(self._record.totals, self._index)

    @functools.cached_property
    def incidence(self) -> pd.DataFrame:
        """How many entered each state since the row before. The initial people are not counted."""
        return self._record.table(np.diff(self._record.entries, axis=0, prepend=0), self._index)

    @functools.cached_property
    def by_city(self) -> pd.DataFrame:
        """The counts by time and city."""
        return self._record.place_table(CITY, self._record.counts, self._index)

    @property
    def attack_rates(self) -> pd.Series:
        """By group, the infections in it over its size at time 0. The initial cases are not counted."""
        return self._attack_rates.iloc[0].rename("attack_rate")

    @property
    def _starts(self) -> np.ndarray:
        return np.array([0, len(self._record.times)])

    @functools.cached_property
    def recorded(self) -> pd.DataFrame:
        """What the model's `record=` and its interventions recorded, by time."""
        return recorded.shown(self._recorded, self._index)

    @property
    def final_size(self) -> float:
        """The number of infections up to the last row, not counting the initial cases."""
        return self._record.final_sizes(-1).item()  # type: ignore[no-any-return]

    @property
    def events(self) -> pd.DataFrame:
        """Each event's `time` and kind (`event`). `count` is 1, except that a fixed step logs alike events together."""
        if self._events is None:
            raise EpimesaError("No events were logged. Build the model with log_events=True.")
        return self._events

    @property
    def transmissions(self) -> Transmissions:
        """Who infected whom."""
        if self._transmissions is None:
            raise EpimesaError("No transmissions were logged. Build the model with log_transmissions=True.")
        return self._transmissions

    def plot(
        self,
        states: Shown = None,
        *,
        ax: "Axes | None" = None,
        ode: "Result | None" = None,
        data: Data = None,
        observe: Observe = None,
        params: Mapping[str, float] | None = None,
        title: str | None = None,
    ) -> "Axes":
        """Draw the counts over time, and return the axes.

        Args:
            states: States, recorded names, or observables such as `Incidence("I")`. By default all states.
            ax: Where to draw; by default in a new figure.
            ode: A result of `mean_field`, drawn dashed.
            data: Observations indexed by time, drawn as points.
            observe: What columns of `data` measure, as in `{"in_bed": Prevalence("I")}`. That is drawn too.
            params: Needed only where an observable's `reporting` names a parameter.
            title: A heading.
        """
        return plot_counts(self, states, ax, ode=ode, data=data, observe=observe, params=params, title=title)

    def save(self, path: PathLike) -> Path:
        """Write a zip file of CSV tables, which `epimesa.load` reads back."""
        contents = {name: getattr(self, name) for name in ("seed", "stopped_at", "method")}
        return saved.save_result(self._record, self._log_tables(), contents, path)

    def _log_tables(self) -> saved.Tables:
        """What a run has beyond its reports, as it is stored."""
        tables = {}
        if self._first_infected is not None:
            cities = saved.place_column(self._record, 1)
            tables["arrivals"] = pd.DataFrame({"city": cities, "time": self._first_infected})
        if self._events is not None:
            tables["events"] = self._events
        if self._transmissions is not None:
            tables["transmissions"] = self._transmissions.table.reset_index()
        if self._recorded is not None:
            tables["recorded"] = recorded.as_stored(self._recorded, self._record.times)
        return tables

    def _repr_html_(self) -> str:
        title = f"Result: {self.final_size:,.0f} infections" if self._record.infected_states else "Result"
        return as_html(title, self.counts)

    def __repr__(self) -> str:
        last = ", ".join(f"{state}={count:.10g}" for state, count in self.counts.iloc[-1].items())
        return f"<Result to t = {self._record.times[-1]:g}: {last}>"


def read_result(manifest: Mapping[str, Any], tables: saved.Tables) -> Result:
    record = saved.read_record(manifest, tables)
    return result_from(record, tables, manifest["seed"], manifest["stopped_at"], manifest["method"])


def result_from(
    record: Record, logs: saved.Tables, seed: int | None, stopped_at: float | None, method: str | None = None
) -> Result:
    arrivals, cases = logs.get("arrivals"), logs.get("transmissions")
    if cases is not None:
        cases = cases.drop(columns="case").set_axis(pd.RangeIndex(len(cases), name="case"))
    return Result(
        record,
        seed=seed,
        stopped_at=stopped_at,
        method=method,
        first_infected=None if arrivals is None else arrivals["time"].to_numpy(copy=True),
        event_log=logs.get("events"),
        transmission_log=None if cases is None else Transmissions(cases),
        recorded=recorded.from_stored(logs["recorded"]) if "recorded" in logs else None,
    )

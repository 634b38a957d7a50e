"""Choosing what a plot of a result or an ensemble shows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from epimesa.plotting import style
from epimesa.plotting.curves import Curve, draw_curves, draw_data
from epimesa.results.observables import Observable, Prevalence
from epimesa.results.recorded import name_of
from epimesa.support.dates import DAY, checked_start, start_of, time_at
from epimesa.support.errors import EpimesaError, unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Shown = str | Observable | Iterable[str | Observable] | None
Data: TypeAlias = pd.DataFrame | pd.Series | None
Observe = Mapping[str, Observable] | None


class Recorded(Observable):
    """One column of `result.recorded`."""

    def __init__(self, column: Any) -> None:
        super().__init__(name_of(column))
        self._column = column

    def of(
        self, result: Any, params: Mapping[str, float] | None = None, *, start_date: Any = None
    ) -> pd.Series:
        values = result._recorded.iloc[:, list(result._recorded.columns).index(self._column)]
        return pd.Series(values.to_numpy(), result._index, name=self._name)

    @property
    def _name(self) -> str:
        return "{}: {}".format(*self._column) if isinstance(self._column, tuple) else str(self._column)


@dataclass(frozen=True)
class Quantity:
    """An observable, with the time between the data that it is compared with."""

    observable: Observable
    interval: float | None = None
    start: pd.Timestamp | None = None  # the date of time 0

    @classmethod
    def beside(
        cls, observable: Observable, column: pd.Series, start: pd.Timestamp | None = None
    ) -> "Quantity":
        times = np.unique(column.dropna().index)
        interval = float(np.diff(times).min()) if observable._is_flow and len(times) > 1 else None
        return cls(observable, interval, start)

    def by_time(self, result: Any, params: Mapping[str, float] | None) -> pd.DataFrame:
        """A row for each report time and a column for each run."""
        table = by_time(self.observable.of(result, params, start_date=self.start))
        if self.interval is None or len(table) < 2:
            return table
        rows = self.interval / (table.index[1] - table.index[0])
        if not np.isclose(rows, round(rows)):
            raise EpimesaError(
                f"The data for {self.observable!r} are {self.interval:g} apart, which is no whole number of "
                f"report intervals. Build the model with report_every={self.interval:g}."
            )
        return table.rolling(round(rows), min_periods=1).sum().where(table.notna())


def by_time(values: pd.Series) -> pd.DataFrame:
    """One run's values, or an ensemble's, with a column for each run. Runs that stopped early end in NaN."""
    if values.index.nlevels == 1:
        return values.to_frame()
    # Each stopped run ends at a time of its own, which says nothing about the others.
    longest = values.index[values.index.get_level_values("time").argmax()][0]
    on_grid = values.index.isin(values.loc[longest].index, level="time")
    return values[on_grid].unstack("run").sort_index()


def matched(
    data: Data, observe: Observe, states: tuple[str, ...]
) -> tuple[pd.DataFrame, dict[str, Quantity]]:
    """The columns to draw, and what each measures. Without `observe`, a column named as a state is that state."""
    if data is None:
        if observe:
            raise EpimesaError("observe= says what the columns of data= measure; give data= too.")
        return pd.DataFrame(), {}
    table = data.to_frame(data.name or "observed") if isinstance(data, pd.Series) else data
    if isinstance(table, pd.DataFrame) and isinstance(table.index, pd.DatetimeIndex):
        table = table.set_axis((table.index - table.index.min()) / DAY)
    if not isinstance(table, pd.DataFrame) or table.index.dtype.kind not in "iuf":
        raise EpimesaError("data must be a DataFrame indexed by model time, such as read_cases gives.")
    table = table.select_dtypes("number").astype(float)
    if not observe:
        return table, {name: Quantity(Prevalence(name)) for name in table if name in states}
    for name in observe:
        if name not in table:
            raise unknown("column of numbers", name, table.columns, "in observe")
    quantities = {
        name: Quantity.beside(_observable(each), table[name], start_of(data))
        for name, each in observe.items()
    }
    return table[list(observe)], quantities


def plot_counts(
    result: Any,
    states: Shown,
    ax: "Axes | None",
    *,
    ode: Any,
    data: Data,
    observe: Observe,
    params: Mapping[str, float] | None,
    title: str | None,
    band: float = 0,
    lines: int = 0,
    members: str = "runs",
) -> "Axes":
    """Draw a `Result` or an `Ensemble`; they document the arguments."""
    check_ode(ode)
    all_states = result._record.states
    table, observed = matched(data, observe, all_states)
    own = start_of(data)
    start = checked_start(result._record.start_date) or own
    if own is not None:
        table = table.set_axis(table.index + time_at(own, start))
    quantities = {each.observable._name: each for each in observed.values()}
    for observable in _chosen(states, result):
        quantities.setdefault(observable._name, Quantity(observable))
    colours = _colours(quantities, all_states)
    curves = []
    for name in colours:
        runs = quantities[name].by_time(result, params)
        has_ode = ode is not None and not isinstance(quantities[name].observable, Recorded)
        curves.append(
            Curve(
                name,
                colours[name],
                line=runs.mean(axis=1),
                band=spread(runs, band) if band and runs.shape[1] > 1 else None,
                runs=runs.iloc[:, :lines] if lines else None,
                ode=quantities[name].by_time(ode, params).iloc[:, 0] if has_ode else None,
            )
        )
    ax = style.axes(ax)
    draw_curves(ax, curves, f"{100 * band:g}% of {members}")
    draw_data(ax, table, {name: colours[each.observable._name] for name, each in observed.items()})
    ax.margins(x=0.01)
    ax.update_datalim([(result._record.times[0], 0)])
    ax.autoscale_view()
    style.legend(ax)
    is_recorded = any(isinstance(each.observable, Recorded) for each in quantities.values())
    return style.dated(style.finish(ax, "time", "value" if is_recorded else "count", title), start)


def spread(runs: pd.DataFrame, share: float) -> tuple[pd.Series, pd.Series]:
    """By time, the limits of the middle `share` of the runs."""
    low, high = np.nanquantile(runs.to_numpy(float), [(1 - share) / 2, (1 + share) / 2], axis=1)
    return pd.Series(low, runs.index), pd.Series(high, runs.index)


def check_ode(ode: Any) -> None:
    if ode is not None and not hasattr(type(ode), "final_size"):
        raise EpimesaError(f"ode is {ode!r}; give the Result of mean_field(model, until), or leave it out.")


def _chosen(states: Shown, result: Any) -> list[Observable]:
    if states is None:
        states = result._record.states
    several = isinstance(states, Iterable) and not isinstance(states, str)
    columns = [] if result._recorded is None else list(result._recorded.columns)
    found: list[Observable] = []
    for each in states if several else [states]:  # type: ignore[union-attr]
        own = [Recorded(column) for column in columns if each in (column, name_of(column))]
        if columns and not own and isinstance(each, str) and each not in result._record.states:
            raise unknown(
                "state or recorded name",
                each,
                dict.fromkeys([*result._record.states, *map(name_of, columns)]),
            )
        found += own or [_observable(each)]
    return found


def _observable(given: Any) -> Observable:
    return given if isinstance(given, Observable) else Prevalence(given)


def _colours(quantities: Mapping[str, Quantity], states: tuple[str, ...]) -> dict[str, str]:
    """In the order of the states, each of which keeps its colour whatever else is shown."""
    others = [name for name in quantities if name not in states]
    colours = style.colours([*states, *others])
    about = [quantities[name].observable.states for name in quantities]
    for name in others:
        own = quantities[name].observable.states
        if len(own) == 1 and own[0] in states and about.count(own) == 1:
            colours[name] = colours[own[0]]
    return {name: colour for name, colour in colours.items() if name in quantities}

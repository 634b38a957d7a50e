"""The counts so far, over the equations and the data."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from epimesa.app.views.picture import Axis, Picture
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.plotting import style
from epimesa.results.charts import Quantity, matched
from epimesa.results.observables import Prevalence
from epimesa.results.result import Result
from epimesa.scenarios.settings import declared

_HEADROOM = 1.06


@dataclass(frozen=True, eq=False)
class ChartInfo:
    """What a model says about its curves before it runs."""

    data: pd.DataFrame
    observed: dict[str, Quantity]  # by column of the data
    params: dict[str, float]
    colours: dict[str, str]  # by state, and then by whatever else the data measure
    time_unit: str

    @property
    def time_label(self) -> str:
        return f"time ({self.time_unit})" if self.time_unit else "time"

    def series(self, result: Result) -> Iterator[tuple[str, Any, Any]]:
        """Each curve's name, times and values."""
        record = result._record
        for state, column in zip(record.states, record.totals.T, strict=True):
            yield state, record.times, column
        for each in self.observed.values():
            if each.observable._name not in record.states:
                values = each.by_time(result, self.params).iloc[:, 0]
                yield each.observable._name, values.index, values.to_numpy()

    def plot_options(self, until: float) -> dict[str, Any]:
        """The same for `Result.plot` and `Ensemble.plot`."""
        if self.data.empty:
            return {}
        observe = {name: each.observable for name, each in self.observed.items()}
        return {"data": self.data[self.data.index <= until], "observe": observe, "params": self.params}


def chart_info(model: EpidemicModel) -> ChartInfo:
    data, states = declared(model, "data", pd.DataFrame), model.disease.states
    table, observed = matched(data, None if data is None else declared(model, "observe", Mapping), states)
    names = dict.fromkeys([*states, *(each.observable._name for each in observed.values())])
    unit = str(declared(model, "time_unit", str))
    plural = f"{unit}s" if unit in ("hour", "day", "week", "month", "year") else unit
    return ChartInfo(table, observed, dict(model.params), style.colours(names), plural)


def curves(
    result: Result,
    until: float,
    info: ChartInfo,
    ode: Result | None = None,
    marks: Sequence[tuple[float, str]] = (),
    hidden: Collection[str] = (),
) -> Picture:
    agents, equations = (
        [line for line in info.series(each) if line[0] not in hidden] if each else []
        for each in (result, ode)
    )
    data = {
        name: column[(column.index >= 0) & (column.index <= until)].dropna()
        for name, column in info.data.items()
        if _measured(info, name) not in hidden
    }
    values = [*(line[2] for line in (*agents, *equations)), *(each.to_numpy() for each in data.values())]
    top = max((each[each == each].max(initial=1) for each in values), default=1)
    picture = Picture("curves", "", Axis(0, until, info.time_label), Axis(0, _HEADROOM * top, "count"))
    for name, times, counts in equations:
        picture.line(f"{name} (ODE)", times, counts, info.colours[name], 0.11, stroke_dasharray="5 6")
    for name, times, counts in agents:
        picture.line(name, times, counts, info.colours[name], 0.2)
    for name, column in data.items():
        picture.points(f"{name} (data)", column.index, column, style.INK, 0.62)
        picture.points("filling", column.index, column, info.colours.get(_measured(info, name), "white"), 0.4)
    for time, text in marks:
        picture.mark(time, text)
    return picture


def _measured(info: ChartInfo, column: str) -> str:
    return info.observed.get(column, Quantity(Prevalence(str(column)))).observable._name


def legend(info: ChartInfo, counts: Mapping[str, int], hidden: Collection[str] = ()) -> list[dict[str, Any]]:
    entries = [
        {
            "name": name,
            "colour": colour,
            "hidden": name in hidden,
            "count": f"{counts[name]:,}" if name in counts else "",
        }
        for name, colour in info.colours.items()
    ]
    return entries + [
        {
            "name": f"{name} (data)",
            "colour": info.colours.get(_measured(info, name), "white"),
            "data": True,
        }
        for name in info.data
    ]

"""The table and the figure of `epimesa run`."""

import math
from typing import TYPE_CHECKING, Any

import pandas as pd

from epimesa.cli.running.study import BAND, Study
from epimesa.cli.running.worlds import Panel, world_panels
from epimesa.plotting import style
from epimesa.results.charts import Quantity, by_time, spread
from epimesa.results.observables import Prevalence
from epimesa.results.recorded import single_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANEL_SIZE = (4.6, 4.0)
_SINGLE_RUNS = 10
_RUNS_FOR_A_HISTOGRAM = 10


def table_of(study: Study) -> pd.DataFrame:
    """By time: the agents' mean and band and the ODE, for each state and for each column of the data."""
    states = {state: Quantity(Prevalence(state)) for state in study.model.disease.states}
    columns = {}
    for name, quantity in (states | study.observed).items():
        runs = quantity.by_time(study.runs, study.model.params)
        columns[f"{name}_mean"] = runs.mean(axis=1)
        columns[f"{name}_q05"], columns[f"{name}_q95"] = spread(runs, BAND)
        if study.ode is not None:
            columns[f"{name}_ode"] = quantity.by_time(study.ode, study.model.params).iloc[:, 0]
    for each in study.recorded:
        runs = Quantity(each).by_time(study.runs, None)
        columns[f"{each._name}_mean"] = runs.mean(axis=1)
        columns[f"{each._name}_q05"], columns[f"{each._name}_q95"] = spread(runs, BAND)
    columns |= {f"{name}_data": column for name, column in study.data.items()}
    if study.fit:
        columns |= {f"{name}_fit": column for name, column in study.fit.fitted.loc[: study.until].items()}
    for name, quantity in (states | study.observed).items() if study.take_off else ():
        runs = quantity.by_time(study.shown, study.model.params)
        columns[f"{name}_took_off_mean"] = runs.mean(axis=1)
        columns[f"{name}_took_off_q05"], columns[f"{name}_took_off_q95"] = spread(runs, BAND)
    return pd.DataFrame(columns).sort_index().rename_axis("time").round(6)


def group_table_of(study: Study) -> pd.DataFrame:
    """By time and group: the agents' mean and band and the ODE, for each state."""
    counts, times = study.runs.by_group, by_time(Prevalence(study.model.disease.states).of(study.runs)).index
    runs = counts[counts.index.isin(times, level="time")].groupby(level=["time", "group"], sort=False)
    parts = {"mean": runs.mean(), "q05": runs.quantile((1 - BAND) / 2), "q95": runs.quantile((1 + BAND) / 2)}
    if study.ode is not None:
        parts["ode"] = study.ode.by_group
    columns = {f"{state}_{name}": part[state] for state in counts for name, part in parts.items()}
    return pd.DataFrame(columns, parts["mean"].index).round(6)


def figure_of(study: Study) -> "Figure":
    """All states; the infected or the data; the final sizes; the first thing recorded; and the world's own pictures."""
    panels: list[Panel] = [lambda ax: _draw(study, ax, None, title="All states")]
    if study.infected_states or not study.data.empty:
        panels.append(lambda ax: _draw_detail(study, ax))
    if study.infected_states and len(study.runs) >= _RUNS_FOR_A_HISTOGRAM:
        title = "Final sizes" + " of all runs" * bool(study.take_off)
        panels.append(lambda ax: study.runs.plot_final_sizes(ax=ax, ode=study.ode, title=title))
    if recorded := single_names(study.runs._recorded)[:1]:
        panels.append(lambda ax: _draw(study, ax, recorded, title="Recorded"))
    panels += world_panels(study)
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = style.new_figure((_PANEL_SIZE[0] * max(columns, 1.6), _PANEL_SIZE[1] * rows))
    for k, draw in enumerate(panels):
        draw(figure.add_subplot(rows, columns, k + 1))
    figure.suptitle(style.plain(f"{study.title}: {_what_is_drawn(study)}"), fontweight="bold", wrap=True)
    return figure


def _what_is_drawn(study: Study) -> str:
    count = len(study.shown)
    if not study.take_off:
        return "one run" if count == 1 else f"mean of {count:,} runs"
    drawn = "the one outbreak" if count == 1 else f"mean of the {count:,} outbreaks"
    return f"{drawn} that took off; {study.take_off.share_died_out:.1%} of {len(study.runs):,} runs died out early"


def _draw_detail(study: Study, ax: "Axes") -> None:
    lines = _SINGLE_RUNS if len(study.shown) > 1 else 0
    infected = [Prevalence(study.infected_states)] if study.infected_states else []
    if study.data.empty:
        _draw(study, ax, infected, lines=lines, title="Infected" + ", with single runs" * bool(lines))
        return
    observe = {name: each.observable for name, each in study.observed.items()}
    shown = [] if observe else infected
    _draw(study, ax, shown, data=study.data, observe=observe, lines=lines, title="Against the data")
    if study.fit:
        for k, (_, curve) in enumerate(study.fit._smooth().loc[: study.until].items()):
            ax.plot(
                curve.dropna(), color=style.BLUE, linewidth=1.2, zorder=1.9, label=None if k else "best fit"
            )
        style.legend(ax)


def _draw(study: Study, ax: "Axes", states: Any, **options: Any) -> None:
    study.shown.plot(states, ax=ax, ode=study.ode, params=study.model.params, band=BAND, **options)
    if study.time_unit:
        ax.set_xlabel(style.plain(study.time_label))

"""Plots of waves. Each draws on `ax`, or on a new figure, and returns the axes."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epimesa.model.epidemic_model import EpidemicModel
from epimesa.plotting import cities as drawing
from epimesa.results.result import Result
from epimesa.support.errors import EpimesaError, finite, unknown
from epimesa.waves.measures import Runs, arrival_times, city_index, front_shape, infectious_counts
from epimesa.worlds.cities import Cities

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ARRIVAL = "arrival"


def plot_spacetime(runs: Runs, state: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """A heat map of one state, by default the infectious, by city and time. An ensemble shows its mean."""
    cities = city_index(runs)
    counts = pd.DataFrame(_counts_of(runs, state), runs._record.times, cities).groupby(level=0).mean()
    return drawing.draw_spacetime(counts, f"{state or 'infectious'} people", ax)


def plot_front(
    runs: Runs, start: Hashable = None, end: Hashable = None, *, ax: "Axes | None" = None, **window: int
) -> "Axes":
    """The profile that `front_shape` gives for the same arguments."""
    return drawing.draw_front(front_shape(runs, start, end, **window), ax)


def plot_strength(table: pd.DataFrame, by: str = "strength", *, ax: "Axes | None" = None) -> "Axes":
    """Speed and extinction against strength, from a sweep's table with the columns `speed` and `died_out`."""
    if not isinstance(table, pd.DataFrame):
        raise EpimesaError(f"The table is a {type(table).__name__}; give the DataFrame of a sweep.")
    for column in (by, "speed", "died_out"):
        if column not in table:
            raise unknown("column", column, table.columns, "(use measure=PanicChain.measure, or the like)")
    groups = table.astype({"speed": float, "died_out": float}).groupby(by)
    speeds, died_out = groups["speed"], groups["died_out"].mean()
    summary = pd.DataFrame({"speed": speeds.mean(), "spread": speeds.std(), "died_out": died_out})
    return drawing.draw_strength(summary, ax)


def plot_map(
    model: EpidemicModel, show: str | None = None, *, time: float | None = None, ax: "Axes | None" = None
) -> "Axes":
    """The network, with each city's area by its N₀, and its colour by the share of its people in a state.

    `show` is that state (by default the infectious), or "arrival" for arrival times. `time` picks the last
    report up to then, and is by default the latest.
    """
    if not isinstance(model, EpidemicModel) or not isinstance(model.world, Cities):
        raise EpimesaError(f"A map needs a model whose world is Cities, but got {model!r}.")
    return map_of(model.world, model.result, show, time, ax)


def map_of(world: Cities, result: Result, show: str | None, time: float | None, ax: "Axes | None") -> "Axes":
    sizes, roads = world.population.to_numpy(), world._roads
    values, what = _colouring(result, show, time)
    x, y = np.array(list(world.positions.values())).T
    flows = {"origin": roads.rows, "target": roads.columns, "flow": roads.weights * sizes[roads.rows]}
    cities = pd.DataFrame({"x": x, "y": y, "size": sizes, "value": values})
    return drawing.draw_map(cities, pd.DataFrame(flows), list(world.graph), what, ax)


def _colouring(result: Result, show: str | None, time: float | None) -> tuple[Any, str]:
    record = result._record
    if time is not None and not 0 <= finite(time, "The time") <= record.times[-1]:
        raise EpimesaError(f"The time is {time}, but the run goes from 0 to {record.times[-1]:g}.")
    if show == _ARRIVAL and show not in record.states:
        arrivals = arrival_times(result).to_numpy()
        return np.where(arrivals <= (np.inf if time is None else time), arrivals, np.nan), "time of arrival"
    row = -1 if time is None else np.searchsorted(record.times, time, side="right") - 1
    shares = _counts_of(result, show)[row] / np.maximum(record.counts[row].sum(axis=1), 1)
    return shares, f"share {'infectious' if show is None else f'in {show}'} at t = {record.times[row]:g}"


def _counts_of(runs: Runs, state: str | None) -> np.ndarray:
    record = runs._record
    if state is None:
        return infectious_counts(record)
    if state not in record.states:
        raise unknown("state", state, record.states)
    return record.counts[:, :, record.states.index(state)]

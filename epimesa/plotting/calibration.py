"""Fits, traces and pairs of draws."""

import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epimesa.plotting import style
from epimesa.plotting.curves import draw_data
from epimesa.support.errors import EpimesaError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_POINTS = 2000
_BINS = 40


def fit(
    ax: "Axes | None",
    data: pd.DataFrame,
    curves: pd.DataFrame,
    bands: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]] | None = None,
    time_unit: str = "",
) -> "Axes":
    """Each column of the data with its curve, and its named bands from the widest to the narrowest."""
    ax = style.axes(ax)
    colours = dict(zip(data.columns, itertools.cycle([style.VERMILION, style.BLUE, *style.PALETTE[2:]])))
    for name, colour in colours.items():
        ax.plot(curves[name].dropna(), color=colour, linewidth=1.8, label=style.label(f"{name} (model)"))
    for depth, (label, (low, high)) in enumerate((bands or {}).items(), 1):
        for name, colour in colours.items():
            ends = low[name].dropna(), high[name].dropna()
            ax.fill_between(ends[0].index, *ends, color=colour, alpha=0.14 * depth, linewidth=0)
        ax.fill_between([], [], color=style.GREY, alpha=0.22 * depth, linewidth=0, label=label)
    draw_data(ax, data, colours)
    ax.set_ylim(bottom=max(ax.get_ylim()[0], min(0, 1.2 * data.min().min()) - 0.03 * ax.get_ylim()[1]))
    style.legend(ax)
    return style.finish(ax, f"time ({time_unit})" if time_unit else "time", "count")


def traces(figure: "Figure | None", chains: Mapping[Any, np.ndarray]) -> "Figure":
    """A row for each name, whose array has a row for each chain."""
    figure = _sized(figure, (9, 0.5 + 1.6 * len(chains)))
    grid = figure.subplots(len(chains), 2, squeeze=False, sharey="row", width_ratios=[4, 1])
    for (name, values), (path, side) in zip(chains.items(), grid, strict=True):
        shown = np.arange(0, values.shape[1], 1 + values.shape[1] // _MOST_POINTS)
        edges = np.histogram_bin_edges(values[np.isfinite(values)], _BINS)
        for k, (chain, colour) in enumerate(zip(values, itertools.cycle(style.PALETTE))):
            path.plot(shown, chain[shown], color=colour, linewidth=0.5, alpha=0.7)
            side.stairs(
                np.histogram(chain, edges)[0],
                edges,
                orientation="horizontal",
                color=colour,
                label=f"chain {k}",
            )
        style.finish(path, "draw" if path is grid[-1, 0] else "", name)
        style.finish(side, "", "").set_xticks([])
    if len(values) <= len(style.PALETTE):
        handles = grid[0, 1].get_legend_handles_labels()
        figure.legend(
            *handles, loc="outside upper center", ncols=len(values), frameon=False, fontsize="small"
        )
    return figure


def pairs(figure: "Figure | None", draws: pd.DataFrame) -> "Figure":
    """Histograms on the diagonal, and the pairs below it."""
    size, names = len(draws.columns), list(draws.columns)
    figure = _sized(figure, (1.5 + 1.9 * size, 1 + 1.9 * size))
    grid = figure.subplots(size, size, squeeze=False, sharex="col")
    shown, correlation = draws.iloc[:: 1 + len(draws) // _MOST_POINTS], draws.corr()
    for (row, column), ax in np.ndenumerate(grid):
        across, up = names[column], names[row]
        if column > row:
            ax.remove()
            continue
        if column == row:
            ax.hist(draws[up][np.isfinite(draws[up])], _BINS, color=style.BLUE, alpha=0.8)
            ax.set_yticks([])
        else:
            ax.plot(shown[across], shown[up], ".", color=style.BLUE, markersize=2, alpha=0.3, rasterized=True)
            ax.set_title(f"r = {correlation.loc[up, across]:.2f}", loc="right", fontsize="small", pad=2)
            ax.tick_params(labelleft=column == 0)
            ax.locator_params(axis="y", nbins=4)
        ax.locator_params(axis="x", nbins=3)
        ax.ticklabel_format(axis="x", scilimits=(-3, 5))
        style.finish(ax, across if row == size - 1 else "", up if column == 0 < row else "").grid(False)
    return figure


def _sized(figure: "Figure | None", size: tuple[float, float]) -> "Figure":
    """The given empty figure, or a new one of pyplot's, at this size."""
    from matplotlib.figure import Figure

    if figure is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained")
    if not isinstance(figure, Figure):
        raise EpimesaError(
            f"figure is a {type(figure).__name__}; give an empty Matplotlib Figure, or leave it out."
        )
    figure.set_size_inches(size)
    return figure

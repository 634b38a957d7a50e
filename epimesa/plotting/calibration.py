"""Fits, traces and pairs of draws."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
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
_MOST_LABELS = 26


@dataclass(frozen=True)
class TimeAxis:
    """The unit of time, and the date of time 0 if there is one."""

    unit: str = ""
    start: pd.Timestamp | None = None

    def finish(self, ax: "Axes", ylabel: str) -> "Axes":
        style.finish(ax, f"time ({self.unit})" if self.unit else "time", ylabel)
        return style.dated(ax, self.start)


def fit(
    ax: "Axes | None",
    data: pd.DataFrame,
    curves: pd.DataFrame,
    bands: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]] | None = None,
    residuals: pd.DataFrame | None = None,
    time: TimeAxis | None = None,
) -> "Axes":
    """Each column of the data with its curve, and its named bands from the widest to the narrowest.

    The residuals get a strip of their own, which is cut from the foot of the axes.
    """
    time = time or TimeAxis()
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
    if curves.dropna(how="all").index[-1] > data.index[-1]:
        ax.axvline(data.index[-1], color=style.GREY, linewidth=0.8, linestyle=":", label="end of the data")
    style.legend(ax)
    time.finish(ax, "count")
    if residuals is not None:
        time.finish(_draw_residuals(_strip_below(ax), residuals, colours), "residual (sd)")
        ax.tick_params(labelbottom=False)
        ax.set_xlabel("")
    return ax


def effective_sizes(ax: "Axes", sizes: pd.Series, particles: int, time: TimeAxis) -> "Axes":
    """A filter's, in a strip that is cut from the foot of the axes."""
    strip = _strip_below(ax)
    strip.plot(sizes, ".-", color=style.INK, linewidth=0.8, markersize=4)
    strip.axhline(particles, color=style.GREY, linewidth=0.8, linestyle="--")
    strip.set(yscale="log", ylim=(1, 2 * particles))
    time.finish(strip, "effective\nparticles")
    ax.tick_params(labelbottom=False)
    ax.set_xlabel("")
    return ax


def _strip_below(ax: "Axes") -> "Axes":
    place = ax.get_subplotspec()
    if place is None:
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom + 0.28 * height, width, 0.72 * height))
        return ax.figure.add_axes((left, bottom, width, 0.22 * height), sharex=ax)
    grid = place.subgridspec(2, 1, height_ratios=[3.3, 1])
    ax.set_subplotspec(grid[0])
    current = ax.figure.gca()
    strip = ax.figure.add_subplot(grid[1], sharex=ax)
    ax.figure.sca(current)
    return strip


def _draw_residuals(ax: "Axes", residuals: pd.DataFrame, colours: Mapping[Any, str]) -> "Axes":
    """About 19 in 20 belong in the grey band, on either side by turns."""
    ax.axhspan(-2, 2, color=style.GREY, alpha=0.13, linewidth=0)
    ax.axhline(0, color=style.INK, linewidth=0.6)
    for name, colour in colours.items():
        column = residuals[name].dropna()
        ax.vlines(column.index, 0, column, color=colour, linewidth=0.8)
        ax.plot(column, ".", color=colour, markersize=4)
    reach = max(3.0, 1.15 * float(residuals.abs().max().max()))
    ax.set_ylim(-reach, reach)
    return ax


def summaries(ax: "Axes | None", table: pd.DataFrame, label: str) -> "Axes":
    """A row for each summary, with the runs from `low` to `high`. Their units differ, so each has its own scale."""
    ax, rows = style.axes(ax), np.arange(len(table))
    gaps = table[["observed", "low", "high"]].sub(table["median"], axis=0)
    reach = gaps[["low", "high"]].abs().max(axis=1)
    gaps = gaps.div(reach.where(reach > 0, gaps["observed"].abs() / 2).replace(0, 1), axis=0)
    ax.hlines(rows, gaps["low"], gaps["high"], color=style.VERMILION, alpha=0.3, linewidth=7, label=label)
    ax.axvline(0, color=style.VERMILION, linewidth=1.2, label="median of runs")
    ax.plot(gaps["observed"], rows, "o", color=style.INK, markersize=4, label="data")
    named = rows[:: 1 + len(rows) // _MOST_LABELS]
    texts = [
        f"{style.plain(name)}: {row.observed:.4g} ({row.low:.4g} to {row.high:.4g})"
        for name, row in table.iloc[named].iterrows()
    ]
    ax.set_yticks(named, texts, fontsize="small")
    ax.set(xticks=[], ylim=(len(rows) - 0.5, -0.5))
    style.legend(ax, loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
    return style.finish(ax, "each summary on a scale of its own", "")


def rt(ax: "Axes | None", table: pd.DataFrame, level: float, time: TimeAxis) -> "Axes":
    """The `estimate` of R in its band from `low` to `high`, against the line R = 1."""
    ax, highest = style.axes(ax), max(float(table["estimate"].replace(np.inf, 0).max()), 1)
    band = table["low"], table["high"].clip(upper=3 * highest)
    ax.fill_between(
        table.index, *band, color=style.BLUE, alpha=0.25, linewidth=0, label=f"{100 * level:g}% interval"
    )
    ax.plot(table["estimate"], color=style.BLUE, linewidth=1.8, label="R(t)")
    ax.axhline(1, color=style.INK, linewidth=0.8, linestyle="--")
    ax.set_ylim(bottom=0)
    style.legend(ax)
    return time.finish(ax, "reproduction number")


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

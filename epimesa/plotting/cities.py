"""Pictures of a wave among cities: space against time, the front, the effect of panic, and a map."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from epimesa.plotting import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEAT = "YlOrRd"
_MOST_NAMED_CITIES = 25
_NAMED_ON_A_MAP = 5
_MOST_ROADS_DRAWN = 5000
# Strengths that span this factor get a logarithmic axis.
_WIDE_RANGE = 50


def draw_spacetime(counts: pd.DataFrame, what: str, ax: "Axes | None") -> "Axes":
    """`counts` has a row for each time and a column for each city."""
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    ax, times, names = style.axes(ax), counts.index.to_numpy(float), list(map(style.plain, counts.columns))
    margin = 0.5 if len(times) == 1 else 0.0
    time_edges = np.concatenate([times[:1] - margin, (times[1:] + times[:-1]) / 2, times[-1:] + margin])
    image = ax.pcolorfast(np.arange(len(names) + 1) - 0.5, time_edges, counts.to_numpy(), cmap=_HEAT, vmin=0)
    ax.figure.colorbar(image, ax=ax, label=style.plain(what))
    if len(names) <= _MOST_NAMED_CITIES:
        ax.set_xticks(range(len(names)), names)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda k, _: names[int(k)] if 0 <= k < len(names) else ""))
    ax.tick_params(axis="x", labelrotation=90 if max(map(len, names)) > 4 else 0)
    style.finish(ax, "city", "time").grid(False)
    return ax


def draw_front(shape: pd.DataFrame, ax: "Axes | None") -> "Axes":
    """`shape` has a row for each offset from the front and a column for each state."""
    ax = style.axes(ax)
    for state, colour in style.colours(shape.columns).items():
        ax.plot(shape.index, shape[state], color=colour, marker=".", label=style.label(state))
    ax.axvline(0, color=style.GREY, linewidth=0.8, linestyle=":")
    ax.set_ylim(bottom=0)
    style.legend(ax)
    return style.finish(ax, "cities ahead of the front", "people in a city")


def draw_strength(summary: pd.DataFrame, ax: "Axes | None") -> "Axes":
    """`summary` has a row for each strength, with the columns `speed`, `spread` and `died_out`."""
    ax, strengths = style.axes(ax), summary.index.to_numpy(float)
    speed = ax.errorbar(
        strengths, summary["speed"], summary["spread"].fillna(0), color=style.BLUE, marker="o", capsize=3
    )
    above_zero = strengths[strengths > 0]
    if len(above_zero) and above_zero.max() >= _WIDE_RANGE * above_zero.min():
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(above_zero.min())), linscale=0.5)
    ax.set_ylim(bottom=0)
    style.finish(ax, str(summary.index.name), "front speed (cities per unit of time)")
    shares = ax.twinx()
    (died,) = shares.plot(strengths, summary["died_out"], color=style.VERMILION, marker="s", linestyle="--")
    shares.set(ylim=(-0.02, 1.02), ylabel="share of runs that died out")
    shares.spines["top"].set_visible(False)
    ax.legend([speed, died], ["speed ± sd", "died out"], loc="upper left", frameon=False, fontsize="small")
    return ax


def draw_map(
    cities: pd.DataFrame, roads: pd.DataFrame, names: Sequence[Hashable], what: str, ax: "Axes | None"
) -> "Axes":
    """`cities` has `x`, `y`, `size` and `value`; `roads` has `origin` and `target` (row numbers) and `flow`."""
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection

    ax, points = style.axes(ax), cities[["x", "y"]].to_numpy()
    roads = roads.nlargest(_MOST_ROADS_DRAWN, "flow")
    busy = np.sqrt(roads["flow"].to_numpy(float) / (roads["flow"].max() or 1))
    lines = [points[pair] for pair in roads[["origin", "target"]].to_numpy(int)]
    shades = [(style.GREY, alpha) for alpha in 0.06 + 0.3 * busy]
    ax.add_collection(LineCollection(lines, colors=shades, linewidths=0.3 + 0.7 * busy, zorder=1))
    largest = float(np.clip(25_000 / len(cities), 6, 450))
    areas = largest * np.maximum(cities["size"] / (cities["size"].max() or 1), 0.06)
    order = np.argsort(-areas.to_numpy(), kind="stable")  # small cities stay visible on top of large ones
    dots = ax.scatter(
        points[order, 0],
        points[order, 1],
        s=areas.iloc[order],
        c=cities["value"].iloc[order],
        cmap=colormaps[_HEAT].with_extremes(bad="#DDDDDD"),
        vmin=0,
        vmax=cities["value"].max() if cities["value"].max() > 0 else 1,
        plotnonfinite=True,
        edgecolors=style.INK,
        linewidths=0.4,
    )
    ax.figure.colorbar(dots, ax=ax, label=style.plain(what))
    differ = cities["size"].nunique() > 1
    for k in order if len(order) <= _MOST_NAMED_CITIES else order[: _NAMED_ON_A_MAP * differ]:
        lift = (0, 2 + np.sqrt(areas.iloc[k]) / 2)
        ax.annotate(style.plain(names[k]), points[k], lift, textcoords="offset points", ha="center", size=8)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.08)
    ax.set_axis_off()
    return ax

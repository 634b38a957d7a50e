"""The figure of a study of teleporting agents against the SIR equations."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from epimesa.plotting import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIZE = (12.0, 7.0)
_ROOM_FOR_LEGEND = 4


def draw_study(
    figure: "Figure | None",
    methods: pd.DataFrame,
    walks: pd.DataFrame,
    curves: pd.DataFrame,
    walk_curves: pd.DataFrame,
    band: tuple[pd.DataFrame, pd.DataFrame],
) -> "Figure":
    """The tables are those of a `Correspondence`; `band` holds most of the teleporting runs."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=SIZE, layout="constrained")
    rows = figure.subplots(2 if len(walks) > 1 else 1, 3, squeeze=False)
    infected, gaps, errors = rows[0]
    mean = walk_curves.xs(math.inf)
    infected.fill_between(
        mean.index,
        *(edge["I"] for edge in band),
        color=style.GREY,
        alpha=0.2,
        linewidth=0,
        label="90% of runs",
    )
    infected.plot(mean["I"], color=style.INK, linewidth=2.5, label="agents' mean")
    gaps.axhline(0, color=style.INK, linewidth=0.8)
    for name, colour in style.colours(methods.index).items():
        infected.plot(curves.xs(name)["I"], color=colour, linewidth=1.2, label=name)
        gaps.plot(curves.xs(name)["S"] - mean["S"], color=colour)
    style.legend(style.finish(infected, "step", "infected", "Teleporting agents and each method"))
    style.finish(gaps, "step", "susceptible", "Each method minus the agents' mean")
    _draw_errors(errors, methods, list(methods.index))
    style.finish(errors, "method", "RMS error, people", "Errors, with 95 % intervals")
    if len(rows) == 1:  # nobody walked
        return figure

    slower, sizes, walk_errors = rows[1]
    names = ["teleport" if stride == math.inf else f"{stride:.2g}" for stride in walks.index]
    _draw_walks(slower, walk_curves, dict(zip(walks.index, names, strict=True)), curves.xs("peak"))
    _draw_points(sizes, walks, "final_size", names, style.INK)
    susceptible = curves.xs("peak")["S"]
    sizes.axhline(
        susceptible.iloc[0] - susceptible.iloc[-1], color=style.GREY, linestyle="--", label="peak method"
    )
    sizes.set_ylim(bottom=0)
    style.legend(style.finish(sizes, "stride", "infections", "Final size"))
    _draw_errors(walk_errors, walks, names)
    style.finish(walk_errors, "stride", "RMS error, people", "Errors of the peak method")
    return figure


def _draw_walks(ax: "Axes", means: pd.DataFrame, names: dict[float, str], solution: pd.DataFrame) -> None:
    from matplotlib import colormaps

    for (stride, name), shade in zip(names.items(), np.linspace(0, 0.85, len(names)), strict=True):
        ax.plot(means.xs(stride)["I"], color=colormaps["viridis"](shade), label=name)
    ax.plot(solution["I"], color=style.GREY, linestyle="--", label="peak method")
    style.legend(style.finish(ax, "step", "infected", "Walking agents, by stride"))


def _draw_errors(ax: "Axes", table: pd.DataFrame, names: list[str]) -> None:
    for offset, (state, colour) in zip((-0.2, 0, 0.2), style.colours("SIR").items(), strict=True):
        _draw_points(ax, table, f"rms_{state}", names, colour, offset, state)
    ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(max(table["rms_I_high"].min(), 0.1))))
    ax.set_ylim(0, _ROOM_FOR_LEGEND * max(table.filter(regex="rms_._high").to_numpy().max(), 0.1))
    style.legend(ax, loc="upper left", ncols=3)


def _draw_points(
    ax: "Axes",
    table: pd.DataFrame,
    column: str,
    names: list[str],
    colour: str,
    offset: float = 0,
    label: str = "",
) -> None:
    places = np.arange(len(table)) + offset
    ax.vlines(places, table[f"{column}_low"], table[f"{column}_high"], color=colour)
    ax.plot(places, table[column], "o", color=colour, markersize=4, label=label)
    ax.set_xticks(range(len(names)), names, fontsize="small")

"""Counts over time: single runs, the spread of many, equations and data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from epimesa.plotting import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ODE_DASHES = (0, (4, 2))
_DATA_MARKERS = "os^Dv"
_MANY_POINTS = 100


@dataclass(frozen=True)
class Curve:
    """One quantity. Each part is indexed by time, and drawn only if it is there."""

    name: str
    colour: str
    line: pd.Series | None = None
    band: tuple[pd.Series, pd.Series] | None = None
    runs: pd.DataFrame | None = None  # a column a run
    ode: pd.Series | None = None


def draw_curves(ax: "Axes", curves: Sequence[Curve], band_name: str = "") -> None:
    """Draw the curves, with one legend entry for each and one for each kind of mark."""
    for curve in curves:
        if curve.band is not None:
            ax.fill_between(curve.band[0].index, *curve.band, color=curve.colour, alpha=0.2, linewidth=0)
        if curve.runs is not None:
            ax.plot(curve.runs, color=curve.colour, alpha=0.3, linewidth=0.6)
        if curve.line is not None:
            marker = "o" if len(curve.line) == 1 else None
            ax.plot(curve.line, color=curve.colour, linewidth=2, marker=marker, label=style.label(curve.name))
        if curve.ode is not None:
            ax.plot(curve.ode, color=_darker(curve.colour), linewidth=1.4, linestyle=_ODE_DASHES)
    if any(curve.band is not None for curve in curves):
        ax.fill_between([], [], color=style.GREY, alpha=0.3, linewidth=0, label=band_name)
    if any(curve.ode is not None for curve in curves):
        ax.plot([], [], color=style.INK, linewidth=1.4, linestyle=_ODE_DASHES, label="ODE")


def draw_data(ax: "Axes", data: pd.DataFrame, colours: dict[str, str]) -> None:
    """Draw each column as points, filled with its colour if it has one."""
    for k, (name, column) in enumerate(data.items()):
        ax.plot(
            column.dropna(),
            linestyle="none",
            marker=_DATA_MARKERS[k % len(_DATA_MARKERS)],
            markersize=5 if len(column) < _MANY_POINTS else 3,
            markerfacecolor=colours.get(name, "white"),
            markeredgecolor=style.INK,
            zorder=3,
            label=style.label(f"{name} (data)"),
        )


def _darker(colour: str) -> tuple[float, ...]:
    """So that dashes show where they lie on the line of the same colour."""
    from matplotlib.colors import to_rgb

    return tuple(0.55 * part for part in to_rgb(colour))

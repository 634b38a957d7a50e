"""Pictures of groups: their attack rates, and a matrix between them."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from epimesa.plotting import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

MOST_NAMED = 24
_MOST_IN_PALETTE = 6
_MOST_WITH_NUMBERS = 8
_LETTERS_ON_AN_AXIS = 40


def group_colours(count: int) -> list[str]:
    """A few groups differ in hue, and many run from dark to light in their order."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    if count <= _MOST_IN_PALETTE:
        return list(style.PALETTE[:count])
    return [to_hex(each) for each in colormaps["viridis"](np.linspace(0, 0.92, count))]


def draw_attack_rates(
    ax: "Axes",
    means: pd.Series,
    band: tuple[pd.Series, pd.Series] | None,
    band_name: str,
    ode: pd.Series | None,
) -> None:
    """A bar for each group, with the limits of the runs and the ODE's value where they are given."""
    from matplotlib.ticker import PercentFormatter

    at, is_crowded = np.arange(len(means)), len(means) > MOST_NAMED
    ax.bar(at, means, 1.0 if is_crowded else 0.8, color=style.paler(style.BLUE, 0.35))
    if band is not None:
        ax.vlines(at, *band, color=style.INK, linewidth=0.3 if is_crowded else 1.4, label=band_name)
    if ode is not None:
        ax.plot(at, ode, "D", color=style.VERMILION, markersize=2 if is_crowded else 5, label="ODE")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.margins(y=0.2)
    _name_groups(ax.xaxis, means.index)


def draw_matrix(ax: "Axes", matrix: pd.DataFrame, what: str) -> None:
    """The first row is at the top, as it is written."""
    values = matrix.to_numpy(float)
    image = ax.imshow(values, cmap="Blues", vmin=0, vmax=values.max() or 1)
    ax.figure.colorbar(image, ax=ax, label=style.plain(what))
    if len(values) <= _MOST_WITH_NUMBERS:
        for (row, column), value in np.ndenumerate(values):
            colour = "white" if value > 0.6 * values.max() else style.INK
            ax.text(column, row, f"{value:.3g}", ha="center", va="center", color=colour, size="small")
    _name_groups(ax.xaxis, matrix.columns)
    _name_groups(ax.yaxis, matrix.index)
    ax.grid(False)


def _name_groups(axis: "Axis", labels: Sequence[Hashable]) -> None:
    at = range(0, len(labels), 1 + (len(labels) - 1) // MOST_NAMED)
    names = [style.plain(labels[k]) for k in at]
    is_tight = len(names) * max(map(len, names)) > _LETTERS_ON_AN_AXIS
    rotation = 90 if is_tight and axis.axis_name == "x" else 0  # type: ignore[attr-defined]
    axis.set_ticks(at, names, rotation=rotation, size="small" if is_tight else None)

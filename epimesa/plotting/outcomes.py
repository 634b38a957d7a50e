"""How runs end: final sizes, the chance of eradication, and what policies avert."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from epimesa.plotting import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_BARS = 10


def draw_final_sizes(ax: "Axes", sizes: np.ndarray, bins: int, ode: float | None = None) -> None:
    """A histogram of whole numbers. Each bar covers equally many of them, so that none stands out falsely."""
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    bins = min(bins, max(_FEWEST_BARS, len(sizes) // 2))
    width = math.ceil((np.ptp(sizes) + 1) / bins)
    edges = np.arange(sizes.min(), sizes.max() + width + 1, width) - 0.5
    shares = np.histogram(sizes, edges)[0] / len(sizes)
    ax.bar(edges[:-1], shares, width, align="edge", color=style.BLUE, edgecolor="white", linewidth=0.4)
    if ode is not None:
        ax.axvline(ode, color=style.INK, linewidth=1.4, linestyle="--", label="ODE")
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def draw_probability(ax: "Axes", curve: pd.DataFrame, name: str | None) -> None:
    """The steps of `probability` between `low` and `high`, in the first colour that the axes lack."""
    from matplotlib.ticker import PercentFormatter

    colour = style.PALETTE[len(ax.lines) % len(style.PALETTE)]
    ax.fill_between(
        curve.index, curve["low"], curve["high"], step="post", color=colour, alpha=0.2, linewidth=0
    )
    label = None if name is None else style.label(name)
    ax.plot(curve["probability"], drawstyle="steps-post", color=colour, linewidth=2, label=label)
    ax.set_ylim(-0.01, 1.01)
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def draw_averted(ax: "Axes", summary: pd.DataFrame, colours: list[str]) -> None:
    """A line for each policy, from `averted_low` to `averted_high`, with a dot at the mean."""
    rows = np.arange(len(summary))
    ax.axvline(0, color=style.INK, linewidth=0.8)
    ax.hlines(rows, summary["averted_low"], summary["averted_high"], colors=colours, linewidth=7, alpha=0.4)
    ax.scatter(summary["averted"], rows, color=colours, edgecolor=style.INK, zorder=3)
    labels = [f"{style.plain(name)}\nbest in {chance:.0%}" for name, chance in summary["chance_best"].items()]
    ax.set_yticks(rows, labels)
    ax.set_ylim(len(summary) - 0.5, -0.5)

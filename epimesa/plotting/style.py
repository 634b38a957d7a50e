"""The look that all plots share. Nothing here changes Matplotlib's global settings."""

import itertools
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

from epimesa.support.errors import EpimesaError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The colours of Okabe and Ito (2008) without their faint yellow, then some of Paul Tol's muted ones.
BLUE, ORANGE, VERMILION, GREEN, PURPLE, SKY = "#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "#332288", "#999933", "#882255", "#44AA99")
INK, GREY = "#222222", "#777777"
STATE_COLOURS = {"S": BLUE, "E": ORANGE, "I": VERMILION, "R": GREEN, "D": "#555555", "V": PURPLE}

FIGURE_SIZE = (7.5, 4.5)
_MOST_IN_A_LEGEND = 40
_LEGEND_ROWS = 12


def colours(names: Iterable[Hashable]) -> dict[Any, str]:
    """A colour for each name. S, E, I, R, D and V always have their own; others take what is left."""
    names = list(names)
    taken = {colour for state, colour in STATE_COLOURS.items() if state in names}
    spare = itertools.cycle([colour for colour in PALETTE if colour not in taken])
    return {name: STATE_COLOURS.get(str(name)) or next(spare) for name in names}


def unused_colour(taken: Iterable[str], wanted: str) -> str:
    """The wanted colour if it is free, and else another that is."""
    taken = set(taken)
    return next((each for each in (wanted, *PALETTE) if each not in taken), INK)


def paler(colour: str, share: float) -> str:
    """The colour mixed with this share of white."""
    return "#" + bytes(round(part + share * (255 - part)) for part in bytes.fromhex(colour[1:])).hex()


def plain(text: object) -> str:
    """Users' text as Matplotlib must be given it, so that dollar signs do not start mathematics."""
    return str(text).replace("$", r"\$")


def new_figure(size: tuple[float, float] = FIGURE_SIZE) -> "Figure":
    """A figure that pyplot does not know of: for files and pages, and safe in threads."""
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained")


def axes(ax: "Axes | None" = None) -> "Axes":
    """The given axes, or those of a new pyplot figure, which notebooks and `plt.show()` display."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=FIGURE_SIZE, layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise EpimesaError(f"ax is a {type(ax).__name__}; give one Matplotlib Axes, or leave it out.")
    return ax


def finish(ax: "Axes", xlabel: str, ylabel: str, title: str | None = None) -> "Axes":
    """Label and tidy the axes. The texts are shown as they are."""
    ax.set(xlabel=plain(xlabel), ylabel=plain(ylabel))
    if title:
        ax.set_title(plain(title), loc="left")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def dated(ax: "Axes", start: Any) -> "Axes":
    """Mark the time axis with dates, if `start` is the date of time 0 and not None."""
    if start is not None:
        from epimesa.plotting.dates import show_dates

        show_dates(ax, start)
    return ax


def legend(ax: "Axes", **options: Any) -> None:
    """A legend of what has a label, unless that is nothing or would cover the plot."""
    labels = ax.get_legend_handles_labels()[1]
    if 0 < len(labels) <= _MOST_IN_A_LEGEND:
        columns = 1 + (len(labels) - 1) // _LEGEND_ROWS
        ax.legend(**{"loc": "best", "frameon": False, "fontsize": "small", "ncols": columns, **options})


def label(name: object) -> str:
    """Users' text as a legend label. Matplotlib would hide one that starts with an underscore."""
    text = plain(name)
    return f" {text}" if text.startswith("_") else text

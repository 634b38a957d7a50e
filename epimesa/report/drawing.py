"""The few kinds of panel that several papers share."""

import itertools
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import epimesa as em
from epimesa.plotting import style

WIDTH = 10.5


def panels(columns: int, rows: int = 1, height: float = 3.3, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page, with its axes row by row."""
    figure = style.new_figure((WIDTH, height * rows))
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for ax in axes:
        ax.locator_params(axis="x", steps=[1, 2, 5, 10])
    return figure, axes


def finish(ax: Axes, across: str, up: str, title: str = "", legend: bool = True) -> None:
    style.finish(ax, across, up)
    ax.set_title(title, loc="left", fontsize="medium")
    if legend:
        style.legend(ax)
    elif drawn := ax.get_legend():
        drawn.remove()


def curves(ax: Axes, counts: pd.DataFrame, names: dict[str, str] | None = None) -> None:
    for state, colour in style.colours(counts.columns).items():
        ax.plot(counts[state], color=colour, linewidth=1.8, label=names[state] if names else state)


def runs_over_ode(ax: Axes, runs: list[em.Result], ode: pd.DataFrame) -> None:
    """Thin lines for single runs, and dashes for the equations."""
    for state, colour in style.colours(ode.columns).items():
        for run in runs:
            ax.plot(run.counts[state], color=colour, linewidth=0.8, alpha=0.6 if len(runs) > 1 else 1)
        ax.plot([], [], color=colour, label=state)
        ax.plot(ode[state], "--", color=style.INK, linewidth=1.1)
    ax.plot([], [], "--", color=style.INK, linewidth=1.1, label="ODE")


def first(runs: em.Ensemble, number: int) -> list[em.Result]:
    return list(itertools.islice(runs, number))


def band(ax: Axes, middle: pd.Series, reach: pd.Series, colour: str, label: str, line: str = "-") -> None:
    ax.fill_between(middle.index, middle - reach, middle + reach, color=colour, alpha=0.2, linewidth=0)
    ax.plot(middle, line, color=colour, linewidth=1.6, label=label)


def points(ax: Axes, observed: pd.Series, label: str) -> None:
    ax.plot(observed, "o", color=style.INK, markerfacecolor="white", markersize=4, label=label, zorder=3)

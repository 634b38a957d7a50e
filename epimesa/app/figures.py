"""Matplotlib figures as PNG files, for the results of long work and for downloads."""

import io
import threading
from collections.abc import Callable, Sequence
from typing import Any

from epimesa.app.views.curves import DATA, EQUATIONS, RUN, Chart
from epimesa.plotting import style

_SIZE = (6.4, 3.9)
_DPI = 170
_LETTER, _ROW = 0.014, 12  # of a mark's text: a share of the axis, and points
_LOOKS: dict[str, dict[str, Any]] = {
    RUN: {"linewidth": 2},
    EQUATIONS: {"linewidth": 1.2, "linestyle": "--"},
    DATA: {"marker": "o", "linestyle": "", "markersize": 5, "markeredgecolor": style.INK},
}
_EARLIER = {"linewidth": 1.4, "alpha": 0.35}
# Matplotlib's fonts and text parser are shared, and not safe in threads.
_drawing = threading.Lock()


def png_of(
    draw: Callable[[Any], Any], size: tuple[float, float] = _SIZE, whole_figure: bool = False
) -> bytes:
    """`draw` is given new axes, or the `whole_figure`."""
    with _drawing:
        figure, file = style.new_figure(size), io.BytesIO()
        draw(figure if whole_figure else figure.add_subplot())
        figure.savefig(file, format="png", dpi=_DPI)
    return file.getvalue()


def chart_figure(chart: Chart, title: str) -> bytes:
    def draw(ax: Any) -> None:
        for name, source, colour, curve in chart.lines:
            label = {RUN: name, DATA: f"{name} (data)"}.get(source)
            ax.plot(*curve, color=colour, label=label and style.label(label), **_LOOKS.get(source, _EARLIER))
        if chart.plot in chart.ode:
            ax.plot([], [], color=style.GREY, label="equations", **_LOOKS[EQUATIONS])
        for run in chart.earlier:
            ax.plot([], [], color=style.GREY, label=style.label(f"{run.number}: {run.label}"), **_EARLIER)
        for number, x, y in chart.labels():
            ax.annotate(number, (x, y), ha="center", va="bottom", fontsize="small", color=style.GREY)
        ax.set_yscale("log" if chart.y.is_log else "linear")
        ax.set(xlim=(chart.x.low, chart.x.high), ylim=(chart.y.low, chart.y.high))
        draw_marks(ax, chart.marks)
        style.legend(ax)
        style.finish(ax, chart.x.label, chart.y.label, title)

    return png_of(draw, style.FIGURE_SIZE)


def draw_marks(ax: Any, marks: Sequence[tuple[float, str]]) -> None:
    """Once the time axis has its limits. Each text takes the highest row in which it touches no other."""
    (low, high), taken = ax.get_xlim(), list[tuple[int, float, float]]()
    for time, text in marks:
        ax.axvline(time, ymin=0 if text else 0.985, color=style.GREY, linestyle=":" if text else "-")
        if not text:
            continue
        at, width = (time - low) / (high - low), _LETTER * (len(text) + 1)
        is_late = at + width > 1
        left, right = (at - width, at) if is_late else (at, at + width)
        busy = {row for row, start, end in taken if start < right and left < end}
        row = min(set(range(len(busy) + 1)) - busy)
        taken.append((row, left, right))
        ax.annotate(
            style.plain(text),
            (time, 0.98),
            (-3 if is_late else 3, -_ROW * row),
            xycoords=ax.get_xaxis_transform(),
            textcoords="offset points",
            ha="right" if is_late else "left",
            va="top",
            fontsize="small",
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
            in_layout=False,
        )

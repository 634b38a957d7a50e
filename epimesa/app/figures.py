"""Matplotlib figures as PNG files, for the results of long work and for downloads."""

import io
import threading
from collections.abc import Callable, Sequence
from typing import Any

from epimesa.app.views.curves import DATA, EQUATIONS, RUN, Chart
from epimesa.plotting import style

_SIZE = (6.4, 3.9)
_DPI = 170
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
        draw_marks(ax, chart.marks)
        ax.set_yscale("log" if chart.y.is_log else "linear")
        ax.set(xlim=(chart.x.low, chart.x.high), ylim=(chart.y.low, chart.y.high))
        style.legend(ax)
        style.finish(ax, chart.x.label, chart.y.label, title)

    return png_of(draw, style.FIGURE_SIZE)


def draw_marks(ax: Any, marks: Sequence[tuple[float, str]]) -> None:
    place = {"xycoords": ax.get_xaxis_transform(), "rotation": 90, "ha": "right", "va": "top"}
    for time, text in marks:
        ax.axvline(time, ymin=0 if text else 0.985, color=style.GREY, linestyle=":" if text else "-")
        ax.annotate(style.plain(text), (time, 0.99), fontsize="small", **place)

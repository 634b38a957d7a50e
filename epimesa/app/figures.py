"""Matplotlib figures as PNG files, for the results of long work and for downloads."""

import io
import threading
from collections.abc import Callable
from typing import Any

from epimesa.app.steering.live_run import Frame
from epimesa.app.steering.theory import Theory
from epimesa.plotting import style

_SIZE = (6.4, 3.9)
_DPI = 170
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


def run_figure(frame: Frame, theory: Theory, until: float, shown: list[str]) -> bytes:
    def draw(ax: Any) -> None:
        options = frame.info.plot_options(until)
        frame.result.plot(shown, ax=ax, ode=theory.ode, title=frame.config.title, **options)
        ax.set_xlabel(style.plain(frame.info.time_label))
        for change in frame.changes:
            ax.axvline(change.time, color=style.GREY, linestyle=":")
            place = {"xycoords": ax.get_xaxis_transform(), "rotation": 90, "ha": "right", "va": "top"}
            ax.annotate(style.plain(change.label), (change.time, 0.99), fontsize="small", **place)

    return png_of(draw, style.FIGURE_SIZE)

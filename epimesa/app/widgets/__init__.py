"""The few parts that are drawn by the browser. They show every text as text, never as HTML."""

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipyvue
import solara

from epimesa.app.views.picture import Picture

Handler = Callable[[Any], None] | None

STYLE = Path(__file__).with_name("style.css").read_text(encoding="utf-8")


@solara.component_vue("picture.vue")
def PictureWidget(
    contents: str, background: str, event_pick: Handler = None, event_toggle: Handler = None
) -> None: ...


@solara.component_vue("form.vue")
def FormWidget(entries: list[dict[str, Any]], replies: int, event_answer: Handler = None) -> None: ...


@solara.component_vue("ticker.vue")
def Ticker(request: dict[str, Any], event_tick: Handler = None) -> None: ...


@solara.component_vue("saver.vue")
def Saver(file: dict[str, Any] | None) -> None: ...


@solara.component
def Cached(draw: Callable[[], Any], version: Any) -> Any:
    """What `draw` gives, left alone until the version changes, so that it costs a frame nothing."""
    return draw()


def drawn(picture: Picture, legend: Any = (), on_pick: Handler = None, on_toggle: Handler = None) -> Any:
    # As one text, since Solara and Vue would each walk through nested data at every frame.
    contents = json.dumps({**picture.as_data(), "legend": list(legend)})
    return PictureWidget(
        contents=contents, background=picture.background, event_pick=on_pick, event_toggle=on_toggle
    )


def html(tag: str, *children: Any, classes: str = "", **attributes: Any) -> Any:
    """An element that holds texts and other elements. Those that are None or empty are left out."""
    kept = [each for each in children if each]
    return _widget_for(tag).element(tag=tag, class_=classes, attributes=attributes, children=kept)


@functools.cache
def _widget_for(tag: str) -> Any:
    """Solara reuses a widget of the same class in the same place, but the browser never changes its tag."""
    return type(f"Html_{tag}", (ipyvue.Html,), {})


def box(classes: str, *children: Any) -> Any:
    return html("div", *children, classes=classes)


def button(
    label: str, on_click: Callable[[], None], icon: str = "", look: str = "", disabled: bool = False
) -> Any:
    """`look` is a class of the style sheet: main, tab or chosen."""
    return solara.Button(
        label,
        on_click=on_click,
        icon_name=f"mdi-{icon}" if icon else None,
        disabled=disabled,
        text=True,
        classes=["em-button", *look.split()],
    )

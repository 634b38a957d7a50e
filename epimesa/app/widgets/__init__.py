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
_BLANK = json.dumps(Picture("", "").as_data())
_NO_REQUEST = {"number": 0, "wait": None}


@solara.component_vue("picture.vue")
def PictureWidget(
    contents: str = _BLANK, background: str = "", event_pick: Handler = None, event_toggle: Handler = None
) -> None: ...


@solara.component_vue("form.vue")
def FormWidget(entries: list[dict[str, Any]], replies: int, event_answer: Handler = None) -> None: ...


@solara.component_vue("ticker.vue")
def Ticker(request: dict[str, Any] = _NO_REQUEST, event_tick: Handler = None) -> None: ...


@solara.component_vue("saver.vue")
def Saver(file: dict[str, Any] | None) -> None: ...


@solara.component_vue("readouts.vue")
def Readouts(contents: str = "{}") -> None: ...


@solara.component_vue("space_bar.vue")
def SpaceBar(event_press: Handler = None) -> None: ...


@solara.component
def Live(
    widget: Any,
    read: Callable[[], dict[str, Any]],
    handlers: dict[str, Any],
    updates: set[Callable[[], None]],
    drawing: int,
) -> Any:
    """While it is shown, `updates` holds a function that gives it the properties `read()`.

    Solara never sees those, or it would put old ones back. `drawing` is new whenever the page is drawn again.
    """
    element = widget(**handlers)

    def follow() -> Callable[[], None]:
        shown = solara.get_widget(element)

        def update() -> None:
            for name, value in read().items():
                setattr(shown, name, value)

        update()
        updates.add(update)
        return lambda: updates.discard(update)

    solara.use_effect(follow)
    return element


def properties_of(picture: Picture) -> dict[str, Any]:
    # As one text, since Solara and Vue would each walk through nested data at every frame.
    return {
        "contents": json.dumps(picture.as_data(), separators=(",", ":")),
        "background": picture.background,
    }


def readouts(look: str, entries: list[dict[str, str]]) -> dict[str, str]:
    """The properties of `Readouts`. An entry has a `text` and a `look`, and may have a `value`, `title` or `role`."""
    return {"contents": json.dumps({"look": look, "entries": entries})}


def message_box(message: str) -> Any:
    return html("div", message, classes="em-message" if message else "em-no-message", role="alert")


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
    """`look` is a class of the style sheet: main, link, tab or chosen."""
    return solara.Button(
        label,
        on_click=on_click,
        icon_name=f"mdi-{icon}" if icon else None,
        disabled=disabled,
        text=True,
        classes=["em-button", *look.split()],
    )

"""The frame around the pages."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import reacton.core
import solara

from epimesa.app.pages.calibration import CalibrationPage
from epimesa.app.pages.correspondence import CorrespondencePage
from epimesa.app.pages.ensemble import EnsemblePage
from epimesa.app.pages.gallery import GalleryPage
from epimesa.app.pages.policies import PoliciesPage
from epimesa.app.pages.watch import WatchPage
from epimesa.app.state import GALLERY, AppState
from epimesa.app.steering.configuration import Configuration, Subject
from epimesa.app.widgets import STYLE, Saver, Ticker, box, button, html
from epimesa.scenarios import SCENARIOS

PAGES = (GalleryPage, WatchPage, EnsemblePage, PoliciesPage, CorrespondencePage, CalibrationPage)
# Solara animates a bar whenever an answer is late, which makes a slow machine slower. The pages say what they wait for.
_NO_BUSY_BAR = ".v-progress-linear--absolute { display: none; }"


def App(*models: Subject | str) -> Any:
    """The whole app, for a notebook or a Solara page. Without models it opens on the gallery.

        App(Flu)        # a subclass of EpidemicModel, a model, a scenario's name, or "file.py:Class"

    The first model is opened, and all join the gallery. A model itself is left as it is.
    """
    element = Shell(tuple(map(Configuration.of, models)), owns_window=False)
    if not solara._using_solara_server():
        element._ipython_display_ = functools.partial(_display, element)
    return element


def _display(element: Any) -> None:
    """Without the layout that Solara puts round whatever a notebook shows, which reports to Solara's sites."""
    layouts = reacton.core.jupyter_decorator_components
    put_aside, layouts[:] = layouts[:], []
    try:
        reacton.core.display(element)
    finally:
        layouts[:] = put_aside


@solara.component
def Shell(configs: Sequence[Configuration], owns_window: bool) -> Any:
    """`owns_window` lets it set the browser's address and title, and take the space bar anywhere."""
    router = solara.use_router() if owns_window else None
    query = (router.search or "") if router else None
    app = solara.use_memo(lambda: _state_for(configs, query), [])
    _, set_drawing = solara.use_state(0)
    app.redraw = _redrawing(app, set_drawing, router)
    solara.use_effect(lambda: None if query is None else app.go_to(query), [query])
    solara.use_effect(lambda: app.close, [])
    tabs = [
        button(page.name, app.handler(app.turn_to, key), look="tab chosen" if key == app.page else "tab")
        for key, page in app.pages.items()
    ]
    contents = [
        html("nav", html("b", "epimesa"), *tabs, classes="em-bar"),
        # With a key of its own, a page takes over no widgets from the one before.
        box("em-page", *app.pages[app.page].draw()).key(app.page),
        Saver(file=app.file).key("saver"),
        app.live(Ticker, lambda: {"request": app.request}, event_tick=app.tick).key("ticker"),
    ]
    title = "epimesa" if app.page == GALLERY else f"{app.models[app.model].title} · epimesa"
    return solara.Div(
        [
            solara.Style(STYLE + _NO_BUSY_BAR * owns_window),
            *([solara.Title(title)] if owns_window else []),
            html("div", *contents, classes="em-app", tabindex=-1),
        ],
        classes=[
            "em-window",
            "owned" if owns_window else "" if solara._using_solara_server() else "in-notebook",
        ],
    )


def _redrawing(app: AppState, set_drawing: Callable[[int], None], router: Any) -> Callable[[], None]:
    """Solara takes tens of milliseconds over a page, so a mere frame of a run only updates the live parts."""

    def version() -> Any:
        return app.replies, app.message, app.file, app.page, app.pages[app.page].version()

    drawn = version()

    def redraw() -> None:
        if version() == drawn:
            for update in list(app.live_parts):
                update()
            return
        set_drawing(app.request["number"])
        if router and (query := app.new_query()) is not None:
            router.push(f"/?{query}" if query else "/")

    return redraw


def _state_for(configs: Sequence[Configuration], query: str | None) -> AppState:
    built_in = [
        next((each for each in configs if each.subject is kind), Configuration(kind))
        for kind in SCENARIOS.values()
    ]
    app = AppState(
        [*(each for each in configs if not each.is_built_in), *built_in], next(iter(configs), None), PAGES
    )
    if query is not None:
        app.go_to(query)
    return app

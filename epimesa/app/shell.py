"""The frame around the pages."""

from collections.abc import Sequence
from typing import Any

import solara

from epimesa.app.pages.calibration import CalibrationPage
from epimesa.app.pages.correspondence import CorrespondencePage
from epimesa.app.pages.ensemble import EnsemblePage
from epimesa.app.pages.gallery import GalleryPage
from epimesa.app.pages.watch import WatchPage
from epimesa.app.state import GALLERY, RUN, AppState
from epimesa.app.steering.configuration import Configuration, Subject
from epimesa.app.widgets import STYLE, Saver, Ticker, box, button, html
from epimesa.scenarios import SCENARIOS

_STUDIES = (EnsemblePage, CorrespondencePage, CalibrationPage)


def App(*models: Subject | str) -> Any:
    """The whole app, for a notebook or a Solara page. Without models it opens on the gallery.

        App(Flu)        # a subclass of EpidemicModel, a model, a scenario's name, or "file.py:Class"

    The first model is opened, and all join the gallery. A model itself is left as it is.
    """
    return Shell(tuple(map(Configuration.of, models)), in_notebook=not solara._using_solara_server())


def pages_of(app: AppState) -> dict[str, Any]:
    return {
        GALLERY: GalleryPage(app),
        RUN: WatchPage(app),
        **{page.name: page(app) for page in _STUDIES},
    }


@solara.component
def Shell(configs: Sequence[Configuration], in_notebook: bool) -> Any:
    app = solara.use_memo(lambda: _state_for(configs), [])
    pages = solara.use_memo(lambda: pages_of(app), [])
    _, set_request = solara.use_state(0)
    app.redraw = lambda: set_request(app.request["number"])
    solara.use_effect(lambda: app.close, [])
    tabs = [
        button(name, app.handler(app.turn_to, name), look="tab chosen" if name == app.page else "tab")
        for name in pages
    ]
    return box(
        "em-app in-notebook" if in_notebook else "em-app",
        solara.Style(STYLE),
        html("nav", html("b", "epimesa"), *tabs, classes="em-bar"),
        # With a key of its own, a page takes over no widgets from the one before.
        box("em-page", *pages[app.page].draw()).key(app.page),
        Saver(file=app.file).key("saver"),
        Ticker(request=app.request, event_tick=app.tick).key("ticker"),
    )


def _state_for(configs: Sequence[Configuration]) -> AppState:
    own = [config for config in configs if not config.is_built_in]
    return AppState([*own, *map(Configuration, SCENARIOS.values())], next(iter(configs), None))

"""The frame around the pages."""

from collections.abc import Sequence
from typing import Any

import solara

from epimesa.app.pages.calibration import CalibrationPage
from epimesa.app.pages.correspondence import CorrespondencePage
from epimesa.app.pages.ensemble import EnsemblePage
from epimesa.app.pages.gallery import GalleryPage
from epimesa.app.pages.watch import WatchPage
from epimesa.app.steering.setup import Setup, Subject
from epimesa.app.visit import GALLERY, RUN, Visit
from epimesa.app.widgets import STYLE, Pulse, Saver, box, button, html
from epimesa.scenarios import SCENARIOS

_STUDIES = (EnsemblePage, CorrespondencePage, CalibrationPage)


def App(*models: Subject | str) -> Any:
    """The whole app, for a notebook or a Solara page. Without models it opens on the gallery.

        App(Flu)        # a subclass of EpidemicModel, a model, a scenario's name, or "file.py:Class"

    The first model is opened, and all join the gallery. A model itself is left as it is.
    """
    return Shell(tuple(map(Setup.of, models)), in_notebook=not solara._using_solara_server())


def pages_of(visit: Visit) -> dict[str, Any]:
    return {
        GALLERY: GalleryPage(visit),
        RUN: WatchPage(visit),
        **{page.name: page(visit) for page in _STUDIES},
    }


@solara.component
def Shell(setups: Sequence[Setup], in_notebook: bool) -> Any:
    visit = solara.use_memo(lambda: _visit_to(setups), [])
    pages = solara.use_memo(lambda: pages_of(visit), [])
    _, set_beat = solara.use_state(0)
    visit.redraw = lambda: set_beat(visit.beat["number"])
    solara.use_effect(lambda: visit.close, [])
    tabs = [
        button(name, visit.handler(visit.turn_to, name), look="tab chosen" if name == visit.page else "tab")
        for name in pages
    ]
    return box(
        "em-app in-notebook" if in_notebook else "em-app",
        solara.Style(STYLE),
        html("nav", html("b", "epimesa"), *tabs, classes="em-bar"),
        # With a key of its own, a page takes over no widgets from the one before.
        box("em-page", *pages[visit.page].draw()).key(visit.page),
        Saver(file=visit.file).key("saver"),
        Pulse(beat=visit.beat, event_tick=visit.tick).key("pulse"),
    )


def _visit_to(setups: Sequence[Setup]) -> Visit:
    own = [setup for setup in setups if not setup.is_built_in]
    return Visit([*own, *map(Setup, SCENARIOS.values())], next(iter(setups), None))

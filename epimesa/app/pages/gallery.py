"""The choice of models."""

from typing import Any

from epimesa.app.steering.setup import Setup
from epimesa.app.visit import Visit
from epimesa.app.widgets import box, button, html


class GalleryPage:
    def __init__(self, visit: Visit) -> None:
        self._visit = visit

    def draw(self) -> list[Any]:
        visit = self._visit
        return [
            box(
                "em-main",
                html("h1", "Choose an epidemic"),
                html(
                    "p",
                    "Watch it spread, change it as it runs, and compare it with its equations.",
                    classes="soft",
                ),
                visit.message and html("div", visit.message, classes="em-message", role="alert"),
                box("em-gallery", *map(self._card, visit.gallery)),
            )
        ]

    def _card(self, setup: Setup) -> Any:
        opening = button("Open", self._visit.handler(self._visit.open, setup), "play", "main")
        return box("em-card", html("h2", setup.title), html("p", setup.look_for or " "), opening)

"""The choice of models."""

from typing import Any

from epimesa.app.state import AppState
from epimesa.app.steering.configuration import Configuration
from epimesa.app.widgets import box, button, html


class GalleryPage:
    def __init__(self, app: AppState) -> None:
        self._app = app

    def draw(self) -> list[Any]:
        app = self._app
        return [
            box(
                "em-main",
                html("h1", "Choose an epidemic"),
                html(
                    "p",
                    "Watch it spread, change it as it runs, and compare it with its equations.",
                    classes="soft",
                ),
                app.message and html("div", app.message, classes="em-message", role="alert"),
                box("em-gallery", *map(self._card, app.gallery)),
            )
        ]

    def _card(self, config: Configuration) -> Any:
        opening = button("Open", self._app.handler(self._app.open, config), "play", "main")
        return box("em-card", html("h2", config.title), html("p", config.look_for or " "), opening)

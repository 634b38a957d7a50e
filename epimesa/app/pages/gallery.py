"""The choice of models, each with its picture and its experiments."""

from typing import Any

from epimesa.app.pages.experiments import start_experiment
from epimesa.app.state import GALLERY, Page
from epimesa.app.steering.configuration import Configuration
from epimesa.app.thumbnails import thumbnail_of
from epimesa.app.widgets import box, button, html, message_box
from epimesa.scenarios import Experiment


class GalleryPage(Page):
    key, name = GALLERY, "Gallery"

    def version(self) -> Any:
        return None

    def draw(self) -> list[Any]:
        about = "Watch it spread, change it as it runs, and compare it with its equations."
        return [
            box(
                "em-main",
                html("h1", "Choose an epidemic"),
                html("p", about, classes="soft"),
                message_box(self._app.message),
                box(
                    "em-gallery",
                    *(self._card(*each) for each in self._app.models.items() if not each[1].is_fitted),
                ),
            )
        ]

    def _card(self, model: str, config: Configuration) -> Any:
        app, picture = self._app, thumbnail_of(config)
        experiments = [
            box(
                "em-experiment",
                button(each.title, app.handler(self._try, model, each), "flask-outline", "link"),
                html("p", each.claim, classes="small"),
            )
            for each in config.experiments
        ]
        return box(
            "em-card",
            picture and html("img", src=picture, alt=f"A run of {config.title}, and its curves"),
            box(
                "em-card-head",
                html("h2", config.title),
                button("Open", app.handler(app.open, model), "play", "main"),
            ),
            html("p", config.look_for or " "),
            *experiments,
        )

    def _try(self, model: str, experiment: Experiment) -> None:
        self._app.open(model)
        start_experiment(self._app, experiment)

"""One browser tab's share of the app. Tabs have nothing in common."""

import base64
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from epimesa.app.fields import FILE, Field, Uploads
from epimesa.app.steering.configuration import Configuration
from epimesa.app.steering.player import Player
from epimesa.app.widgets import FormWidget
from epimesa.app.work import Job, message_of

GALLERY, RUN = "Gallery", "Run"
_POLL = 0.15


class AppState:
    """Everything here happens on the thread that handles the page's events, which therefore never waits long."""

    def __init__(self, gallery: Sequence[Configuration], first: Configuration | None) -> None:
        self.gallery, self.page = gallery, RUN if first else GALLERY
        self.message = ""
        self.jobs: dict[str, Job] = {}  # by page
        self.file: dict[str, Any] | None = None
        self.redraw: Callable[[], None] = lambda: None
        self.request: dict[str, Any] = {"number": 0, "wait": 0}
        self._config = first or gallery[0]
        self._player: Player | None = None
        self._download: tuple[str, Job] | None = None
        self._uploads, self.replies = Uploads(), 0

    @property
    def player(self) -> Player:
        """Made when first needed, so that the gallery builds no model."""
        if self._player is None:
            self._player = Player(self._config)
        return self._player

    def open(self, config: Configuration) -> None:
        self.close()
        self._config, self._player, self.page, self.jobs = config, None, RUN, {}

    def turn_to(self, page: str) -> None:
        self.page = page
        if self._player:
            self._player.pause()

    def close(self) -> None:
        for job in self.jobs.values():
            job.cancel()
        if self._player:
            self._player.close()

    def download(self, name: str, contents: Callable[[], bytes]) -> None:
        self._download = name, Job(lambda job: base64.b64encode(contents()).decode())

    def handler(self, action: Callable[..., Any], *given: Any) -> Callable[..., None]:
        """For a widget to call. What goes wrong becomes the message, and the page is drawn again."""

        def handle(*arguments: Any) -> None:
            self.message = ""
            try:
                action(*given, *arguments)
            except Exception as error:
                self.message = message_of(error)
            self.replies += 1
            self._answer(wait=0)

        return handle

    def form(
        self, fields: Sequence[Field], values: Mapping[str, Any], on_value: Callable[[Field, Any], Any]
    ) -> Any:
        entries = [field.shown(values.get(field.name, field.default)) for field in fields]
        handle = self.handler(self._read, {field.name: field for field in fields}, on_value)
        return FormWidget(entries=entries, replies=self.replies, event_answer=handle)

    def _read(self, fields: Mapping[str, Field], on_value: Callable[[Field, Any], Any], answer: Any) -> None:
        field = fields.get(answer["name"])
        if field is None:  # the form changed while the answer was on its way
            return
        if field.kind != FILE:
            on_value(field, field.read(answer["value"]))
        elif "file" not in answer:
            on_value(field, None)
        elif upload := self._uploads.add(
            answer["file"], answer["size"], answer["offset"], base64.b64decode(answer["base64"])
        ):
            on_value(field, upload)

    def tick(self, number: int) -> None:
        """The browser has painted the request `number`, and asks for news."""
        waits = [self._player.tick() if self._player else None, self._collect_download()]
        waits += [_POLL for job in self.jobs.values() if job.is_busy]
        self._answer(min((each for each in waits if each is not None), default=None))

    def _collect_download(self) -> float | None:
        self.file = None
        if self._download is None:
            return None
        name, job = self._download
        if not job.is_busy:
            self._download, self.message = None, job.error
            self.file = None if job.error else {"name": name, "base64": job.outcome}
        return _POLL

    def _answer(self, wait: float | None) -> None:
        self.request = {
            "number": self.request["number"] + 1,
            "wait": None if wait is None else round(1000 * wait),
        }
        self.redraw()

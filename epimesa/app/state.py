"""One browser tab's share of the app. Tabs have nothing in common."""

import base64
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from epimesa.app.address import FITTED, RUN, Address, read_address
from epimesa.app.fields import FILE, Field, Uploads
from epimesa.app.steering.configuration import Configuration
from epimesa.app.steering.player import Player
from epimesa.app.widgets import FormWidget, Live
from epimesa.app.wording import message_of
from epimesa.app.work import Job
from epimesa.scenarios import Experiment

GALLERY, ENSEMBLE, CALIBRATION = "gallery", "ensemble", "calibration"
_POLL = 0.15


class Page:
    """`key` names it in the address, and `name` on its tab."""

    key = name = ""

    def __init__(self, app: "AppState") -> None:
        self._app = app

    def draw(self) -> list[Any]:
        raise NotImplementedError

    def version(self) -> Any:
        """The page is drawn again when this changes, and after every event. Its `live` parts follow each tick."""
        return self._app.request["number"]

    def enter(self) -> None:
        """Called when it is turned to."""


class AppState:
    """Everything here happens on the thread that handles the page's events, which therefore never waits long."""

    def __init__(
        self, gallery: Sequence[Configuration], first: Configuration | None, pages: Sequence[type[Page]] = ()
    ) -> None:
        self.models = _by_name(gallery)
        self.model = next(
            (name for name, each in self.models.items() if each is first), next(iter(self.models))
        )
        self.page = self._first_page = RUN if first else GALLERY
        self.pages = {page.key: page(self) for page in pages}
        self.message = ""
        self.experiment: tuple[Experiment, Configuration] | None = None
        self.jobs: dict[str, Job] = {}  # by page
        self.file: dict[str, Any] | None = None
        self.redraw: Callable[[], None] = lambda: None
        self.request: dict[str, Any] = {"number": 0, "wait": 0}  # for the browser's next tick
        self.live_parts: set[Callable[[], None]] = set()
        self._first_model = self.model
        self._player: Player | None = None
        self._download: tuple[str, Job] | None = None
        self._uploads, self.replies = Uploads(), 0
        self._query: str | None = None  # that the browser shows
        self._meaning: str | None = None  # the same, as the app would write it

    @property
    def player(self) -> Player:
        """Made when first needed, so that the gallery builds no model."""
        if self._player is None:
            self._player = Player(self.models[self.model])
        return self._player

    def open(self, model: str) -> None:
        """Afresh, with its defaults. The calibration stays on the way to its fit, and back."""
        is_kept = FITTED in (model, self.model) and CALIBRATION in self.jobs
        kept = {CALIBRATION: self.jobs.pop(CALIBRATION)} if is_kept else {}
        self.close()
        self.model, self._player, self.jobs, self.experiment = model, None, kept, None
        self.turn_to(RUN)

    def set_up(
        self, config: Configuration, until: float | None, baseline: Configuration | None = None
    ) -> None:
        """Start the open model again with other settings."""
        player = self._player = self._player or Player(self.models[self.model], start=False)
        player.chosen_until = until
        player.restart(config, baseline)

    def turn_to(self, page: str) -> None:
        self.page = page
        if self._player:
            self._player.pause()
        if page in self.pages:
            self.pages[page].enter()

    def close(self) -> None:
        for job in self.jobs.values():
            job.cancel()
        if self._player:
            self._player.close()

    @property
    def _address(self) -> Address:
        if self.page == GALLERY:
            return Address(GALLERY)
        return self._address_on(self.page)

    def _address_on(self, page: str) -> Address:
        """It holds what that page shows: the sliders as they stand on the Run page, and elsewhere the run's start."""
        player = self._player
        if player is None:
            return Address(page, self.model, self.models[self.model])
        return Address(page, self.model, player.start_for(in_mid_run=page == RUN), player.chosen_until)

    def go_to(self, query: str) -> None:
        """Follow the browser's address. A run that it describes already is left as it is."""
        if query == self._query:
            return
        self._query, self.message = query, ""
        try:
            self._follow(read_address(query, self.models, self.pages, self._first_page))
        except Exception as error:
            self.message = f"This link cannot be followed. {message_of(error, {})}"
        self._meaning = self._address.query(self._first_page)
        self.replies += 1
        self._answer(wait=0)

    def _follow(self, address: Address) -> None:
        if address.config is None and address.page != GALLERY:
            address = Address(address.page, self._first_model, self.models[self._first_model])
        if address.config and address.model_part() != self._address_on(address.page).model_part():
            if address.model != self.model:
                self.open(address.model)
            self.set_up(address.config, address.until)
        self.turn_to(address.page)

    def new_query(self) -> str | None:
        """What the browser's address should become, if the app has moved on from it."""
        query = self._address.query(self._first_page)
        if query == self._meaning:
            return None
        self._query = self._meaning = query
        return query

    def download(self, name: str, contents: Callable[[], bytes]) -> None:
        self._download = name, Job(lambda job: base64.b64encode(contents()).decode())

    def handler(self, action: Callable[..., Any], *given: Any) -> Callable[..., None]:
        """For a widget to call. What goes wrong becomes the message, and the page is drawn again."""

        def handle(*arguments: Any) -> None:
            self.message = ""
            try:
                action(*given, *arguments)
            except Exception as error:
                self.message = message_of(error, self._player.labels if self._player else {})
            self.replies += 1
            self._answer(wait=0)

        return handle

    def live(self, widget: Any, read: Callable[[], dict[str, Any]], **handlers: Any) -> Any:
        """A widget whose properties follow `read()` at every tick."""
        return Live(widget, read, handlers, self.live_parts, self.request["number"])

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
        """The browser has painted the answer `number`, and asks for news."""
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
            self.file = (
                None if job.error else {"number": self.request["number"], "name": name, "base64": job.outcome}
            )
        return _POLL

    def _answer(self, wait: float | None) -> None:
        milliseconds = None if wait is None else round(1000 * wait)
        self.request = {"number": self.request["number"] + 1, "wait": milliseconds}
        self.redraw()


def _by_name(configs: Sequence[Configuration]) -> dict[str, Configuration]:
    """Models of the same name are numbered."""
    named: dict[str, Configuration] = {}
    for config in configs:
        names = [config.name, *(f"{config.name}-{k}" for k in range(2, len(configs) + 1))]
        named[next(each for each in names if each not in named)] = config
    return named

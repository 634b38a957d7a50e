"""What the pages of long work share: a form, a start button, progress that can be cancelled, and findings."""

import functools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from epimesa.app.fields import WHOLE, Field
from epimesa.app.limits import MOST_RUNS
from epimesa.app.state import AppState, Page
from epimesa.app.views.picture import data_address
from epimesa.app.widgets import box, button, html, message_box
from epimesa.app.work import Job
from epimesa.support.files import csv_bytes

_SLOW_RUNS = 20
_SECONDS_A_DRAWING = 0.6

Task = Callable[[Job], "Findings"]


@dataclass(eq=False)
class Findings:
    """`figures` are PNG files by what they show; `table` holds texts; `data` is offered as a download."""

    headline: str
    figures: dict[str, bytes]
    table: pd.DataFrame | None = None
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    data: dict[str, Callable[[], pd.DataFrame]] = field(default_factory=dict)
    captions: dict[str, str] = field(default_factory=dict)  # of figures

    @functools.cached_property
    def addresses(self) -> dict[str, str]:
        return {name: data_address(png) for name, png in self.figures.items()}


class StudyPage(Page):
    """A subclass gives the texts, `_side` and `_task`."""

    heading = about = start_label = ""

    def __init__(self, app: AppState) -> None:
        super().__init__(app)
        self.values: dict[str, Any] = {}
        self._question: Any = None
        self._earlier: Findings | None = None

    def _side(self) -> list[Any]:
        raise NotImplementedError

    def _task(self) -> Task:
        """The work for the settings as they are now. It must not read the page later."""
        raise NotImplementedError

    def _present_question(self) -> Any:
        """Whatever the findings depend on."""
        return dict(self.values)

    def _introduction(self) -> Any:
        return html("p", self.about, classes="soft")

    def _labels(self) -> dict[str, str]:
        """Of the fields, by the names that messages use."""
        return {}

    def _preamble(self) -> list[Any]:
        return []

    def _next_steps(self, findings: Findings) -> list[Any]:
        """Buttons below the headline."""
        return []

    def _problem(self) -> str:
        return ""

    def _form(self, fields: Sequence[Field]) -> Any:
        return self._app.form(fields, self._chosen(fields), self._set)

    def _set(self, field: Field, value: Any) -> None:
        self.values[field.name] = value

    def _chosen(self, fields: Sequence[Field]) -> dict[str, Any]:
        """A choice that an earlier file or model offered, and this one does not, falls back to the default."""
        chosen = {each.name: self.values.get(each.name, each.default) for each in fields}
        gone = [each for each in fields if each.choices and chosen[each.name] not in each.choices.values()]
        return chosen | {each.name: each.default for each in gone}

    @property
    def job(self) -> Job | None:
        return self._app.jobs.get(self.key)

    def start(self) -> None:
        task, before = self._task(), self.job
        if before:
            before.cancel()
        self._earlier = (before.outcome or self._earlier) if before else None
        self._question, self._app.jobs[self.key] = self._present_question(), Job(task, self._labels())

    def start_with(self, **values: Any) -> None:
        self.values |= values
        self.start()

    def version(self) -> Any:
        """Drawing at every tick would take much of the processor from the work."""
        job = self.job
        return (
            (job.stage, time.monotonic() // _SECONDS_A_DRAWING) if job and job.is_busy else super().version()
        )

    def draw(self) -> list[Any]:
        app, job = self._app, self.job
        is_busy = bool(job and job.is_busy)
        message = app.message or self._problem() or (job.error if job else "")
        findings = job and (self._earlier if is_busy else not job.is_cancelled and job.outcome)
        is_current = not is_busy and self._question == self._present_question()
        main = box(
            "em-main",
            html("h1", self.heading),
            self._introduction(),
            box(
                "em-row",
                button(self.start_label, app.handler(self.start), "play", "main"),
                button("Cancel", app.handler(job.cancel if job else str), "stop", disabled=not is_busy),
                self._status(is_outdated=bool(findings) and not is_current),
            ),
            message_box(message),
            box("em-findings", *self._preamble()),
            findings and self._findings(findings, is_current),
        )
        return [box("em-side", *self._side()), main]

    def _status(self, is_outdated: bool) -> Any:
        job = self.job
        if job and job.is_busy:
            counted = job.progress
            bar = html("progress", value=counted[0], max=counted[1]) if counted else html("progress")
            text = (
                f"{job.stage}: {counted[0]:,} of {counted[1]:,} {counted[2]}s" if counted else f"{job.stage}…"
            )
            return html("div", bar, text, classes="em-progress", role="status")
        text = "Cancelled." if job and job.is_cancelled else "The settings have changed since." * is_outdated
        return html("div", text, classes="soft", role="status")

    def _findings(self, findings: Findings, is_current: bool) -> Any:
        app = self._app
        images = [
            box(
                "",
                html("img", src=address, alt=name),
                html("p", findings.captions.get(name, " "), classes="small"),
            )
            for name, address in findings.addresses.items()
        ]
        files = {f"{name}.csv": functools.partial(_csv, table) for name, table in findings.data.items()}
        files |= {f"{name}.png": functools.partial(bytes, png) for name, png in findings.figures.items()}
        saving = [
            button(name, app.handler(app.download, name, each), "download") for name, each in files.items()
        ]
        return box(
            "em-findings" if is_current else "em-findings stale",
            html("h2", findings.headline),
            (steps := self._next_steps(findings)) and box("em-row", *steps),
            *(html("p", text, classes="em-warning") for text in findings.warnings),
            box("em-figures", *images),
            findings.table is not None and table_of(findings.table),
            *(html("p", text, classes="small") for text in findings.notes),
            box("em-row", *saving),
        )


def runs_field(people: int, for_a_few: int = 1000, is_slow: bool = False) -> Field:
    default = for_a_few if people <= 2000 else for_a_few // 5 if people <= 50_000 else 10
    default = min(default, _SLOW_RUNS) if is_slow else default
    return Field("runs", "Runs", WHOLE, default, (10, 2000, 10), most=MOST_RUNS)


def _csv(table: Callable[[], pd.DataFrame]) -> bytes:
    return csv_bytes(table())


def table_of(table: pd.DataFrame) -> Any:
    head = html("tr", *(html("th", str(name)) for name in [table.index.name or " ", *table.columns]))
    return html(
        "table", head, *(html("tr", *(html("td", str(cell)) for cell in row)) for row in table.itertuples())
    )

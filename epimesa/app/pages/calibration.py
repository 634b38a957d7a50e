"""From an uploaded case file to the fit and its bands."""

import functools
import math
from typing import Any

import pandas as pd

from epimesa.app import fields
from epimesa.app.address import FITTED
from epimesa.app.fields import Field, Upload, choice
from epimesa.app.limits import MOST_RUNS
from epimesa.app.pages.fitting import NOISES, Calibrated, Question, Unknown, calibrate, unknowns_of
from epimesa.app.pages.study import Findings, StudyPage, Task, table_of
from epimesa.app.state import CALIBRATION, AppState
from epimesa.app.steering.configuration import Code, Configuration
from epimesa.app.widgets import button, html
from epimesa.app.work import Job
from epimesa.data.cases import read_cases
from epimesa.data.cases.times import as_time
from epimesa.data.tables.rows import parse_where
from epimesa.disease.presets import SEIR, SIR
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.observables import Cumulative, Incidence, Observable, Prevalence
from epimesa.support.errors import EpimesaError, whole
from epimesa.support.hints import in_form

_FORMATS: dict[str, dict[str, Any]] = {
    "date_order": {each: each for each in ("dmy", "mdy", "ymd")},
    "decimal": {"point": ".", "comma": ","},
    "delimiter": {"comma": ",", "semicolon": ";", "tab": "\t", "spaces": " "},
    "weeks": {"mmwr": "mmwr", "iso": "iso"},
    "header": {"yes": True, "no": False},
    "line_list": {"yes": True, "no": False},
    "add_up": {"yes": True, "no": False},
}
# These have the names of the options of `read_cases`, by which its messages call them.
_READING = [
    Field("time", "time: its column", fields.TEXT, is_extra=True),
    Field("start", "start: the date of time 0", fields.TEXT, is_extra=True),
    Field("since", "since: the first date", fields.TEXT, is_extra=True),
    Field("until", "until: the last date", fields.TEXT, is_extra=True),
    Field("where", "where: column=value", fields.TEXT, is_extra=True),
    Field("sheet", "sheet", fields.TEXT, is_extra=True),
    Field("missing", "missing: a mark", fields.TEXT, is_extra=True),
    Field("encoding", "encoding", fields.TEXT, is_extra=True),
    choice("cumulative", "cumulative: make totals new counts", {"no": None, "yes": True}, is_extra=True),
    *(
        choice(name, name, {"from the file": None, **choices}, is_extra=True)
        for name, choices in _FORMATS.items()
    ),
]
_FILE = Field("file", "Case file (CSV, text or .xlsx)", fields.FILE)
_PRESETS = {"SIR": SIR(beta=1, gamma=0.5), "SEIR": SEIR(beta=1, sigma=0.5, gamma=0.5)}
_MODEL = choice("model", "Model", {"the open scenario": "scenario", **{name: name for name in _PRESETS}})
_SIZES = [
    Field("population", "Population", fields.WHOLE, 1000),
    Field("infected", "Infected at time 0", fields.WHOLE, 1),
]
_MEASURES = {"number in {}": Prevalence, "new in {}": Incidence, "total ever in {}": Cumulative}
_DRAWS = Field("draws", "Draws a chain", fields.WHOLE, 5000, most=MOST_RUNS)
_FORECASTING = [
    Field("last", "Fit only the data up to t =", fields.NUMBER),
    Field("horizon", "Forecast up to t =", fields.NUMBER),
]
_PREVIEW_ROWS, _PREVIEW_COLUMNS = 5, 8
_READER = "reading the case file"


class CalibrationPage(StudyPage):
    key, name = CALIBRATION, "Calibration"
    heading = "Fit a model to cases"
    about = (
        "Upload a file of counts by day or date, and say what they count. The model's equations are fitted to "
        "them, and a posterior with flat priors gives the bands."
    )
    start_label = "Fit"

    def __init__(self, app: AppState) -> None:
        super().__init__(app)
        self._reader: Job | None = None

    def _set(self, field: Field, value: Any) -> None:
        super()._set(field, value)
        if field is _FILE or field in _READING:
            self.values.pop("column", None)
            self._read()

    def _read(self) -> None:
        upload, options = self.values.get("file"), self._chosen(_READING)
        self._reader = None
        if upload:
            self._reader = self._app.jobs[_READER] = Job(lambda job: _cases(upload, options))

    @property
    def _table(self) -> pd.DataFrame | None:
        """The file's counts, or without a file the scenario's own."""
        if self._reader:
            return self._reader.outcome
        run = self._app.player.run
        return run.info.data if run and not run.info.data.empty else None

    def _problem(self) -> str:
        return (self._reader.error if self._reader else "") or self._why_no_fit()

    def _why_no_fit(self) -> str:
        player = self._app.player
        if self._preset or player.is_stale or not player.theory.why_no_ode:
            return ""
        return (
            f"This page fits equations, so it cannot fit this model. {player.theory.why_no_ode} "
            "Choose SIR or SEIR under “Model”, or fit the agents from Python."
        )

    def version(self) -> Any:
        return super().version(), self._why_no_fit()

    def _preamble(self) -> list[Any]:
        table, upload, job = self._table, self.values.get("file"), self.job
        if table is None:
            return [self._reader and self._reader.is_busy and html("p", "Reading the file…", classes="soft")]
        source = (
            table.attrs.get("account", "")
            if upload
            else "No file is chosen, so these are the scenario's own data."
        )
        corner = table.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS].map("{:g}".format).rename(index="{:g}".format)
        return [html("p", source, classes="small em-account"), not (job and job.outcome) and table_of(corner)]

    def _model_fields(self) -> list[Field]:
        return [_MODEL, *([] if self._preset is None else _SIZES)]

    @property
    def _preset(self) -> Any:
        return _PRESETS.get(self.values.get("model", ""))

    def _measures(self) -> dict[str, Observable]:
        """By their texts. A scenario's own are offered whole, with any reporting fraction or delay."""
        run = self._app.player.run
        states = self._preset.states if self._preset else run.states if run else ()
        plain = {text.format(state): kind(state) for state in states for text, kind in _MEASURES.items()}
        own = {repr(each): each for each in ({} if self._preset else self._own_measures()).values()}
        known = {repr(each) for each in plain.values()}
        return plain | {text: each for text, each in own.items() if text not in known}

    def _own_measures(self) -> dict[str, Observable]:
        run = self._app.player.run
        return {column: each.observable for column, each in run.info.observed.items()} if run else {}

    def _data_fields(self) -> list[Field]:
        table, own = self._table, self._own_measures()
        columns = [] if table is None else [choice("column", "Column", table.columns)]
        texts = {repr(each): text for text, each in self._measures().items()}
        usual = [own.get(self._chosen(columns).get("column", "")), *own.values(), Prevalence("I")]
        default = next((texts[repr(each)] for each in usual if repr(each) in texts), None)
        return [*columns, choice("measure", "It counts the", texts.values(), default)]

    def _unknowns(self) -> list[Unknown]:
        run = self._app.player.run
        if self._preset:
            return unknowns_of(self.values["model"], self._preset.params, {"I": 10}, {})
        if run is None:
            return []
        # The first few are ticked, and the layers' weights are seldom what one series can settle.
        params = dict(sorted(run.params.items(), key=lambda each: each[0] in run.weights))
        return unknowns_of(run.config.title, params, run.first_cases, run.free)

    def _ticked(self) -> list[Unknown]:
        return [each for each in self._unknowns() if self.values.get(each.switch.name, each.switch.default)]

    def _fit_fields(self) -> list[Field]:
        run, ticked = self._app.player.run, self._ticked()
        noise = type(run.noise) if run and type(run.noise) in NOISES.values() else None
        unknowns = [
            field for each in self._unknowns() for field in [each.switch, each.bounds][: 1 + (each in ticked)]
        ]
        return [*unknowns, choice("noise", "Noise", NOISES, noise), _DRAWS]

    def _side(self) -> list[Any]:
        about = f"{self._app.player.config.title}, as it started on the Run page, without mid-run changes."
        return [
            html("h3", "Data"),
            self._form([_FILE, *self._data_fields(), *_READING]),
            html("h3", "Model"),
            self._form(self._model_fields()),
            html("p", "" if self._preset else about, classes="small"),
            self._form(self._fit_fields()),
            html("h3", "Forecast"),
            self._form(_FORECASTING),
        ]

    def _present_question(self) -> Any:
        return self._app.player.config, dict(self.values)

    def _task(self) -> Task:
        table = self._table
        if table is None or self._why_no_fit():
            raise EpimesaError(self._problem() or "There are no data yet; choose a case file.")
        chosen = self._chosen([*self._data_fields(), *_SIZES, *self._fit_fields(), *_FORECASTING])
        bounds = {each.name: each.read(chosen[each.bounds.name]) for each in self._ticked()}
        if not bounds:
            raise EpimesaError("Nothing is to be fitted; tick at least one parameter.")
        question = Question(
            table[[chosen["column"]]],
            self._measures()[chosen["measure"]],
            bounds,
            chosen["noise"](),
            chosen["draws"],
            chosen["last"],
            chosen["horizon"],
        )
        return functools.partial(calibrate, self._config(chosen), question)

    def _config(self, chosen: dict[str, Any]) -> Configuration:
        if self._preset is None:
            return self._app.player.config
        infected = whole(chosen["infected"], "The number infected", 1)
        initial = {"S": whole(chosen["population"], "The population", infected) - infected, "I": infected}
        model, name = EpidemicModel(self._preset, initial, track_agents=False), self.values["model"]
        model.__dict__.update(title=name, until=math.ceil(self._table.index.max()) or 1)  # type: ignore[union-attr]
        line = f"model = em.EpidemicModel(em.{name}(**{dict(self._preset.params)}), {initial}, track_agents=False)"
        return Configuration(
            model, seed=self._app.player.config.seed, code=Code(["import epimesa as em"], [line])
        )

    def _next_steps(self, findings: Findings) -> list[Any]:
        return [
            button(
                "Run the agents with this fit", self._app.handler(self.run_agents, findings), "play", "main"
            )
        ]

    def run_agents(self, findings: Calibrated) -> None:
        app, was_current = self._app, self._question == self._present_question()
        app.models[FITTED] = findings.agents
        app.open(FITTED)
        app.player.play()
        if was_current:
            self._question = self._present_question()


def _cases(upload: Upload, options: dict[str, Any]) -> pd.DataFrame:
    given = {name: each for name, each in options.items() if each not in (None, "")}
    given |= {name: as_time(given[name]) for name in ("start", "since", "until") if name in given}
    with in_form({each.name: each.label for each in _READING}):
        if "where" in given:
            given["where"] = parse_where(filter(str.strip, given["where"].split(";")))
        return read_cases(upload.open(), **given)

"""One run that is watched and changed as it goes."""

import collections
import contextlib
import math
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from epimesa.app.limits import MOST_STEPS, check_limit
from epimesa.app.steering import schedulers
from epimesa.app.steering.configuration import Configuration
from epimesa.app.steering.controls import fields_of
from epimesa.app.steering.marks import Mark, mark_of
from epimesa.app.steering.recorded import Collectors
from epimesa.app.views import view_of
from epimesa.app.views.diagram import Diagram, diagram_of
from epimesa.app.views.measures import ChartInfo, Measures, Plots, own_until
from epimesa.app.views.picture import Picture
from epimesa.app.views.rows import may_have_rows
from epimesa.app.views.view import Details, Pick
from epimesa.calibration.inference.noise import Noise
from epimesa.disease.channels import Kind
from epimesa.engine.reports import history
from epimesa.interventions.actions import Action, SetParameters
from epimesa.interventions.timing import At
from epimesa.interventions.vaccination import Vaccinate
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.result import Result
from epimesa.scenarios.settings import declared
from epimesa.support.errors import EpimesaError, positive

_MOST_MARKS = 1000
_MOST_LOGGED = 100_000  # people, beyond which no rows are made for the infections by layer


@dataclass(frozen=True)
class Change:
    """Something done by hand in mid-run. `code` does the same to a model called `model`."""

    time: float
    action: Action
    code: str


@dataclass(frozen=True, eq=False)
class Frame:
    """A moment of a run: all that is shown or downloaded, so that the page never reads the model."""

    config: Configuration
    settings: dict[str, str]  # at the start, by label
    t: float
    goal: float  # the last `until` asked for, which lies beyond `t` if the model stopped itself
    counts: dict[str, int]
    vaccinated: tuple[str, int] | None  # the state that they share with the recovered, and how many they are
    params: dict[str, float]
    result: Result
    recorded: pd.DataFrame  # the model's own values, by time
    plots: Plots
    summary: str
    changes: tuple[Change, ...]
    marks: tuple[Mark, ...]
    pictures: list[Picture]
    details: Details | None
    info: ChartInfo
    has_stopped: bool
    picked: Pick | None
    report_every: float


class LiveRun:
    """Whoever calls a method must hold the `lock`, but for `checked_until`. The attributes are constants."""

    def __init__(self, config: Configuration, until: float | None = None) -> None:
        self.lock = threading.Lock()
        self.config, model = config.smoothed()
        self.model = model = _with_layers_logged(model)
        self.scheduler, self.report_every = model.scheduler, model.report_every
        self.own_until = own_until(model)
        self.until = self.checked_until(until or self.own_until)
        self.fields = fields_of(self.config, model)
        self.schedulers = schedulers.usable_by(model)
        self.free, self.noise = declared(model, "free", Mapping), declared(model, "noise", Noise)
        self.first_cases = {
            state: model.counts[state] for state in model.disease.infected_states if model.counts[state]
        }
        self.people = sum(model.counts.values())
        self.states, self.params = model.disease.states, dict(model.params)
        self.has_own_code = has_own_code(model)
        self.weights = model._system.geography.weight_names
        rates = [each.rate for each in model.disease.channels if each.kind is Kind.INFECTION and each.rate]
        self.infection_parameters = [
            name for name in self.params if any(each.reads([name]) for each in rates)
        ]
        self.has_people = model._system.has_people and model._setup.track_agents is not False
        self.can_vaccinate = _can_vaccinate(model)
        self._measures, self._view, self._collectors = Measures(model), view_of(model), Collectors(model)
        self.info, self.features = self._measures.info, self._view.features
        self.diagram: Diagram | None = diagram_of(model.disease, self.info.state_names)
        self.has_agent_reporters = self._collectors.has_agent_reporters
        self._settings = self._settings_by_label()
        self._changes: tuple[Change, ...] = ()
        self._marks: collections.deque[Mark] = collections.deque(maxlen=_MOST_MARKS)
        self._picked: Pick | None = None
        self._goal, self._has_stopped = model.t, False
        model._stepper.agenda.observer = lambda intervention: self._observing(intervention.action)

    def _settings_by_label(self) -> dict[str, str]:
        values = self.config.settings
        texts = {each.short_label: each.text(values.get(each.name, each.default)) for each in self.fields}
        return texts | {"Scheduler": schedulers.described(self.scheduler), "Seed": str(self.config.seed)}

    def checked_until(self, until: float) -> float:
        """The first report time from `until` on."""
        every = self.report_every
        steps = math.ceil(round(min(positive(until, "The end time") / every, 1e18), 6))
        check_limit("The number of steps", steps, MOST_STEPS)
        return history.report_time(every, max(steps, 1))

    def advance(self, steps: int = 1) -> None:
        model, every = self.model, self.report_every
        goal = min(history.report_time(every, round(model.t / every) + steps), self.until)
        if goal > model.t and not self._has_stopped:
            self._goal = goal
            model.run(goal)
            self._has_stopped = not model.running

    def set_parameter(self, name: str, value: float) -> None:
        self._do(SetParameters(**{name: value}), f"model.params[{name!r}] = {float(value)!r}")

    def vaccinate(self, share: float) -> None:
        self._do(Vaccinate(share), f"em.Vaccinate({share!r})(model)")

    def _do(self, action: Action, code: str) -> None:
        if self._has_stopped:
            raise EpimesaError("The model has stopped itself, so nothing more can be changed. Press Reset.")
        with self._observing(action, is_by_hand=True):
            action(self.model)
        self._changes = (*self._changes, Change(self.model.t, action, code))

    @contextlib.contextmanager
    def _observing(self, action: Any, is_by_hand: bool = False) -> Iterator[None]:
        model, before = self.model, dict(self.model.params)
        with self._view.vaccinated.noting() if isinstance(action, Vaccinate) else contextlib.nullcontext():
            yield
        changed = {name: value for name, value in model.params.items() if value != before[name]}
        if changed or not isinstance(action, SetParameters):
            self._marks.append(mark_of(action, model.t, changed, is_by_hand))

    def pick_at(self, picture: int, x: float, y: float) -> None:
        self._picked = self._view.pick(picture, x, y)

    def pick(self, picked: Pick | None) -> None:
        self._view.details(picked)
        self._picked = picked

    def colour_by(self, feature: str | None) -> None:
        """None, or a feature that these people lack, colours them by state."""
        self._view.colour_by(feature if feature in self.features else None)

    def agents_table(self) -> pd.DataFrame:
        return self._collectors.by_agent()

    def frame(self) -> Frame:
        model, view = self.model, self._view
        result, vaccinated = model.result, view.vaccinated.count()
        recorded = self._collectors.by_time(result)
        return Frame(
            config=self.config,
            settings=self._settings,
            t=model.t,
            goal=self._goal,
            counts=dict(model.counts),
            vaccinated=None if vaccinated is None else (str(view.vaccinated.state), vaccinated),
            params=dict(model.params),
            result=result,
            recorded=recorded,
            plots=self._measures.of_run(result, recorded, view.vaccinated.curve()),
            summary=self._measures.summary(result),
            changes=self._changes,
            marks=tuple(self._marks),
            pictures=view.pictures(result, max(self.until, model.t), self._picked),
            details=view.details(self._picked),
            info=self.info,
            has_stopped=self._has_stopped,
            picked=self._picked,
            report_every=self.report_every,
        )


def finished(config: Configuration, until: float | None) -> Frame:
    """The last frame of a run that nobody watches."""
    run = LiveRun(config, until)
    run.advance(MOST_STEPS)
    return run.frame()


def with_changes(config: Configuration, changes: Sequence[Change]) -> EpidemicModel:
    """A fresh model in which the changes are interventions, which equations and ensembles can follow."""
    model = config.build()
    model.intervene(*(At(change.time, change.action) for change in changes))
    return model


def _with_layers_logged(model: EpidemicModel) -> EpidemicModel:
    """The same run, noting the layer of each infection if the model can be made to."""
    if model._setup.log_cases or not (
        model._system.geography.weight_names and may_have_rows(model, _MOST_LOGGED)
    ):
        return model
    origin = model._replicates()
    return origin.replicate(model.seed, log_transmissions=True) if origin.draws_people_alone else model


def has_own_code(model: EpidemicModel) -> bool:
    """Whether an intervention is a function of the model, and so runs in Python."""
    return any(not isinstance(each.action, Action) for each in model.interventions)


def _can_vaccinate(model: EpidemicModel) -> bool:
    try:
        Vaccinate(0)._check(model._system, model.params)
    except EpimesaError:
        return False
    return bool(model.disease.infected_states)

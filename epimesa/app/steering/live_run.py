"""One run that is watched and changed as it goes. Only one thread at a time may use it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from epimesa.app.limits import MOST_STEPS, check_limit
from epimesa.app.steering.configuration import Configuration, own_until
from epimesa.app.steering.controls import fields_of
from epimesa.app.views import view_of
from epimesa.app.views.curves import ChartInfo, chart_info
from epimesa.app.views.picture import Picture
from epimesa.app.views.view import Details, Pick
from epimesa.calibration.inference.noise import Noise
from epimesa.engine.reports import history
from epimesa.interventions.actions import Action, SetParameters, Vaccinate
from epimesa.interventions.timing import At
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.result import Result
from epimesa.scenarios.settings import declared
from epimesa.support.errors import EpimesaError, positive


@dataclass(frozen=True)
class Change:
    """Something done in mid-run. `code` does the same to a model called `model`."""

    time: float
    action: Action
    label: str
    code: str


@dataclass(frozen=True, eq=False)
class Frame:
    """A moment of a run: all that is shown or downloaded, so that the page never reads the model."""

    config: Configuration
    t: float
    goal: float  # the last `until` asked for, which lies beyond `t` if the model stopped itself
    counts: dict[str, int]
    result: Result
    changes: tuple[Change, ...]
    pictures: list[Picture]
    details: Details | None
    info: ChartInfo
    has_stopped: bool
    picked: Pick | None
    report_every: float


class LiveRun:
    def __init__(self, config: Configuration, until: float | None = None) -> None:
        self.config, self.model = config.smoothed()
        model = self.model
        self.until = self.checked_until(until or own_until(model))
        self.fields = fields_of(self.config, model)
        self.scheduler, self.report_every = model.scheduler, model.report_every
        self.free, self.noise = declared(model, "free", Mapping), declared(model, "noise", Noise)
        self.first_cases = {
            state: model.counts[state] for state in model.disease.infected_states if model.counts[state]
        }
        self.people = sum(model.counts.values())
        self.states, self.params = model.disease.states, dict(model.params)
        self.has_people = model._system.has_people and model._setup.track_agents is not False
        self.can_vaccinate = _can_vaccinate(model)
        self.changes: tuple[Change, ...] = ()
        self.picked: Pick | None = None
        self.info = chart_info(model)
        self._view = view_of(model)
        self._goal, self._has_stopped = model.t, False

    def checked_until(self, until: float) -> float:
        """The first report time from `until` on."""
        every = self.model.report_every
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
        action, code = SetParameters(**{name: value}), f"model.params[{name!r}] = {float(value)!r}"
        self._do(Change(self.model.t, action, f"{name} = {value:.4g}", code))

    def vaccinate(self, share: float) -> None:
        code = f"em.Vaccinate({share!r})(model)"
        self._do(Change(self.model.t, Vaccinate(share), f"vaccinate {100 * share:g}%", code))

    def _do(self, change: Change) -> None:
        if self._has_stopped:
            raise EpimesaError("The model has stopped itself, so nothing more can be changed. Press Reset.")
        change.action(self.model)
        self.changes = (*self.changes, change)

    def pick_at(self, picture: int, x: float, y: float) -> None:
        self.picked = self._view.pick(picture, x, y)

    def pick(self, picked: Pick | None) -> None:
        self._view.details(picked)
        self.picked = picked

    def frame(self) -> Frame:
        model = self.model
        result = model.result
        return Frame(
            self.config,
            model.t,
            self._goal,
            dict(model.counts),
            result,
            self.changes,
            self._view.pictures(result, max(self.until, model.t), self.picked),
            self._view.details(self.picked),
            self.info,
            self._has_stopped,
            self.picked,
            self.report_every,
        )


def with_changes(config: Configuration, changes: tuple[Change, ...]) -> EpidemicModel:
    """A fresh model in which the changes are interventions, which the equations can follow."""
    model = config.build()
    model.intervene(*(At(change.time, change.action) for change in changes))
    return model


def counts_table(frame: Frame) -> pd.DataFrame:
    result = frame.result
    return result.counts if result._record.cities is None else result.by_city


def _can_vaccinate(model: EpidemicModel) -> bool:
    try:
        Vaccinate(0)._check(model._system, model.params)
    except EpimesaError:
        return False
    return bool(model.disease.infected_states)

"""R(t), measured in the run itself, so that it follows any world, feature, hook or intervention.

It is the rate of infection for each infectious person, times how long a case is infectious on average.
Where that time is exponential, the quotient is just the new infections for each one that ends.
"""

import copy
import dataclasses
import math

import numpy as np

from epimesa.disease.channels import Channel, Kind
from epimesa.disease.disease import Disease
from epimesa.disease.durations import Exponential
from epimesa.disease.formula import Formula
from epimesa.equations.reproduction import r0
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.result import Result
from epimesa.support.errors import EpimesaError

_COUNTED = "New infections for each one that ended"
_TIMED = "New infections for each infectious person, times the mean infectious period"
_WINDOWS_IN_A_RUN = 25
_FEWEST_ENDINGS = 5  # in a window, below which the quotient is mostly chance


class ReproductionNumber:
    """`about` says how it is measured, and is empty if it cannot be."""

    def __init__(self, model: EpidemicModel, until: float) -> None:
        self._model, channels = model, model.disease.channels
        self._reports = max(1, round(until / model.report_every / _WINDOWS_IN_A_RUN))
        infections = [each for each in channels if each.kind is Kind.INFECTION]
        self._infectious = list(dict.fromkeys(state for each in infections for state in each.by))
        exits = [each for each in channels if each.source in self._infectious]
        self.is_counted = len(self._infectious) == 1 and bool(exits) and all(map(_is_memoryless, exits))
        self._infection = infections[0] if len({_course_of(each) for each in infections}) == 1 else None
        formulas = [
            f
            for each in channels
            for f in each.formulas()
            if each.kind is not Kind.INFECTION or f is not each.rate
        ]
        self._read = [name for name in model.params if any(each.reads([name]) for each in formulas)]
        self._last_values: list[float] | None = None
        self._periods: list[
            tuple[float, np.ndarray]
        ] = []  # from when on, and the endings for each person-time
        self.note_parameters()
        self.window = self._reports * model.report_every
        is_known = self.is_counted or np.isfinite(self._periods[0][1]).all()
        self.about = (_COUNTED if self.is_counted else _TIMED) if is_known else ""

    def note_parameters(self) -> None:
        """The infectious period follows the parameters, as they are at each frame."""
        values = [self._model.params[name] for name in self._read]
        if not self.is_counted and values != self._last_values:
            self._last_values = values
            self._periods.append((self._model.t, self._endings_per_person()))

    def _endings_per_person(self) -> np.ndarray:
        """By infectious state. The infectious period is the R₀ of a crowd in which the rate of infection is 1."""
        model, infection, params = self._model, self._infection, dict(self._model.params)
        unknown = np.full(max(len(self._infectious), 1), np.nan)
        if infection is None or not isinstance(model.disease, Disease):
            return unknown
        at_rate_one = copy.copy(next(each for each in model.disease.transitions if each.channel is infection))
        at_rate_one.channel = dataclasses.replace(infection, rate=Formula(1.0, "The rate"))
        others = [each for each in model.disease.transitions if each.channel.kind is not Kind.INFECTION]
        try:
            disease = Disease(at_rate_one, *others, params=params, states=model.disease.states)
            period = r0(EpidemicModel(disease, {str(infection.source): 1}, demography=model.demography))
            weights = np.array([infection.by[state](params) for state in self._infectious])
        except EpimesaError:
            return unknown
        return weights / period if 0 < period < math.inf else unknown

    def of(self, result: Result) -> np.ndarray:
        """At each report time; NaN where too few cases settle it."""
        record = result._record
        columns = [record.states.index(state) for state in self._infectious]
        present = record.totals[:, columns]
        if self.is_counted:
            ended = (record.entries[:, columns] - present)[:, 0]
        else:
            starts, rates = map(np.array, zip(*self._periods, strict=True))
            in_force = rates[np.maximum(np.searchsorted(starts, record.times[:-1], side="right") - 1, 0)]
            person_time = (present[1:] + present[:-1]) / 2 * np.diff(record.times)[:, None]
            ended = np.concatenate([[0], np.cumsum((person_time * in_force).sum(axis=1))])
        back = np.maximum(np.arange(len(ended)) - self._reports, 0)
        new, ended = record.infections - record.infections[back], ended - ended[back]
        return np.divide(new, ended, out=np.full(len(ended), np.nan), where=ended >= _FEWEST_ENDINGS)


def _is_memoryless(channel: Channel) -> bool:
    if channel.rate is not None:
        return not channel.rate.reads(["time_in_state"])
    return isinstance(channel.duration, Exponential)


def _course_of(infection: Channel) -> tuple[tuple[str, ...], ...]:
    """Infections with the same course are one disease, caught from different states."""
    return tuple(infection.by), tuple(state for each in infection.outcomes for state in each.products)

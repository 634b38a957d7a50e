"""What `record=` asks for, taken down at each report."""

import inspect
import math
import numbers
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from epimesa.agents.feature import decode_column
from epimesa.agents.population import STATE, Population
from epimesa.agents.selection import chosen
from epimesa.disease.states import as_name
from epimesa.engine.reports import history
from epimesa.engine.simulation import Simulation
from epimesa.interventions.checks import state_number
from epimesa.interventions.timing import Intervention
from epimesa.results import recorded
from epimesa.support.errors import EpimesaError
from epimesa.support.portable import Portable

EVER_INFECTED = "ever infected"
MOST_VALUES = 10_000
# A report that is nearer than this share of its interval to another pause needs none of its own.
_SAME_TIME = 1e-9

Row = dict[Hashable, float]


class CountBy:
    """For `record=`: how many living people have each value of a feature.

        record={"cases": CountBy("school", among="ever infected"), "ill": CountBy("age", among=["E", "I"])}

    `among` is a state, a list of states, "ever infected", or a condition such as `lambda age: age > 65`.
    By default everybody is counted. People whose value is missing are left out.
    """

    def __init__(self, feature: str, among: str | Iterable[str] | Callable[..., Any] | None = None) -> None:
        if not isinstance(feature, str):
            raise EpimesaError(
                f"CountBy was given {feature!r:.60}; give a feature's name, as in CountBy('age')."
            )
        if isinstance(among, Iterable) and not isinstance(among, str):
            among = tuple(map(as_name, among))
        self.feature, self._among = feature, Portable(as_name(among))

    @property
    def among(self) -> Any:
        return self._among.value

    def _counts(self, population: Population) -> dict[Hashable, int]:
        decoder, stored = (
            population._decoder(self.feature),
            population._stored(self.feature, population._rows()),
        )
        codes, values = pd.factorize(stored)
        if len(values) > MOST_VALUES:
            raise EpimesaError(
                f"{self.feature} has {len(values):,} values, and CountBy takes at most {MOST_VALUES:,}. "
                "Count by a coarser feature, such as a band of ages."
            )
        counts = np.bincount(codes[self._chosen(population) & (codes >= 0)], minlength=len(values))
        found = dict.fromkeys(decoder if isinstance(decoder, tuple) else (), 0)
        found.update(zip(decode_column(decoder, values).tolist(), counts.tolist(), strict=True))
        found.pop(None, None)
        return found

    def _chosen(self, population: Population) -> np.ndarray:
        simulation, among = population._simulation, self.among
        if among is None or callable(among):
            return chosen(population, among)
        if among == EVER_INFECTED:
            was_infected = np.zeros(simulation.run.people.next_id, bool)
            was_infected[history.log_entries(simulation.run.cases)[:, 1].astype(np.int64)] = True
            return np.asarray(was_infected[population["unique_id"]])
        states = [
            state_number(simulation.system, each) for each in (among if isinstance(among, tuple) else [among])
        ]
        return np.isin(population._stored(STATE, population._rows()), states)

    def __repr__(self) -> str:
        return f"CountBy({self.feature!r}, among={self.among!r})"


def checked_record(record: Any) -> dict[str, Any]:
    if record is None:
        return {}
    if not isinstance(record, Mapping):
        raise EpimesaError(f"record is {record!r:.60}; give a mapping such as {{'isolated': 'isolated'}}.")
    for name, what in record.items():
        if not isinstance(name, str) or name in ("", "time", "run"):
            raise EpimesaError(f"record has the name {name!r}; give a text other than 'time' and 'run'.")
        if inspect.isfunction(what) and what.__code__.co_argcount - len(what.__defaults__ or ()) > 1:
            raise EpimesaError(
                f"record[{name!r}] takes several arguments; give a function of the model alone, "
                "as in lambda model: model.counts['I']."
            )
        if not (isinstance(what, str | CountBy) or callable(what)):
            raise EpimesaError(
                f"record[{name!r}] is {what!r:.60}; give a column's name, a function of the model, or a CountBy."
            )
    return dict(record)


def needs_cases(record: Mapping[str, Any]) -> bool:
    """Only the log of transmissions knows who has ever been infected."""
    return any(isinstance(what, CountBy) and what.among == EVER_INFECTED for what in record.values())


class Recorder:
    """It follows the reports: a row is taken down once the counts have been, so a function may read the result."""

    def __init__(self, model: Any, simulation: Simulation, record: dict[str, Any]) -> None:
        self._model, self._simulation = model, simulation
        self._wanted = Portable(record)
        self._followed: list[Intervention] = []
        self._rows: list[Row] = []
        self._is_reading = False
        for name, what in record.items():
            if name in simulation.system.states:
                raise EpimesaError(f"record has the name {name!r}, which is a state's; choose another.")
            if not callable(what):
                self._read(name, what, Population(simulation))  # so that a mistake shows now

    @property
    def wanted(self) -> dict[str, Any]:
        return self._wanted.value

    @property
    def is_on(self) -> bool:
        return bool(self._wanted.value or self._followed)

    def pause_before(self, goal: float) -> float:
        """Where a stretch that is to end at `goal` must end instead, for the next report."""
        every = self._simulation.setup.report_every
        time = history.report_time(every, self._simulation.run.reports.next)
        return time if time < goal - _SAME_TIME * every and self.is_on else goal

    def catch_up(self) -> None:
        while len(self._rows) < self._simulation.run.reports.next and self.is_on:
            self._rows.append(self._now())

    def follow(self, intervention: Intervention) -> None:
        """Record its action's totals, if it has any. They were zero in the reports so far."""
        if hasattr(intervention.action, "to_record"):
            if not self.is_on:
                self._rows = [{}] * self._simulation.run.reports.next
            self._followed.append(intervention)

    def table(self, length: int) -> pd.DataFrame | None:
        """A result may have one row more than there are reports, for the present."""
        if not self.is_on:
            return None
        rows = self._rows[:length]
        if len(rows) < length:
            rows += [
                dict.fromkeys(rows[-1] if rows else (), math.nan) if self._is_reading else self._now()
            ] * (length - len(rows))
        return recorded.from_rows(rows)

    def _now(self) -> Row:
        row: Row = {}
        self._is_reading = True
        try:
            for intervention in self._followed:
                totals = intervention.action.to_record(self._model).items()  # type: ignore[attr-defined]
                row |= {name: _number(name, each) for name, each in totals if name not in self.wanted}
            own: Row = {}
            for name, what in self.wanted.items():
                own |= self._read(name, what, None if callable(what) else self._model.population)
        finally:
            self._is_reading = False
        return own | row

    def _read(self, name: str, what: Any, population: Any) -> Row:
        if isinstance(what, CountBy):
            return {(name, value): count for value, count in what._counts(population).items()}
        if callable(what):
            return {name: _number(name, what(self._model))}
        if isinstance(population._decoder(what), tuple):
            raise EpimesaError(
                f"{what} holds categories, which have no sum. Record CountBy({what!r}) instead."
            )
        values = population._values(what, population._rows())
        return {name: float(np.count_nonzero(values) if values.dtype == bool else np.nansum(values))}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_is_reading": False}


def _number(name: str, value: Any) -> float:
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.item()
    if value is None or value is pd.NA:
        return math.nan
    if not isinstance(value, numbers.Real):
        raise EpimesaError(
            f"record[{name!r}] gave a {type(value).__name__}; let it give one number, or use CountBy for several."
        )
    return float(value)

"""When the particles stop, and how each observation follows from their rows at the stops."""

import itertools
from collections.abc import Mapping

import numpy as np

from epimesa.calibration.inference.observations import Series
from epimesa.calibration.inference.prediction import dated
from epimesa.calibration.inference.study import Study
from epimesa.calibration.particles.weighing import Readings
from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.reports import history
from epimesa.equations.ode.tables import starts
from epimesa.interventions.timing import Intervention, ModelFunction
from epimesa.model.recording import record_of
from epimesa.results.delays import Delay
from epimesa.results.record import Record
from epimesa.support.memory import check_fits

_UNIT_ROWS = 256


class Schedule:
    """The stops are time 0, the times that the observations need, any `others`, and those of the `timed` actions."""

    def __init__(self, study: Study, others: Floats | None, timed: list[Intervention]) -> None:
        self.study, observations = study, study.observations
        self.width = history.row_width(study.model._simulation.run)
        asked = self._snapped(np.concatenate([[0], observations.times, [] if others is None else others]))
        due = [(time, each.action) for each in timed for time in self._action_times(each, asked.max())]
        self.stops = np.union1d(asked, [time for time, _ in due])
        self.actions: dict[int, list[ModelFunction]] = {}
        for time, action in due:
            self.actions.setdefault(int(np.searchsorted(self.stops, time)), []).append(action)
        self._stop_of_time = self.at(observations.times)
        self.due_at = np.concatenate([self._due_stops(each) for each in study.series])
        seen = np.flatnonzero(~np.isnan(observations.values))
        order = seen[np.argsort(self.due_at[seen], kind="stable")]
        self.observed = np.unique(self.due_at[seen])
        coefficients = self._coefficients()
        columns = [np.flatnonzero(each) for each in coefficients]
        self.readings = Readings(
            series_count=len(study.series),
            column_start=starts(columns),
            columns=np.concatenate(columns),
            column_weights=coefficients[coefficients != 0],
            noise=[each.noise._kind for each in study.series],
            due_start=np.searchsorted(self.due_at[order], np.arange(len(self.stops) + 1)),
            due=order,
            series=np.repeat(np.arange(len(study.series)), [len(each.values) for each in study.series]),
            seen=observations.values,
        )
        delays = [each.observable.delay for each in study.series if each.observable.delay]
        self.delay_axes = [
            axis
            for axis, name in enumerate(study.names)
            if any(formula.reads([name]) for delay in delays for formula in delay.arguments.values())
        ]
        self._shares: tuple[Longs, Floats] | None = None

    def at(self, times: Floats) -> Longs:
        """The stops at these times."""
        return np.searchsorted(self.stops, self._snapped(times))

    def record(self, rows: Longs, times: Floats) -> Record:
        return dated(self.study, record_of(self.study.system, times, rows))

    def shares(self, values: Mapping[str, float]) -> tuple[Longs, Floats]:
        """For `Weights`: where each observation's shares start, and the shares."""
        if self._shares is None or self.delay_axes:
            parts = zip(self.study.series, self.study.observations.rows, strict=True)
            by_time = itertools.chain.from_iterable(
                self._by_time(each, *rows, values) for each, rows in parts
            )
            found = [self._backwards(*each, due) for each, due in zip(by_time, self.due_at, strict=True)]
            self._shares = shares = np.array(starts(found), np.int64), np.concatenate(found)
            return shares
        return self._shares

    def _snapped(self, times: Floats) -> Floats:
        return np.array([history.snapped(self.study.model.report_every, time) for time in times])

    def _action_times(self, intervention: Intervention, end: float) -> list[float]:
        planned = itertools.takewhile(lambda time: time <= end, map(intervention._time_of, itertools.count()))
        return [time for time in map(self.study.model.scheduler._action_time, planned) if time <= end]

    def _coefficients(self) -> Floats:
        """By series and column. An observable is linear in a row, so unit rows show what it counts."""
        found = []
        for first in range(0, self.width, _UNIT_ROWS):
            units = np.eye(min(_UNIT_ROWS, self.width - first), self.width, first, np.int64)
            record = record_of(self.study.system, np.zeros(len(units)), units)
            found.append([each.observable._level(record) for each in self.study.series])
        return np.concatenate(found, axis=1).astype(float)

    def _due_stops(self, series: Series) -> Longs:
        """A delayed value between two points of the grid needs the later one."""
        observations, times = self.study.observations, series.times
        if series.observable.delay:
            later = observations.grid[np.ceil(times / observations.step - 1e-9).astype(int)]
            times = np.maximum(times, later)
        return self.at(times)

    def _by_time(
        self, series: Series, now: Longs, before: Longs, values: Mapping[str, float]
    ) -> list[tuple[Longs, Floats]]:
        """For each value, some of the observations' times by number, and the share of the level at each."""
        observations, observable = self.study.observations, series.observable
        if not observable.delay:
            if observable._is_flow:
                return [(np.array(pair), np.array([1.0, -1.0])) for pair in zip(now, before, strict=True)]
            return [(np.array([row]), np.ones(1)) for row in now]
        times = observations.times
        check_fits(32 * len(times) ** 2, "The reporting delay", "Raise report_every, or give fewer data.")
        delay = Delay(observable.delay, values, observations.step, times[-1])
        units = np.eye(len(times))
        reported = np.transpose([delay.reported(times, unit, observable._before(unit)) for unit in units])
        shares = reported[now] - reported[before] if observable._is_flow else reported[now]
        return [(np.flatnonzero(each), each[each != 0]) for each in shares]

    def _backwards(self, rows: Longs, shares: Floats, due: int) -> Floats:
        return np.bincount(np.maximum(due - self._stop_of_time[rows], 0), shares).astype(float)

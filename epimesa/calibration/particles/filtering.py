"""The bootstrap particle filter (Gordon, Salmond & Smith 1993)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from epimesa.calibration.inference.study import Study
from epimesa.calibration.particles.by_copies import ByCopies
from epimesa.calibration.particles.on_counts import Host, OnCounts, runs_on_counts
from epimesa.calibration.particles.schedule import Schedule
from epimesa.calibration.particles.swarm import Swarm
from epimesa.calibration.particles.weighing import Weights, highest_mean, weigh
from epimesa.compiled.random import Stream
from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.pacing import interrupts_held
from epimesa.support.errors import EpimesaError, positive
from epimesa.support.hints import option
from epimesa.support.memory import check_fits

_MODEL_BYTES, _PERSON_BYTES = 50_000, 150
_FEWER = "Ask for fewer particles."


class Filters:
    """Makes filters for one study, which stop at the times `others` too."""

    def __init__(self, study: Study, others: Floats | None = None) -> None:
        study.model._warn_of_later_params()
        self.study, self._origin = study, study.model._replicates()
        self.on_counts = runs_on_counts(study.model, self._origin)
        self.schedule = Schedule(study, others, list(study.model.interventions) if self.on_counts else [])
        self._hosts: list[Host] = []

    def new(self, particles: int, keeps_rows: bool = False) -> "Filter":
        schedule, series = self.schedule, len(self.study.series)
        stops = len(schedule.stops)
        slots = stops if keeps_rows else 2
        size = 8 * (slots * schedule.width + stops * (series + 1))
        if not self.on_counts:
            size += _MODEL_BYTES + _PERSON_BYTES * self.study.model._simulation.run.people.capacity
        check_fits(particles * size, f"{particles:,} particles", _FEWER)
        weights = Weights(
            readings=schedule.readings,
            count=particles,
            width=schedule.width,
            slots=slots,
            rows=np.zeros(slots * particles * schedule.width, np.int64),
            parents=np.zeros((stops + 1) * particles, np.int64),
            levels=np.zeros(stops * particles * series),
            factors=np.zeros(len(schedule.due_at)),
            widths=np.zeros(series),
            weights=np.zeros(particles),
            effective_sizes=np.zeros(stops),
            stream=Stream(),
        )
        swarm = (
            OnCounts(schedule, weights, self._origin, self._hosts)
            if self.on_counts
            else ByCopies(schedule, weights)
        )
        return Filter(schedule, weights, swarm)


class Filter:
    """One pass through the data, which can be made in stretches and begun again. It serves one thread."""

    def __init__(self, schedule: Schedule, weights: Weights, swarm: Swarm) -> None:
        self.schedule, self.study, self.weights, self.swarm = schedule, schedule.study, weights, swarm
        self.log_likelihoods = np.zeros(len(schedule.stops))  # of what is due at each stop, given all before
        self.stops_done = self.seed = 0

    def begin(self, point: Floats, seed: int) -> None:
        self.stops_done, self.seed = 0, seed
        self.weights.share_start, self.weights.shares = self.schedule.shares(self.study.values_at(point))
        self._set_reporting(point)
        self.swarm.begin(point, seed)

    def take_over(self, other: "Filter", point: Floats, seed: int) -> None:
        """Go on from where another is, with other values for all but the initial counts and the delays."""
        ours, theirs = self.weights, other.weights
        ours.rows[:], ours.parents[:], ours.levels[:] = theirs.rows, theirs.parents, theirs.levels
        ours.share_start, ours.shares = theirs.share_start, theirs.shares
        self.stops_done, self.seed = other.stops_done, seed
        self._set_reporting(point)
        self.swarm.take_over(other.swarm)
        self.swarm.set_point(point)

    def run(self, end: int | None = None, workers: int = 1, report: Callable[[int], Any] = int) -> float:
        """Go on through the stops before `end`, and give their log-likelihood. It is −∞ if all particles fail."""
        first, end = self.stops_done, len(self.schedule.stops) if end is None else end
        with interrupts_held(self.study.model._simulation.run):
            for stop in range(first, end):
                self.swarm.move(stop, self.seed, workers)
                self.log_likelihoods[stop] = found = weigh(self.weights, stop, self.seed)
                if found == -math.inf:
                    return found
                self.stops_done = stop + 1
                report(self.stops_done)
        return float(self.log_likelihoods[first:end].sum())

    def failure(self) -> EpimesaError:
        """Why `run` gave −∞."""
        stop, readings = self.stops_done, self.schedule.readings
        due = readings.due[readings.due_start[stop] : readings.due_start[stop + 1]].tolist()
        impossible = [k for k in due if readings.seen[k] > 0 and highest_mean(self.weights, k, stop) == 0]
        observations, seen = self.study.observations, []
        times = np.concatenate([each.times for each in self.study.series])
        for k in impossible or due:
            name = self.study.series[readings.series[k]].name
            seen.append(f"{name!r} is {readings.seen[k]:g} at {observations.when(times[k])}")
        why = "each of them expects 0 there" if impossible else "none of them can give all of these"
        return EpimesaError(
            f"All {self.weights.count:,} particles fail where {' and '.join(seen)}: {why}. If the epidemic has died "
            f"out in them or not yet begun, raise {option('particles')} or the initial cases, or let cases be "
            "imported. Otherwise check that value, and make it NaN to leave it out."
        )

    def _set_reporting(self, point: Floats) -> None:
        values = self.study.values_at(point)
        for k, (series, part, width) in enumerate(self.study.by_series(point)):
            self.weights.widths[k] = positive(width, "The noise parameter")
            self.weights.factors[part] = series.observable._share(values) * series.weekday_factors(values)


def ancestry(rows: Longs, parents: Longs, particles: Any) -> Longs:
    """By stop, the rows of some particles of the last stop and of their ancestors."""
    found = []
    for stop in range(len(rows) - 1, -1, -1):
        found.append(rows[stop, particles])
        particles = parents[stop, particles]
    return np.array(found[::-1])

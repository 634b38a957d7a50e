"""Particles that are whole models, which are copied when they are drawn more than once."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from epimesa.calibration.inference.curves import model_at
from epimesa.calibration.particles.schedule import Schedule
from epimesa.calibration.particles.swarm import Swarm
from epimesa.calibration.particles.weighing import Weights
from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.reports import history
from epimesa.experiments.replicates import runs_users_code
from epimesa.experiments.threads import share_out
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.model.origin import Origin
from epimesa.support.errors import UnsupportedError
from epimesa.support.seeds import as_seed, run_seeds

# Below this, a particle's move is mostly Python, and threads would only queue for the GIL.
_WORTH_A_THREAD_SECONDS = 2e-3


@dataclass(frozen=True)
class _Particle:
    model: EpidemicModel
    params: dict[str, float]  # the unknown ones, as they were last given to it
    by_hand: Longs  # the part of its row that setting the initial counts has tallied


class ByCopies(Swarm):
    def __init__(self, schedule: Schedule, weights: Weights) -> None:
        super().__init__(schedule, weights)
        self._particles: list[_Particle] = []
        self._params: dict[str, float] = {}
        self._are_shared = False  # whether another swarm may go on from the same models
        self._may_use_threads, self._seconds = not runs_users_code(self.study.model), 0.0

    def set_point(self, point: Floats) -> None:
        self._params = self.study.params_at(point)

    def begin(self, point: Floats, seed: int) -> None:
        self.set_point(point)
        corners, chosen = self._initial_points(point, seed)
        models = [model_at(self.study, each, seed) for each in corners]
        own = history.current_row(self.study.model._simulation.run)
        by_hand = [history.current_row(each._simulation.run) - own for each in models]
        for each in by_hand:
            each[: len(self.study.count_offset)] = 0
        origins = [each._replicates() for each in models]
        self._particles, self._are_shared = [], False
        for corner, own_seed in zip(chosen, run_seeds(seed, self.count).tolist(), strict=True):
            model = origins[corner].replicate(own_seed)
            model._origin = origins[corner]  # which spares taking another
            self._particles.append(_Particle(model, self._params, by_hand[corner]))

    def move(self, stop: int, seed: int, workers: int) -> None:
        if stop:
            self._particles = self._children(
                self.parents[stop].tolist(), run_seeds(as_seed([seed, stop]), self.count)
            )
        if not self._may_use_threads or self._seconds < _WORTH_A_THREAD_SECONDS:
            workers = 1
        began = time.perf_counter()
        share_out(range(self.count), lambda number: self._move(number, stop), workers)
        self._seconds = workers * (time.perf_counter() - began) / self.count

    def take_over(self, other: Self) -> None:
        self._particles, self._are_shared = other._particles, True

    def presents(self, past: Callable[[int], Longs]) -> Callable[[int, int], EpidemicModel]:
        return _Presents([each.model for each in self._particles])

    def _children(self, parents: list[int], seeds: Longs) -> list[_Particle]:
        """A parent goes on as its last child, and the others are copies with new seeds. Parents come in order."""
        children, origin = [], None
        for parent, following, seed in zip(parents, [*parents[1:], None], seeds.tolist(), strict=True):
            old = self._particles[parent]
            model = old.model
            if self._are_shared or following == parent:
                origin = origin or model._replicates("now")
                model = origin.replicate(seed)
            if following != parent:
                origin = None
            if old.params != self._params:  # but what the run itself has changed stays
                model.params.update(
                    {k: v for k, v in self._params.items() if model.params[k] == old.params[k]}
                )
            children.append(_Particle(model, self._params, old.by_hand))
        self._are_shared = False
        return children

    def _move(self, number: int, stop: int) -> None:
        particle = self._particles[number]
        model = particle.model
        until = max(self.schedule.stops[stop], model.t)
        if type(model).run is EpidemicModel.run:
            model._stepper.run(until, None)  # which spares making a result
        else:
            model.run(until)
        if not model.running and model.t < self.schedule.stops[-1]:
            raise UnsupportedError(
                f"A run stopped itself at t = {model.t:g}, before the data end. Let it run on for a filter."
            )
        row = history.current_row(model._simulation.run)
        np.subtract(row, particle.by_hand, out=self.rows[stop % len(self.rows), number])


@dataclass(frozen=True)
class _Presents:
    models: list[EpidemicModel]
    origins: dict[int, Origin] = field(default_factory=dict)

    def __call__(self, particle: int, seed: int) -> EpidemicModel:
        if particle not in self.origins:
            self.origins[particle] = self.models[particle]._replicates("now")
        return self.origins[particle].replicate(seed)  # type: ignore[no-any-return]

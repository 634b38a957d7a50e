"""Particles that are rows of counts, all moved inside compiled code."""

import functools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn, Self

import numpy as np

from epimesa.calibration.particles import moving
from epimesa.calibration.particles.schedule import Schedule
from epimesa.calibration.particles.swarm import Swarm
from epimesa.calibration.particles.weighing import Weights
from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.pacing import check_cancelled
from epimesa.experiments.replicates import is_all_compiled
from epimesa.experiments.threads import share_out
from epimesa.interventions.actions import AddPeople, MovePeople, SetCounts, SetParameters
from epimesa.interventions.timing import At, Every
from epimesa.interventions.vaccination import Vaccinate
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.model.origin import Origin
from epimesa.support.errors import EpimesaError, UnsupportedError
from epimesa.support.seeds import as_seed

_EDITS_OF_COUNTS = (AddPeople, MovePeople, SetCounts, Vaccinate)
_WORTH_THREADS_SECONDS = 2e-3
_CHUNKS_A_WORKER = 4


class Host:
    """A model through whose run one thread moves particles."""

    def __init__(self, origin: Origin) -> None:
        self.model: EpidemicModel = origin.replicate(0)
        self.simulation = simulation = self.model._simulation
        simulation.run.started = True
        self.turns = moving.Turns(advance=simulation.loop.advance, workspace=simulation.loop.workspace)


def runs_on_counts(model: EpidemicModel, origin: Origin) -> bool:
    """Whether the counts, and the time, are all that a run of this model has to remember."""
    if model._simulation.tracked or not is_all_compiled(model) or not origin.draws_people_alone:
        return False
    for each in model.interventions:
        if type(each) not in (At, Every) or type(each.action) not in (SetParameters, *_EDITS_OF_COUNTS):
            return False
        if type(each.action) is not SetParameters:
            each.action(trial := origin.replicate(0))
            if trial._simulation.tracked:  # it chooses people by their features
                return False
    return True


class OnCounts(Swarm):
    """`hosts` holds those that are idle. Any number of swarms of one study may share them."""

    def __init__(self, schedule: Schedule, weights: Weights, origin: Origin, hosts: list[Host]) -> None:
        super().__init__(schedule, weights)
        run = self.study.model._simulation.run
        self._origin, self._hosts, self._seconds = origin, hosts, 0.0
        moving.move.compile()
        self._params: dict[str, float] = {}
        self._set_by_actions: dict[str, float] = {}
        self._moves = moving.Moves(
            **{name: getattr(weights, name) for name in ("count", "width", "slots", "rows", "parents")},
            arrivals=np.zeros(2 * self.count * run.place_count * run.has_roads),
        )

    def set_point(self, point: Floats) -> None:
        self._own_params = self.study.params_at(point)
        self._params = {**self.study.params, **self._own_params, **self._set_by_actions}

    def begin(self, point: Floats, seed: int) -> None:
        self._set_by_actions = {}
        self.set_point(point)
        self._moves.assign(t=0, steps_done=0)
        self._moves.arrivals[:] = math.inf
        corners, chosen = self._initial_points(point, seed)
        self.rows[0] = np.array([self._initial_row(each) for each in corners])[chosen]

    def move(self, stop: int, seed: int, workers: int) -> None:
        moves = self._moves
        if stop:
            moves.seed, moves.stop, moves.until = seed, stop, self.schedule.stops[stop]
            began = time.perf_counter()
            if workers > 1 and self._seconds > _WORTH_THREADS_SECONDS / workers:
                size = math.ceil(self.count / (workers * _CHUNKS_A_WORKER))
                share_out(range(0, self.count, size), lambda first: self._move(first, size), workers)
            else:
                self._move(0, self.count)
            self._seconds = time.perf_counter() - began
            moves.t, moves.steps_done = moves.until, self._steps_done
        if actions := self.schedule.actions.get(stop):
            self._act(actions, stop, seed)

    def take_over(self, other: Self) -> None:
        self._set_by_actions = other._set_by_actions
        self._moves.assign(t=other._moves.t, steps_done=other._moves.steps_done)
        self._moves.arrivals[:] = other._moves.arrivals

    def presents(self, past: Callable[[int], Longs]) -> Callable[[int, int], EpidemicModel]:
        # Any run will do to bring the clock, the parameters and the interventions to the present.
        model = self._origin.replicate(0)
        model.params.update(self._own_params)
        model.run(self.schedule.stops[-1])
        return _Presents(model._replicates("now"), self._moves, len(self.schedule.stops) - 1, past)

    def _initial_row(self, point: Floats) -> Longs:
        study, simulation = self.study, self.study.model._simulation
        counts, states = simulation.counts.copy(), study.system.states
        wanted = study.counts_at(point).reshape(counts.shape)
        for state in (states.index(study.names[axis]) for axis in study.count_axes):
            change = np.diff(np.rint(np.cumsum(wanted[:, state])), prepend=0).astype(int) - counts[:, state]
            counts[:, state] += change
            if study.balance is not None:
                counts[:, states.index(study.balance)] -= change
        if counts.min() < 0:
            raise EpimesaError(f"At {study.describe(point)} an initial count is negative.")
        return np.concatenate([counts.ravel(), simulation.run.tallies])

    def _borrow(self) -> Host:
        """Best is the one that this swarm had last, which has its parameters. One that fails is not given back."""
        try:
            host = next((each for each in self._hosts if each.simulation.params == self._params), None)
            self._hosts.remove(host := host or self._hosts[-1])
        except (IndexError, ValueError):  # there is none, or another thread was quicker
            host = Host(self._origin)
        if host.simulation.params != self._params:
            host.model.params.update(self._params)
            host.simulation.journal.clear()
        return host

    def _move(self, first: int, size: int) -> None:
        host = self._borrow()
        run, turns = host.simulation.run, host.turns
        turns.next, turns.end = first, min(first + size, self.count)
        host.simulation._in_slices(functools.partial(moving.move, run, self._moves, turns))
        self._steps_done = run.steps_done
        self._hosts.append(host)

    def _act(self, actions: list[Callable[[EpidemicModel], None]], stop: int, seed: int) -> None:
        for action in actions:
            if isinstance(action, SetParameters):
                self._set_by_actions = {**self._set_by_actions, **action.values}
                self._params = {**self._params, **action.values}
        if not (edits := [each for each in actions if not isinstance(each, SetParameters)]):
            return
        host = self._borrow()
        run = host.simulation.run
        host.simulation.reseed(as_seed([seed, stop]))
        run.t = self._moves.t
        for particle in range(self.count):
            check_cancelled()
            moving.load(run, self._moves, stop, particle)
            for edit in edits:
                edit(host.model)
            moving.store(run, self._moves, stop, particle)
        host.simulation.journal.clear()
        self._hosts.append(host)


@dataclass(frozen=True)
class _Presents:
    origin: Origin
    moves: moving.Moves
    stop: int
    past: Callable[[int], Longs]

    def __call__(self, particle: int, seed: int) -> EpidemicModel:
        model: EpidemicModel = self.origin.replicate(seed)
        run, rows = model._simulation.run, self.past(particle)
        moving.load(run, self.moves, self.stop, particle)
        run.reports.rows[: rows.size] = rows.ravel()
        vars(model._simulation)["track"] = _refuse_people
        return model


def _refuse_people() -> NoReturn:
    raise UnsupportedError(
        "These particles were filtered as counts, and have no people. Filter a model that has track_agents=True."
    )

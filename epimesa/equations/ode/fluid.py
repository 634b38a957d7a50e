"""Interventions in the equations. Actions work on a stand-in for the model, whose people are a fluid."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.disease.formula import TIME
from epimesa.engine.run import NONE
from epimesa.equations.ode.solution import Ode, SolverError
from epimesa.equations.problem import USE_AGENTS
from epimesa.interventions.checks import destination_number, place_numbers, state_number
from epimesa.interventions.timing import When
from epimesa.support.errors import UnsupportedError

_MOST_IN_AN_INSTANT = 200


class _View(Mapping[str, float]):
    def __init__(self, values: Mapping[str, float], update: Callable[[Mapping[str, float]], None]) -> None:
        self._values, self.update = values, update

    def __getitem__(self, name: str) -> float:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


class FluidModel:
    """What the built-in actions use of a model. Whatever is random in a run takes its mean here."""

    def __init__(self, ode: Ode) -> None:
        self._ode, self._system = ode, ode.system

    @property
    def t(self) -> float:
        return self._ode.t

    @property
    def params(self) -> _View:
        return _View(self._ode.params, self._ode.set_params)

    @property
    def counts(self) -> _View:
        return _View(
            dict(zip(self._system.states, self._ode.counts.sum(axis=0), strict=True)), self._set_counts
        )

    def _set_counts(self, counts: Mapping[str, float]) -> None:
        for state, count in counts.items():
            excess = self.counts[state] - count
            if excess > 0:
                self.move(state, None, excess)
            else:
                self.add(state, -excess)

    def add(self, state: str, number: float = 1, *, city: Any = None, group: Any = None) -> None:
        sizes = self._chosen(city, group) * self._ode.flows.arrival_share
        self._ode.add(state_number(self._system, state), number * sizes / sizes.sum())

    def move(
        self,
        source: str,
        target: str | None,
        number: float | None = None,
        *,
        fraction: float | None = None,
        city: Any = None,
        to_city: Any = None,
        group: Any = None,
        to_group: Any = None,
    ) -> float:
        system, chosen = self._system, self._chosen(city, group)
        old, new = state_number(system, source), NONE if target is None else state_number(system, target)
        present = float(chosen @ self._ode.counts[:, old])
        if present <= 0:
            return 0.0
        share = min((number or 0) / present, 1) if fraction is None else fraction
        self._ode.move(old, new, share * chosen, destination_number(system, to_city, to_group))
        return share * present

    def _restrict(self, places: list[int], openness: float, contacts: float) -> None:
        self._ode.restrict(places, openness, contacts)

    @property
    def _place_counts(self) -> Floats:
        return self._ode.counts

    def _move_chosen(self, *arguments: Any) -> None:
        raise UnsupportedError(
            "The equations have no people, so Vaccinate's where= may read only the groups' columns, "
            f"parameters and t. {USE_AGENTS}"
        )

    def _chosen(self, city: Any, group: Any) -> Floats:
        return np.bincount(
            place_numbers(self._system, city, group), minlength=self._system.place_count
        ).astype(float)

    def __getattr__(self, name: str) -> Any:
        raise UnsupportedError(f"An action uses model.{name}, which the equations do not have. {USE_AGENTS}")


class Schedule:
    """The interventions of one solution. As in a run, those due together act in order, timed ones first."""

    def __init__(self, ode: Ode) -> None:
        self._ode, self._model = ode, FluidModel(ode)
        self._timed = [each for each in ode.problem.interventions if not isinstance(each, When)]
        self._repeats = [0] * len(self._timed)
        self._watched = [each for each in ode.problem.interventions if isinstance(each, When)]
        self._holding = [False] * len(self._watched)
        self._burst_began, self._burst = 0.0, 0
        for when in self._watched:
            if when._reads_model([*ode.params, *ode.system.count_names(ode.params), TIME]):
                raise UnsupportedError(
                    f"The equations cannot express {when!r}, whose condition is a function of the model. "
                    "Name counts, parameters or t instead, as in lambda I: I > 100, or use ensemble()."
                )

    def follow(self, until: float) -> None:
        """Solve up to `until`, acting on the way."""
        ode = self._ode
        self._act(ode.counts.sum(axis=0))
        while ode.t < until:
            reached = ode.advance(min([until, *self._times()]))
            self._act(ode.counts.sum(axis=0) if reached else ode.solver.totals)

    def _times(self) -> list[float]:
        return [each._time_of(repeat) for each, repeat in zip(self._timed, self._repeats, strict=True)]

    def _act(self, totals: Floats) -> None:
        ode, due = self._ode, self._newly_true(totals)
        acted = bool(due)
        for k, intervention in enumerate(self._timed):
            while intervention._time_of(self._repeats[k]) <= ode.t:
                self._repeats[k] += 1
                intervention.action(self._model)
                acted = True
        while acted:
            for when in due:
                self._fire(when)
            due = self._newly_true(ode.counts.sum(axis=0))
            acted = bool(due)
        ode.watch([when.condition for when in self._watched], self._holding)

    def _newly_true(self, totals: Floats) -> list[When]:
        values, held = self._ode.readable(totals, self._ode.t), self._holding
        self._holding = [bool(when.condition(values)) for when in self._watched]
        return [when for when, was, now in zip(self._watched, held, self._holding, strict=True) if now > was]

    def _fire(self, when: When) -> None:
        now = self._ode.t
        if now > self._burst_began + self._ode.system.rate_resolution:
            self._burst_began, self._burst = now, 0
        self._burst += 1
        if self._burst > _MOST_IN_AN_INSTANT:
            raise SolverError(
                f"In the equations {when!r} keeps being set off at t = {now:g}. "
                "Leave a gap between conditions whose actions undo each other."
            )
        if when.once:
            position = self._watched.index(when)
            del self._watched[position], self._holding[position]
        when.action(self._model)

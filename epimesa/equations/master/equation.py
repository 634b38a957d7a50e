"""The exact law of a small model."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from epimesa.compiled.struct import Floats, Ints
from epimesa.disease.channels import Kind
from epimesa.disease.formula import TIME
from epimesa.engine.geography import Mixing
from epimesa.engine.run import NONE
from epimesa.engine.simulation import Simulation
from epimesa.equations.master.moves import Moves
from epimesa.equations.master.solving import at_constant_rates, at_varying_rates, final_size_law
from epimesa.equations.master.space import Space, placements
from epimesa.equations.ode.solution import Ode
from epimesa.equations.ode.watching import offer_step
from epimesa.equations.problem import USE_AGENTS, as_model, checked_times, problem_of_equals, refuse_loads
from epimesa.experiments.ensembles import ModelLike
from epimesa.interventions.checks import state_number
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.support.errors import EpimesaError, UnsupportedError, non_negative, whole
from epimesa.support.memory import check_fits

_MOST_LOST = 1e-8
_LARGEST_COUNT = 10**8


class MasterEquation:
    """The probability of every configuration that a model can reach. `len()` says how many there are."""

    def __init__(self, model: EpidemicModel, max_count: int | None = None) -> None:
        self._problem = problem = problem_of_equals(model, "master_equation")
        self._system, self._max_count = problem.system, max_count
        self._refuse_what_it_cannot_hold(model)
        on_graph = self._system.geography.mixing is Mixing.GRAPH
        initial = _on_nodes(model) if on_graph else problem.counts[None].astype(np.int32)
        self._space = Space(initial, [move for move in Moves(problem) if move.changes], max_count)
        self._varies = any(jumps.varying for jumps in self._space.jumps)

    def _refuse_what_it_cannot_hold(self, model: EpidemicModel) -> None:
        problem = self._problem
        if self._system.geography.by_contact and self._system.geography.contacts is None:
            raise UnsupportedError(f"There is no master equation for the world {model.world!r}. {USE_AGENTS}")
        refuse_loads(self._system, "master_equation")
        for formula in self._system.loads:
            raise UnsupportedError(
                f"{formula.what} reads t, which master_equation cannot follow. Let the infection's rate read it."
            )
        for each in problem.interventions:
            raise UnsupportedError(f"master_equation cannot apply the intervention {each!r}. {USE_AGENTS}")
        for channel in filter(problem.remembers, self._system.channels):
            raise UnsupportedError(
                f"master_equation needs rates, and {channel.name} comes after {channel.duration!r}. "
                "Write the stage as a chain of states with rates, or use ensemble()."
            )
        if problem.counts.sum() > _LARGEST_COUNT:
            raise UnsupportedError(f"master_equation takes at most {_LARGEST_COUNT:,} people. {USE_AGENTS}")
        if self._max_count is not None:
            whole(self._max_count, "max_count", int(problem.counts.max()))

    @functools.cached_property
    def configurations(self) -> pd.DataFrame:
        """A row of counts for each configuration: by state, and first by city, group or node where there are any."""
        counts = self._space.configurations
        return pd.DataFrame(counts.reshape(len(counts), -1), columns=self._columns).rename_axis(
            "configuration"
        )

    def probabilities(self, times: Any) -> pd.DataFrame:
        """The probability of each configuration (a column) at these times."""
        times = checked_times(times)
        check_fits(16 * len(times) * len(self), "The table of probabilities", "Ask for fewer times.")
        return pd.DataFrame(np.array(list(self._solve(times))), _index(times), self.configurations.index)

    def distribution(self, time: float, *states: str) -> pd.Series:
        """The joint law at one time of the total counts of these states, or of all."""
        names = list(states or self._system.states)
        totals = [self._totals[:, state_number(self._system, state)] for state in names]
        (chances,) = self._solve(np.array([non_negative(time, "The time")]))
        return pd.Series(chances, name="probability").groupby(totals).sum().rename_axis(names)

    def mean(self, times: Any) -> pd.DataFrame:
        """The expected total counts, by time."""
        times = checked_times(times)
        return self._table([chances @ self._totals for chances in self._solve(times)], times)

    def std(self, times: Any) -> pd.DataFrame:
        """The standard deviation of the total counts, by time."""
        times, totals = checked_times(times), self._totals
        return self._table([np.sqrt(p @ (totals - p @ totals) ** 2) for p in self._solve(times)], times)

    def final_size(self) -> pd.Series:
        """The probability of each number of infections in all time, not counting the initial cases."""
        if not self._system.has(Kind.INFECTION):
            raise UnsupportedError("This model has no Infection, and so no final size. Use distribution().")
        if self._varies:
            raise UnsupportedError(
                "A final size needs rates that do not read t. Use distribution() at a late time."
            )
        law, lost = final_size_law(self._space)
        self._check_lost(lost, "before the last infection")
        return pd.Series(law, name="probability").rename_axis("final_size")

    def __len__(self) -> int:
        return self._space.lost

    def __repr__(self) -> str:
        return f"<MasterEquation of {len(self):,} configurations>"

    @functools.cached_property
    def _totals(self) -> Any:
        return self._space.configurations.sum(axis=1)

    @property
    def _columns(self) -> pd.Index:
        geography, states = self._system.geography, pd.Index(self._system.states)
        if geography.mixing is Mixing.GRAPH:
            nodes = range(self._space.configurations.shape[1])
            return pd.MultiIndex.from_product([nodes, states], names=["node", "state"])
        if geography.labels is None:
            return states
        places = pd.Index(geography.labels, tupleize_cols=False)
        return pd.MultiIndex.from_product([places, states], names=[geography.place_name, "state"])

    def _table(self, rows: list[Floats], times: Floats) -> pd.DataFrame:
        return pd.DataFrame(rows, _index(times), list(self._system.states))

    def _solve(self, times: Floats) -> Iterator[Floats]:
        space = self._space
        solution = (
            at_varying_rates(space, times, self._smooth_step)
            if self._varies
            else at_constant_rates(space, times)
        )
        for time, chances in zip(times, solution, strict=True):
            self._check_lost(chances[space.lost], f"by t = {time:g}")
            yield chances[: space.lost]

    @functools.cached_property
    def _watcher(self) -> Ode | None:
        """The mean field looks out for pulses, unless one could hide at some counts and not at others."""
        counts = self._system.count_names(self._problem.params)
        if any(each.reads([TIME]) and each.reads(counts) for each in self._system.formulas()):
            return None
        return Ode(self._problem, np.zeros(1), rtol=1)

    def _smooth_step(self, t: float, step: float) -> float:
        if self._watcher is None:
            return min(step, self._system.rate_resolution)
        self._watcher.solver.t = t
        return offer_step(self._watcher.solver, step)

    def _check_lost(self, lost: float, when: str) -> None:
        if lost > _MOST_LOST:
            raise EpimesaError(
                f"A count passes max_count={self._max_count} {when} with probability {lost:.2g}; raise max_count."
            )


def _index(times: Floats) -> pd.Index:
    return pd.Index(times, name="time")


def _on_nodes(model: EpidemicModel) -> Ints:
    """The equally likely initial configurations of a contact graph."""
    start, simulation = model._setup.start, model._simulation
    counts = start.counts.ravel()
    states: np.ndarray
    if model._hand_edits.keep_people:
        states = simulation.run.people.state[np.newaxis, : counts.sum()]
    elif any(name == Simulation.shift.__name__ for name, _ in simulation.journal):
        raise UnsupportedError(
            "master_equation cannot follow people who were added or moved at random on a network. "
            "Give them in initial, or set each person's state."
        )
    else:
        states = placements(np.full(counts.sum(), NONE) if start.pinned is None else start.pinned, counts)
    return np.asarray(states[:, :, None] == np.arange(len(counts)), np.int32)


def master_equation(model: ModelLike, *, max_count: int | None = None) -> MasterEquation:
    """The exact law of a small model in continuous time, from its initial state.

        law = master_equation(model)
        law.mean([1, 2, 3]); law.distribution(3, "I"); law.final_size()

    The limit is a million configurations. Where counts have no bound, `max_count` cuts them off, and an
    answer is refused if the cut is reached with a probability above 1e-8.
    """
    return MasterEquation(as_model(model), max_count)

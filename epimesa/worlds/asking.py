"""Asking a world's Python methods, at each fixed step, who is exposed to whom."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from epimesa.agents.population import Population
from epimesa.compiled.struct import Floats, Longs
from epimesa.disease.formula import TIME
from epimesa.engine.replicates import Purpose
from epimesa.engine.run import NONE
from epimesa.engine.simulation import Simulation
from epimesa.support.errors import EpimesaError, unknown


class Asking:
    """The `Surroundings` of a world that has `exposure`, `move` and `contacts`."""

    def __init__(self, world: Any) -> None:
        self.world = world

    def expose(self, simulation: Simulation, layer: int, channel: int, exposure: Floats) -> None:
        living, population = simulation.people_table.living(), Population(simulation)
        found = call(self.world.exposure, population, shedding(simulation, layer, channel, living))
        exposure[living] = one_each(self.world, "exposure", found, len(population))

    def move(self, simulation: Simulation, dt: float) -> None:
        call(self.world.move, Population(simulation), dt, simulation.generator(Purpose.WHO))

    def infector(self, simulation: Simulation, layer: int, channel: int, row: int) -> int:
        rows = Population(simulation)._row_numbers()
        shares = self._strengths(simulation, rows, row) * shedding(simulation, layer, channel, rows)
        return pick_infector(simulation, rows, shares)

    def contacts(self, simulation: Simulation, rows: Longs) -> Longs:
        everybody = Population(simulation)._row_numbers()
        are_met = np.zeros(len(everybody), bool)
        for row in rows.tolist():
            are_met |= (self._strengths(simulation, everybody, row) > 0) & (everybody != row)
        return np.asarray(everybody[are_met])

    def _strengths(self, simulation: Simulation, everybody: Longs, row: int) -> Floats:
        found = call(self.world.contacts, Population(simulation), int(np.searchsorted(everybody, row)))
        return one_each(self.world, "contacts", found, len(everybody))


def call(method: Callable[..., Any], population: Population, *arguments: Any) -> Any:
    """As in a rate, any further arguments of the method name what it reads: parameters, and `t`."""
    simulation = population._simulation
    known = {**simulation.params, TIME: simulation.run.t}
    is_bound = inspect.ismethod(method)
    further = _arguments(method.__func__ if is_bound else method)[1 + is_bound + len(arguments) :]  # type: ignore[attr-defined]
    for each in further:
        if each.name not in known and each.default is each.empty:
            raise unknown("parameter", each.name, known, f"in {method.__qualname__}")
    return method(
        population, *arguments, **{each.name: known[each.name] for each in further if each.name in known}
    )


@functools.lru_cache(maxsize=64)
def _arguments(function: Callable[..., Any]) -> list[inspect.Parameter]:
    found = inspect.signature(function).parameters.values()
    return [each for each in found if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]


def one_each(world: Any, method: str, returned: Any, number: int) -> Floats:
    """What a user's method returned, if it is a usable number for each person."""
    values = np.asarray(returned)
    is_numbers = values.dtype.kind in "biuf" and values.shape == (number,)
    if not (is_numbers and values.min() >= 0 and values.max() < np.inf):
        raise EpimesaError(
            f"{type(world).__name__}.{method} must return {number:,} finite numbers, "
            "zero or more: one for each person."
        )
    return values


def shedding(simulation: Simulation, layer: int, channel: int, rows: np.ndarray | slice) -> Floats:
    """How infectious the people in these rows are, for one infection and in one layer."""
    run, people = simulation.run, simulation.run.people
    by = run.channels.by.reshape(run.group_count, -1, run.state_count)[:, channel]
    amounts = by[people.place[rows], people.state[rows]] if run.has_groups else by[0].take(people.state[rows])
    if people.infectiousness != NONE:
        amounts *= simulation.people_table.features[people.infectiousness, rows]
    if run.contacts.loads.in_use:
        amounts *= run.contacts.loads.amount.reshape(-1, people.capacity)[run.contacts.slot[channel], rows]
    if run.contacts.isolating:
        amounts[simulation.tables.contacts.are_isolated(rows, layer)] = 0
    return np.asarray(amounts)


def pick_infector(simulation: Simulation, rows: np.ndarray, shares: Floats) -> int:
    """One of the rows, drawn in proportion to its share of an exposure."""
    sums = np.cumsum(shares)
    if not (len(sums) and sums[-1] > 0):
        return NONE
    point = simulation.generator(Purpose.INFECTOR).random() * sums[-1]
    return int(rows[np.searchsorted(sums, point, side="right")])

"""What a world is."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from epimesa.agents.feature import Feature
from epimesa.agents.population import Population
from epimesa.compiled.struct import Floats, Longs
from epimesa.disease.process import Process
from epimesa.engine.replicates import Purpose
from epimesa.engine.run import NONE
from epimesa.engine.simulation import Simulation
from epimesa.engine.system import Geography, Mixing, Start
from epimesa.support.errors import EpimesaError, UnsupportedError, unknown, whole


class World:
    """Says who is exposed to whom. To write one, subclass this and define `exposure`:

        class Households(World):
            features = {"home": Feature(int, initial=scipy.stats.randint(0, 100))}

            def exposure(self, population, infectiousness):
                home = population["home"]
                return np.bincount(home, infectiousness)[home]

    Such a world runs under `FixedStep`. One world may serve many runs at once, so whatever changes
    during a run belongs in its `features`, which every person gets.
    """

    features: Mapping[str, Feature] = MappingProxyType({})

    def exposure(self, population: Population, infectiousness: Floats) -> Floats:
        """For each person, the summed infectiousness of their contacts, at the start of a step.

        `infectiousness` has an entry for each person, which is zero unless they are infectious. Only the
        exposures of susceptible people are used.
        """
        raise NotImplementedError(
            f"{type(self).__name__} must define exposure(self, population, infectiousness)."
        )

    def move(self, population: Population, dt: float, rng: np.random.Generator) -> None:
        """Change the world's features at the end of a step. By default nobody moves."""

    def contacts(self, population: Population, person: int) -> Floats:
        """How strongly the person at this position is exposed to each person; needed for `log_transmissions`."""
        raise UnsupportedError(
            f"{type(self).__name__} cannot say who infected whom. Define contacts(self, population, person)."
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    # What follows is how the model uses a world. The built-in worlds override parts of it.

    def _lay_out(self, process: Process, initial: Mapping[str, Any]) -> tuple[Geography, Start]:
        """The world as data, and where `initial` puts people in it."""
        counts = plain_counts(process.states, initial)
        return Geography(Mixing.ASKED, np.array([float(counts.sum())])), Start(counts)

    def _ordered(self, table: pd.DataFrame) -> pd.DataFrame:
        """A population table in the order of this world's rows."""
        return table

    @property
    def _params(self) -> Mapping[str, float]:
        """Parameters that the world adds to the disease's."""
        return {}

    def _person_attributes(self) -> Mapping[str, Any]:
        """Properties and methods that people have in this world."""
        return {}

    def _space(self, model: Any) -> Any:
        """The Mesa space that shows this world in one model."""
        return None

    @property
    def _has_policy(self) -> bool:
        """Whether `_step` runs code of the user's."""
        return False

    def _step(self, model: Any) -> None:
        """Called at the end of every model step, if the world has a policy."""

    def _expose(self, simulation: Simulation, channel: int, exposure: Floats) -> None:
        living, population = simulation.people_table.living(), Population(simulation)
        found = self.exposure(population, shedding(simulation, channel, living))
        exposure[living] = self._one_each("exposure", found, len(population))

    def _move(self, simulation: Simulation, dt: float) -> None:
        self.move(Population(simulation), dt, simulation.generator(Purpose.WHO))

    def _infector(self, simulation: Simulation, channel: int, row: int) -> int:
        population = Population(simulation)
        rows = population._row_numbers()
        contacts = self.contacts(population, int(np.searchsorted(rows, row)))
        shares = self._one_each("contacts", contacts, len(rows)) * shedding(simulation, channel, rows)
        return pick_infector(simulation, rows, shares)

    def _one_each(self, method: str, returned: Any, number: int) -> Floats:
        """What a user's method returned, if it is a usable number for each person."""
        values = np.asarray(returned)
        is_numbers = values.dtype.kind in "biuf" and values.shape == (number,)
        if not (is_numbers and values.min() >= 0 and values.max() < np.inf):
            raise EpimesaError(
                f"{type(self).__name__}.{method} must return {number:,} finite numbers, "
                "zero or more: one for each person."
            )
        return values


def shedding(simulation: Simulation, channel: int, rows: np.ndarray | slice) -> Floats:
    """How infectious the people in these rows are, for one infection."""
    run = simulation.run
    amounts = run.channels.by.reshape(-1, run.state_count)[channel].take(run.people.state[rows])
    if run.people.infectiousness != NONE:
        amounts *= simulation.people_table.features[run.people.infectiousness, rows]
    return np.asarray(amounts)


def pick_infector(simulation: Simulation, rows: np.ndarray, shares: Floats) -> int:
    """One of the rows, drawn in proportion to its share of an exposure."""
    sums = np.cumsum(shares)
    if not (len(sums) and sums[-1] > 0):
        return NONE
    point = simulation.generator(Purpose.INFECTOR).random() * sums[-1]
    return int(rows[np.searchsorted(sums, point, side="right")])


def check_states(states: tuple[str, ...], initial: Mapping[str, Any]) -> None:
    for state in initial:
        if state not in states:
            raise unknown("state", state, states, "in initial")


def plain_counts(states: tuple[str, ...], initial: Mapping[str, Any]) -> Longs:
    """`initial` as the counts of a world with one place."""
    check_states(states, initial)
    return np.array([[whole(initial.get(state, 0), f"The initial count of {state}") for state in states]])

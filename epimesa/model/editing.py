"""Reading and changing a running model's parameters and counts."""

import math
from collections.abc import Callable, Iterator, MutableMapping
from typing import Any

import numpy as np

from epimesa.agents.population import Population
from epimesa.compiled.struct import Longs
from epimesa.engine.people.tables import check_rows_fit
from epimesa.engine.replicates import Purpose
from epimesa.engine.run import NONE
from epimesa.engine.simulation import Simulation
from epimesa.interventions.checks import check_amount, checked_changes, place_numbers, state_number
from epimesa.support.errors import EpimesaError, unknown, whole

# NumPy draws without replacement only from fewer than this many.
_LARGEST_URN = 10**9


class _Live(MutableMapping[str, Any]):
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __contains__(self, name: object) -> bool:
        return name in list(iter(self))

    def get(self, name: str, default: Any = None) -> Any:
        return dict(self).get(name, default)

    def __delitem__(self, name: str) -> None:
        raise EpimesaError(f"{name!r} can be changed, but not deleted.")

    def __repr__(self) -> str:
        return repr(dict(self))

    def copy(self, memo: Any = None) -> dict[str, Any]:
        """The values of the moment, which is also what a collector wants of `copy.deepcopy`."""
        return dict(self)

    __copy__ = __deepcopy__ = copy

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise EpimesaError(
                f"{name} is no attribute; write model.{type(self).__name__.lower()}[{name!r}] = ..."
            )
        super().__setattr__(name, value)


class Params(_Live):
    """A model's parameters. A change holds from the present moment; durations already drawn stay.

    Only before the run, and before anybody was changed by hand, are the initial people's drawn again.
    """

    def __iter__(self) -> Iterator[str]:
        return iter(self._simulation.params)

    def __getitem__(self, name: str) -> float:
        if name not in self._simulation.params:
            raise unknown("parameter", name, self)
        return self._simulation.params[name]

    def __setitem__(self, name: str, value: float) -> None:
        self.update({name: value})

    def update(self, values: Any = (), /, **more: float) -> None:  # type: ignore[override]
        """Change several at once, or none if any is refused."""
        simulation, changes = self._simulation, checked_changes(self, dict(values, **more))
        changed = {name for name, value in changes.items() if value != simulation.params[name]}
        simulation.set_params(changes)
        if simulation.started and not simulation.guard.is_running:
            simulation.params_set_between_runs |= changed


class Counts(_Live):
    """How many are in each state now. Setting a count adds people, or removes some at random."""

    def __init__(self, simulation: Simulation, after_change: Callable[[], None]) -> None:
        super().__init__(simulation)
        self._after_change = after_change

    def __iter__(self) -> Iterator[str]:
        return iter(self._simulation.system.states)

    def __getitem__(self, state: str) -> int:
        return int(self._simulation.run.totals[state_number(self._simulation.system, state)])

    def __setitem__(self, state: str, count: int) -> None:
        with self._simulation.guard:
            excess = self[state] - whole(count, f"The count of {state}")
            if excess > 0:
                move(self._simulation, state, None, number=excess)
            else:
                add(self._simulation, state, -excess)
            self._after_change()


def add(simulation: Simulation, state: str, number: int, city: Any = None, group: Any = None) -> None:
    system = simulation.system
    target, places = state_number(system, state), place_numbers(system, city, group)
    number = whole(number, f"The number of people to add to {state}")
    if system.has_people and simulation.setup.track_agents is not False:
        check_rows_fit(system, number + int(simulation.run.totals.sum()))
    sizes = simulation.run.arrival_share[places]
    shares = (
        simulation.generator(Purpose.EDITS).multinomial(number, sizes / sizes.sum())
        if len(places) > 1
        else [number]
    )
    for place, share in zip(places, shares, strict=True):
        if share:
            simulation.shift(place, NONE, place, target, int(share))


def move(
    simulation: Simulation,
    source: str,
    target: str | None,
    number: int | None = None,
    fraction: float | None = None,
    places: list[int] | None = None,
    destination: int | None = None,
) -> int:
    """Move people chosen at random, at most as many as there are, and say how many. No target removes them."""
    system = simulation.system
    check_amount(number, fraction)
    old, new = state_number(system, source), NONE if target is None else state_number(system, target)
    places = place_numbers(system) if places is None else places
    present = simulation.counts[places, old]
    moved = _how_many(simulation, int(present.sum()), number, fraction)
    for place, share in zip(places, _share_out(simulation, present, moved), strict=True):
        if share:
            simulation.shift(place, old, place if destination is None else destination, new, int(share))
    return moved


def move_chosen(
    population: Population,
    source: str,
    target: str,
    number: int | None,
    fraction: float | None,
    ranks: list[list[int]],
    where: Any,
) -> None:
    """As `move`, among the people whom `where` chooses. `ranks` are lists of places, in order of priority."""
    simulation = population._simulation
    system, people, rows = simulation.system, simulation.run.people, population._chosen_rows(where)
    rows, moved = rows[people.state[rows] == state_number(system, source)], np.zeros(0, np.int64)
    for places in ranks:
        able = rows[np.isin(people.place[rows], places)]
        count = _how_many(simulation, len(able), None if number is None else number - len(moved), fraction)
        moved = np.append(moved, simulation.generator(Purpose.EDITS).choice(able, count, replace=False))
    simulation.reassign(moved, None, np.full(len(moved), state_number(system, target)))


def _how_many(simulation: Simulation, present: int, number: int | None, fraction: float | None) -> int:
    wanted = min(number or 0, present) if fraction is None else round(fraction * present, 6)
    # Rounding at random keeps the mean right when the fraction gives no whole number.
    return math.floor(wanted) + int(
        wanted % 1 > 0 and simulation.generator(Purpose.EDITS).random() < wanted % 1
    )


def _share_out(simulation: Simulation, present: Longs, number: int) -> Longs:
    if len(present) == 1:
        return np.array([number])
    if present.sum() >= _LARGEST_URN:
        return np.diff(np.rint(np.cumsum(present) / present.sum() * number), prepend=0).astype(np.int64)
    return simulation.generator(Purpose.EDITS).multivariate_hypergeometric(present, number)

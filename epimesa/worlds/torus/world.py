"""People at real positions, exposed to whoever is within a radius."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epimesa.agents.feature import Feature
from epimesa.agents.population import Population
from epimesa.compiled.struct import Floats, Ints
from epimesa.disease.process import Process
from epimesa.engine.simulation import Simulation
from epimesa.engine.system import Geography, Start
from epimesa.support.errors import EpimesaError, finite
from epimesa.worlds.base import World, pick_infector, shedding
from epimesa.worlds.torus.grid import squared_distances, sum_nearby, wrapped
from epimesa.worlds.torus.movement import CompiledMovement, Movement, Stationary, Teleport

RADIUS = "radius"
LARGEST_RADIUS = 0.5
_TELEPORT = Teleport()


def checked_radius(radius: float) -> float:
    if not 0 <= finite(radius, "The radius") <= LARGEST_RADIUS:
        raise EpimesaError(
            f"The radius is {radius}; give one from 0 to {LARGEST_RADIUS}. The torus is 1 wide, "
            "so a wider disc would overlap itself."
        )
    return float(radius)


def _anywhere(rng: np.random.Generator, number: int) -> Floats:
    return rng.random(number)


class Torus(World):
    """The unit square with its edges joined. Exposure is the number of infectious people closer than `radius`.

        EpidemicModel(SIR(beta=1, gamma=0.3), initial={"S": 29_900, "I": 100},
                      world=Torus(radius=0.0022, movement=Teleport()), scheduler=FixedStep(1, "linear"))

    Each step infects from the states and positions at its start, and then moves everybody. Positions are the
    features `x` and `y`, uniform at first. The radius becomes the model's parameter `radius`, which can
    change during a run. `movement` is `Teleport()`, `RandomWalk(step)`, `Stationary()` (or None), or your own.
    """

    def __init__(self, radius: float, movement: Movement | None = _TELEPORT) -> None:
        self.radius = checked_radius(radius)
        self.movement = Stationary() if movement is None else movement
        if not isinstance(self.movement, Movement):
            raise EpimesaError(
                f"movement is {movement!r}; give Teleport(), RandomWalk(step), Stationary(), "
                "or an instance of your own subclass of Movement."
            )
        place = dict.fromkeys("xy", Feature(float, _anywhere))
        self.features = {**place, **self.movement.features, **type(self).features}

    def exposure(self, population: Population, infectiousness: Floats) -> Floats:
        x, y = np.array(population["x"]), np.array(population["y"])
        weights = self._one_each("exposure's infectiousness", infectiousness, len(x))
        sources, sums = np.flatnonzero(weights).astype(np.int32), np.empty(len(x))
        everybody = np.arange(len(x), dtype=np.int32)
        sum_nearby(x, y, radius_of(population._simulation), sources, weights[sources], everybody, sums)
        return sums

    def move(self, population: Population, dt: float, rng: np.random.Generator) -> None:
        moved = self.movement.move(population, dt, rng)
        try:
            x, y = (np.broadcast_to(np.asarray(each, np.float64), len(population)) for each in moved)
            if not np.isfinite([x, y]).all():
                raise ValueError
        except (TypeError, ValueError):
            raise EpimesaError(
                f"{type(self.movement).__name__}.move must return x and y: two arrays "
                f"of {len(population):,} finite numbers, one for each person."
            ) from None
        population["x"], population["y"] = wrapped(x), wrapped(y)

    def contacts(self, population: Population, person: int) -> Floats:
        x, y = np.array(population["x"]), np.array(population["y"])
        near = squared_distances(x, y, x[person], y[person]) < radius_of(population._simulation) ** 2
        near[person] = False
        return near.astype(np.float64)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(radius={self.radius!r}, movement={self.movement!r})"

    @property
    def _params(self) -> Mapping[str, float]:
        return {RADIUS: self.radius}

    def _lay_out(self, process: Process, initial: Mapping[str, Any]) -> tuple[Geography, Start]:
        if process.params.get(RADIUS, self.radius) != self.radius:
            raise EpimesaError("The disease has a parameter called radius, and so has the torus; rename it.")
        return super()._lay_out(process, initial)

    def _person_attributes(self) -> Mapping[str, Any]:
        from epimesa.worlds.torus.view import PERSON_ATTRIBUTES

        return PERSON_ATTRIBUTES

    def _space(self, model: Any) -> Any:
        from epimesa.worlds.torus.view import TorusSpace

        return TorusSpace(model)

    # The same three jobs again, on the stored columns and only for the people who matter. A subclass
    # that overrides one of the public methods gets the general way instead.

    def _expose(self, simulation: Simulation, channel: int, exposure: Floats) -> None:
        if type(self).exposure is not Torus.exposure:
            super()._expose(simulation, channel, exposure)
            return
        sources = _infectious(simulation, channel)
        weights = shedding(simulation, channel, sources)
        targets = _members(simulation, simulation.run.channels.source[channel])
        sum_nearby(*stored_positions(simulation), radius_of(simulation), sources, weights, targets, exposure)

    def _move(self, simulation: Simulation, dt: float) -> None:
        movement = self.movement
        is_compiled = isinstance(movement, CompiledMovement) and type(movement).move is CompiledMovement.move
        if is_compiled and type(self).move is Torus.move:
            movement._in_place(*stored_positions(simulation), dt, simulation.run.who)  # type: ignore[attr-defined]
        else:
            super()._move(simulation, dt)

    def _infector(self, simulation: Simulation, channel: int, row: int) -> int:
        if type(self).contacts is not Torus.contacts:
            return super()._infector(simulation, channel, row)
        (x, y), sources = stored_positions(simulation), _infectious(simulation, channel)
        squares = squared_distances(x.take(sources), y.take(sources), x[row], y[row])
        near = sources[(squares < radius_of(simulation) ** 2) & (sources != row)]
        return pick_infector(simulation, near, shedding(simulation, channel, near))


def radius_of(simulation: Simulation) -> float:
    return checked_radius(simulation.params[RADIUS])


def stored_positions(simulation: Simulation) -> tuple[Floats, Floats]:
    """Views of x and y by row, the rows of the dead among them."""
    people_table = simulation.people_table
    features, used = people_table.features, people_table.people.used
    return features[people_table.feature_number("x"), :used], features[
        people_table.feature_number("y"), :used
    ]


def _members(simulation: Simulation, state: int) -> Ints:
    people = simulation.run.people
    start = people.pool_start[state]
    return people.members[start : start + people.pool_size[state]]


def _infectious(simulation: Simulation, channel: int) -> Ints:
    states = simulation.system.states
    by = simulation.system.channels[channel].by
    return np.concatenate([_members(simulation, states.index(state)) for state in by])

"""People at real positions, exposed to whoever is within a radius."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np

from epimesa.agents.feature import Feature
from epimesa.agents.population import Population
from epimesa.compiled.struct import Floats, Ints, Longs
from epimesa.disease.process import Process
from epimesa.engine.geography import Geography, Layer, Mixing, Start
from epimesa.engine.simulation import Simulation
from epimesa.support.errors import EpimesaError
from epimesa.worlds.asking import Asking, call, one_each, pick_infector, shedding
from epimesa.worlds.base import World, declared_params, one_place
from epimesa.worlds.torus.columns import RADIUS, checked_radius, radius_of, stored_positions
from epimesa.worlds.torus.grid import squared_distances, sum_nearby, wrapped
from epimesa.worlds.torus.movement import CompiledMovement, Movement, Stationary, Teleport
from epimesa.worlds.torus.view import PERSON_ATTRIBUTES, TorusSpace

_TELEPORT = Teleport()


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

    _read_once: ClassVar[Mapping[str, str]] = {
        "radius": "Set it back, and write model.params['radius'] instead",
        "features": "",
    }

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
        weights = one_each(self, "exposure's infectiousness", infectiousness, len(x))
        sources, sums = np.flatnonzero(weights).astype(np.int32), np.empty(len(x))
        everybody = np.arange(len(x), dtype=np.int32)
        sum_nearby(x, y, radius_of(population._simulation), sources, weights[sources], everybody, sums)
        return sums

    def move(self, population: Population, dt: float, rng: np.random.Generator) -> None:
        moved = call(self.movement.move, population, dt, rng)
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
    def params(self) -> Mapping[str, float]:  # type: ignore[override]
        return {**declared_params(self.movement), RADIUS: self.radius}

    def lay_out(self, disease: Process, initial: Mapping[str, Any]) -> tuple[Geography, Start]:
        if disease.params.get(RADIUS, self.radius) != self.radius:
            raise EpimesaError("The disease has a parameter called radius, and so has the torus; rename it.")
        return one_place(Layer(Mixing.ASKED, surroundings=_OnColumns(self)), disease, initial)

    def person_attributes(self) -> Mapping[str, Any]:
        return PERSON_ATTRIBUTES

    def make_space(self, model: Any) -> Any:
        return TorusSpace(model)


class _OnColumns(Asking):
    """The same three jobs on the stored columns, and only for the people who matter.

    A subclass of `Torus` that overrides one of its methods has that method asked instead.
    """

    def expose(self, simulation: Simulation, layer: int, channel: int, exposure: Floats) -> None:
        if type(self.world).exposure is not Torus.exposure:
            super().expose(simulation, layer, channel, exposure)
            return
        sources = _infectious(simulation, channel)
        targets = _members(simulation, [simulation.system.channels[channel].source])
        if not (len(sources) and len(targets)):
            exposure.fill(0.0)
            return
        weights = shedding(simulation, layer, channel, sources)
        sum_nearby(*stored_positions(simulation), radius_of(simulation), sources, weights, targets, exposure)

    def move(self, simulation: Simulation, dt: float) -> None:
        movement = self.world.movement
        is_compiled = isinstance(movement, CompiledMovement) and type(movement).move is CompiledMovement.move
        if is_compiled and type(self.world).move is Torus.move:
            movement._in_place(*stored_positions(simulation), dt, simulation.run.who)
        else:
            super().move(simulation, dt)

    def infector(self, simulation: Simulation, layer: int, channel: int, row: int) -> int:
        if type(self.world).contacts is not Torus.contacts:
            return super().infector(simulation, layer, channel, row)
        (x, y), sources = stored_positions(simulation), _infectious(simulation, channel)
        squares = squared_distances(x.take(sources), y.take(sources), x[row], y[row])
        near = sources[(squares < radius_of(simulation) ** 2) & (sources != row)]
        return pick_infector(simulation, near, shedding(simulation, layer, channel, near))

    def contacts(self, simulation: Simulation, rows: Longs) -> Longs:
        if type(self.world).contacts is not Torus.contacts:
            return super().contacts(simulation, rows)
        (x, y), everybody = stored_positions(simulation), _members(simulation, simulation.system.states)
        near = np.zeros(len(x))
        sum_nearby(x, y, radius_of(simulation), rows.astype(np.int32), np.ones(len(rows)), everybody, near)
        return np.flatnonzero(near)


def _members(simulation: Simulation, states: Iterable[str | None]) -> Ints:
    people, names = simulation.run.people, simulation.system.states
    pools = [
        pool for state in states for pool in range(names.index(state), len(people.pool_size), len(names))
    ]
    lists = [people.members[people.pool_start[pool] :][: people.pool_size[pool]] for pool in pools]
    return lists[0] if len(lists) == 1 else np.concatenate(lists)


def _infectious(simulation: Simulation, channel: int) -> Ints:
    return _members(simulation, simulation.system.channels[channel].by)

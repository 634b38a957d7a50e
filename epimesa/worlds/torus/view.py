"""The torus as Mesa users know it: a `ContinuousSpace`, and agents that can ask for their neighbours."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from mesa.experimental.continuous_space import ContinuousSpace
from numpy.typing import ArrayLike

from epimesa.agents.column import ReadOnly
from epimesa.agents.person import Person
from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.run import NONE
from epimesa.support.errors import EpimesaError, UnsupportedError, non_negative, whole
from epimesa.worlds.base import space_of
from epimesa.worlds.torus.columns import radius_of, stored_positions
from epimesa.worlds.torus.grid import squared_distances, wrapped

Found = tuple[list[Person], Floats]


class TorusSpace(ContinuousSpace):
    """A view of the people's `x` and `y`, in the order of `model.population`. It stores nothing itself."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self.random = model.random
        self.dimensions = np.array([[0.0, 1.0], [0.0, 1.0]])
        self.ndims, self.size, self.center, self.torus = 2, np.ones(2), np.full(2, 0.5), True

    @property
    def agent_positions(self) -> Floats:
        """A read-only copy. To move people, set `person.position`, or `population["x"]` and `["y"]`."""
        simulation = self._model._simulation
        positions = wrapped(np.column_stack(stored_positions(simulation))[simulation.people_table.living()])
        positions.flags.writeable = False
        return positions

    @property
    def active_agents(self) -> list[Person]:
        return self._people(self._model.population._row_numbers())

    def calculate_difference_vector(self, point: ArrayLike, agents: Iterable[Person] | None = None) -> Floats:
        """From the point to each agent, the short way round."""
        positions = self.agent_positions if agents is None else [_position(each) for each in agents]
        differences = np.reshape(positions, (-1, 2)) - _point(point)
        return np.asarray(differences - np.rint(differences))

    def calculate_distances(
        self, point: ArrayLike, agents: Iterable[Person] | None = None
    ) -> tuple[Floats, list[Person]]:
        chosen = None if agents is None else list(agents)
        distances = np.hypot(*self.calculate_difference_vector(point, chosen).T)
        return distances, self.active_agents if chosen is None else chosen

    def get_agents_in_radius(self, point: ArrayLike, radius: float = 1) -> Found:
        return self._within(point, radius, NONE)

    def get_k_nearest_agents(self, point: ArrayLike, k: int = 1) -> Found:
        """The nearest first; all of them, if there are fewer than `k`."""
        return self._nearest(point, k, NONE)

    def _add_agent(self, agent: Any) -> int:
        raise UnsupportedError(
            "This space holds the model's people alone. Add one with Person(model, x=, y=)."
        )

    def _remove_agent(self, agent: Any) -> None:
        raise UnsupportedError("Everybody who lives is in this space. Call person.remove() instead.")

    def _squares(self, point: ArrayLike, without: int) -> Floats:
        """Squared distances by row; infinite for the dead and for the row `without`."""
        simulation = self._model._simulation
        people = simulation.run.people
        squares = squared_distances(*stored_positions(simulation), *_point(point).tolist())
        squares[people.free[: people.free_count]] = np.inf
        if without != NONE:
            squares[without] = np.inf
        return squares

    def _within(self, point: ArrayLike, radius: float, without: int) -> Found:
        squares = self._squares(point, without)
        rows = np.flatnonzero(squares <= min(non_negative(radius, "The radius"), 1) ** 2)
        return self._people(rows), np.sqrt(squares[rows])

    def _nearest(self, point: ArrayLike, k: int, without: int) -> Found:
        squares = self._squares(point, without)
        k = min(whole(k, "k"), int(np.isfinite(squares).sum()))
        rows = np.argpartition(squares, k - 1)[:k]
        rows = rows[np.argsort(squares[rows], kind="stable")]
        return self._people(rows), np.sqrt(squares[rows])

    def _people(self, rows: Longs) -> list[Person]:
        return list(self._model._objects.people_at(rows.tolist()))


def _point(point: Any) -> Floats:
    pair = np.asarray(point)
    if pair.shape != (2,) or pair.dtype.kind not in "iuf" or not np.isfinite(pair).all():
        raise EpimesaError(f"The position is {point!r}; give two finite numbers, as in (0.2, 0.7).")
    return pair.astype(np.float64)


def _position(person: Any) -> Floats:
    return ReadOnly.of(wrapped(np.array([person.x, person.y])))


def _set_position(person: Any, point: ArrayLike) -> None:
    person.x, person.y = wrapped(_point(point)).tolist()


def _set_pos(person: Person, point: ArrayLike | None) -> None:
    # Mesa's constructor sets it to None.
    if point is not None:
        _set_position(person, point)


def get_neighbors_in_radius(person: Any, radius: float = 1) -> Found:
    """The other people at most `radius` away, and their distances."""
    return space_of(person.model, TorusSpace)._within((person.x, person.y), radius, person._row)  # type: ignore[no-any-return]


def get_nearest_neighbors(person: Any, k: int = 1) -> Found:
    """The `k` nearest other people, and their distances."""
    return space_of(person.model, TorusSpace)._nearest((person.x, person.y), k, person._row)  # type: ignore[no-any-return]


def _neighbors(person: Any) -> list[Person]:
    space = space_of(person.model, TorusSpace)
    squares = space._squares((person.x, person.y), person._row)
    return space._people(np.flatnonzero(squares < radius_of(person.model._simulation) ** 2))  # type: ignore[no-any-return]


PERSON_ATTRIBUTES = {
    "position": property(_position, _set_position),
    "pos": property(_position, _set_pos),
    "space": property(lambda person: space_of(person.model, TorusSpace)),
    "neighbors": property(_neighbors),
    "get_neighbors_in_radius": get_neighbors_in_radius,
    "get_nearest_neighbors": get_nearest_neighbors,
}

"""A world as plain data: its places, and the layers in which people expose each other."""

import enum
import functools
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from epimesa.compiled.functions import Decoder
from epimesa.compiled.struct import Floats, Ints, Longs
from epimesa.disease.formula import Formula
from epimesa.support.errors import non_negative
from epimesa.support.snapshots import Constant

CITY, GROUP = "city", "group"


class Mixing(enum.IntEnum):
    """What a layer adds to a susceptible person's exposure. Up to `MATRIX`, all in a place share it."""

    FREQUENCY = 0  # I/N in their city, or else in the whole world
    DENSITY = 1  # I
    CAPACITY = 2  # I/N₀
    MATRIX = 3  # the sum of C·I/N over the groups
    GRAPH = 4  # their infectious neighbours
    CLUSTERS = 5  # the infectious among the other members of their cluster
    ASKED = 6  # whatever the world says at the start of each fixed step
    LAYERS = 7  # of a whole world only: it has several layers, or one with a weight


def read_only(values: ArrayLike, dtype: DTypeLike) -> np.ndarray:
    """An array that all runs and copies can share."""
    array = np.asarray(values, dtype)
    array = array if array.base is None else array.copy()
    array.flags.writeable = False
    return array


@dataclass(frozen=True)
class SparseRows(Constant):
    """A sparse matrix: row i has `columns[k]` and `weights[k]` for k from `start[i]` to `start[i + 1]`."""

    start: Longs
    columns: Ints
    weights: Floats

    def __post_init__(self) -> None:
        for name, dtype in (("start", np.int64), ("columns", np.int32), ("weights", np.float64)):
            object.__setattr__(self, name, read_only(getattr(self, name), dtype))

    @classmethod
    def from_entries(cls, size: int, rows: ArrayLike, columns: ArrayLike, weights: ArrayLike) -> "SparseRows":
        """A matrix of `size` rows. Entries keep their order within a row."""
        owners = np.asarray(rows, np.int64)
        order = np.argsort(owners, kind="stable")
        start = np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=size))])
        return cls(start, np.asarray(columns, np.int32)[order], np.asarray(weights, np.float64)[order])

    @property
    def rows(self) -> Longs:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    @functools.cached_property
    def end(self) -> Longs:
        return read_only(self.start[1:], np.int64)

    @functools.cached_property
    def is_weighted(self) -> bool:
        return bool((self.weights != 1).any())

    def transposed(self) -> "SparseRows":
        """The transpose of a square matrix."""
        return self.from_entries(len(self.start) - 1, self.columns, self.rows, self.weights)


@dataclass(frozen=True)
class Travel:
    """How people hop between places.

    A person takes a road at `rate` × its weight, times `factor` if their state is `panicking`. The factor
    may read `here`, `there`, `strength` and parameters. A place's alarm is its people in `alarming`
    states over its N₀: `here` is the alarm at the road's origin, and `there` is the road's row of `sight`
    times the alarms of all places. `rate` and `strength` may read parameters and the time.

    `monotone` promises that the factor never falls as `here` or `strength` grows, and never rises as
    `there` grows. It changes only the speed: rates are then bounded over a range of alarms.
    """

    roads: SparseRows
    rate: Formula
    travelling: tuple[str, ...]
    panicking: tuple[str, ...] = ()
    alarming: tuple[str, ...] = ()
    factor: Formula = field(default_factory=lambda: Formula(1, "The travel factor"))
    strength: Formula = field(default_factory=lambda: Formula(0, "The strength of panic"))
    sight: SparseRows | None = None
    monotone: bool = False


class Surroundings(Protocol):
    """A world that says who is exposed to whom at every fixed step. `layer` is its number among the layers."""

    def expose(self, simulation: Any, layer: int, channel: int, exposure: Floats) -> None:
        """Write, by row, the exposure of everybody whom this channel could infect."""

    def move(self, simulation: Any, dt: float) -> None: ...

    def infector(self, simulation: Any, layer: int, channel: int, row: int) -> int: ...

    def contacts(self, simulation: Any, rows: Longs) -> Longs:
        """The rows of those who are in contact with any of these people."""


@dataclass(frozen=True)
class Timetable(Constant):
    """When the edges of a graph take new weights, in order of time. An edge has an entry for each direction."""

    times: Floats
    forth: Longs
    back: Longs
    weights: Floats
    changes: Floats  # from the edge's weight before
    first_times: Floats  # by entry of the graph: when it is first there
    period: float = math.inf  # after which it all happens again


@dataclass(frozen=True)
class Layer:
    """One way in which people expose each other."""

    mixing: Mixing
    names: tuple[str, ...] = ()  # the parameters whose product is its weight; the last is its own name
    contacts: SparseRows | None = None  # row i lists whom person i exposes
    exposers: SparseRows | None = None  # row i lists who exposes person i, or group i
    timetable: Timetable | None = None
    graph: Any = None  # what the world made these from, for its space to show
    feature: str | None = None  # that says who is in which cluster
    per_member: bool = False  # whether a cluster's exposure is divided by the number of other members
    surroundings: Surroundings | None = None  # whom to ask

    @property
    def is_shared(self) -> bool:
        return self.mixing <= Mixing.MATRIX

    def weight(self, params: Mapping[str, float]) -> float:
        return math.prod(non_negative(params[name], f"The weight of the layer {name}") for name in self.names)


@dataclass(frozen=True)
class GroupColumn(Constant):
    """A feature that the members of each group share."""

    decoder: Decoder
    stored: Floats  # by group

    def __getitem__(self, group: int) -> Any:
        value = self.stored[group]
        return self.decoder[int(value)] if isinstance(self.decoder, tuple) else self.decoder(value)


@dataclass(frozen=True)
class Geography:
    """Where people are, and whom they meet. Places are cities or groups; other worlds are one place.

    Groups age into each other by `travel`, and then everybody is born into the first.
    """

    layers: tuple[Layer, ...]
    capacity: Floats  # N₀ of each place
    labels: tuple[Hashable, ...] | None = None  # None for a world without named places
    travel: Travel | None = None
    place_name: str = CITY
    columns: Mapping[str, GroupColumn] = field(default_factory=dict)
    nodes: tuple[Hashable, ...] | None = None  # the names of the rows, where there is a graph

    @functools.cached_property
    def place_numbers(self) -> dict[Hashable, int]:
        return {label: k for k, label in enumerate(self.labels or ())}

    @property
    def mixing(self) -> Mixing:
        is_plain = len(self.layers) == 1 and not self.layers[0].names
        return self.layers[0].mixing if is_plain else Mixing.LAYERS

    @property
    def has_groups(self) -> bool:
        return self.place_name == GROUP

    @property
    def has_cities(self) -> bool:
        return self.labels is not None and self.place_name == CITY

    @property
    def by_contact(self) -> bool:
        """Whether people of one place differ in their exposure."""
        return not all(layer.is_shared for layer in self.layers)

    @property
    def contacts(self) -> SparseRows | None:
        """The graph, if the world is nothing but a contact network whose edges are always there."""
        return (
            self.layers[0].contacts if self.mixing is Mixing.GRAPH and not self.layers[0].timetable else None
        )

    @property
    def birthplace(self) -> int | None:
        """Where everybody is born, unless that is where the birth happens."""
        return 0 if self.has_groups and self.travel else None

    @property
    def weight_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for layer in self.layers for name in layer.names))

    def has(self, *mixings: Mixing) -> bool:
        return any(layer.mixing in mixings for layer in self.layers)

    def shared_in(self, place: int) -> dict[str, Any]:
        """The values of the groups' columns in one of them."""
        return {name: column[place] for name, column in self.columns.items()}

    def multiplier(self, name: str) -> Floats:
        """By place: the susceptibility or infectiousness that all its people share."""
        return self.columns[name].stored if name in self.columns else np.ones(len(self.capacity))


@dataclass(frozen=True)
class Start(Constant):
    """The initial state: counts by place and state, and any people whose place or state is given."""

    counts: Longs
    pinned: Longs | None = None  # by row: place × number of states + state, or -1 to draw it
    places: Longs | None = None  # by row, where everybody's place is given but not their state

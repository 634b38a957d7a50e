"""A model as plain data. The schedulers, the ODE and the master equation all read this."""

import enum
import functools
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from epimesa.compiled.functions import Decoder
from epimesa.compiled.struct import Floats, Ints, Longs
from epimesa.disease.channels import Channel, Kind, Outcome
from epimesa.disease.formula import POPULATION_SIZE, TIME, Formula
from epimesa.support.snapshots import Constant

NO_RATE = (Kind.TIMED, Kind.DEATH, Kind.REPLACEMENT)
AGE = "age"
TIME_IN_STATE = "time_in_state"
SUSCEPTIBILITY = "susceptibility"
INFECTIOUSNESS = "infectiousness"


class Mixing(enum.IntEnum):
    """What a susceptible person's exposure is."""

    FREQUENCY = 0  # I/N in their place
    DENSITY = 1  # I
    CAPACITY = 2  # I/N₀
    GRAPH = 3  # their infectious neighbours along `Geography.contacts`
    ASKED = 4  # whatever the world says at the start of each fixed step


@dataclass(frozen=True)
class SparseRows(Constant):
    """A sparse matrix: row i has `columns[k]` and `weights[k]` for k from `start[i]` to `start[i + 1]`."""

    start: Longs
    columns: Ints
    weights: Floats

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
    """A world that says who is exposed to whom at every fixed step."""

    def expose(self, simulation: Any, channel: int, exposure: Floats) -> None:
        """Write, by row, the exposure of everybody whom this channel could infect."""

    def move(self, simulation: Any, dt: float) -> None: ...

    def infector(self, simulation: Any, channel: int, row: int) -> int: ...


@dataclass(frozen=True)
class Geography:
    """Where people are: in one or more well-mixed places, or each with their own contacts."""

    mixing: Mixing
    capacity: Floats  # N₀ of each place
    labels: tuple[Hashable, ...] | None = None  # None for a world without named places
    travel: Travel | None = None
    contacts: SparseRows | None = None  # row i lists whom person i exposes
    exposers: SparseRows | None = None  # its transpose: row i lists who exposes person i
    nodes: tuple[Hashable, ...] | None = None  # the names of the rows of `contacts`
    surroundings: Surroundings | None = None  # whom to ask

    @functools.cached_property
    def place_numbers(self) -> dict[Hashable, int]:
        return {label: k for k, label in enumerate(self.labels or ())}

    @property
    def by_contact(self) -> bool:
        return self.mixing in (Mixing.GRAPH, Mixing.ASKED)


@dataclass(frozen=True, eq=False)
class System:
    """Everything about a model but its parameters' values, its initial state and its interventions.

    Channels with a rate come first. Where there are deaths, each state has a death channel, in order.
    """

    states: tuple[str, ...]
    channels: tuple[Channel, ...]
    geography: Geography
    infected_states: tuple[str, ...] = ()
    features: Mapping[str, Decoder] = field(default_factory=dict)
    has_people: bool = True
    max_count: int | None = None
    rate_resolution: float = 1 / 128
    start_date: str | None = None  # of time 0, in ISO form

    @property
    def place_count(self) -> int:
        return len(self.geography.capacity)

    @functools.cached_property
    def rate_channels(self) -> tuple[Channel, ...]:
        return tuple(channel for channel in self.channels if channel.kind not in NO_RATE)

    @functools.cached_property
    def outcome_names(self) -> tuple[str, ...]:
        return tuple(outcome.name for channel in self.channels for outcome in channel.outcomes)

    def has(self, *kinds: Kind) -> bool:
        """Whether any channel is of one of these kinds."""
        return any(channel.kind in kinds for channel in self.channels)

    def infects(self, channel: Channel, outcome: Outcome) -> bool:
        """Whether an event counts as an infection: so does any way from an uninfected state into an infected one."""
        is_healthy = self.has_people and channel.source not in (None, *self.infected_states)
        enters = any(state in self.infected_states for state in outcome.products)
        return channel.kind is Kind.INFECTION or (is_healthy and enters)

    def law_reads(self, kind: Kind, names: Collection[str]) -> bool:
        """Whether a law of stages (`TIMED`) or of lives (`DEATH`) reads any of these names."""
        laws = (channel.duration for channel in self.channels if channel.kind is kind and channel.duration)
        return any(formula.reads(names) for law in laws for formula in law.arguments.values())

    def formulas(self) -> Iterator[Formula]:
        for channel in self.channels:
            yield from channel.formulas()

    def count_names(self, params: Mapping[str, float]) -> tuple[str, ...]:
        """The names under which functions read counts: the states, and N unless something else has it."""
        taken = (
            POPULATION_SIZE in params or POPULATION_SIZE in self.features or POPULATION_SIZE in self.states
        )
        return self.states if taken else (*self.states, POPULATION_SIZE)

    @functools.cached_property
    def clock_names(self) -> tuple[str, ...]:
        """Features that change as time passes."""
        if not self.has_people:
            return ()
        return (TIME_IN_STATE, AGE) if self.has(Kind.DEATH) else (TIME_IN_STATE,)

    @property
    def personal_names(self) -> tuple[str, ...]:
        return (*self.features, *self.clock_names)

    def readable_names(self, params: Mapping[str, float]) -> tuple[str, ...]:
        return (*params, *self.count_names(params), TIME, *self.personal_names)

    @functools.cached_property
    def needs_rows(self) -> bool:
        """Whether who is who matters, even with equal susceptibility and infectiousness."""
        personal = any(formula.reads(self.personal_names) for formula in self.formulas())
        return personal or self.has(*NO_RATE) or self.geography.by_contact


@dataclass(frozen=True)
class Start(Constant):
    """The initial state: counts by place and state, and any people whose place and state are given."""

    counts: Longs
    pinned: Longs | None = None  # by row: place × number of states + state, or -1 to draw it

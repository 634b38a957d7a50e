"""A model as plain data. The schedulers, the ODE and the master equation all read this."""

import functools
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from epimesa.compiled.functions import Decoder
from epimesa.compiled.struct import Floats
from epimesa.disease.channels import Channel, Kind, Outcome
from epimesa.disease.formula import POPULATION_SIZE, TIME, Formula
from epimesa.disease.process import check_values
from epimesa.engine.geography import Geography, Mixing
from epimesa.support.errors import EpimesaError

NO_RATE = (Kind.TIMED, Kind.DEATH, Kind.REPLACEMENT)
AGE = "age"
TIME_IN_STATE = "time_in_state"
SUSCEPTIBILITY = "susceptibility"
INFECTIOUSNESS = "infectiousness"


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

    def is_spread(self, channel: Channel) -> bool:
        """Whether the places share a channel's rate by their sizes: arrivals do, unless each group has its own."""
        return channel.kind is Kind.ARRIVAL and not (channel.rate and channel.rate.reads(self.group_names))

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

    @functools.cached_property
    def group_names(self) -> tuple[str, ...]:
        """The groups' columns, but for those that a feature of the same name hides."""
        return tuple(name for name in self.geography.columns if name not in self.personal_names)

    def readable_names(self, params: Mapping[str, float]) -> tuple[str, ...]:
        return (*params, *self.count_names(params), TIME, *self.personal_names, *self.group_names)

    def is_load(self, infectiousness: Formula) -> bool:
        """Whether a state's infectiousness is each person's own, since it reads their features or the time."""
        return infectiousness.reads([TIME, *self.personal_names])

    def check_values(self, params: Mapping[str, float]) -> None:
        """Refuse parameters that make a rate, a length or a probability impossible, in any group."""
        check_values(self.channels, params)
        by_group = [each for each in self.channels if any(f.reads(self.group_names) for f in each.formulas())]
        for place, label in enumerate(self.geography.labels or () if by_group else ()):
            shared = self.geography.shared_in(place)
            try:
                check_values(by_group, {**params, **{name: shared[name] for name in self.group_names}})
            except EpimesaError as error:
                raise EpimesaError(f"In the group {label!r}: {error}") from None

    @functools.cached_property
    def exposure_scale(self) -> Floats:
        """What multiplies the exposure in each place."""
        geography = self.geography
        if geography.mixing is Mixing.CAPACITY:
            return 1 / np.maximum(geography.capacity, 1)
        return geography.multiplier(SUSCEPTIBILITY)

    @functools.cached_property
    def loads(self) -> tuple[Formula, ...]:
        return tuple(each for channel in self.channels for each in channel.by.values() if self.is_load(each))

    @functools.cached_property
    def needs_rows(self) -> bool:
        """Whether who is who matters, even with equal susceptibility and infectiousness."""
        personal = any(formula.reads(self.personal_names) for formula in self.formulas())
        return personal or bool(self.loads) or self.has(*NO_RATE) or self.geography.by_contact

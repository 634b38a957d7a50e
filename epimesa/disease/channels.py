"""The one form in which schedulers, the ODE and the master equation read what can happen."""

import enum
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from epimesa.disease.durations import Duration
from epimesa.disease.formula import Formula


class Kind(enum.IntEnum):
    """What a channel's rate multiplies."""

    TRANSITION = 0  # the people in the source state
    INFECTION = 1  # those people times their exposure
    TRAVEL = 2  # those people times the weight of the ways out of their place
    REACTION = 3  # the ways to pick the reactants
    PROPENSITY = 4  # nothing, while there are enough reactants
    BIRTH = 5  # everybody in the place
    ARRIVAL = 6  # the place's share of all arrivals
    TIMED = 7  # no rate: it happens when a drawn duration ends
    DEATH = 8  # no rate: it happens when a drawn lifespan ends
    REPLACEMENT = 9  # no rate: a birth that happens at each death


@dataclass(frozen=True)
class Outcome:
    """One way in which a channel's event can end. `share` is None where it is the only one."""

    name: str
    products: Mapping[str, int]
    share: Formula | None = None


@dataclass(frozen=True)
class Channel:
    """A kind of event: it takes the reactants and gives the products of one of its outcomes."""

    name: str
    kind: Kind
    reactants: Mapping[str, int]
    outcomes: tuple[Outcome, ...]
    rate: Formula | None = None
    duration: Duration | None = None
    by: Mapping[str, Formula] = field(default_factory=dict)  # infectious states, with relative infectiousness

    @property
    def source(self) -> str | None:
        """The state that a person leaves."""
        return next(iter(self.reactants), None)

    def change(self, outcome: Outcome) -> dict[str, int]:
        """The net change of each count that the outcome changes."""
        states = {**self.reactants, **outcome.products}
        net = {state: outcome.products.get(state, 0) - self.reactants.get(state, 0) for state in states}
        return {state: change for state, change in net.items() if change}

    def formulas(self) -> Iterator[Formula]:
        if self.rate is not None:
            yield self.rate
        if self.duration is not None:
            yield from self.duration.arguments.values()
        yield from self.by.values()
        yield from (outcome.share for outcome in self.outcomes if outcome.share is not None)

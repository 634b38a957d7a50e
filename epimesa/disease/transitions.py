"""How a person passes from one state to another."""

from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Any

from epimesa.disease.channels import Channel, Kind, Outcome
from epimesa.disease.durations import as_duration
from epimesa.disease.formula import Formula, FormulaLike
from epimesa.disease.states import as_name, state_name
from epimesa.support.errors import EpimesaError

Target = str | Mapping[str, FormulaLike]


class Transition:
    """Leave `source` for `target`, at a `rate` per person or `after` a drawn duration.

    Separate transitions out of a state race. A mapping as the target branches, with these probabilities:

        Transition("I", "R", rate="gamma")
        Transition("I", {"R": 0.9, "D": 0.1}, after=Gamma(mean=5, shape=2))
    """

    def __init__(
        self, source: str, target: Target, rate: FormulaLike | None = None, *, after: Any = None
    ) -> None:
        source = state_name(source)
        name, outcomes = _outcomes(source, target)
        if (rate is None) == (after is None):
            raise EpimesaError(f"Give the transition {name} either rate= or after=, and not both.")
        if rate is None:
            duration = as_duration(after, f"after= of {name}")
            self.channel = Channel(name, Kind.TIMED, {source: 1}, outcomes, duration=duration)
        else:
            self.channel = Channel(
                name, Kind.TRANSITION, {source: 1}, outcomes, Formula(rate, f"The rate of {name}")
            )

    def __repr__(self) -> str:
        return f"Transition({self.channel.name}, {self.channel.rate or self.channel.duration!r})"


class Infection:
    """Leave `source` for `target` with hazard `rate` × exposure; the world gives the exposure.

    `by` names the infectious state, several, or maps them to their relative infectiousness:

        Infection("S", "E", by={"I": 1, "A": 0.5}, rate="beta")
    """

    def __init__(
        self,
        source: str,
        target: Target,
        by: str | Iterable[str] | Mapping[str, FormulaLike],
        rate: FormulaLike,
    ) -> None:
        source = state_name(source)
        name, outcomes = _outcomes(source, target)
        weights = (
            by if isinstance(by, Mapping) else dict.fromkeys([by] if isinstance(by, str | Enum) else by, 1)
        )
        if not weights:
            raise EpimesaError(f"by= of the infection {name} is empty; name at least one infectious state.")
        infectious = {
            as_name(state): Formula(each, f"The infectiousness of {state}") for state, each in weights.items()
        }
        formula = Formula(rate, f"The rate of {name}")
        self.channel = Channel(name, Kind.INFECTION, {source: 1}, outcomes, formula, by=infectious)

    def __repr__(self) -> str:
        return f"Infection({self.channel.name}, by {', '.join(self.channel.by)}, {self.channel.rate!r})"


def _outcomes(source: str, target: Target) -> tuple[str, tuple[Outcome, ...]]:
    given = target if isinstance(target, Mapping) else {state_name(target): None}
    shares = {state_name(state): share for state, share in given.items()}
    if not shares:
        raise EpimesaError(f"The transition from {source} has no target; name at least one state.")
    outcomes = []
    for state, share in shares.items():
        name = f"{source} → {state}"
        if state == source:
            raise EpimesaError(f"{name} changes nothing; give a target other than the source.")
        formula = None if share is None else Formula(share, f"The probability of {name}")
        outcomes.append(Outcome(name, {state: 1}, formula))
    return f"{source} → {' or '.join(shares)}", tuple(outcomes)

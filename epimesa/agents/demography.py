"""Births, deaths and arrivals."""

from collections.abc import Mapping
from typing import Any, ClassVar

from epimesa.disease.channels import Channel, Kind, Outcome
from epimesa.disease.durations import as_duration
from epimesa.disease.formula import Formula, FormulaLike
from epimesa.disease.states import as_name
from epimesa.support.errors import EpimesaError, unknown


class Demography:
    """How people come and go.

    - `lifespan`: the law of the age at death. People then have an `age` and a `lifespan`.
    - `birth_rate`: births per head and unit of time. Without it, each death is replaced by a birth.
    - `born_into`: the state of newborns; the disease's first by default.
    - `arrival_rates`: for each state, the rate of a Poisson stream of arrivals, as in `{"I": 0.1}`.
    - `arrivals`: groups that come at set times, as in `{120: {"S": 30, "I": 60}}`.

    Where there are cities, a newborn stays in the city of the birth, and arrivals spread by city size.
    """

    _read_once: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ["lifespan", "birth_rate", "born_into", "arrival_rates", "arrivals"],
        "Set it back, and let it name a parameter, which you can change",
    )

    def __init__(
        self,
        lifespan: Any = None,
        birth_rate: FormulaLike | None = None,
        *,
        born_into: str | None = None,
        arrival_rates: Mapping[str, FormulaLike] | None = None,
        arrivals: Mapping[float, Mapping[str, int]] | None = None,
    ) -> None:
        self.lifespan = None if lifespan is None else as_duration(lifespan, "The lifespan")
        self.birth_rate = None if birth_rate is None else Formula(birth_rate, "The birth rate")
        self.born_into = as_name(born_into)
        if not isinstance(self.born_into, str | None):
            raise EpimesaError(
                f"born_into is {born_into!r}; give one state. To vaccinate some at birth, let them be born into a "
                "short stage whose exit has branches."
            )
        rates = arrival_rates or {}
        self.arrival_rates = {
            as_name(state): Formula(rate, f"The arrival rate of {state}") for state, rate in rates.items()
        }
        self.arrivals = {time: dict(group) for time, group in (arrivals or {}).items()}

    @property
    def _can_grow(self) -> bool:
        return bool(self.arrival_rates or self.arrivals or (self.birth_rate and self.birth_rate.written != 0))

    def _channels(self, states: tuple[str, ...]) -> list[Channel]:
        born_into = self.born_into or states[0]
        for state in (born_into, *self.arrival_rates):
            if state not in states:
                raise unknown("state", state, states, "in the demography")

        def entering(name: str, kind: Kind, state: str, rate: Formula | None) -> Channel:
            return Channel(name, kind, {}, (Outcome(name, {state: 1}),), rate)

        channels = [
            entering(f"{state} arrives", Kind.ARRIVAL, state, rate)
            for state, rate in self.arrival_rates.items()
        ]
        if self.lifespan:
            for state in states:
                name = f"{state} dies"
                channels.append(
                    Channel(name, Kind.DEATH, {state: 1}, (Outcome(name, {}),), duration=self.lifespan)
                )
        if self.birth_rate or self.lifespan:
            channels.append(
                entering(
                    "birth", Kind.BIRTH if self.birth_rate else Kind.REPLACEMENT, born_into, self.birth_rate
                )
            )
        return channels

    def __repr__(self) -> str:
        return f"Demography({', '.join(f'{name}={each!r}' for name, each in vars(self).items() if each)})"

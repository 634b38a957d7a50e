"""What a column of data measures in a model."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from epimesa.results.record import Record
from epimesa.support.errors import EpimesaError, fraction, unknown


class Observable:
    """A sum over `states`, of which the share `reporting` is seen: a number, or a parameter's name."""

    # Whether a value is the rise of `_level` over an interval, rather than the level itself.
    _is_flow: ClassVar[bool] = False

    def __init__(self, states: str | Iterable[str], *, reporting: float | str = 1.0) -> None:
        names = list(states) if isinstance(states, Iterable) and not isinstance(states, str) else [states]
        if not names or not all(isinstance(name, str) for name in names):
            raise EpimesaError(
                f"{type(self).__name__} was given {states!r}; name a state such as 'I', or a list of them."
            )
        self.states: tuple[str, ...] = tuple(dict.fromkeys(map(str, names)))
        self.reporting = reporting if isinstance(reporting, str) else fraction(reporting, "reporting")
        self.city: Hashable | None = None

    def of(self, result: Any, params: Mapping[str, float] | None = None) -> pd.Series:
        """The expected observation at each row of a `Result` or an `Ensemble`.

        `params` is needed only where `reporting` names a parameter.
        """
        values = pd.Series(self._level(result._record), result._index, name=self._name)
        if self._is_flow:
            before = values.groupby(level="run") if values.index.nlevels > 1 else values
            values = values - before.shift(fill_value=0)
        share = self._share(params or {})
        return values if share == 1 else values * share

    def _level(self, record: Record) -> np.ndarray:
        """By row, before reporting: the people present, or the entries since the start."""
        return np.asarray(record.entries[:, self._state_numbers(record.states)].sum(axis=1))

    def _state_numbers(self, states: tuple[str, ...]) -> list[int]:
        for state in self.states:
            if state not in states:
                raise unknown("state", state, states, f"in {self!r}")
        return [states.index(state) for state in self.states]

    def _share(self, params: Mapping[str, float]) -> float:
        if not isinstance(self.reporting, str):
            return self.reporting
        if self.reporting not in params:
            raise unknown("parameter", self.reporting, params, f"in {self!r}")
        return fraction(params[self.reporting], f"The reporting fraction {self.reporting}")

    @property
    def _name(self) -> str:
        """A few words for a legend."""
        return " + ".join(self.states)

    def __repr__(self) -> str:
        arguments = [repr(self.states[0] if len(self.states) == 1 else list(self.states))]
        arguments += [f"reporting={self.reporting!r}"] * (self.reporting != 1)
        arguments += [f"city={self.city!r}"] * (self.city is not None)
        return f"{type(self).__name__}({', '.join(arguments)})"


class Prevalence(Observable):
    """How many are in a state, or in any of several, everywhere or in one `city`.

    `reporting` is the share that is seen: a number, or a parameter's name.
    """

    def __init__(
        self, states: str | Iterable[str], *, reporting: float | str = 1.0, city: Hashable | None = None
    ) -> None:
        super().__init__(states, reporting=reporting)
        self.city = city

    def _level(self, record: Record) -> np.ndarray:
        counts = record.totals if self.city is None else record.counts[:, self._city_number(record.cities)]
        return np.asarray(counts[:, self._state_numbers(record.states)].sum(axis=1))

    def _city_number(self, cities: tuple[Hashable, ...] | None) -> int:
        if cities is None:
            raise EpimesaError(f"{self!r} names a city, but this world has none; leave out city=.")
        if self.city not in cities:
            raise unknown("city", self.city, cities, f"in {self!r}")
        return cities.index(self.city)

    @property
    def _name(self) -> str:
        return super()._name + ("" if self.city is None else f" in {self.city}")


class Incidence(Observable):
    """Entries into a state in the interval that ends at each time. Entries into several states add up.

    `reporting` is the share that is seen: a number, or a parameter's name.
    """

    _is_flow = True

    @property
    def _name(self) -> str:
        return f"new {super()._name}"


class Cumulative(Observable):
    """Entries into a state since time 0, not counting the initial people. Entries into several states add up.

    `reporting` is the share that is seen: a number, or a parameter's name.
    """

    @property
    def _name(self) -> str:
        return f"{super()._name} so far"

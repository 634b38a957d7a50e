"""The arrays behind a result or an ensemble."""

import functools
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epimesa.support.errors import EpimesaError


@dataclass(frozen=True)
class Record:
    """Report rows as arrays. An ensemble keeps all its runs' rows in one record."""

    states: tuple[str, ...]
    infected_states: tuple[str, ...]
    cities: tuple[Hashable, ...] | None
    times: np.ndarray
    counts: np.ndarray  # by row, place and state
    entries: np.ndarray  # by row and state, since the start
    infections: np.ndarray  # by row, since the start
    alarming_states: tuple[str, ...] = ()  # those whose first person in a city is the wave's arrival
    start_date: str | None = None  # of time 0, in ISO form

    def rows(self, which: slice | np.ndarray) -> "Record":
        arrays = (self.times, self.counts, self.entries, self.infections)
        return self.with_arrays(*(each[which] for each in arrays))

    def with_arrays(
        self, times: np.ndarray, counts: np.ndarray, entries: np.ndarray, infections: np.ndarray
    ) -> "Record":
        return replace(self, times=times, counts=counts, entries=entries, infections=infections)

    def table(self, values: np.ndarray, index: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(values, index=index, columns=_columns(self.states).view())

    @property
    def totals(self) -> np.ndarray:
        return self.counts[:, 0] if self.cities is None else self.counts.sum(axis=1)

    def city_table(self, index: pd.Index) -> pd.DataFrame:
        """The counts under `index` with a last level for the city."""
        if self.cities is None:
            raise EpimesaError("This world has no cities; use .counts instead.")
        outer = index if isinstance(index, pd.MultiIndex) else pd.MultiIndex.from_arrays([index])
        number = len(self.cities)
        full = pd.MultiIndex(
            levels=[*outer.levels, pd.Index(self.cities, tupleize_cols=False)],
            codes=[
                *(np.repeat(codes, number) for codes in outer.codes),
                np.tile(np.arange(number), len(index)),
            ],
            names=[*outer.names, "city"],
        )
        return self.table(self.counts.reshape(-1, len(self.states)), full)


def _columns(states: tuple[str, ...]) -> pd.Index:
    """Making an index of text takes longer than a small run. Names from an Enum must stay as they are."""
    return (
        _text_index(states) if all(type(each) is str for each in states) else pd.Index(states, dtype=object)
    )


_text_index = functools.lru_cache(maxsize=16)(pd.Index)

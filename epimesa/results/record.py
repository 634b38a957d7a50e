"""The arrays behind a result or an ensemble."""

import functools
import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from epimesa.engine.geography import CITY, GROUP
from epimesa.support.errors import EpimesaError

_BY_ROW = ("times", "counts", "entries", "infections", "group_entries", "group_infections")
_PLURAL = {CITY: "cities", GROUP: "groups"}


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
    place_name: str = CITY  # what `cities` are: cities or groups
    group_entries: np.ndarray | None = None  # by row, group and state, since the start
    group_infections: np.ndarray | None = None  # by row and group, since the start

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        """All that has a value for each row."""
        return {name: each for name in _BY_ROW if (each := getattr(self, name)) is not None}

    def with_arrays(self, arrays: Mapping[str, Any]) -> "Record":
        return replace(self, **arrays)

    def rows(self, which: slice | np.ndarray) -> "Record":
        return self.with_arrays({name: each[which] for name, each in self.arrays.items()})

    def places(self, kind: str) -> tuple[Hashable, ...]:
        """The labels of the cities or of the groups, whichever `kind` says."""
        if self.cities is None or self.place_name != kind:
            fix = (
                "use .counts"
                if self.cities is None
                else f"it has {_PLURAL[self.place_name]}, so use .by_{self.place_name}"
            )
            raise EpimesaError(f"This world has no {_PLURAL[kind]}; {fix} instead.")
        return self.cities

    def final_sizes(self, last_rows: Any) -> Any:
        if not self.infected_states:
            warnings.warn(
                "The final size is 0, since no event of this model is an Infection. To count the entries into a "
                f"state, use Cumulative({self.states[-1]!r}).of(result).",
                stacklevel=3,
            )
        return self.infections[last_rows]

    def table(self, values: np.ndarray, index: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(values, index=index, columns=_columns(self.states).view())

    @property
    def totals(self) -> np.ndarray:
        return self.counts[:, 0] if self.cities is None else np.einsum("rps->rs", self.counts)

    def place_table(self, kind: str, values: Any, index: pd.Index) -> pd.DataFrame:
        """Values by row, place and state, under `index` with a last level for the city or the group."""
        places = self.places(kind)
        outer = index if isinstance(index, pd.MultiIndex) else pd.MultiIndex.from_arrays([index])
        full = pd.MultiIndex(
            levels=[*outer.levels, pd.Index(places, tupleize_cols=False)],
            codes=[
                *(np.repeat(codes, len(places)) for codes in outer.codes),
                np.tile(np.arange(len(places)), len(index)),
            ],
            names=[*outer.names, kind],
        )
        return self.table(values.reshape(-1, len(self.states)), full)


def _columns(states: tuple[str, ...]) -> pd.Index:
    """Making an index of text takes longer than a small run. Names from an Enum must stay as they are."""
    return (
        _text_index(states) if all(type(each) is str for each in states) else pd.Index(states, dtype=object)
    )


_text_index = functools.lru_cache(maxsize=16)(pd.Index)

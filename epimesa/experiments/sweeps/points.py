"""The parameter sets of a sweep."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epimesa.compiled.struct import Longs
from epimesa.experiments.fingerprint import stored_fingerprint
from epimesa.support.errors import EpimesaError

RESERVED = ("run", "seed", "error", "result", "rng", "_row", "_check")

_AXES: Any = (
    list,
    tuple,
    range,
    np.ndarray,
    pd.Series,
    pd.Index,
    Iterator,
    type({}.keys()),
    type({}.values()),
)
_LONGEST_LABEL = 80


@dataclass(frozen=True)
class Points:
    """For a grid, every combination of the `values`, the last name varying fastest; else those side by side."""

    values: dict[str, list[Any]]
    is_grid: bool

    @property
    def count(self) -> int:
        lengths = [len(each) for each in self.values.values()]
        return math.prod(lengths if self.is_grid else lengths[:1])

    def __getitem__(self, point: int) -> dict[str, Any]:
        return {name: self.values[name][k] for name, k in self._choices(point).items()}

    def _choices(self, points: Any) -> dict[str, Any]:
        choices, stride = {}, self.count
        for name, values in self.values.items():
            stride = stride // len(values) if self.is_grid else 1
            choices[name] = points // stride % len(values)
        return choices

    def columns(self, points: Longs) -> dict[str, Any]:
        return {name: _column(self.values[name]).take(ks) for name, ks in self._choices(points).items()}

    def described(self) -> dict[str, Any]:
        """As JSON. A value that is no plain number or text becomes a label with a fingerprint."""
        values = {name: [_described(each) for each in column] for name, column in self.values.items()}
        return {"layout": "grid" if self.is_grid else "table", "values": values}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Points":
        values = {name: list(map(_restored, column)) for name, column in description["values"].items()}
        return cls(values, description["layout"] == "grid")


def points_of(parameters: Any) -> Points:
    if isinstance(parameters, Mapping):
        points = Points({name: _axis(name, given) for name, given in parameters.items()}, is_grid=True)
    else:
        points = Points(_table(parameters), is_grid=False)
    for name, values in points.values.items():
        if not isinstance(name, str):
            raise EpimesaError(f"A parameter is named {name!r}; name each by a string.")
        if name in RESERVED:
            fix = (
                "Use runs= for replicates and rng= for their seed" if name in ("rng", "seed") else "Rename it"
            )
            raise EpimesaError(f"A sweep cannot vary {name!r}, a name that it uses itself. {fix}.")
        if not values:
            raise EpimesaError(f"There are no values for {name}; give at least one.")
        values[:] = [
            each.item() if isinstance(each, np.number | np.bool_ | np.str_) else each for each in values
        ]
    return points


def _axis(name: str, given: Any) -> list[Any]:
    if isinstance(given, set | frozenset):
        raise EpimesaError(f"The values of {name} are a set, which has no order; give a list.")
    if isinstance(given, np.ndarray) and not given.ndim:
        return [given.item()]
    return list(given) if isinstance(given, _AXES) else [given]


def _table(sets: Any) -> dict[str, list[Any]]:
    if isinstance(sets, pd.DataFrame):
        if sets.columns.has_duplicates:
            twice = sets.columns[sets.columns.duplicated()][0]
            raise EpimesaError(f"The table of parameters has two columns named {twice!r}; keep one.")
        return {name: column.tolist() for name, column in sets.items()}
    sets = list(sets) if isinstance(sets, Iterator) else sets
    if not isinstance(sets, Sequence) or not sets or not all(isinstance(each, Mapping) for each in sets):
        raise EpimesaError(
            f"parameters is {sets!r:.200}; give a grid such as {{'beta': [1, 2]}}, "
            "a DataFrame with a row for each set, or a list of dicts."
        )
    for k, each in enumerate(sets):
        if set(each) != set(sets[0]):
            raise EpimesaError(
                f"Parameter set {k} names {list(each)}, and the first {list(sets[0])}; give all the same names."
            )
    return {name: [each[name] for each in sets] for name in sets[0]}


def _column(values: list[Any]) -> Any:
    if all(map(_is_plain, values)):
        return pd.Series(values).array
    return pd.Series(np.fromiter(values, object, len(values)), dtype=object).array


def _is_plain(value: Any) -> bool:
    return value is None or isinstance(value, bool | int | float | str)


def label(value: Any) -> Any:
    """A value as a table on disk shows it."""
    if _is_plain(value):
        return value
    text = " ".join(str(getattr(value, "__name__", value)).split())
    return type(value).__name__ if " at 0x" in text else text[:_LONGEST_LABEL]


def _described(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return {"number": repr(value)}
    return value if _is_plain(value) else {"label": label(value), **stored_fingerprint(value)}


def _restored(described: Any) -> Any:
    if not isinstance(described, dict):
        return described
    return float(described["number"]) if "number" in described else described["label"]

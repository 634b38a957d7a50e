"""Colouring people by one of their features."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from epimesa.app.views.palette import KINDS, shades
from epimesa.compiled.struct import Longs
from epimesa.model.epidemic_model import EpidemicModel

_BANDS = 7
_MOST_IN_A_KEY = len(KINDS)
_NONE = "#c3c9d0"


@dataclass(frozen=True, eq=False)
class Colouring:
    """What each code means. Those `on_top` are drawn last and larger; in a large crowd, the `faint` are pale."""

    names: list[str]
    colours: list[str]
    on_top: tuple[int, ...] = ()
    faint: tuple[int, ...] = ()
    has_key: bool = False  # of its own, beside the chart's

    def key(self, counts: Longs) -> list[dict[str, Any]]:
        entries = zip(self.names, self.colours, counts.tolist(), strict=True) if self.has_key else ()
        return [
            {"name": name, "colour": colour, "count": f"{count:,}", "fixed": True}
            for name, colour, count in entries
        ]


class FeatureColours:
    """A colour for each value of a feature that has few, and else for each band of values.

    The bands widen when a value falls outside them, and never narrow, so that colours keep their meaning.
    """

    def __init__(self, model: EpidemicModel, feature: str) -> None:
        self._model, self._feature = model, feature
        kind = model.population.to_frame()[feature].dtype
        self._categories = kind.categories if isinstance(kind, pd.CategoricalDtype) else None
        self._is_switch = kind.kind == "b"
        self._values: np.ndarray | None = np.zeros(0)  # all so far, while they are few
        self._edges = np.zeros(0)

    def now(self) -> tuple[Longs, Colouring]:
        """Each living person's code, and their meanings."""
        column = np.asarray(self._model.population[self._feature])
        if self._categories is not None:
            codes = self._categories.get_indexer(pd.Index(column, dtype=object, tupleize_cols=False))
            return _of_categories(codes, [str(each) for each in self._categories])
        if self._is_switch:
            return _with_rest(column.astype(np.int64), ["no", "yes"], [KINDS[1], KINDS[0]], "")
        values = column.astype(float)
        known = values[np.isfinite(values)]
        codes, names = self._by_value(values, known) or self._by_band(values, known)
        return _with_rest(np.where(np.isfinite(values), codes, -1), names, shades(len(names)), "none or ∞")

    def _by_value(self, values: np.ndarray, known: np.ndarray) -> tuple[Longs, list[str]] | None:
        if self._values is None:
            return None
        seen = np.union1d(self._values, known)
        if len(seen) > _BANDS:
            self._values, self._edges = None, _edges_around(seen)
            return None
        self._values = seen
        return np.searchsorted(seen, values), [f"{each:.6g}" for each in seen]

    def _by_band(self, values: np.ndarray, known: np.ndarray) -> tuple[Longs, list[str]]:
        if ((known < self._edges[0]) | (known > self._edges[-1])).any():
            self._edges = _edges_around(np.concatenate([known, self._edges]))
        names = [f"{low:.6g} to {high:.6g}" for low, high in itertools.pairwise(self._edges)]
        return np.searchsorted(self._edges[1:-1], values, side="right"), names


def _edges_around(values: np.ndarray) -> np.ndarray:
    return np.asarray(MaxNLocator(_BANDS, steps=[1, 2, 5, 10]).tick_values(values.min(), values.max())) + 0


def _of_categories(codes: Longs, names: list[str]) -> tuple[Longs, Colouring]:
    if len(names) <= _MOST_IN_A_KEY:
        return _with_rest(codes, names, list(KINDS[: len(names)]), "none")
    shared = [
        f"{names[k]}, {names[k + _MOST_IN_A_KEY]}, …" if k + _MOST_IN_A_KEY < len(names) else names[k]
        for k in range(_MOST_IN_A_KEY)
    ]
    return _with_rest(np.where(codes < 0, -1, codes % _MOST_IN_A_KEY), shared, list(KINDS), "none")


def _with_rest(codes: Longs, names: list[str], colours: list[str], rest: str) -> tuple[Longs, Colouring]:
    """The code −1 becomes a last, grey one."""
    if (codes < 0).any():
        codes, names, colours = np.where(codes < 0, len(names), codes), [*names, rest], [*colours, _NONE]
    return codes, Colouring(names, colours, has_key=True)

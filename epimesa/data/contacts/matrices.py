"""Checks and measures of a contact matrix. Someone in group i has C[i, j] contacts with group j."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from epimesa.data.contacts.bands import parse_band
from epimesa.data.tables.cells import as_text, listed, shown, unaccented
from epimesa.support.errors import EpimesaError

# Surveys are noisy, and groups of like size say little. So the transpose must be nearer by both margins.
_CLEARLY_NEARER, _LEAST_GAIN = 0.75, 0.01


def checked_matrix(
    matrix: Any, groups: Sequence[Hashable] | None = None, what: str = "the matrix"
) -> NDArray[np.float64]:
    """A dense matrix as a new square array of floats, or an error that names what is wrong.

    With `groups`, it must have a row for each, and a DataFrame with labels is put into their order.
    """
    try:
        values = np.array(matrix, dtype=float)
    except (TypeError, ValueError) as error:
        raise EpimesaError(f"{what} is not a table of numbers ({error}).") from None
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
        shape = " by ".join(map(str, values.shape)) or "one number"
        raise EpimesaError(f"{what} is {shape}; give a square one, with a row and a column for each group.")
    if groups is not None and len(groups) != len(values):
        raise EpimesaError(
            f"{what} is {len(values)} by {len(values)}, but there are {len(groups)} groups: {listed(groups)}."
        )
    labels = list(range(len(values))) if groups is None else list(groups)
    if isinstance(matrix, pd.DataFrame):
        axes = {"rows": matrix.index, "columns": matrix.columns}
        named = {side: list(axis) for side, axis in axes.items() if not isinstance(axis, pd.RangeIndex)}
        if named:
            labels = next(iter(named.values())) if groups is None else labels
            order = [positions(own, labels, f"the {side} of {what}") for side, own in named.items()]
            values = values[np.ix_(order[0], order[-1])]
    for is_bad, problem in ((~np.isfinite(values), "a finite number"), (values < 0, "zero or more")):
        if is_bad.any():
            row, column = np.argwhere(is_bad)[0]
            raise EpimesaError(
                f"{what} has {values[row, column]:g} in row {labels[row]!r}, column {labels[column]!r}; "
                f"give {problem}. Contacts cannot be negative or missing."
            )
    return values


def positions(labels: Sequence[Hashable], wanted: Sequence[Hashable], what: str) -> list[int]:
    """Where each of `wanted` stands among `labels`. Case and the spelling of an age band do not matter."""
    for key in (str, _meaning):
        places, keys = {key(label): place for place, label in enumerate(labels)}, list(map(key, wanted))
        if len(places) == len(labels) == len(keys) and set(places) == set(keys):
            return [places[each] for each in keys]
    extra = [label for label in labels if _meaning(label) not in keys]
    absent = [label for label in wanted if _meaning(label) not in places]
    twice = [label for place, label in enumerate(labels) if places[_meaning(label)] != place]
    faults = {"they have {}": extra, "they lack {}": absent, "they have {} twice": twice}
    found = " and ".join(text.format(listed(map(shown, each))) for text, each in faults.items() if each)
    raise EpimesaError(
        f"{what} disagree with the groups {listed(map(shown, wanted))}: {found or 'a group comes twice'}. "
        "Give both the same labels."
    )


def asymmetry(matrix: ArrayLike, sizes: ArrayLike) -> float:
    """The share of all contacts that the other side does not return: 0 if reciprocal, 1 if all one way.

    With T[i, j] = sizes[i] × C[i, j], it is Σ|T − Tᵀ| / Σ(T + Tᵀ).
    """
    totals = np.asarray(sizes, dtype=float)[:, None] * np.asarray(matrix, dtype=float)
    return float(np.abs(totals - totals.T).sum() / (2 * totals.sum())) if totals.any() else 0.0


def looks_transposed(matrix: ArrayLike, sizes: ArrayLike) -> bool:
    """Whether the transpose is clearly nearer to reciprocal than the matrix is."""
    as_given, turned = asymmetry(matrix, sizes), asymmetry(np.asarray(matrix).T, sizes)
    return turned < min(_CLEARLY_NEARER * as_given, as_given - _LEAST_GAIN)


def made_reciprocal(matrix: NDArray[np.float64], sizes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each pair of groups gets the mean of the contacts that the two report. Their sum stays the same."""
    totals = sizes[:, None] * matrix
    return (totals + totals.T) / (2 * sizes[:, None])


def merged(
    matrix: NDArray[np.float64], sizes: NDArray[np.float64], holds: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """The matrix of wider bands, which hold the groups marked: columns add up, and rows are averaged by size."""
    return (holds * sizes) @ matrix @ holds.T / (holds @ sizes)[:, None]


def _meaning(label: Hashable) -> Hashable:
    text = as_text(label)
    # R writes the names 0-4 and 75+ as X0.4 and X75. above columns.
    if found := re.fullmatch(r"X(\d+)\.(\d*)", text):
        text = f"{found[1]}-{found[2]}"
    return parse_band(text) or unaccented(text)

"""Declaring what differs between people."""

import enum
import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from epimesa.compiled.functions import Decoder, in_force
from epimesa.compiled.struct import Floats, Longs
from epimesa.disease.states import MemberName
from epimesa.support.errors import LARGEST_COUNT, EpimesaError, non_negative, unknown
from epimesa.support.portable import Portable

TYPE = "type"


class Feature:
    """One entry of a person's feature vector, and one column of the population.

        class Pupil(Person):
            age = Feature(float, initial=scipy.stats.uniform(10, 8))
            boarder = Feature(bool, initial={True: 0.8, False: 0.2})
            house = Feature(["North", "South"], initial="North")

    `kind` is float, int, bool, an Enum, or a list of categories; str takes the categories from `initial`.
    `initial` is a constant, a frozen SciPy law, a mapping of values to probabilities, a function
    `(rng, n)` that returns n values, or a column with a value for each person. People who join later draw
    from the same source. Without it, everybody starts at zero, false, or the first category.
    """

    def __init__(self, kind: type | Iterable[Hashable] = float, initial: Any = None) -> None:
        self._initial = Portable(initial)
        self._is_column = np.ndim(initial) > 0 and not isinstance(initial, tuple)
        if self._is_column or (isinstance(initial, tuple) and kind in (float, int, bool, str)):
            column = np.array(initial)
            column.flags.writeable = False  # so that copies of a model share it
            self._is_column, self._initial = True, Portable(column)
        self._decoder = _decoder(kind, self.initial)

    @property
    def initial(self) -> Any:
        return self._initial.value

    @classmethod
    def _from_column(cls, name: str, column: pd.Series) -> "Feature":
        """The feature that a table's column stands for."""
        is_missing = column.isna().to_numpy()
        if isinstance(column.dtype, pd.CategoricalDtype) or (is_missing.any() and column.dtype.kind in "OU"):
            labels = list(column.cat.categories if hasattr(column, "cat") else column.dropna().unique())
            values = (
                np.where(is_missing, None, column.to_numpy(object)) if is_missing.any() else column.to_numpy()
            )
            return cls(labels + [None] * bool(is_missing.any()), values)
        if is_missing.any() and column.dtype.kind in "biuf":
            return cls(float, column.to_numpy(float, na_value=np.nan))
        if column.dtype.kind in "mM":
            raise EpimesaError(f"The column {name!r} holds dates or times; turn them into numbers first.")
        kinds = {"b": bool, "i": int, "u": int, "f": float}
        return cls(kinds.get(column.dtype.kind, str), column.to_numpy())

    def _draw(self, name: str, number: int, rng: np.random.Generator, rows: Longs | None) -> Floats:
        """Stored values for `number` people, who take these rows of a column, or all of it."""
        initial = self.initial
        if initial is None:
            return np.zeros(number)
        if self._is_column:
            values = initial if rows is None else initial[rows]
        elif isinstance(initial, Mapping):
            return rng.choice(
                encode(name, self._decoder, list(initial)), number, p=_probabilities(name, initial)
            )
        elif hasattr(initial, "rvs"):
            values = initial.rvs(size=number, random_state=rng)
        elif callable(initial):
            values = in_force(initial)(rng, number)
        else:
            return np.full(number, encode(name, self._decoder, [initial])[0])
        if np.shape(values) != (number,):
            raise EpimesaError(
                f"The feature {name} has {np.size(values):,} values for {number:,} people; give one each."
            )
        return encode(name, self._decoder, values)

    def __repr__(self) -> str:
        kind = list(self._decoder) if isinstance(self._decoder, tuple) else self._decoder.__name__
        return f"Feature({kind})"

    # `Person` puts a quicker property in each feature's place; these tell type checkers so.
    def __get__(self, person: Any, owner: type | None = None) -> Any:
        return self

    def __set__(self, person: Any, value: Any) -> None:
        raise AttributeError("A Feature must be declared in the body of a Person subclass.")


def _decoder(kind: Any, initial: Any) -> Decoder:
    if kind in (float, int, bool):
        return kind  # type: ignore[no-any-return]
    if kind is str and isinstance(initial, Mapping | np.ndarray):
        found = initial.tolist() if isinstance(initial, np.ndarray) else initial
        return tuple(each for each in dict.fromkeys(found) if not pd.isna(each))
    is_enum = isinstance(kind, type) and issubclass(kind, enum.Enum)
    if (is_enum or (isinstance(kind, Iterable) and not isinstance(kind, str))) and (
        labels := tuple(dict.fromkeys(kind))
    ):
        return labels
    raise EpimesaError(
        f"A feature cannot be of kind {kind!r}; give float, int, bool or a list of categories."
    )


def _probabilities(name: str, chances: Mapping[Any, float]) -> Floats:
    values = np.array(
        [non_negative(each, f"A probability of the feature {name}") for each in chances.values()]
    )
    if not math.isclose(values.sum(), 1):
        raise EpimesaError(
            f"The probabilities of the feature {name} sum to {values.sum():g}; make them sum to 1."
        )
    return values / values.sum()


def check_non_negative(name: str, values: Floats) -> None:
    if len(values):
        for extreme in (values.min(), values.max()):
            non_negative(extreme, f"A person's {name}")


def encode(name: str, decoder: Decoder, values: Any) -> Floats:
    """The floats that store these values; one of the wrong kind is refused."""
    if isinstance(decoder, tuple):
        return label_numbers(name, decoder, values).astype(np.float64)
    array = np.asarray(values)
    try:
        if array.dtype.kind in "US":
            raise ValueError
        stored = array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise EpimesaError(
            f"The feature {name} holds numbers, but was given {array.ravel().tolist()[0]!r}."
        ) from None
    if decoder is not float:
        fits = (
            np.isin(stored, (0, 1))
            if decoder is bool
            else (stored == np.rint(stored)) & (abs(stored) <= LARGEST_COUNT)
        )
        if not fits.all():
            wanted = "True or False" if decoder is bool else "whole numbers"
            raise EpimesaError(f"The feature {name} holds {wanted}, but was given {stored[~fits][0]}.")
    return stored


def label_numbers(what: str, labels: tuple[Hashable, ...], values: Any) -> np.ndarray:
    """The position of each value among the labels."""
    values = values if isinstance(values, np.ndarray) else label_array(tuple(values), as_text=False)
    numbers = pd.Index(labels, dtype=object, tupleize_cols=False).get_indexer(values)
    if isinstance(labels[0] if labels else None, MemberName):  # whose hash may differ from their members'
        numbers[numbers < 0] = [labels.index(each) if each in labels else -1 for each in values[numbers < 0]]
    if (numbers < 0).any() and None in labels:
        numbers[pd.isna(values)] = labels.index(None)
    if (numbers < 0).any():
        raise unknown(what, values[numbers < 0].tolist()[0], labels)
    return np.asarray(numbers)


def label_array(labels: tuple[Hashable, ...], as_text: bool = True) -> np.ndarray:
    """Labels in an array: of text or whole numbers where they all are, since those compare quickly."""
    if as_text and {type(label) for label in labels} in ({str}, {int}):
        return np.array(labels)
    return np.fromiter(labels, object, len(labels))


def decode_column(decoder: Decoder, stored: Floats) -> np.ndarray:
    """A column as users see it. NaN marks people whose type lacks the feature."""
    missing = np.isnan(stored) if decoder is not float else np.zeros(0, bool)
    if not isinstance(decoder, tuple):
        return stored.astype(float if missing.any() else decoder)
    if missing.any():
        return label_array((*decoder, None))[np.where(missing, len(decoder), stored).astype(np.intp)]
    return label_array(decoder)[stored.astype(np.intp)]

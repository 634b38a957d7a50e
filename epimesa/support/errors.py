"""The errors that a user's mistake raises, and the checks that word them."""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

LARGEST_COUNT = 2**53
_MOST_NAMES_LISTED = 12


class EpimesaError(ValueError):
    """A model, an argument or a file cannot be used. The message names the value and the fix."""


class UnsupportedError(EpimesaError):
    """The model is sound, but this method cannot handle it correctly. The message names one that can."""


def unknown(what: str, name: object, known: Iterable[object], context: str = "") -> EpimesaError:
    """The error for a name that is not among the known ones, with the nearest of them."""
    names = {str(each): each for each in known}
    folded = {text.casefold(): each for text, each in names.items()}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(list(names)[:_MOST_NAMES_LISTED]) + (
        ", ..." if len(names) > _MOST_NAMES_LISTED else ""
    )
    where = f" {context}" if context else ""
    return EpimesaError(f"Unknown {what} {name!r}{where}.{hint} Choose from: {listed or '(none)'}.")


def finite(value: Any, what: str) -> float:
    """Return `value` as a finite float, or refuse it."""
    if not isinstance(value, numbers.Real | np.bool_):
        raise EpimesaError(f"{what} is {value!r}; give a number.")
    if not math.isfinite(value):
        raise EpimesaError(f"{what} is {value}; give a finite number.")
    return float(value)


def non_negative(value: Any, what: str) -> float:
    """Return `value` as a finite float of at least zero, or refuse it."""
    if finite(value, what) < 0:
        raise EpimesaError(f"{what} is {value}, which is negative; give zero or more.")
    return float(value)


def positive(value: Any, what: str) -> float:
    """Return `value` as a finite float above zero, or refuse it."""
    if finite(value, what) <= 0:
        raise EpimesaError(f"{what} is {value}; give a positive number.")
    return float(value)


def fraction(value: Any, what: str) -> float:
    """Return `value` as a float from 0 to 1, or refuse it."""
    if not 0 <= finite(value, what) <= 1:
        raise EpimesaError(f"{what} is {value}; give a number from 0 to 1.")
    return float(value)


def whole(value: Any, what: str, minimum: int = 0) -> int:
    """Return `value` as an int of at least `minimum`, or refuse it."""
    if finite(value, what) != int(value) or value < minimum:
        raise EpimesaError(f"{what} is {value}; give a whole number, {minimum} or more.")
    if value > LARGEST_COUNT:
        raise EpimesaError(f"{what} is {value}, too large for any memory; give at most {LARGEST_COUNT:,}.")
    return int(value)


def one_of(value: Any, choices: Iterable[str], what: str) -> str:
    """Return `value` if it is among `choices`, or refuse it."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise unknown(what, value, choices)
    return value

"""Lets objects that hold lambdas, or classes from a notebook, go through plain `pickle`."""

import copy
from typing import Any, Generic, TypeVar

from epimesa.support.snapshots import Copyable

T = TypeVar("T")


class Portable(Copyable, Generic[T]):
    """A holder whose `value` is pickled by value where plain pickle would want an importable name."""

    def __init__(self, value: T) -> None:
        self.value = value

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> "Portable[T]":
        return Portable(copy.deepcopy(self.value, memo))

"""Lets objects that hold lambdas, or classes from a notebook, go through plain `pickle`."""

import copy
import inspect
from typing import Any, Generic, TypeVar

import cloudpickle

T = TypeVar("T")


class Portable(Generic[T]):
    """A holder whose `value` is pickled by value where plain pickle would want an importable name."""

    def __init__(self, value: T) -> None:
        self.value = value

    def __reduce__(self) -> tuple[Any, ...]:
        if inspect.isfunction(self.value) or inspect.isclass(self.value):
            return _load, (cloudpickle.dumps(self.value),)
        # A bound method must stay in the same pickle as its object, which may be the model.
        return Portable, (self.value,)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Portable[T]":
        return Portable(copy.deepcopy(self.value, memo))


def _load(pickled: bytes) -> Portable[Any]:
    return Portable(cloudpickle.loads(pickled))

"""Callable objects that compiled code can use in place of a function."""

from collections.abc import Callable
from typing import Any


class FunctionObject:
    """An object that never changes, and computes the same as its plain `function`."""

    @property
    def function(self) -> Callable[..., Any]:
        raise NotImplementedError

"""Remembering how a model was made, so that it can be made again with another seed."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from epimesa.support.portable import Portable


class ConstructorCall:
    """The arguments of a constructor call, and how much the constructor itself did by hand."""

    def __init__(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        self._args = [Portable(each) for each in args]
        self._kwargs = {name: Portable(each) for name, each in kwargs.items()}
        self.deeds = 0
        self.interventions = 0

    def follow(self, model: Any, seed: int) -> None:
        """Run the constructor on a blank model, with `seed` as its `rng` if it takes one."""
        args, kwargs = (
            [each.value for each in self._args],
            {name: each.value for name, each in self._kwargs.items()},
        )
        names = _argument_names(type(model).__init__)
        if "rng" in names[: len(args)]:
            args[names.index("rng")] = seed
        elif "rng" in names or "rng" in kwargs:
            kwargs["rng"] = seed
        model.__init__(*args, **kwargs)


@functools.lru_cache(maxsize=16)
def _argument_names(constructor: Callable[..., None]) -> list[str]:
    return list(inspect.signature(constructor).parameters)[1:]


def remembered(constructor: Callable[..., None]) -> Callable[..., None]:
    """Make the outermost of a model's constructors leave a `ConstructorCall` on it."""

    @functools.wraps(constructor)
    def construct(self: Any, *args: Any, **kwargs: Any) -> None:
        is_outermost = "_constructor_call" not in vars(self)
        if is_outermost:
            self._constructor_call = ConstructorCall(args, kwargs)
        constructor(self, *args, **kwargs)
        if is_outermost:
            self._constructor_call.deeds, self._constructor_call.interventions = (
                len(self._simulation.journal),
                len(self.interventions),
            )

    return construct

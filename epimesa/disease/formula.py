"""A number that a model needs, as the user wrote it."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

from epimesa.compiled.function_objects import FunctionObject
from epimesa.compiled.functions import in_force
from epimesa.support.errors import EpimesaError, non_negative, unknown
from epimesa.support.portable import Portable

FormulaLike = float | str | Callable[..., Any]

TIME = "t"
POPULATION_SIZE = "N"


class Formula:
    """A number, a parameter's name, or a function whose arguments name what it reads.

    `what` is how messages refer to it, such as "The rate of S → I".
    """

    def __init__(self, written: FormulaLike, what: str) -> None:
        self.what = what
        self.required: tuple[str, ...] = (written,) if isinstance(written, str) else ()
        self._optional: tuple[str, ...] = ()
        if hasattr(written, "rvs") or hasattr(written, "distribution"):
            raise EpimesaError(f"{what} is a distribution. For a stage's length, write after= instead.")
        if callable(written):
            self.required, self._optional = _argument_names(written, what)
        elif not isinstance(written, str):
            written = non_negative(written, what)
        self._written = Portable(written)

    @property
    def written(self) -> FormulaLike:
        return self._written.value

    @property
    def function(self) -> Callable[..., Any] | None:
        return self.written if callable(self.written) else None

    def names(self, known: Collection[str]) -> tuple[str, ...]:
        """The names that it reads, all of which must be known. Arguments with defaults may be unknown."""
        for name in self.required:
            if name not in known:
                error = unknown("parameter", name, known, f"in {self.what[0].lower()}{self.what[1:]}")
                if self.function is None and name.isidentifier():
                    raise EpimesaError(
                        f"{error} Give it a value in the disease's params= or, if it is a feature or a "
                        f"count, write lambda {name}: {name}."
                    )
                raise error
        return self.required + tuple(name for name in self._optional if name in known)

    def reads(self, names: Collection[str]) -> bool:
        """Whether it reads any of these names."""
        return any(name in names for name in self.required + self._optional)

    def follows_from(self, params: Collection[str]) -> bool:
        """Whether parameters alone settle it. A bare name can only be a parameter's."""
        return self.function is None or all(name in params for name in self.required + self._optional)

    def __call__(self, values: Mapping[str, Any]) -> float:
        """Its value, given what it reads; one that is negative or not finite is refused."""
        read = {name: values[name] for name in self.names(values)}
        if isinstance(self.written, str):
            return non_negative(read[self.written], f"{self.what} ({self.written})")
        if not callable(self.written):
            return self.written
        where = ", ".join(f"{name}={_short(value)}" for name, value in read.items())
        try:
            value = in_force(self.written)(**read)
        except (ZeroDivisionError, OverflowError):
            value = math.inf
        if getattr(value, "shape", None) == ():
            value = value.item()
        return non_negative(value, f"{self.what} at {where}" if where else self.what)

    def __str__(self) -> str:
        if not callable(self.written):
            return _short(self.written)
        if isinstance(self.written, FunctionObject):
            return repr(self.written)
        name = getattr(self.written, "__name__", "<lambda>")
        return f"{'f' if name == '<lambda>' else name}({', '.join(self.required)})"

    def __repr__(self) -> str:
        return repr(self.written) if isinstance(self.written, str) else str(self)


def _short(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _argument_names(function: Callable[..., Any], what: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        arguments = None
    if arguments is None or any(
        each.kind in (each.POSITIONAL_ONLY, each.VAR_POSITIONAL) for each in arguments
    ):
        raise EpimesaError(f"{what} has arguments without names. Wrap it, as in lambda t: f(t).")
    named = [each for each in arguments if each.kind is not each.VAR_KEYWORD]
    required = tuple(each.name for each in named if each.default is each.empty)
    return required, tuple(each.name for each in named if each.name not in required)

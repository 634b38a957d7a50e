"""Making a rule's `factor` method into a plain function, which is what can be compiled."""

import collections
import dis
import functools
import inspect
import numbers
import types
from collections.abc import Callable
from typing import Any

from epimesa.support.errors import EpimesaError

_WITHOUT_SELF = "def factor({arguments}): return method(rule, {arguments})"


def plain_factor(rule: Any) -> Callable[..., Any]:
    """`rule.factor`, with a frozen copy of the rule's numbers for `self`.

    A method that needs more of its rule than numbers stays as it is, and runs in Python.
    """
    factor = rule.factor
    if not inspect.ismethod(factor) or not isinstance(factor.__func__, types.FunctionType):
        return factor  # type: ignore[no-any-return]
    method = factor.__func__
    read = [name for name in method.__code__.co_names if hasattr(rule, name)]
    if "strength" in read:
        raise EpimesaError(
            f"{type(rule).__name__}.factor reads self.strength, which does not follow a run. "
            "Use its argument instead, as in factor(self, here, there, strength)."
        )
    constants = {
        name: getattr(rule, name)
        for name in dir(rule)
        if not name.startswith("_") and isinstance(getattr(rule, name), numbers.Real)
    }
    constants.pop("strength", None)  # or every strength of a sweep would be compiled anew
    arguments = inspect.signature(factor).parameters.values()
    is_simple = all(each.kind is each.POSITIONAL_OR_KEYWORD for each in arguments)
    if not is_simple or "__class__" in method.__code__.co_freevars or set(read) - set(constants):
        return factor
    frozen = _record_type(tuple(constants))(**constants) if _uses_self(method) else None
    scope: dict[str, Any] = {"method": method, "rule": frozen}
    exec(_WITHOUT_SELF.format(arguments=", ".join(each.name for each in arguments)), scope)
    scope["factor"].__defaults__ = method.__defaults__
    return scope["factor"]  # type: ignore[no-any-return]


def _uses_self(method: types.FunctionType) -> bool:
    name = method.__code__.co_varnames[0]
    operands = (each.argval for each in dis.get_instructions(method))
    return any(name in operand if isinstance(operand, tuple) else operand == name for operand in operands)


@functools.cache
def _record_type(names: tuple[str, ...]) -> Any:
    return collections.namedtuple("Rule", names)

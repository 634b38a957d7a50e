"""Stand-ins for the built-in functions, `math` and NumPy. On constants, each calls the real function."""

import builtins
import functools
import math
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from epimesa.compiled.functions.bytecode import reading_of
from epimesa.compiled.functions.frozen import PURE_BUILTINS
from epimesa.compiled.functions.translation import numpy_functions
from epimesa.compiled.functions.translation.arrays import Array, List, Tuple, is_constant, real, wrapped
from epimesa.compiled.functions.translation.numbers import (
    Number,
    converted,
    finite,
    lifted,
    result,
    sample_of,
    trace_of,
)
from epimesa.compiled.functions.translation.tracing import Untranslatable

_AS_IN_C = """exp exp2 expm1 log2 log10 log1p sqrt cbrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh
    erf erfc lgamma fabs pow atan2 fmod copysign"""
# Built-in names that would see a stand-in for what it is.
_NOT_FOOLED = {"isinstance", "type", "str", "repr", "callable", "hasattr"}
_NUMPY_ON_CONSTANTS = {"arange", "linspace", "zeros", "ones", "full", "cumsum", "diff", "prod", "max", "min"}


def _of_c(name: str, count: int) -> Callable[..., Number]:
    def apply(*values: Any) -> Number:
        if len(values) != count:
            raise Untranslatable
        trace = trace_of(*values)
        return Number(
            trace, finite(trace, trace.call(name, *(lifted(trace, each)._value for each in values))), 1.0
        )

    return apply


def _log(value: Any, *base: Any) -> Any:
    logs: list[Any] = [
        _of_c("log", 1)(each) if isinstance(each, Number) else math.log(each) for each in (value, *base)
    ]
    numerator, denominator = logs if base else (logs[0], 1.0)
    return numerator / denominator


def _rounding(name: str) -> Callable[[Number], Number]:
    return lambda x: result(x._trace, x._trace.call(name, x._value), getattr(math, name)(x._sample))


_MATH: dict[str, Callable[..., Any]] = {
    **{
        name: _of_c(name, 2 if name in ("pow", "atan2", "fmod", "copysign") else 1)
        for name in _AS_IN_C.split()
    },
    **{name: _rounding(name) for name in ("floor", "ceil", "trunc")},
    "gamma": _of_c("tgamma", 1),
    "hypot": _of_c("hypot", 2),
    "log": _log,
    "radians": lambda x: converted(x, float) * (math.pi / 180),
    "degrees": lambda x: converted(x, float) * (180 / math.pi),
    "isnan": lambda x: converted(x != x, bool),
    "isinf": lambda x: abs(converted(x, float)) == math.inf,
    "isfinite": lambda x: abs(converted(x, float)) < math.inf,
}


class _Function:
    """`real` on constants, and `translated` otherwise."""

    def __init__(self, function: Any, translated: Callable[..., Any] | None) -> None:
        self._real, self._translated = function, translated

    def __call__(self, *values: Any, **options: Any) -> Any:
        if "out" in options or (isinstance(self._real, np.ufunc) and len(values) != self._real.nin):
            raise Untranslatable
        if is_constant((values, *options.values())):
            given = {
                name: each._real if isinstance(each, _Function) else real(each)
                for name, each in options.items()
            }
            return wrapped(self._real(*real(values), **given))
        if self._translated is None:
            raise Untranslatable
        return self._translated(*values, **options)


class _Module:
    def __init__(self, module: types.ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._module, name)
        return value if value is None or isinstance(value, float) else _library_function(value)


def _library_function(function: Any) -> _Function:
    name = getattr(function, "__name__", "")
    if function is vars(math).get(name):
        return _Function(function, _MATH.get(name))
    translated = numpy_functions.TRANSLATIONS.get(function)
    if translated or isinstance(function, np.ufunc) or name in _NUMPY_ON_CONSTANTS:
        return _Function(function, translated)
    raise Untranslatable


def stand_in(value: Any) -> Any:
    """What a function under translation sees in place of a value that it reads from outside."""
    if isinstance(value, np.ndarray):
        return Array(value)
    if type(value) in (list, tuple):
        return (List if type(value) is list else Tuple)(value)
    if isinstance(value, types.ModuleType):
        return _Module(value)
    if isinstance(value, types.FunctionType) and vars(np).get(value.__name__) is not value:
        if reading_of(value.__code__).sees_stand_ins:
            raise Untranslatable
        return value
    return _library_function(value) if callable(value) and not isinstance(value, types.MethodType) else value


def _extreme(choose: Any) -> Callable[..., Any]:
    """`min` or `max`. Among numbers of one type it needs no further paths."""

    def of_two(best: Any, other: Any) -> Any:
        kinds = {type(each._sample if isinstance(each, Number) else each) for each in (best, other)}
        if (
            len(kinds) > 1
            or np.ndarray in kinds
            or not any(isinstance(each, Number) for each in (best, other))
        ):
            return choose(best, other)
        trace, is_better = trace_of(best, other), other < best if choose is min else other > best
        values = (lifted(trace, each)._value for each in (is_better, other, best))
        return Number(trace, trace.select(*values), sample_of(best))

    def apply(*values: Any, **options: Any) -> Any:
        if options:
            return choose(*values, **options)
        return functools.reduce(of_two, values[0] if len(values) == 1 else values)

    return apply


BUILTINS: dict[str, Any] = {
    **{name: getattr(builtins, name) for name in PURE_BUILTINS - _NOT_FOOLED},
    **{
        kind.__name__: _Function(kind, functools.partial(converted, kind=kind)) for kind in (bool, int, float)
    },
    "min": _extreme(min),
    "max": _extreme(max),
}

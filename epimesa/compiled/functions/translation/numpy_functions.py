"""What NumPy's functions do to stand-ins."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from epimesa.compiled.functions.translation.arrays import Array, as_array, dot, elementwise, is_constant, real
from epimesa.compiled.functions.translation.numbers import (
    Number,
    binary,
    converted,
    dtype_of,
    finite,
    held_as,
    lifted,
    operands,
    result,
    sample_of,
    trace_of,
)
from epimesa.compiled.functions.translation.tracing import Trace, Untranslatable, Value

_OPERATORS: dict[Any, str] = {
    **{np.add: "add", np.subtract: "sub", np.multiply: "mul", np.divide: "truediv", np.power: "pow"},
    **{np.floor_divide: "floordiv", np.mod: "mod", np.equal: "eq", np.not_equal: "ne"},
    **{np.less: "lt", np.less_equal: "le", np.greater: "gt", np.greater_equal: "ge"},
}
_AS_IN_C = """exp exp2 expm1 log log2 log10 log1p sqrt cbrt sin cos tan arcsin arccos arctan sinh cosh tanh
    arcsinh arccosh arctanh arctan2 hypot"""
_EXACT = {
    np.floor: "floor",
    np.ceil: "ceil",
    np.trunc: "trunc",
    np.rint: "rint",
    np.abs: "fabs",
    np.fabs: "fabs",
}


def _of_numbers(function: Any, write: Callable[..., Value], exact: bool = True) -> Callable[..., Any]:
    """A function of numbers and arrays, whose value for numbers `write` gives from the trace and the operands."""

    def apply(*values: Any) -> Any:
        if is_constant(values):
            return function(*values)
        trace, like = trace_of(*values), function(*map(sample_of, values))
        if not exact and dtype_of(like) != np.float64:
            raise Untranslatable
        return result(trace, write(trace, *operands(like, *values)), like)

    return functools.partial(elementwise, apply)


def _of_c(function: Any, name: str, exact: bool) -> Callable[..., Any]:
    return _of_numbers(function, lambda trace, *values: trace.call(name, *values), exact)


def _operator(function: Any, name: str) -> Callable[..., Any]:
    def apply(left: Any, right: Any) -> Any:
        return function(left, right) if is_constant((left, right)) else binary(name, left, right, function)

    return functools.partial(elementwise, apply)


def _extreme(function: Any, relation: str) -> Callable[..., Any]:
    def write(trace: Trace, a: Value, b: Value) -> Value:  # NaN wins
        return trace.select(trace.compare("!=", a, a), a, trace.select(trace.compare(relation, a, b), a, b))

    return _of_numbers(function, write)


def _logical(function: Any, instruction: str) -> Callable[..., Any]:
    def write(trace: Trace, *values: Value) -> Value:
        return trace.bitwise(instruction, *(trace.compare("!=", each, 0.0) for each in values))

    return _of_numbers(function, write)


def _sign(trace: Trace, x: Value, at_zero: Value = 0.0, below: float = -1.0) -> Value:
    otherwise = trace.select(trace.compare("==", x, 0.0), at_zero, x)
    return trace.select(
        trace.compare(">", x, 0.0), 1.0, trace.select(trace.compare("<", x, 0.0), below, otherwise)
    )


_minimum, _maximum = _extreme(np.minimum, "<"), _extreme(np.maximum, ">")


def _as_numpy(value: Any, kind: type | None = None) -> Any:
    """A number as NumPy's own, whose type does not give way to another operand's as that of Python's does."""
    kind = kind or dtype_of(sample_of(value)).type
    return converted(value, kind) if isinstance(value, Number) else kind(value)


def _clip(a: Any, a_min: Any, a_max: Any) -> Any:
    a = a if isinstance(a, Array | list | tuple) else _as_numpy(a)
    a = a if a_min is None else _maximum(a, a_min)
    return a if a_max is None else _minimum(a, a_max)


def _where(condition: Any, yes: Any, no: Any) -> Any:
    like = np.where(True, sample_of(yes), sample_of(no))
    if is_constant((condition, yes, no)):
        return np.where(condition, yes, no)[()]
    trace = trace_of(condition, yes, no)
    values = (held_as(trace, lifted(trace, each)._value, dtype_of(like)) for each in (yes, no))
    return Number(trace, trace.select(lifted(trace, condition)._value, *values), sample_of(like))


def _searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    edges, before = as_array(a), {"left": operator.lt, "right": operator.le}[side]
    if edges.ndim != 1 or not edges.size:
        raise Untranslatable
    v = _as_numpy(v)
    if is_constant(edges):
        if not np.all(real(edges)[:-1] <= real(edges)[1:]) or np.isnan(real(edges)).any():
            raise Untranslatable
    else:
        for k in range(edges.size):
            _require(edges[max(k - 1, 0)] <= edges[k])
    _require(v == v)
    if not is_constant(edges):
        return sum((before(each, v) for each in edges), np.intp(0))
    # Halving, with the same number of steps for every value.
    start: Any = np.intp(0)
    length = edges.size
    while length > 1:
        half = length // 2
        start, length = start + half * before(edges[start + half], v), length - half
    return start + before(edges[start], v)


def _require(condition: Any) -> None:
    if isinstance(condition, Number):
        condition._trace.require(condition._value)
    elif not condition:
        raise ValueError


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    x, xs, ys = _as_numpy(x, np.float64), _doubles(xp), _doubles(fp)
    if xs.shape != ys.shape or xs.size < 2:
        raise Untranslatable
    k = _clip(_searchsorted(xs, x, "right") - 1, 0, xs.size - 2)
    (x0, x1), (y0, y1) = ((_pick(each, k), _pick(each, k + 1)) for each in (xs, ys))
    value = _where(x >= xs[-1], ys[-1], (y1 - y0) / (x1 - x0) * (x - x0) + y0)
    value = _where(x > xs[-1], ys[-1] if right is None else _as_numpy(right, np.float64), value)
    value = _where(x < xs[0], ys[0] if left is None else _as_numpy(left, np.float64), value)
    return (
        result(value._trace, finite(value._trace, value._value), np.float64(1))
        if isinstance(value, Number)
        else value
    )


def _doubles(values: Any) -> Array:
    array = as_array(values)
    if is_constant(array):
        return Array(np.asarray(real(array), np.float64))
    return as_array([_as_numpy(each, np.float64) for each in array])


def _pick(array: Array, index: Any) -> Any:
    """`array[index]` for an index in bounds, with no path for each value of it."""
    if is_constant(array) or is_constant(index):
        return array[index]
    return functools.reduce(
        lambda found, k: _where(index == k, array[k], found), range(1, array.size), array[0]
    )


def _polyval(p: Any, x: Any) -> Any:
    x = _as_numpy(x)
    return functools.reduce(lambda total, each: total * x + each, as_array(p), type(sample_of(x))(0))


TRANSLATIONS: dict[Any, Callable[..., Any]] = {
    **{function: _operator(function, name) for function, name in _OPERATORS.items()},
    **{
        getattr(np, name): _of_c(getattr(np, name), name.replace("arc", "a"), False)
        for name in _AS_IN_C.split()
    },
    **{function: _of_c(function, name, True) for function, name in _EXACT.items()},
    **{
        kind: functools.partial(converted, kind=kind)
        for kind in (np.float64, np.float32, np.int64, np.int32, np.bool_)
    },
    np.round: _of_c(np.round, "rint", True),
    np.negative: _of_numbers(np.negative, lambda trace, x: trace.arithmetic("fneg", x)),
    np.square: _of_numbers(np.square, lambda trace, x: trace.arithmetic("fmul", x, x)),
    np.sign: _of_numbers(np.sign, _sign),
    np.heaviside: _of_numbers(np.heaviside, functools.partial(_sign, below=0.0), exact=False),
    np.isnan: _of_numbers(np.isnan, lambda trace, x: trace.compare("!=", x, x)),
    np.isfinite: _of_numbers(
        np.isfinite, lambda trace, x: trace.compare("<", trace.call("fabs", x), math.inf)
    ),
    np.logical_not: _of_numbers(np.logical_not, lambda trace, x: trace.compare("==", x, 0.0)),
    np.logical_and: _logical(np.logical_and, "and_"),
    np.logical_or: _logical(np.logical_or, "or_"),
    np.minimum: _minimum,
    np.maximum: _maximum,
    np.clip: _clip,
    np.where: lambda condition, yes, no: elementwise(_where, condition, yes, no),
    np.searchsorted: _searchsorted,
    np.digitize: lambda x, bins, right=False: _searchsorted(bins, x, "left" if right else "right"),
    np.interp: _interp,
    np.polyval: _polyval,
    np.array: as_array,
    np.asarray: as_array,
    np.dot: dot,
    np.sum: lambda values: as_array(values).sum(),
    np.mean: lambda values: as_array(values).mean(),
}

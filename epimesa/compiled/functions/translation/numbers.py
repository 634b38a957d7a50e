"""Stand-ins for numbers, and what Python's and NumPy's operators do to them.

The type of a result is never worked out here: the real operator is applied to samples of the operands' types.
"""

import operator
import sys
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from epimesa.compiled.functions.translation.tracing import Trace, Untranslatable, Value

# Whole numbers are held as doubles. Up to here those are exact, with room for the rounding of `pow`.
LARGEST_WHOLE = 2.0**50
# `(0.1, 0.2)[k]` and `range(k)` need the value itself, so each of these gets a path.
_LIKELY_INDICES = (*range(64), *range(-8, 0))
_RELATIONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
_INSTRUCTIONS = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
OPERATORS = (*_INSTRUCTIONS, "floordiv", "mod", "pow", "and_", "or_", "xor", *_RELATIONS)


class StandIn:
    """Whatever would show that it is no real value ends the translation."""

    __array_ufunc__ = None  # so that NumPy's scalars leave `scalar * stand_in` to the stand-in

    def refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise Untranslatable

    __repr__ = __format__ = __float__ = __int__ = __hash__ = __array__ = refuse


class Number(StandIn):
    """A number that is known only when the code runs. `sample` is a 1 of its type."""

    # The operators of two numbers are added from a table.
    __mul__: Callable[..., "Number"]
    __lt__: Callable[..., "Number"]

    def __init__(self, trace: Trace, value: Value, sample: Any) -> None:
        self._trace, self._value, self._sample = trace, value, sample
        self._threshold: tuple[Value, str, float] | None = None

    def __bool__(self) -> bool:
        return self._trace.decide(self._trace.compare("!=", self._value, 0.0), self._threshold)

    def __index__(self) -> int:
        operator.index(self._sample)
        return self._trace.choose(self._value, _LIKELY_INDICES)

    def __pos__(self) -> "Number":
        return result(self._trace, self._value, +self._sample)

    def __neg__(self) -> "Number":
        return result(self._trace, self._trace.arithmetic("fneg", self._value), -self._sample)

    def __abs__(self) -> "Number":
        return result(self._trace, self._trace.call("fabs", self._value), abs(self._sample))

    def __invert__(self) -> "Number":
        sample = ~self._sample
        return result(
            self._trace, self._trace.arithmetic("fsub", 1.0 if is_bool(sample) else -1.0, self._value), sample
        )

    def __round__(self, digits: None = None) -> "Number":
        if digits is not None:
            raise Untranslatable
        return result(self._trace, self._trace.call("rint", self._value), round(self._sample))

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return binary("floordiv", self, other), binary("mod", self, other)

    def __rdivmod__(self, other: Any) -> tuple[Any, Any]:
        return binary("floordiv", other, self), binary("mod", other, self)


def give_operators(kind: type, apply: Callable[[str, Any, Any], Any]) -> None:
    for name in OPERATORS:
        setattr(kind, f"__{name.rstrip('_')}__", lambda self, other, name=name: apply(name, self, other))
        if name not in _RELATIONS:
            setattr(kind, f"__r{name.rstrip('_')}__", lambda self, other, name=name: apply(name, other, self))


def _operator(name: str, left: Any, right: Any) -> Any:
    if any(isinstance(each, StandIn) and not isinstance(each, Number) for each in (left, right)):
        return NotImplemented  # the array's own operator takes over
    return binary(name, left, right)


give_operators(Number, _operator)


def dtype_of(sample: Any) -> np.dtype:
    dtype = np.asarray(sample).dtype
    if dtype.kind not in "biu" and dtype not in (np.float32, np.float64):
        raise Untranslatable
    return dtype


def is_bool(sample: Any) -> bool:
    return dtype_of(sample).kind == "b"


def is_numpy(sample: Any) -> bool:
    return isinstance(sample, np.generic | np.ndarray)


def sample_of(value: Any) -> Any:
    if isinstance(value, Number):
        return value._sample
    if not (type(value) in (bool, int, float) or (is_numpy(value) and value.ndim == 0)):
        raise Untranslatable
    return np.ones((), dtype_of(value)) if isinstance(value, np.ndarray) else type(value)(1)


def lifted(trace: Trace, value: Any) -> Number:
    """A constant too as a `Number`."""
    if isinstance(value, Number):
        return value
    sample = sample_of(value)
    if dtype_of(sample).kind != "f" and not -LARGEST_WHOLE <= int(value) <= LARGEST_WHOLE:
        raise Untranslatable
    return Number(trace, float(value), sample)


def trace_of(*values: Any) -> Trace:
    return next(each._trace for each in values if isinstance(each, Number))


def held_as(trace: Trace, value: Value, dtype: np.dtype) -> Value:
    """The value as this type holds it. A whole number that does not fit goes to Python."""
    if dtype.kind == "b":
        return trace.compare("!=", value, 0.0)
    if dtype.kind == "f":
        return trace.single(value) if dtype == np.float32 else value
    limits = np.iinfo(dtype)
    trace.require_between(value, max(limits.min, -LARGEST_WHOLE), min(limits.max, LARGEST_WHOLE))
    return trace.arithmetic("fadd", value, 0.0)  # there is no whole number -0


def result(trace: Trace, value: Value, like: Any) -> Number:
    """A number of the type of `like`."""
    return Number(trace, held_as(trace, value, dtype_of(like)), sample_of(like))


def finite(trace: Trace, value: Value) -> Value:
    """Where C gives NaN or infinity, Python may raise an error or give a complex number."""
    trace.require(trace.compare("<=", trace.call("fabs", value), sys.float_info.max))
    return value


def converted(number: Number, kind: type) -> Number:
    """As by `int(number)`, `np.float32(number)` and the like."""
    trace, sample = number._trace, kind(1)
    is_whole = dtype_of(sample).kind in "iu"
    return result(trace, trace.call("trunc", number._value) if is_whole else number._value, sample)


def operands(like: Any, *values: Any) -> list[Value]:
    """The values as an operation takes them whose result is `like`: NumPy first brings them to one type."""
    trace = trace_of(*values)
    numbers = [lifted(trace, each) for each in values]
    if not is_numpy(like):
        return [each._value for each in numbers]
    common = dtype_of(np.ones((), np.result_type(*(each._sample for each in numbers))))
    return [
        each._value if dtype_of(each._sample) == common else held_as(trace, each._value, common)
        for each in numbers
    ]


def binary(name: str, left: Any, right: Any, real: Callable[[Any, Any], Any] | None = None) -> Number:
    """One of the `OPERATORS`, or the NumPy function `real` that does the same."""
    trace = trace_of(left, right)
    like = (real or getattr(operator, name))(sample_of(left), sample_of(right))
    a, b = operands(like, left, right)
    if name in _RELATIONS:
        return _comparison(trace, _RELATIONS[name], a, b, like)
    if name in ("and_", "or_", "xor"):
        return result(trace, trace.bitwise(name, a, b), like)
    if name in _INSTRUCTIONS:
        value = trace.arithmetic(_INSTRUCTIONS[name], a, b)
        return result(
            trace, finite(trace, value) if name == "truediv" and not is_numpy(like) else value, like
        )
    if dtype_of(like) == np.float32:  # these would round more than once
        raise Untranslatable
    if name != "pow":
        quotient, remainder = _divided(trace, a, b)
        return result(trace, finite(trace, quotient if name == "floordiv" else remainder), like)
    if type(like) is int and right < 0:
        like = 1.0
    value = finite(trace, trace.call("pow", a, b))
    if dtype_of(like).kind != "f":
        trace.require_between(b, 0.0, LARGEST_WHOLE)  # NumPy refuses negative powers of whole numbers
        value = trace.call("rint", value)
    return result(trace, value, like)


def _comparison(trace: Trace, relation: str, a: Value, b: Value, like: Any) -> Number:
    number = Number(trace, trace.compare(relation, a, b), sample_of(like))
    if relation not in ("==", "!="):
        if isinstance(b, float):
            number._threshold = a, relation, b
        elif isinstance(a, float):
            number._threshold = b, relation.translate(str.maketrans("<>", "><")), a
    return number


def _divided(trace: Trace, a: Value, b: Value) -> tuple[Value, Value]:
    """`divmod`: the remainder has the divisor's sign, and the quotient is the whole number that goes with it."""
    do, compare, select = trace.arithmetic, trace.compare, trace.select
    rest = trace.call("fmod", a, b)
    is_opposite = select(rest, compare("!=", compare("<", b, 0.0), compare("<", rest, 0.0)), 0.0)
    nearly = do("fsub", do("fdiv", do("fsub", a, rest), b), is_opposite)
    floor = trace.call("floor", nearly)
    quotient = do("fadd", floor, compare(">", do("fsub", nearly, floor), 0.5))
    return (
        select(nearly, quotient, trace.call("copysign", 0.0, do("fdiv", a, b))),
        select(rest, select(is_opposite, do("fadd", rest, b), rest), trace.call("copysign", 0.0, b)),
    )

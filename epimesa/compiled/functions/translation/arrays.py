"""Stand-ins for arrays, lists and tuples, which can be indexed by a `Number`."""

import functools
import math
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from epimesa.compiled.functions.translation.numbers import (
    Number,
    StandIn,
    converted,
    dtype_of,
    give_operators,
    is_bool,
    lifted,
    result,
    sample_of,
    trace_of,
)
from epimesa.compiled.functions.translation.tracing import Trace, Untranslatable, Value

# Arithmetic on a whole array is written out element by element.
_MOST_ELEMENTS = 500


class Array(StandIn):
    """An array of constants, or an array of objects among which are `Number`s."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = values
        self._table = 0
        self.shape, self.ndim, self.size = values.shape, values.ndim, values.size

    def __len__(self) -> int:
        return len(self._values)

    def __iter__(self) -> Iterator[Any]:
        return map(wrapped, self._values)

    def __bool__(self) -> bool:
        return bool(self._values)

    def __getitem__(self, index: Any) -> Any:
        indices = index if isinstance(index, tuple) else (index,)
        if any(isinstance(each, Number) and is_bool(each._sample) for each in indices):
            raise Untranslatable  # NumPy takes it for a mask
        if not any(isinstance(each, Number) for each in indices):
            return wrapped(self._values[real(index)])
        if self._values.dtype.hasobject:
            return self[tuple(operator.index(each) if isinstance(each, Number) else each for each in indices)]
        if len(indices) > self.ndim or any(is_bool(sample_of(each)) for each in indices):
            raise Untranslatable
        return _Part(self, indices).resolved()

    def _load(self, trace: Trace, position: Value) -> Number:
        self._table = self._table or trace.table(self._values)
        return result(trace, trace.load(self._table, position), self._values.dtype.type(1))

    def __neg__(self) -> Any:
        return elementwise(operator.neg, self)

    def __abs__(self) -> Any:
        return elementwise(abs, self)

    def __matmul__(self, other: Any) -> Any:
        return dot(self, other)

    def dot(self, other: Any) -> Any:
        return dot(self, other)

    def sum(self) -> Any:
        if is_constant(self):
            return self._values.sum()
        elements = list(self._values.flat)
        if dtype_of(sample_of(elements[0])) == np.float32:  # the order of adding would show
            raise Untranslatable
        return functools.reduce(operator.add, elements, np.sum(sample_of(elements[0])) * 0)

    def mean(self) -> Any:
        return self._values.mean() if is_constant(self) else self.sum() / self.size

    def max(self) -> Any:
        return real(self).max()

    def min(self) -> Any:
        return real(self).min()

    # In Python these change the array for everybody who holds it.
    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ifloordiv__ = __imod__ = __ipow__ = StandIn.refuse
    __iand__ = __ior__ = __ixor__ = __imatmul__ = StandIn.refuse


class _Part(Array):
    """`table[k]` of a table with more dimensions. Nothing is read until it is used."""

    def __init__(self, whole: Array, indices: tuple[Any, ...]) -> None:
        self._whole, self._indices = whole, indices
        self.shape = whole.shape[len(indices) :]
        self.ndim, self.size = len(self.shape), math.prod(self.shape)

    def resolved(self) -> Any:
        trace, position = trace_of(*self._indices), 0.0
        for index, length in zip(self._indices, self._whole.shape, strict=False):
            position = trace.arithmetic(
                "fadd", trace.arithmetic("fmul", position, length), _position(trace, index, length)
            )
        return self if self.ndim else self._whole._load(trace, position)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Any:
        return self._whole[self._indices + (index if isinstance(index, tuple) else (index,))]

    @functools.cached_property
    def _values(self) -> np.ndarray:  # type: ignore[override]
        return _objects([self[each] for each in np.ndindex(_small(self.shape))], self.shape)


def _position(trace: Trace, index: Any, length: int) -> Value:
    """A negative index counts from the end, and Python raises the error for one that is out of range."""
    number = lifted(trace, index)
    operator.index(number._sample)
    trace.require_between(number._value, -length, length - 1)
    from_end = trace.arithmetic("fadd", number._value, length)
    return trace.select(trace.compare("<", number._value, 0.0), from_end, number._value)


def _item(items: Any, index: Any) -> Any:
    if not isinstance(index, Number):
        return (list if isinstance(items, list) else tuple).__getitem__(items, index)
    trace = index._trace
    position = _position(trace, index, len(items))
    if not all(type(each) in (bool, int, float) or isinstance(each, np.generic) for each in items):
        return items[trace.choose(position, range(len(items)))]
    # In [0, 0.5], the type depends on the index too.
    kinds = list(dict.fromkeys(map(type, items)))
    kind_numbers = trace.table(np.array([kinds.index(type(each)) for each in items]))
    kind = kinds[trace.choose(trace.load(kind_numbers, position), range(len(kinds))) if len(kinds) > 1 else 0]
    return result(trace, trace.load(trace.table(np.array(items, float)), position), kind(1))


class Tuple(tuple[Any, ...]):
    __getitem__ = _item


class List(list[Any]):
    __getitem__ = _item

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        raise Untranslatable

    __imul__ = __iadd__


def wrapped(value: Any) -> Any:
    """A real result, as the function under translation may hold it."""
    if isinstance(value, np.ndarray):
        return Array(value) if value.ndim or value.dtype.hasobject else value
    return tuple(map(wrapped, value)) if type(value) is tuple else value


def is_constant(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(is_constant, value))
    return not value._values.dtype.hasobject if isinstance(value, Array) else not isinstance(value, Number)


def real(value: Any) -> Any:
    """What a constant stands for."""
    if not is_constant(value):
        raise Untranslatable
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(real, value))
    return value._values if isinstance(value, Array) else value


def as_array(value: Any) -> Array:
    """As by `np.asarray`, which brings the elements to one type."""
    if isinstance(value, Array):
        return value
    if is_constant(value):
        return Array(np.asarray(real(value)))
    if not isinstance(value, list | tuple):
        raise Untranslatable
    kind = np.array([sample_of(each) for each in value]).dtype.type
    elements = [converted(each, kind) if isinstance(each, Number) else kind(each) for each in value]
    return Array(_objects(elements, (len(elements),)))


def elementwise(function: Callable[..., Any], *values: Any) -> Any:
    """Apply a function of numbers to numbers and arrays, which are broadcast."""
    if is_constant(values):
        return wrapped(function(*real(values)))
    if not any(isinstance(each, Array | list | tuple) for each in values):
        return function(*values)
    arrays = np.broadcast_arrays(
        *(
            as_array(each)._values if isinstance(each, Array | list | tuple) else _objects([each], ())
            for each in values
        )
    )
    shape = _small(arrays[0].shape)
    return Array(_objects([function(*(each[k] for each in arrays)) for k in np.ndindex(shape)], shape))


def dot(left: Any, right: Any) -> Any:
    left, right = as_array(left), as_array(right)
    if is_constant((left, right)) and left.ndim and right.ndim:
        return wrapped(real(left) @ real(right))
    if left.ndim != 1 or left.shape != right.shape:
        raise Untranslatable
    products = elementwise(operator.mul, left, right)
    if dtype_of(sample_of(products[0])) not in (np.int64, np.float64):  # `sum` would widen them
        raise Untranslatable
    return products.sum()


def _small(shape: tuple[int, ...]) -> tuple[int, ...]:
    if not shape or not 0 < math.prod(shape) <= _MOST_ELEMENTS:
        raise Untranslatable
    return shape


def _objects(elements: list[Any], shape: tuple[int, ...]) -> np.ndarray:
    return np.fromiter(elements, object, len(elements)).reshape(shape)


give_operators(Array, lambda name, left, right: elementwise(getattr(operator, name), left, right))

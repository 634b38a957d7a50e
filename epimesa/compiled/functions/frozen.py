"""A function with its own copy of all that it reads from outside.

Numbers, text, lists, tuples, arrays of numbers, `math`, NumPy and other such functions can be frozen. Equal
frozen functions compute the same, so they can share machine code, and comparing two shows a change.
"""

import collections
import math
import types
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from epimesa.compiled.function_objects import FunctionObject
from epimesa.compiled.functions.bytecode import reading_of

_PURE = """abs all any bool callable dict divmod enumerate filter float frozenset hasattr int isinstance len list map
    max min pow range repr reversed round set str sorted sum tuple type zip
    ArithmeticError AssertionError Exception IndexError KeyError TypeError ValueError ZeroDivisionError"""
PURE_BUILTINS = frozenset(_PURE.split())
_NUMPY_NUMBERS = {np.dtype(code).type for code in "?bBhHiIlLqQefd"}
_SIMPLE = {type(None), bool, int, str, range}
_LARGE_BYTES = 2**16


class CompiledWithAttributes:
    """A base for classes whose methods may be compiled with the present values of the attributes they read.

    Other objects, and dicts, tend to change at every step, where calling Python is cheaper than compiling.
    """


class Frozen(NamedTuple):
    """A value: what kind it is, and what it consists of."""

    kind: str
    parts: Any


@dataclass(frozen=True)
class _Contents:
    """An array's bytes in C order. Equal large arrays are usually one object, and so compare at once."""

    dtype: np.dtype
    shape: tuple[int, ...]
    data: bytes = field(hash=False)


class _CannotFreeze(Exception):
    pass


_last_contents: weakref.WeakValueDictionary[int, _Contents] = weakref.WeakValueDictionary()


def fingerprint(function: Any) -> Frozen | None:
    """The function with all that it reads from outside, or None if that includes other objects."""
    try:
        return _freeze(function, ())
    except _CannotFreeze:
        return None


def _freeze(value: Any, within: tuple[Any, ...]) -> Frozen:
    if isinstance(value, FunctionObject):
        value = value.function
    kind = type(value)
    if kind in _SIMPLE:
        return Frozen(kind.__name__, value)
    if kind is float:
        return Frozen("float", value.hex())  # which tells 0.0 from -0.0, and makes NaN equal itself
    if kind in _NUMPY_NUMBERS:
        return Frozen("scalar", (kind, value.tobytes()))
    if kind is np.ndarray and value.dtype.type in _NUMPY_NUMBERS:
        return Frozen("array", _contents(value))
    if _is_library(value):
        return Frozen("library", value)
    identity = (id(value.__func__), id(value.__self__)) if kind is types.MethodType else id(value)
    if identity in within:
        raise _CannotFreeze
    within = (*within, identity)
    if kind in (list, tuple):
        if value and set(map(type, value)) == {float}:
            return Frozen("floats", (kind, np.array(value).tobytes()))
        return Frozen("sequence", (kind, tuple(_freeze(each, within) for each in value)))
    if kind.__bases__ == (tuple,) and hasattr(kind, "_fields") and not _has_own_members(kind):
        return Frozen("record", _freeze_each(value._asdict(), within))
    if kind is types.FunctionType:
        return Frozen("function", _function_parts(value, within))
    if kind is types.MethodType and isinstance(value.__self__, CompiledWithAttributes):
        return Frozen("method", _method_parts(value, within))
    raise _CannotFreeze


def _freeze_each(values: dict[str, Any], within: tuple[Any, ...]) -> tuple[tuple[str, Frozen], ...]:
    return tuple([(name, _freeze(each, within)) for name, each in values.items()])


def _is_library(value: Any) -> bool:
    """Whether it is `math`, NumPy, or one of their functions; an object such as a `poly1d` is not."""
    if value is math or value is np:
        return True
    name = getattr(value, "__name__", None) if callable(value) else None
    if not isinstance(name, str) or name.startswith(("load", "from", "genfrom")):
        return False
    return vars(math).get(name) is value or vars(np).get(name) is value


def _has_own_members(kind: Any) -> bool:
    return any(not name.startswith("_") and name not in kind._fields for name in vars(kind))


def _contents(array: np.ndarray) -> _Contents:
    if array.nbytes < _LARGE_BYTES:
        return _Contents(array.dtype, array.shape, array.tobytes())
    last = _last_contents.get(id(array))
    is_alike = last and (last.dtype, last.shape) == (array.dtype, array.shape)
    if not (last and is_alike and last.data.startswith(np.ascontiguousarray(array).data)):  # makes no copy
        last = _last_contents[id(array)] = _Contents(array.dtype, array.shape, array.tobytes())
    return last


def _function_parts(function: types.FunctionType, within: tuple[Any, ...]) -> tuple[Any, ...]:
    reading, scope = reading_of(function.__code__), function.__globals__
    if not reading.only_computes or any(n not in scope and n not in PURE_BUILTINS for n in reading.globals):
        raise _CannotFreeze
    try:
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:  # not assigned yet
        raise _CannotFreeze from None
    return (
        function.__code__,
        _freeze_each({name: scope[name] for name in reading.globals if name in scope}, within),
        tuple([_freeze(each, within) for each in cells]),
        tuple([_freeze(each, within) for each in function.__defaults__ or ()]),
        _freeze_each(function.__kwdefaults__ or {}, within),
        _freeze_each({name: each for name, each in vars(function).items() if name[:2] != "__"}, within),
    )


def _method_parts(method: types.MethodType, within: tuple[Any, ...]) -> tuple[Any, ...]:
    function, owner = method.__func__, method.__self__
    names = reading_of(function.__code__).attributes_of_self if type(function) is types.FunctionType else None
    if names is None or not all(hasattr(owner, name) for name in names):
        raise _CannotFreeze
    return _freeze(function, within), _freeze_each({name: getattr(owner, name) for name in names}, within)


def bytes_held(part: Any) -> int:
    """About how much memory a frozen value's copies take."""
    if isinstance(part, tuple):
        return sum(map(bytes_held, part))
    return len(part.data) if isinstance(part, _Contents) else len(part) if isinstance(part, bytes) else 0


def thaw(frozen: Frozen, adapt: Callable[[Any], Any], builtins: dict[str, Any]) -> Any:
    """Build the value again, passing it and each of its parts through `adapt`."""

    def each_of(named: tuple[tuple[str, Frozen], ...]) -> dict[str, Any]:
        return {name: build(each) for name, each in named}

    def build(part: Frozen) -> Any:
        value: Any
        match part:
            case "float", text:
                value = float.fromhex(text)
            case "scalar", (kind, data):
                value = np.frombuffer(data, kind)[0]
            case "array", contents:
                value = np.frombuffer(contents.data, contents.dtype).reshape(contents.shape)
            case "floats", (kind, data):
                value = kind(np.frombuffer(data).tolist())
            case "sequence", (kind, items):
                value = kind(map(build, items))
            case "record", fields:
                record: Any = collections.namedtuple
                value = record("Record", dict(fields), rename=True)(*each_of(fields).values())
            case "function", (code, scope, cells, defaults, keywords, attributes):
                closure = tuple(types.CellType(build(each)) for each in cells)
                outside = {"__builtins__": builtins, **each_of(scope)}
                value = types.FunctionType(code, outside, None, tuple(map(build, defaults)), closure)
                value.__kwdefaults__ = each_of(keywords)
                vars(value).update(each_of(attributes))
            case "method", (function, attributes):
                value = types.MethodType(build(function), types.SimpleNamespace(**each_of(attributes)))
            case _:
                value = part.parts
        return adapt(value)

    return build(frozen)

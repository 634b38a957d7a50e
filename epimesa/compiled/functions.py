"""Users' functions, made callable from compiled code.

A function is compiled when numba can do so, and is otherwise called back in Python, which gives the
same answers more slowly. Either way it has the C signature `double f(double *arguments)` and returns
NaN in place of raising; the caller then repeats the call in Python to show the real error.
"""

import ctypes
import functools
import math
import types
import warnings
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from epimesa.compiled.function_objects import plain
from epimesa.compiled.struct import Floats

# How the float that compiled code holds becomes an argument: float, int, bool, or a category's labels.
Decoder = type | tuple[Hashable, ...]
Arguments = tuple[tuple[str, Decoder | None], ...]  # None: the function does not take that one

_C_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.POINTER(ctypes.c_double))
_CONSTANT_MODULES = ("math", "numpy")
_REMEMBERED_FUNCTIONS = 256


@dataclass(frozen=True)
class NativeFunction:
    """The address of a function, valid while this object lives."""

    address: int
    compiled: bool
    owner: Any


def native(function: Callable[..., Any], arguments: Arguments) -> NativeFunction:
    """Make `function` callable with the named arguments, given in this order."""
    function = plain(function)
    frozen = fingerprint(function)
    return (frozen and _compile(_Source(frozen, arguments, function))) or _call_back(function, arguments)


def fingerprint(function: Callable[..., Any]) -> tuple[Any, ...] | None:
    """The function with all that it reads from outside, or None if that includes objects which hide their changes."""
    try:
        return _fingerprint(function)
    except (_NeedsPython, RecursionError):
        return None


def decode(arguments: Arguments, values: Sequence[float]) -> dict[str, Any]:
    """The keyword arguments that an array of floats stands for."""
    return {
        name: decoder[int(values[i])] if isinstance(decoder, tuple) else decoder(values[i])
        for i, (name, decoder) in enumerate(arguments)
        if decoder is not None
    }


@intrinsic
def _call_address(typing_context: Any, address: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        target, pointer = given
        prototype = ir.FunctionType(ir.DoubleType(), [pointer.type])
        return builder.call(builder.inttoptr(target, prototype.as_pointer()), [pointer])

    return numba.float64(numba.int64, values), generate


call_native: Callable[[int, Floats], float] = _call_address


class _NeedsPython(Exception):
    """The function reads something that may change, or that compiled code cannot hold."""


@dataclass(frozen=True)
class _Source:
    fingerprint: Hashable
    arguments: Arguments
    function: Any = field(compare=False)


def _outside_values(function: types.FunctionType) -> tuple[dict[str, Any], list[Any]]:
    """The globals and the closure cells that a function reads."""
    names: set[str] = set()
    codes = [function.__code__]
    for code in codes:
        names.update(code.co_names)
        codes += [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
    used = {name: function.__globals__[name] for name in sorted(names) if name in function.__globals__}
    return used, [cell.cell_contents for cell in function.__closure__ or ()]


def _is_library(value: Any) -> bool:
    module = value.__name__ if isinstance(value, types.ModuleType) else getattr(value, "__module__", None)
    is_code = isinstance(value, types.ModuleType) or callable(value)
    return isinstance(value, np.ufunc) or (is_code and str(module).split(".")[0] in _CONSTANT_MODULES)


def _fingerprint(value: Any) -> tuple[Any, ...]:
    """Everything that compiling freezes, so that equal fingerprints can share machine code."""
    value = plain(value)
    if value is None or isinstance(value, int | float | str | np.number) or _is_library(value):
        return type(value), value
    if isinstance(value, tuple | list):
        return type(value), tuple(map(_fingerprint, value))
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, types.FunctionType) and not value.__kwdefaults__:
        used, cells = _outside_values(value)
        return value.__code__, _fingerprint([*used.values(), *cells, value.__defaults__])
    raise _NeedsPython


def _jitted(value: Any) -> Any:
    """The value as compiled code can use it: helpers compiled too, lists as tuples."""
    value = plain(value)
    if isinstance(value, list):
        return tuple(value)
    if not isinstance(value, types.FunctionType) or _is_library(value):
        return value
    used, cells = _outside_values(value)
    scope = {"__name__": __name__, **{name: _jitted(each) for name, each in used.items()}}
    closure = tuple(types.CellType(_jitted(each)) for each in cells)
    twin = types.FunctionType(value.__code__, scope, None, value.__defaults__, closure)
    return numba.njit(twin, error_model="numpy", boundscheck=True, no_cpython_wrapper=True)


_WRAPPER = """
def call(values):
    try:
        return 1.0 * function({arguments})
    except Exception:
        return nan
"""


@functools.lru_cache(_REMEMBERED_FUNCTIONS)
def _compile(source: _Source) -> NativeFunction | None:
    if not isinstance(source.function, types.FunctionType):
        return None
    scope = {"__name__": __name__, "function": _jitted(source.function), "nan": math.nan}
    passed = []
    for i, (name, decoder) in enumerate(source.arguments):
        scope[f"decode{i}"] = decoder
        value = f"[int(values[{i}])]" if isinstance(decoder, tuple) else f"(values[{i}])"
        passed += [] if decoder is None else [f"{name}=decode{i}{value}"]
    exec(_WRAPPER.format(arguments=", ".join(passed)), scope)
    try:
        with warnings.catch_warnings(action="ignore"):
            compiled = numba.cfunc(numba.float64(numba.types.CPointer(numba.float64)))(scope["call"])
    except Exception:  # numba has no one error class for "not supported"
        return None
    return NativeFunction(compiled.address, True, compiled)


def _call_back(function: Callable[..., Any], arguments: Arguments) -> NativeFunction:
    def call(values: Sequence[float]) -> float:
        try:
            return float(function(**decode(arguments, values)))
        except Exception:
            return math.nan

    pointer = _C_FUNCTION(call)
    return NativeFunction(ctypes.cast(pointer, ctypes.c_void_p).value or 0, False, pointer)

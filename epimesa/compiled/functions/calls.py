"""Calling a function by its address, with its arguments in an array of floats."""

import ctypes
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

from epimesa.compiled.struct import Floats

# How the float that compiled code holds becomes an argument: float, int, bool, or a category's labels.
Decoder = type | tuple[Hashable, ...]
Arguments = tuple[tuple[str, Decoder | None], ...]  # None: the function does not take that one

C_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.POINTER(ctypes.c_double))


@dataclass(frozen=True)
class NativeFunction:
    """The address of a function, valid while this object lives."""

    address: int
    compiled: bool
    owner: Any


def decode(arguments: Arguments, values: Sequence[float]) -> dict[str, Any]:
    """The keyword arguments that an array of floats stands for."""
    return {
        name: decoder[int(values[i])] if isinstance(decoder, tuple) else decoder(values[i])
        for i, (name, decoder) in enumerate(arguments)
        if decoder is not None
    }


def in_python(function: Callable[..., Any], arguments: Arguments) -> NativeFunction:
    """An address at which the interpreter calls the function."""

    def call(values: Sequence[float]) -> float:
        try:
            value = function(**decode(arguments, values))
            return math.nan if isinstance(value, str | bytes | complex) else float(value)
        except BaseException:  # even SystemExit, which ctypes would swallow, leaving the result undefined
            return math.nan

    pointer = C_FUNCTION(call)
    return NativeFunction(ctypes.cast(pointer, ctypes.c_void_p).value or 0, False, pointer)


@intrinsic
def _call_address(typing_context: Any, address: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        target, pointer = given
        prototype = ir.FunctionType(ir.DoubleType(), [pointer.type])
        return builder.call(builder.inttoptr(target, prototype.as_pointer()), [pointer])

    return numba.float64(numba.int64, values), generate


call_native: Callable[[int, Floats], float] = _call_address

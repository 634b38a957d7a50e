"""Hints to the processor that numba has no words for."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

S = TypeVar("S")

_FOR_WRITING, _KEEP_CLOSE, _DATA = 1, 3, 1


@intrinsic
def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, offset = arguments
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
        address = builder.bitcast(builder.gep(pointer, [offset]), cgutils.voidptr_t)
        builder.call(function, [address, *map(cgutils.int32_t, (_FOR_WRITING, _KEEP_CLOSE, _DATA))])
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate


@intrinsic
def _blank_like(typing_context: Any, struct: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        memory = cgutils.alloca_once(builder, ir.ArrayType(ir.IntType(64), len(struct.struct_class._slots)))
        return builder.bitcast(memory, cgutils.voidptr_t)

    return struct(struct), generate


@intrinsic
def _multiply_add(typing_context: Any, first: Any, second: Any, third: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        prototype = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        return builder.call(
            cgutils.get_or_insert_function(builder.module, prototype, "llvm.fmuladd.f64"), arguments
        )

    return numba.float64(*[numba.float64] * 3), generate


# a × b + c, in one instruction where the processor has it.
multiply_add: Callable[[float, float, float], float] = _multiply_add
# Start fetching `array[index]` from memory. An index out of bounds is harmless.
prefetch: Callable[[Any, int], None] = _prefetch
# A struct of the same type that lasts until the function returns, and so can live in registers.
blank_like: Callable[[S], S] = _blank_like

"""Decorators that compile a function from its annotations, the first time it is needed.

`entry` marks a function that Python calls; it is cached on disk and releases the GIL. `kernel` and
`inline` mark functions that only compiled code calls. None of them may allocate or raise.
"""

import ctypes
import functools
import inspect
import typing
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

import numba
import numpy as np
from numba.core.ccallback import CFunc
from numba.core.compiler import Flags, compile_extra
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from epimesa.compiled.cache import DiskCache
from epimesa.compiled.effort import compiling, hearing_ctrl_c
from epimesa.compiled.linking import EntryCompiler, KernelCompiler
from epimesa.compiled.struct import Bits, numba_type
from epimesa.support.errors import EpimesaError
from epimesa.support.memory import without_collecting_garbage

P = ParamSpec("P")
R = TypeVar("R")

_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True}
_C_SCALARS: dict[Any, Any] = {
    int: ctypes.c_int64,
    float: ctypes.c_double,
    bool: ctypes.c_bool,
    Bits: ctypes.c_uint64,
}


def _hints(function: Callable[..., Any]) -> tuple[list[Any], Any]:
    hints = typing.get_type_hints(function)
    result = hints.pop("return")
    return list(hints.values()), result


def _signature(function: Callable[..., Any]) -> Any:
    arguments, result = _hints(function)
    return numba_type(result)(*map(numba_type, arguments))


def _callable_from_compiled_code(function: Callable[P, R], attribute: str) -> Callable[P, R]:
    @functools.cache
    def compiled() -> Any:
        flags, signature = Flags(), _signature(function)
        cpu_target.options.parse_as_flags(flags, {**_OPTIONS, "no_cfunc_wrapper": True})
        flags.no_compile = True
        contexts = cpu_target.typing_context, cpu_target.target_context
        return compile_extra(
            *contexts, function, signature.args, signature.return_type, flags, {}, None, KernelCompiler
        )

    def emit_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        context.add_linking_libs([compiled().library])
        callee = context.declare_function(builder.module, compiled().fndesc)
        _, result = context.call_conv.call_function(
            builder, callee, signature.return_type, signature.args, arguments, attrs=[attribute]
        )
        return result

    def declare(typing_context: Any, *arguments: Any) -> Any:
        return compiled().signature, emit_call

    context_argument = inspect.Parameter("typing_context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    arguments = [context_argument, *inspect.signature(function).parameters.values()]
    vars(declare)["__signature__"] = inspect.Signature(arguments)
    declare.__name__ = function.__name__
    return typing.cast(Callable[P, R], intrinsic(declare))


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A compiled function for other compiled functions to call."""
    return _callable_from_compiled_code(function, "noinline")


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that is tiny, or on the path of every event. It is copied into its callers."""
    return _callable_from_compiled_code(function, "alwaysinline")


class entry(Generic[P, R]):
    """A compiled function for Python to call, or to store in a `Callable` field of a struct."""

    def __init__(self, function: Callable[P, R]) -> None:
        self._function = function
        self._cache = DiskCache(function)
        self._library: Any = None
        self._address = 0
        functools.update_wrapper(self, function)

    @property
    def address(self) -> int:
        self.compile()
        return self._address

    def compile(self) -> None:
        """Compile it or load it from the cache, unless that is done."""
        if self._address:
            return
        if numba.config.DISABLE_JIT:
            raise EpimesaError("NUMBA_DISABLE_JIT is set, and epimesa runs only as compiled code. Unset it.")
        with global_compiler_lock, compiling.timed():
            if self._address:
                return
            with hearing_ctrl_c():
                cached = self._cache.load()
                self._library, name = cached or self._compile()
            if not cached:
                self._cache.save(self._library, name)
            self._address = int(self._library.get_pointer_to_function(name))

    def _compile(self) -> tuple[Any, str]:
        signature = _signature(self._function)
        cpu_target.target_context.refresh()
        compiled = CFunc(
            self._function, (signature.args, signature.return_type), {}, dict(_OPTIONS), EntryCompiler
        )
        with without_collecting_garbage():
            compiled.compile()
        return compiled._library, compiled.native_name

    @functools.cached_property
    def _call(self) -> Any:
        arguments, result = _hints(self._function)
        return ctypes.CFUNCTYPE(_C_SCALARS.get(result), *map(_c_argument, arguments))(self.address)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return typing.cast(R, self._call(*args))

    def __reduce__(self) -> str:
        return self._function.__qualname__


def _c_argument(hint: Any) -> Any:
    if hint in _C_SCALARS:
        return _C_SCALARS[hint]
    pointed_to = getattr(numba_type(hint), "dtype", None)
    if pointed_to is None:
        return ctypes.c_void_p
    return np.ctypeslib.ndpointer(np.dtype(str(pointed_to)), flags="C_CONTIGUOUS")

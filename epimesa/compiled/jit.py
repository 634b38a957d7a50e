"""Decorators that compile a function from its annotations, the first time it is needed.

`entry` marks a function that Python calls; it is cached on disk and releases the GIL. `kernel` and
`inline` mark functions that only compiled code calls. None of them may allocate or raise.
"""

import ctypes
import functools
import inspect
import threading
import typing
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np
from numba.core.ccallback import CFunc
from numba.core.compiler import Flags, compile_extra
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from epimesa.compiled.cache import disk_cache
from epimesa.compiled.effort import compiling
from epimesa.compiled.linking import EntryCompiler, KernelCompiler
from epimesa.compiled.struct import Bits, numba_type

P = ParamSpec("P")
R = TypeVar("R")

_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True}
_C_SCALARS: dict[Any, Any] = {
    int: ctypes.c_int64,
    float: ctypes.c_double,
    bool: ctypes.c_bool,
    Bits: ctypes.c_uint64,
}
_lock = threading.RLock()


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
        self._compiled: Any = None
        functools.update_wrapper(self, function)

    @property
    def address(self) -> int:
        self.compile()
        return int(self._compiled.address)

    def compile(self) -> None:
        """Compile it or load it from the cache, unless that is done."""
        if self._compiled is not None:
            return
        with _lock:
            if self._compiled is None:
                signature = _signature(self._function)
                compiled: Any = CFunc(
                    self._function, (signature.args, signature.return_type), {}, dict(_OPTIONS), EntryCompiler
                )
                compiled._cache = disk_cache(self._function)
                with compiling.timed():
                    compiled.compile()
                self._compiled = compiled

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

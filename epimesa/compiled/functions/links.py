"""Giving a user's function an address, and following changes to what it reads."""

import builtins
import collections
import contextlib
import functools
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any

import cloudpickle

from epimesa.compiled.functions.calls import Arguments, NativeFunction, in_python
from epimesa.compiled.functions.changes import digest_of_reads
from epimesa.compiled.functions.frozen import Frozen, bytes_held, fingerprint, thaw
from epimesa.support.portable import Portable
from epimesa.support.snapshots import Constant

_REMEMBERED_FUNCTIONS = 256
_REMEMBERED_BYTES = 2**27

# Machine code by what it computes: all that is in use, and what was made last. None: it cannot be translated.
_in_use: weakref.WeakValueDictionary[Any, NativeFunction] = weakref.WeakValueDictionary()
_recent: collections.OrderedDict[Any, tuple[NativeFunction | None, int]] = collections.OrderedDict()
_lock = threading.RLock()


def native(function: Callable[..., Any], arguments: Arguments) -> NativeFunction:
    """Make `function` callable with the named arguments, given in this order.

    Machine code goes on computing with the values that the function reads now.
    """
    return _machine_code(fingerprint(function), arguments) or in_python(function, arguments)


class Version(Constant):
    """A function with what it read at one moment, if that can be frozen. Copies share it."""

    def __init__(self, frozen: Frozen | None) -> None:
        self.frozen = frozen

    @functools.cached_property
    def function(self) -> Any:
        return self.frozen and thaw(self.frozen, lambda value: value, vars(builtins))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Version":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Plain `pickle` cannot store code."""
        return _load_version, (cloudpickle.dumps(self.frozen),)


def _load_version(pickled: bytes) -> Version:
    return Version(cloudpickle.loads(pickled))


_earlier: ContextVar[dict[int, Version] | None] = ContextVar("earlier", default=None)


@contextlib.contextmanager
def going_back_to(functions: Iterable[Callable[..., Any]], versions: Iterable[Version]) -> Iterator[None]:
    """In this block, links and `in_force` give these functions the values that they read then."""
    pairs = zip(functions, versions, strict=True)
    token = _earlier.set({id(function): version for function, version in pairs if version.frozen})
    try:
        yield
    finally:
        _earlier.reset(token)


def _earlier_version(function: Callable[..., Any]) -> Version | None:
    return (_earlier.get() or {}).get(id(function))


def in_force(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function itself, or its earlier version while a run is being repeated."""
    version = _earlier_version(function)
    return version.function if version else function


class Link:
    """A function as a run uses it, with what it read when it was linked. A copy keeps those values.

    Without `arguments` it gets no address, and only its changes are followed.
    """

    def __init__(self, function: Callable[..., Any], arguments: Arguments = ()) -> None:
        self._function, self._arguments = Portable(function), arguments
        self.version, self._digest = self._reads()
        self._connect()

    def _reads(self) -> tuple[Version, bytes]:
        function = self._function.value
        version = _earlier_version(function) or Version(fingerprint(function))
        return version, b"" if version.frozen else digest_of_reads(function)

    def _connect(self) -> None:
        self._native = None
        if self._arguments:
            compiled = _machine_code(self.version.frozen, self._arguments)
            self._native = compiled or in_python(self._function.value, self._arguments)

    @property
    def address(self) -> int:
        return self._native.address if self._native else 0

    @property
    def function(self) -> Callable[..., Any]:
        return self._function.value

    @property
    def calls_python(self) -> bool:
        return not self.version.frozen or bool(self._native and not self._native.compiled)

    def relink(self, even_hidden: bool) -> bool:
        """Follow changes to what the function reads, and say whether there were any.

        An object can hide a change, as a file does. With `even_hidden`, reading any object counts as one.
        """
        version, digest = self._reads()
        if (version.frozen, digest) == (self.version.frozen, self._digest):
            return even_hidden and not version.frozen
        self.version, self._digest = version, digest
        self._connect()
        return True

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_native": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._connect()


def _machine_code(frozen: Frozen | None, arguments: Arguments) -> NativeFunction | None:
    # Frozen, the labels 1, 1.0 and True differ.
    labels = fingerprint([decoder for _, decoder in arguments if isinstance(decoder, tuple)])
    if frozen is None or labels is None:
        return None
    key = frozen, arguments, labels
    with _lock:
        if key in _recent:
            _recent.move_to_end(key)
            return _recent[key][0]
        compiled = _in_use.get(key)
        if compiled is None:
            from epimesa.compiled.functions.translation import translate

            compiled = translate(frozen, arguments)
            _recent[key] = compiled, bytes_held(frozen)
            if compiled:
                _in_use[key] = compiled
            _forget_old()
        return compiled


def _forget_old() -> None:
    while (
        len(_recent) > _REMEMBERED_FUNCTIONS or sum(size for _, size in _recent.values()) > _REMEMBERED_BYTES
    ):
        _recent.popitem(last=False)

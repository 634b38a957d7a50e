"""Faithful copies: an object as it stands, from which any number of independent ones can be made.

All that can change is copied, and the rest is shared. A function is shared too, unless it refers to
something that is copied, or keeps a state of its own; then it is made again around the copies.
"""

import contextlib
import copyreg
import enum
import functools
import hashlib
import io
import pickle
import random
import threading
import types
import weakref
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import cloudpickle
import mesa
import numpy as np

from epimesa.support import outside
from epimesa.support.errors import EpimesaError
from epimesa.support.memory import is_constant

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_CODE = (type, types.FunctionType, types.ModuleType, types.CodeType, types.CellType, np.ufunc, property)
_IMMUTABLE = (str, bytes, int, float, tuple, frozenset, np.generic, np.dtype)
_LOCKS = (type(threading.Lock()), type(threading.RLock()))
_NAMED = (enum.Enum, types.BuiltinFunctionType)  # a pickle finds these again by their names
_new = copyreg.__newobj__  # type: ignore[attr-defined]


class Constant:
    """Marks a class whose objects never change once they are built, so that copies can share them."""


_SHARED = (*_CODE, *_LOCKS, Constant)


class Copyable:
    """Gives `copy` and `pickle` the meaning of a snapshot, which also lets lambdas and local classes through."""

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return self._snapshot().restore()  # type: ignore[no-any-return]

    __copy__ = __deepcopy__

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _unpickle, (cloudpickle.dumps(self._snapshot()),)

    def _snapshot(self) -> "Snapshot":
        return Snapshot(self)

    def _restored(self) -> None:
        """Called on a copy once all of it is there."""


def _unpickle(pickled: bytes) -> Any:
    return cloudpickle.loads(pickled).restore()


def generators_in(value: Any, states: Mapping[int, dict[str, Any]]) -> list[Any]:
    """The random generators that a snapshot would copy."""
    writer = _Writer(states, {})
    with contextlib.suppress(pickle.PicklingError, TypeError, RecursionError):
        writer.write(value)
    return writer.generators


class Snapshot:
    """`states` gives, by id, the attributes with which some objects are copied in place of their own.

    `problem` says why the value cannot be copied, and `doubt` what copies will still have in common.
    """

    def __init__(self, value: Any, states: Mapping[int, dict[str, Any]] | None = None) -> None:
        self.problem: str | None = None
        self.doubt: str | None = None
        own: dict[tuple[int, str], outside.Variable] = {}
        try:
            while True:
                writer = _Writer(states or {}, own)
                writer.write(value)
                if not writer.find_own_variables():
                    break
            self._pickled, self._shared = writer.file.getvalue(), writer.shared
            self._judge_classes(writer)
        except (pickle.PicklingError, TypeError, RecursionError) as error:
            self.problem = (
                f"The model cannot be copied: {error}. Keep plain data on it, or give a "
                "function that builds a new one for each run."
            )

    def restore(self) -> Any:
        return self.restore_with_generators()[0]

    def restore_with_generators(self) -> tuple[Any, list[Any]]:
        """A copy, and the random generators in it."""
        if self.problem:
            raise EpimesaError(self.problem)
        reader = _Reader(io.BytesIO(self._pickled))
        reader.shared = self._shared
        value = reader.load()
        while agents := reader.load():
            for agent, state in agents:
                vars(agent).update(state)
        if isinstance(value, Copyable):
            value._restored()
        return value, reader.load()

    def _judge_classes(self, writer: "_Writer") -> None:
        """A class cannot be made again for each copy, so its methods must not reach what the copies own."""
        written = [each for kind in writer.shared if isinstance(kind, type) for each in outside.methods(kind)]
        for function in outside.with_helpers(written):
            for variable in outside.variables(function):
                where = f"{function.__qualname__} reads {variable.name!r} from outside"
                if isinstance(variable.value, mesa.Model) and writer.has_copied(variable.value):
                    self.problem = f"{where}, which is the original model. Let it use self.model instead."
                elif variable.key in writer.own or (
                    outside.is_users(type(variable.value)) and writer.has_copied(variable.value)
                ):
                    self.doubt = f"{where}, so all runs share it. Keep it on the model, and read it there."
                elif variable.name in outside.uses(function.__code__).read and any(
                    isinstance(each, mesa.Agent) and writer.has_copied(each.model)
                    for each in outside.held_by(variable.value)
                ):
                    self.doubt = f"{where}, which holds the original's agents. Keep it on the model, and read it there."
        for function in outside.with_helpers([*written, *writer.functions]):
            used = outside.uses(function.__code__)
            for name, value, _ in outside.variables(function):
                if isinstance(value, type) and name in used.changed & used.read:
                    self.doubt = (
                        f"{function.__qualname__} changes the class {name}, which all runs share. "
                        "Keep the value on the object or on the model."
                    )


def _shared(number: int) -> Any:
    """Stands in a pickle for a look-up in the snapshot's shared objects."""


class _Reader(pickle.Unpickler):
    shared: list[Any]

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == (__name__, "_shared"):
            return self.shared.__getitem__
        return super().find_class(module, name)


class _Kept:
    """A value to be shared, whatever its type."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _is_shared(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return is_constant(value)
    if isinstance(value, _SHARED):
        return True
    is_law = type(value).__module__.startswith("scipy.stats") and hasattr(value, "rvs")
    is_global = value is np.random.mtrand._rand or value is random._inst  # type: ignore[attr-defined]
    is_file = isinstance(value, io.IOBase) and not isinstance(value, io.StringIO | io.BytesIO)
    is_wrapper = callable(value) and hasattr(type(value), "__get__") and hasattr(value, "__wrapped__")
    is_wrapper = is_wrapper and not isinstance(value, types.MethodType)
    return is_law or is_global or is_file or is_wrapper


class _Writer(pickle.Pickler):
    def __init__(self, states: Mapping[int, dict[str, Any]], own: dict[Any, outside.Variable]) -> None:
        self.file = io.BytesIO()
        super().__init__(self.file, pickle.HIGHEST_PROTOCOL)
        self._states, self.own = states, own
        self.shared: list[Any] = []
        self.generators: list[Any] = []
        self.functions: list[types.FunctionType] = []
        self._agents: list[mesa.Agent] = []
        self._scopes: dict[int, dict[str, Any]] = {}
        self._own_cells = {id(each.home) for each in own.values() if isinstance(each.home, types.CellType)}

    def write(self, value: Any) -> None:
        """Agents' attributes follow in rounds, so that a chain of friends cannot exhaust the stack."""
        self.dump(value)
        while True:
            agents, self._agents = self._agents, []
            self.dump([(agent, vars(agent)) for agent in agents])
            if not agents:
                break
        self.dump(self.generators)

    def reducer_override(self, value: Any) -> Any:
        if value is _shared or value is _new:
            return NotImplemented
        if id(value) in self._states:
            return _new, (type(value),), self._states[id(value)]
        if isinstance(value, types.FunctionType) and outside.is_users(value):
            self.functions.append(value)
            if any(each.key in self.own for each in outside.variables(value)):
                return self._function(value)
        if id(value) in self._own_cells:
            return _cell, (), (value.cell_contents,), None, None, _fill_cell
        if isinstance(value, _Kept) or _is_shared(value):
            self.shared.append(value.value if isinstance(value, _Kept) else value)
            return _shared, (len(self.shared) - 1,)
        if isinstance(value, mesa.Agent):
            self._agents.append(value)
            return _new, (type(value),)
        if isinstance(value, GENERATORS):
            self.generators.append(value)
        return _reduce_unusual(value)

    def _function(self, function: types.FunctionType) -> tuple[Any, ...]:
        def held(variable: outside.Variable) -> Any:
            return variable.value if variable.key in self.own else _Kept(variable.value)

        found, home = outside.variables(function), function.__globals__
        scope = self._scopes.setdefault(id(home), {"__name__": home.get("__name__")})
        names = {each.name: held(each) for each in found if each.home is home}
        defaults = {each.name: held(each) for each in found if each.home is None}
        parts = (function.__code__, scope, function.__closure__)
        return _blank_function, parts, (names, defaults, vars(function)), None, None, _fill_function

    def has_copied(self, value: Any) -> bool:
        """Whether the value is copied, or is a method or a view of something that is."""
        if isinstance(value, _IMMUTABLE) or value is None or _is_shared(value):
            return False
        parts = [value.__self__] if isinstance(value, types.MethodType) else []
        parts += getattr(value, "__dict__", {}).values() if not outside.is_users(type(value)) else []
        return any(id(each) in self._copied for each in (value, *parts))

    def holds_copied(self, value: Any) -> bool:
        """Whether something that is copied lies anywhere within the value, as people do in a list."""
        return not _is_shared(value) and any(id(each) in self._copied for each in outside.held_by(value))

    @functools.cached_property
    def _copied(self) -> set[int]:
        written = self.memo.copy().items()  # type: ignore[attr-defined]
        return {
            key
            for key, (_, each) in written
            if not isinstance(each, _IMMUTABLE + _NAMED) and not _is_shared(each)
        }

    def find_own_variables(self) -> bool:
        """Add to `own` the outside variables that each copy needs for itself, and say if there are new ones."""
        functions = outside.with_helpers(self.functions)
        used = [(each, outside.uses(f.__code__)) for f in functions for each in outside.variables(f)]
        written = [each for kind in self.shared if isinstance(kind, type) for each in outside.methods(kind)]
        seen = [(each, outside.uses(f.__code__)) for f in written for each in outside.variables(f)]
        changed = {_identity(each) for each, uses in used if each.name in uses.changed}
        state = changed & {_identity(each) for each, uses in used + seen if each.name in uses.read}
        known = len(self.own)
        for variable, uses in used:
            value = variable.value
            calls = outside.variables(value) if any(value is each for each in functions) else []
            if (
                _identity(variable) in state
                or any(each.key in self.own for each in calls)
                or self.has_copied(value)
                or outside.remembers(value)
                or (variable.name in uses.read and self.holds_copied(value))
            ):
                self.own[variable.key] = variable
        return len(self.own) > known


def _identity(variable: outside.Variable) -> Any:
    """A list is the same under any name, and a number only under its own."""
    return (
        variable.key
        if variable.value is None or isinstance(variable.value, _IMMUTABLE)
        else id(variable.value)
    )


def _reduce_unusual(value: Any) -> Any:
    if isinstance(value, Copyable):
        return _new, (type(value),), value.__getstate__()
    if isinstance(value, types.MethodType):
        return types.MethodType, (value.__func__, value.__self__)
    if isinstance(value, types.MappingProxyType):
        return _read_only, (dict(value),)
    if isinstance(value, weakref.ref) and value() is not None:
        return type(value), (value(),)
    if isinstance(value, Iterator) and not outside.is_users(type(value)):
        return value.__reduce__()
    return NotImplemented


def _read_only(mapping: dict[Any, Any]) -> Any:
    return types.MappingProxyType(mapping)


def _cell() -> types.CellType:
    return types.CellType()


def _fill_cell(cell: types.CellType, contents: tuple[Any]) -> None:
    (cell.cell_contents,) = contents


def _blank_function(code: types.CodeType, scope: dict[str, Any], cells: Any) -> types.FunctionType:
    return types.FunctionType(code, scope, closure=cells)


def _fill_function(function: types.FunctionType, state: tuple[dict[str, Any], ...]) -> None:
    names, defaults, attributes = state
    positional = function.__code__.co_varnames[: function.__code__.co_argcount]
    function.__globals__.update(names)
    function.__defaults__ = tuple(defaults[name] for name in positional if name in defaults) or None
    function.__kwdefaults__ = {
        name: each for name, each in defaults.items() if name not in positional
    } or None
    vars(function).update(attributes)


def digest(value: Any, name_of: Callable[[Any], object]) -> bytes:
    """Bytes that differ once the value has changed, and are the same for a copy of it.

    What `name_of` gives a name counts by that alone.
    """
    file, functions = io.BytesIO(), set[Any]()

    class Digester(pickle.Pickler):
        def persistent_id(self, value: Any) -> Any:
            if isinstance(value, str):  # whether equal texts are one object is an accident
                return value.encode(errors="backslashreplace") + b"."
            if (name := name_of(value)) is not None:
                return repr(name).encode()
            if isinstance(value, types.FunctionType) and outside.is_users(value) and value not in functions:
                functions.add(value)
                return [each.value for each in outside.variables(value)]
            if _is_shared(value) or isinstance(value, (*GENERATORS, types.GeneratorType, weakref.ref)):
                return type(value).__name__.encode()
            return None

        def reducer_override(self, value: Any) -> Any:
            return _reduce_unusual(value)

    try:
        Digester(file).dump(value)
    except (pickle.PicklingError, TypeError, RecursionError):
        return b""
    return hashlib.sha256(file.getbuffer()).digest()

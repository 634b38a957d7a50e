"""Noticing that something has changed among the objects that a function reads.

Rates are worked out afresh after a change, which draws new random numbers. Doing that at every call of `run`
would be right too, but then a run in two pieces would differ from the same run in one.
"""

import collections
import functools
import hashlib
import numbers
import secrets
import sys
import types
from collections.abc import Iterable
from typing import Any

import numpy as np

from epimesa.compiled.functions.bytecode import reading_of
from epimesa.support.user_code import is_users_module

_MOST_OBJECTS = 20_000
_FRAMEWORKS = {"epimesa", "mesa"}
_LIBRARIES = {"numpy", "scipy", "pandas", "numba", "networkx", *_FRAMEWORKS, *sys.stdlib_module_names}
_PLAIN = {type(None), bool, int, float, str, bytes, range}
_ALWAYS_READ = ("__call__", "__getitem__", "__getattr__")


def digest_of_reads(function: Any) -> bytes:
    """A digest that changes with what the function can reach. If that is too much to look at, it always does."""
    names = set(_ALWAYS_READ)
    while True:  # a method that is found late may name further attributes of an object that was found early
        known = len(names)
        digest = _digest(function, names)
        if len(names) == known:
            return digest


def _digest(function: Any, names: set[str]) -> bytes:
    digest, waiting, seen = hashlib.sha1(usedforsecurity=False), [function], {}
    while waiting:
        value = waiting.pop()
        if type(value) in _PLAIN or isinstance(value, numbers.Number | np.generic | bytearray):
            digest.update(f"{value!r},".encode(errors="replace"))
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            digest.update(f"{value.dtype.str}{value.shape}".encode())
            digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
            waiting.append(getattr(value, "mask", None))
        elif isinstance(value, tuple) or id(value) not in seen:
            seen[id(value)] = value  # kept alive, so that its id stays its own
            if len(seen) > _MOST_OBJECTS:
                return secrets.token_bytes()
            parts = list(_parts(value, names))
            if set(map(type, parts)) <= _PLAIN:
                digest.update(repr(parts).encode(errors="replace"))
            else:
                digest.update(f"{len(parts)}(".encode())
                waiting += parts
    return digest.digest()


def _package(module: str | None) -> str:
    """The library that a module belongs to, or nothing."""
    top = str(module).partition(".")[0]
    return top if top in _LIBRARIES and not is_users_module(module) else ""


def _parts(value: Any, names: set[str]) -> Iterable[Any]:
    if isinstance(value, types.FunctionType):
        return _function_parts(value, names)
    if isinstance(value, types.MethodType | types.BuiltinMethodType):
        return [value.__name__, getattr(value, "__func__", None), value.__self__]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, types.ModuleType):
        return [value.__name__] if _package(value.__name__) else _named(vars(value), names)
    if isinstance(value, type):
        own = [kind for kind in value.__mro__ if not _package(kind.__module__)]
        return [value.__name__, *(each for kind in own for each in _named(vars(kind), names))]
    return [*_items(value), *([] if type(value) in (dict, list, tuple) else _attributes(value, names))]


def _named(members: Any, names: set[str]) -> list[Any]:
    return [members[name] for name in sorted(names) if name in members]


def _items(value: Any) -> Iterable[Any]:
    if isinstance(value, dict | types.MappingProxyType):
        return [*value, *value.values()]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, np.ndarray):
        return value.flat
    if _package(type(value).__module__) == "pandas" and hasattr(value, "to_numpy"):
        return [value.to_numpy(), *(axis.to_numpy() for axis in getattr(value, "axes", ()))]
    is_sequence = isinstance(value, list | tuple | collections.deque) or type(value).__module__ == "array"
    return value if is_sequence else ()


def _attributes(value: Any, names: set[str]) -> list[Any]:
    kinds = type(value).__mro__
    packages = {_package(kind.__module__) for kind in kinds}
    if "pandas" in packages:  # the rest is caches
        return []
    members = dict(getattr(value, "__dict__", {}))
    for kind in kinds:
        if "__slots__" in vars(kind):
            slots = [
                name for name, each in vars(kind).items() if isinstance(each, types.MemberDescriptorType)
            ]
            members |= {name: getattr(value, name, None) for name in slots}
    # A model or an agent changes as it runs, so only what the code names counts.
    return [type(value), *(_named(members, names) if packages & _FRAMEWORKS else members.values())]


def _function_parts(function: types.FunctionType, names: set[str]) -> list[Any]:
    code, scope = function.__code__, function.__globals__
    parts: list[Any] = [code.co_code, function.__defaults__, function.__kwdefaults__, vars(function)]
    for cell in function.__closure__ or ():
        try:
            parts.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            parts.append(None)
    if _package(scope.get("__name__")):
        return parts
    reading = reading_of(code)
    constants = [each for each in code.co_consts if not isinstance(each, types.CodeType)]
    names.update(reading.attributes, (each for each in constants if isinstance(each, str)))  # as for getattr
    parts += [sys.modules.get(name) for name in reading.imports]
    return [*parts, *constants, *(scope[name] for name in reading.globals if name in scope)]

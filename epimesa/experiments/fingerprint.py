"""A digest of what some code and data would compute, the same in every process.

Users' functions and classes count by their bytecode and by what they read from outside, so comments and
line numbers do not matter. Installed libraries count by name.
"""

import copyreg
import dis
import functools
import hashlib
import numbers
import types
from collections.abc import Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from epimesa.agents.person import Person
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.model.origin import Origin
from epimesa.support.user_code import is_users_module

_DIGITS = 16
_CHANGING_METHODS = ("append", "extend", "insert", "add", "update", "setdefault", "pop", "remove", "put")
_LOOKUPS = ("LOAD_ATTR", "LOAD_METHOD")
_STORES_INSIDE = ("STORE_SUBSCR", "STORE_ATTR")
_PICKLE_PROTOCOL = 4


def fingerprint(value: Any, *, with_notes: bool = False) -> str:
    """What the code itself writes to, such as a list of its calls, counts only `with_notes`."""
    return _digest(value, with_notes)[0]


def stored_fingerprint(value: Any) -> dict[str, Any]:
    """As a manifest holds it. One that is `internal` covers epimesa's objects, whose layout an upgrade changes."""
    text, is_internal = _digest(value, with_notes=False)
    return {"fingerprint": text, **({"internal": True} if is_internal else {})}


def _is_ours(value: Any) -> bool:
    if isinstance(value, set | frozenset):
        return any(_digest(each, with_notes=False)[1] for each in value)
    if isinstance(value, types.FunctionType):  # but for a wrapper, which counts as what it wraps
        modules = [] if hasattr(value, "__wrapped__") else [value.__module__]
    else:
        modules = [kind.__module__ for kind in type(value).__mro__]
    return any(str(module).partition(".")[0] == "epimesa" for module in modules)


def _digest(value: Any, with_notes: bool) -> tuple[str, bool]:
    digest, is_internal = hashlib.sha256(), False
    waiting, seen = [value], dict[int, tuple[int, Any]]()
    while waiting:
        each = waiting.pop()
        if (text := _plain_text(each)) is not None:
            digest.update(f"{len(text)}:{text}".encode(errors="backslashreplace"))
        elif id(each) in seen and not isinstance(each, tuple | frozenset):
            digest.update(f"again {seen[id(each)][0]};".encode())
        else:
            if not isinstance(each, tuple | frozenset):  # whether those are shared is an accident
                seen[id(each)] = len(seen), each  # kept alive, so that its id stays its own
            parts = _parts(each, with_notes)
            is_internal = is_internal or _is_ours(each)
            digest.update(f"{len(parts)}(".encode())
            waiting += reversed(parts)
    return digest.hexdigest()[:_DIGITS], is_internal


def _plain_text(value: Any) -> str | None:
    if isinstance(value, np.generic):
        return repr(value.item())
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    if value is None or isinstance(value, numbers.Number | str | range):
        return repr(value)
    if isinstance(value, types.ModuleType):
        return f"module {value.__name__}"
    is_library_function = isinstance(value, types.FunctionType) and not _has_content(value)
    if is_library_function or (isinstance(value, type) and not is_users_module(value.__module__)):
        return f"{str(value.__module__).partition('.')[0]}.{value.__qualname__}"
    return None


def _has_content(function: types.FunctionType) -> bool:
    return is_users_module(function.__module__) or "<" in function.__qualname__


def _parts(value: Any, with_notes: bool) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(fingerprint(each, with_notes=with_notes) for each in value)
    if isinstance(value, dict | types.MappingProxyType):
        return list(value.items())
    if isinstance(value, types.FunctionType):
        return _function_parts(value, with_notes)
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, type):
        return _class_parts(value, with_notes)
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if hasattr(type(value), "__get__") and hasattr(value, "__wrapped__"):  # static, cached or compiled
        return [value.__wrapped__]
    return [type(value), *_data_parts(value)]


def _data_parts(value: Any) -> list[Any]:
    """The contents, without the caches that fill up as an object is used."""
    if isinstance(value, np.ndarray):
        return [value.dtype.str, value.shape, value.tolist() if value.dtype.hasobject else value.tobytes()]
    if isinstance(value, pd.DataFrame):
        return [value.index, list(value.items())]
    if isinstance(value, pd.Series):
        return [value.index, value.to_numpy()]
    if isinstance(value, pd.Index):
        return [list(value.names), value.to_numpy()]
    if isinstance(value, nx.Graph):
        return [value.graph, list(value.nodes(data=True)), list(value.edges(data=True))]
    if isinstance(value, Origin):
        return [value.replicate(0)]
    if isinstance(value, Person):
        return [value.unique_id]
    if isinstance(value, EpidemicModel):
        return _model_parts(value._at_start())
    if all(hasattr(value, name) for name in ("dist", "args", "kwds")):  # a frozen SciPy law
        return [type(value.dist), value.args, value.kwds]
    if type(value).__module__.partition(".")[0] == "epimesa" and hasattr(value, "__dict__"):
        return [_without_caches(value, vars(value))]
    return _pickled_parts(value)


def _model_parts(model: EpidemicModel) -> list[Any]:
    people = (
        [model.population.to_frame(), model._objects.own_attributes()]
        if model._hand_edits.keep_people
        else []
    )
    built = [model._setup, model._simulation.journal, model.interventions, model._own_attributes()]
    return [*built, model._weakly_held(), *people, *model._to_record.items()]


def _pickled_parts(value: Any) -> list[Any]:
    try:
        reduce = copyreg.dispatch_table.get(type(value))
        reduced = reduce(value) if reduce else value.__reduce_ex__(_PICKLE_PROTOCOL)
    except Exception:  # an open file or a lock, say, which has no contents to compare
        return []
    if isinstance(reduced, str):
        return [reduced]
    parts = [list(each) if isinstance(each, Iterator) else each for each in reduced[1:]]
    return [_without_caches(value, each) if isinstance(each, dict) else each for each in parts]


def _without_caches(owner: Any, state: Mapping[str, Any]) -> dict[str, Any]:
    kind = type(owner)
    return {
        name: each
        for name, each in state.items()
        if not isinstance(getattr(kind, str(name), None), functools.cached_property)
    }


def _function_parts(function: types.FunctionType, with_notes: bool) -> list[Any]:
    code = function.__code__
    if hasattr(function, "__wrapped__") and not is_users_module(function.__globals__.get("__name__")):
        return [function.__wrapped__]
    steps = _instructions(code)
    names = sorted({step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")})
    outside = {name: function.__globals__[name] for name in names if name in function.__globals__}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        outside[name] = _contents(cell)
    attributes = sorted({step.argval for step in steps if step.opname in _LOOKUPS})
    for name, module in list(outside.items()):
        if isinstance(module, types.ModuleType) and is_users_module(module.__name__):
            outside[name] = {each: vars(module)[each] for each in attributes if each in vars(module)}
    read = outside if with_notes else _without_notes(outside, steps, ("_GLOBAL", "_DEREF"))
    return [code, function.__defaults__, function.__kwdefaults__, read]


def _class_parts(kind: type, with_notes: bool) -> list[Any]:
    members = {
        name: each
        for name, each in sorted(vars(kind).items())
        if (callable(each) or not name.startswith("__")) and name != "_abc_impl"
    }
    methods = [getattr(each, "__wrapped__", each) for each in members.values()]
    steps = [step for each in methods if hasattr(each, "__code__") for step in _instructions(each.__code__)]
    return [
        kind.__name__,
        kind.__bases__,
        members if with_notes else _without_notes(members, steps, ("_ATTR",)),
    ]


def _without_notes(
    values: Mapping[str, Any], steps: list[dis.Instruction], kinds: tuple[str, ...]
) -> dict[str, Any]:
    """Leave out what these instructions write to: it differs from one call to the next.

    `kinds` are the endings of the instructions that name the values, such as GLOBAL for LOAD_GLOBAL.
    """
    # In `calls.append(x)`, `calls[k] = x` and `calls.last = x`, the change starts where the name does.
    changes = {
        _start(step)
        for step in steps
        if step.opname in _STORES_INSIDE or (step.opname in _LOOKUPS and step.argval in _CHANGING_METHODS)
    }
    written = {
        step.argval
        for step in steps
        if step.opname.endswith(kinds) and (step.opname.startswith("STORE") or _start(step) in changes)
    }
    return {
        name: each
        for name, each in values.items()
        if isinstance(each, types.FunctionType) or not (name in written or isinstance(each, Iterator))
    }


def _start(step: dis.Instruction) -> tuple[int | None, int | None]:
    return (step.positions.lineno, step.positions.col_offset) if step.positions else (None, None)


def _instructions(code: types.CodeType) -> list[dis.Instruction]:
    inner = [each for each in code.co_consts if isinstance(each, types.CodeType)]
    return [*dis.get_instructions(code), *(step for each in inner for step in _instructions(each))]


def _contents(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not assigned yet
        return None

"""What users' functions reach outside themselves: globals, variables of enclosing functions, and defaults."""

import contextlib
import dis
import functools
import gc
import inspect
import itertools
import sys
import types
import weakref
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import mesa
import numpy as np

from epimesa.support.user_code import is_users_file

_ADDING = frozenset({"append", "appendleft", "extend", "insert", "add", "update", "setdefault", "put"})
_TAKING = frozenset({"pop", "popleft", "popitem", "remove", "discard", "clear", "fill", "sort"})
_VARIABLES = ("LOAD_GLOBAL", "LOAD_DEREF", "STORE_GLOBAL", "STORE_DEREF")
_LOOKUPS = ("LOAD_ATTR", "LOAD_METHOD")
_STORES = ("STORE_SUBSCR", "DELETE_SUBSCR", "STORE_ATTR", "STORE_GLOBAL", "STORE_DEREF")
# Libraries whose objects may serve to hold people. A figure or a logger is not searched.
_HOLDERS = frozenset(
    {"builtins", "collections", "functools", "itertools", "queue", "types", "weakref", "_weakrefset"}
    | {"numpy", "pandas", "networkx", "mesa", "epimesa"}
)


class Variable(NamedTuple):
    name: str
    value: Any
    home: Any  # the cell, the module's dictionary, or None for a default

    @property
    def key(self) -> tuple[int, str]:
        return id(self.home), self.name


class Uses(NamedTuple):
    """Names that code changes, and that it reads for any other purpose. `.x` stands for `self.x`."""

    changed: frozenset[str]
    read: frozenset[str]


def is_users(code: type | types.FunctionType) -> bool:
    """Whether a class or function comes from a script, a notebook or a file beside them."""
    name = code.__globals__.get("__name__") if isinstance(code, types.FunctionType) else code.__module__
    return _is_users_module(name or "")


@functools.cache
def _is_users_module(name: str) -> bool:
    if name == "__main__" or name not in sys.modules:
        return True
    if name.partition(".")[0] in ("epimesa", *sys.stdlib_module_names):
        return False
    file = getattr(sys.modules[name], "__file__", None)
    return not file or is_users_file(file)


def variables(function: types.FunctionType) -> list[Variable]:
    code, scope = function.__code__, function.__globals__
    found = [Variable(name, scope[name], scope) for name in _global_names(code) if name in scope]
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not assigned yet
            found.append(Variable(name, cell.cell_contents, cell))
    positional = zip(
        code.co_varnames[: code.co_argcount][::-1], (function.__defaults__ or ())[::-1], strict=False
    )
    defaults = {**dict(positional), **(function.__kwdefaults__ or {})}
    return found + [Variable(name, value, None) for name, value in defaults.items()]


def methods(kind: type) -> Iterator[types.FunctionType]:
    """The functions that users wrote in a class and its bases."""
    for base in filter(is_users, kind.__mro__):
        for member in vars(base).values():
            function = member.fget if isinstance(member, property) else getattr(member, "__wrapped__", member)
            if isinstance(function, types.FunctionType) and is_users(function):
                yield function


def with_helpers(functions: Iterable[types.FunctionType]) -> list[types.FunctionType]:
    """These functions, and the users' functions that they can call by name."""
    found = list(dict.fromkeys(functions))
    for function in found:
        for _, value, _ in variables(function):
            if isinstance(value, types.FunctionType) and is_users(value) and value not in found:
                found.append(value)
    return found


def held_by(value: Any) -> Iterator[Any]:
    """A value and the objects within it, at any depth. Agents and models are given, but not looked into."""
    seen, waiting = {id(value): value}, [value]
    while waiting:
        yield (holder := waiting.pop())
        for each in _contents(holder):
            # Python does not track arrays, nor a dict or a tuple that holds only those.
            if (gc.is_tracked(each) or isinstance(each, np.ndarray | dict | tuple)) and id(each) not in seen:
                seen[id(each)] = each
                waiting.append(each)


def _contents(value: Any) -> Iterable[Any]:
    kind = type(value)
    if isinstance(value, types.FunctionType):
        return [each.value for each in variables(value)] if is_users(value) else ()
    if isinstance(value, np.ndarray):
        return value.flat if value.dtype == object else ()
    if isinstance(value, weakref.ref):
        return [value()]
    if isinstance(value, type | types.ModuleType | types.FrameType | mesa.Agent | mesa.Model):
        return ()
    return gc.get_referents(value) if kind.__module__.partition(".")[0] in _HOLDERS or is_users(kind) else ()


def remembers(value: Any) -> bool:
    """Whether an object's own methods change something that they also read, as a stock of doses does."""
    kind = type(value.__self__ if isinstance(value, types.MethodType) else value)
    found = [uses(each.__code__) for each in methods(kind) if each.__name__ != "__init__"]
    changed = {name for each in found for name in each.changed if name.startswith(".")}
    return any(changed & each.read for each in found)


def only_passes_on(function: types.FunctionType, name: str) -> bool:
    """Whether an argument is used just once, in a call of the form `f(name=name)` or `f(**keywords)`.

    Giving it to a function that never reads it is no use.
    """
    code, steps = function.__code__, _instructions(function.__code__)
    arguments = inspect.getargs(code)
    held = name if name in arguments.args else arguments.varkw
    loads = [k for k, step in enumerate(steps) if step.opname.startswith("LOAD") and held in _names(step)]
    loads = [k for k in loads if "FAST" in steps[k].opname or "DEREF" in steps[k].opname]
    loads = [k for k in loads if not _is_ignored(function, steps, k)]
    if len(loads) != 1 or arguments.varargs:
        return False
    rest = itertools.dropwhile(lambda step: step.opname.startswith("LOAD_FAST"), steps[loads[0] + 1 :])
    following = next(rest)
    if held != name:
        return following.opname == "DICT_MERGE"
    keywords = code.co_consts[following.arg or 0] if following.opname in ("KW_NAMES", "LOAD_CONST") else None
    return following.opname == "BUILD_MAP" or (type(keywords) is tuple and name in keywords)


def _is_ignored(function: types.FunctionType, steps: list[dis.Instruction], load: int) -> bool:
    """Whether a load is the `x` in `f(x)`, where `f` is a plain function that does not read its argument."""
    callee = next(step for step in reversed(steps[:load]) if step.opname != "PUSH_NULL")
    call = next(step for step in steps[load + 1 :] if step.opname != "PRECALL")
    if (call.opname, call.arg) != ("CALL", 1) or callee.opname not in ("LOAD_GLOBAL", "LOAD_DEREF"):
        return False
    value = next((each.value for each in variables(function) if each.name == callee.argval), None)
    if _start(callee) != _start(call) or not isinstance(value, types.FunctionType):
        return False
    code = value.__code__
    named = {name for step in _instructions(code) for name in _names(step) if isinstance(name, str)}
    return code.co_argcount > 0 and named.isdisjoint([code.co_varnames[0], "locals", "vars", "eval", "exec"])


def _names(step: dis.Instruction) -> tuple[Any, ...]:
    """From Python 3.13, one instruction may load two variables."""
    return step.argval if "FAST" in step.opname and type(step.argval) is tuple else (step.argval,)


def _instructions(code: types.CodeType) -> list[dis.Instruction]:
    inner = [each for each in code.co_consts if isinstance(each, types.CodeType)]
    return [*dis.get_instructions(code), *(step for each in inner for step in _instructions(each))]


@functools.lru_cache(maxsize=1024)
def _global_names(code: types.CodeType) -> list[str]:
    return sorted({step.argval for step in _instructions(code) if step.opname.endswith("_GLOBAL")})


@functools.lru_cache(maxsize=1024)
def uses(code: types.CodeType) -> Uses:
    """In `x.append(1)`, `x[k] = 1` and `x += 1`, the change starts at the same column as the name does."""
    steps, arguments = _instructions(code), code.co_varnames[: code.co_argcount]
    methods_at = [(_start(step), step.argval) for step in steps if step.opname in _LOOKUPS]
    writing = {_start(step) for step in steps if step.opname in _STORES}
    writing |= {start for start, name in methods_at if name in _ADDING}
    taking = {start for start, name in methods_at if name in _TAKING}
    lines = {line for line, _ in writing}
    tallying = {start for start, name in methods_at if name == "get" and start[0] in lines}
    is_method = code.co_qualname.rpartition(".")[0].rpartition(".")[2] not in ("", "<locals>")
    itself = arguments[0] if is_method and arguments else "self"
    changed, read = set(), set()
    for step, following in itertools.pairwise(each for each in steps if each.opname != "COPY"):
        if _names(step)[-1] == itself and "_ATTR" in following.opname:
            name = f".{following.argval}"
        elif step.opname in _VARIABLES or (step.opname.startswith("LOAD_FAST") and step.argval in arguments):
            name = step.argval
        else:
            continue
        if _start(step) in writing | taking or (name[0] == "." and following.opname in _STORES):
            changed.add(name)
        if _start(step) not in writing and not (_start(step) in tallying and _is_tally(steps, step, writing)):
            read.add(name)
    return Uses(frozenset(changed), frozenset(read))


def _is_tally(steps: list[dis.Instruction], load: dis.Instruction, writing: set[Any]) -> bool:
    """Whether the line also writes to the same name, as in `seen[k] = seen.get(k, 0) + 1`."""
    same = (step for step in steps if step.argval == load.argval and _start(step)[0] == _start(load)[0])
    return any(_start(step) in writing for step in same)


def _start(step: dis.Instruction) -> tuple[int | None, int | None]:
    return (step.positions.lineno, step.positions.col_offset) if step.positions else (None, None)

"""What a function's code reads, and whether it does anything besides computing."""

import dis
import functools
import itertools
import types
from dataclasses import dataclass

_EFFECTS = {"STORE_GLOBAL", "STORE_ATTR", "STORE_SUBSCR", "STORE_SLICE", "DELETE_GLOBAL", "DELETE_ATTR"}
_EFFECTS |= {"DELETE_SUBSCR", "DELETE_DEREF", "IMPORT_NAME", "LOAD_BUILD_CLASS"}
# Methods that change their object, and the parts of NumPy whose answers do not follow from their arguments.
_IMPURE = {"append", "extend", "insert", "pop", "remove", "clear", "sort", "reverse", "fill", "put", "resize"}
_IMPURE |= {"random", "load", "loadtxt", "genfromtxt", "fromfile", "memmap"}
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR", "IMPORT_FROM")


@dataclass(frozen=True)
class Reading:
    """Of a function together with those defined inside it."""

    globals: tuple[str, ...]  # and built-in names
    attributes: tuple[str, ...]
    imports: tuple[str, ...]
    only_computes: bool
    # Catching errors and asking `a is b` would tell a stand-in from the number that it stands for.
    sees_stand_ins: bool
    # Those of the first argument, or None if that is also used as a whole.
    attributes_of_self: tuple[str, ...] | None


@functools.lru_cache(1024)
def reading_of(code: types.CodeType) -> Reading:
    codes = [code]
    for each in codes:
        codes += [inner for inner in each.co_consts if isinstance(inner, types.CodeType)]
    steps = [step for each in codes for step in dis.get_instructions(each) if step.opname != "EXTENDED_ARG"]

    def named_by(*operations: str) -> tuple[str, ...]:
        return tuple(sorted({step.argval for step in steps if step.opname in operations}))

    attributes = named_by(*_ATTRIBUTE_LOADS)
    has_effects = (
        any(step.opname in _EFFECTS for step in steps)
        or any(name in code.co_freevars for name in named_by("STORE_DEREF"))
        or any(name in _IMPURE or name.startswith("__") for name in attributes)
    )
    sees_stand_ins = any(
        step.opname in ("PUSH_EXC_INFO", "MATCH_CLASS", "MATCH_SEQUENCE")
        or (step.opname == "IS_OP" and (before.opname, before.argval) != ("LOAD_CONST", None))
        for before, step in itertools.pairwise(steps)
    )
    return Reading(
        named_by("LOAD_GLOBAL", "LOAD_NAME"),
        attributes,
        named_by("IMPORT_NAME"),
        not has_effects,
        sees_stand_ins,
        _attributes_of_self(code, steps),
    )


def _attributes_of_self(code: types.CodeType, steps: list[dis.Instruction]) -> tuple[str, ...] | None:
    if not code.co_argcount or code.co_varnames[0] in code.co_cellvars:
        return None
    name, found = code.co_varnames[0], set()
    for step, after in itertools.pairwise(steps):
        if "_FAST" not in step.opname:
            continue
        *earlier, last = step.argval if isinstance(step.argval, tuple) else [step.argval]  # 3.13 loads pairs
        if name in earlier or (last == name and after.opname not in _ATTRIBUTE_LOADS):
            return None
        if last == name:
            found.add(after.argval)
    return tuple(sorted(found))

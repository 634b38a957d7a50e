"""Importing a package's names when they are first used (PEP 562), so that nobody waits for the others."""

import ast
import importlib
import importlib.util
import sys
from collections.abc import Callable
from typing import Any


def on_first_use(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a package whose imports stand under `if TYPE_CHECKING`.

    Those imports are the only table of its names, so editors, the manual and Python cannot disagree.
    """
    names = vars(sys.modules[package])
    homes = {
        each.name: statement.module
        for block in ast.parse(names["__spec__"].loader.get_source(package)).body
        if isinstance(block, ast.If)
        for statement in block.body
        if isinstance(statement, ast.ImportFrom) and statement.module and statement.module != package
        for each in statement.names
    }

    def find(name: str) -> Any:
        if name in homes:
            names[name] = getattr(importlib.import_module(homes[name]), name)
            return names[name]
        if name.isidentifier() and name[0] != "_" and importlib.util.find_spec(f"{package}.{name}"):
            return importlib.import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find, lambda: sorted({*names, *names["__all__"]})

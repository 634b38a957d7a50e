"""Telling a user's own files from installed libraries."""

import functools
import os
import sys
import sysconfig
import types
from pathlib import Path

_INSTALLED = {"site-packages", "dist-packages"}


def is_users_module(name: str | None) -> bool:
    """Whether a module is a script, a notebook or a file beside them, rather than an installed library."""
    module = sys.modules.get(name or "")
    if name == "__main__" or module is None:
        return True
    file = vars(module).get("__file__") if isinstance(module, types.ModuleType) else None
    return isinstance(file, str) and file.endswith(".py") and is_users_file(file)


@functools.lru_cache(8192)
def is_users_file(file: str) -> bool:
    """A library may be reached through links, to its folder or to each file, so both spellings count."""
    return not any(
        _INSTALLED.intersection(path.parts) or any(path.is_relative_to(each) for each in _library_folders())
        for path in (Path(file), Path(file).resolve())
    )


@functools.cache
def _library_folders() -> set[Path]:
    # Where the standard library is said to be is not always where its modules were found.
    files = [Path(sysconfig.get_path("stdlib"), "os.py"), Path(getattr(os, "__file__", functools.__file__))]
    files.append(Path(__file__).parent)
    return {
        folder for file in files for folder in (file.parent, file.parent.resolve(), file.resolve().parent)
    }

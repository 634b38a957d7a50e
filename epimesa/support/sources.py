"""The package's source files as they were when it was imported.

A `git pull` or an upgrade under an open notebook changes the files, and not the code that runs.
"""

import functools
import hashlib
import os
from collections.abc import Iterator

PACKAGE_FOLDER = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))


def _python_files(folder: str) -> Iterator[str]:
    for parent, folders, files in os.walk(folder):
        folders[:] = [each for each in folders if each != "__pycache__"]
        yield from (os.path.join(parent, each) for each in files if each.endswith(".py"))


def _stamp(file: str) -> tuple[int, ...] | None:
    try:
        status = os.stat(file)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


_STAMPS = {file: _stamp(file) for file in _python_files(PACKAGE_FOLDER)}


def module_file(module: str) -> str | None:
    """Where one of the package's modules was, or None if there was no such module."""
    path = os.path.join(PACKAGE_FOLDER, *module.split(".")[1:])
    return next((each for each in (os.path.join(path, "__init__.py"), f"{path}.py") if each in _STAMPS), None)


@functools.cache
def text_as_imported(file: str) -> str | None:
    """A file's text, or None if it has changed since, so that nobody can say which version runs.

    A file outside the package is taken as it is at the first call.
    """
    try:
        with open(file, encoding="utf-8", errors="replace") as stream:
            text = stream.read()
    except OSError:
        return None
    is_ours = file.startswith(PACKAGE_FOLDER + os.sep)
    return None if is_ours and _stamp(file) != _STAMPS.get(file) else text


@functools.cache
def package_digest() -> str:
    """Tells this state of the sources from any other, also between two releases."""
    texts = sorted(text_as_imported(file) or repr(stamp) for file, stamp in _STAMPS.items())
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]

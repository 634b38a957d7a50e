"""Putting what went wrong into one clear line, for a terminal or a page."""

import traceback
from pathlib import Path

from epimesa.support.errors import EpimesaError
from epimesa.support.user_code import is_users_file


def explain(error: Exception, hint: str = "") -> str | None:
    """A line about a user's mistake, or None for a fault of this package, which deserves its traceback."""
    place = _place_in_users_code(error)
    if isinstance(error, EpimesaError):
        return f"{error} ({place})" if place else str(error)
    if isinstance(error, SyntaxError):
        return f"{type(error).__name__}: {error.msg} ({error.filename}, line {error.lineno})"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}."
    if isinstance(error, MemoryError):
        return "There is not enough memory. Ask for fewer runs, people or report times."
    if place:
        return f"{type(error).__name__}: {error} ({place}).{hint}"
    return None


def _place_in_users_code(error: Exception) -> str | None:
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        is_source = path.is_absolute() and path.is_file()
        if is_source and is_users_file(frame.filename):
            return f"{path.name}, line {frame.lineno}"
    return None

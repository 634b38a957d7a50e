"""Turning what goes wrong in a command into one clear line."""

import sysconfig
import traceback
from pathlib import Path
from typing import Any

import click

from epimesa.errors import EpimesaError

INTERRUPTED = 130  # as shells report Ctrl-C

_NOT_USERS_CODE = (
    Path(__file__).parents[1],
    *(Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")),
    Path(click.__file__).parents[1],
)


class Commands(click.Group):
    """A group whose commands need not catch anything."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except Exception as error:
            message = explain(error)
            if message is None or ctx.params.get("traceback"):
                raise
            raise click.ClickException(message) from None


def explain(error: Exception) -> str | None:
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
        return f"{type(error).__name__}: {error} ({place}). `epimesa --traceback ...` shows the calls."
    return None


def _place_in_users_code(error: Exception) -> str | None:
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        is_source = path.is_absolute() and path.is_file()
        if is_source and not any(path.is_relative_to(folder) for folder in _NOT_USERS_CODE):
            return f"{path.name}, line {frame.lineno}"
    return None

"""Names an option in the words of the place where a message will be read.

A message that tells the user what to give calls `option`, and never spells the keyword itself:

    raise EpimesaError(f"Choose one group, as with {option('where', {'region': 'East'})}.")

| Place | The call above | `option("time")` |
|---|---|---|
| Python, by default | `where={'region': 'East'}` | `time=` |
| `with on_command_line():` | `--where region=East` | `--time` |
| `with in_form({"where": "Rows", "time": "Times"}):` | `region=East under "Rows"` | `"Times"` |

The words are chosen when the message is made, so wrap the work, and not the printing. A new thread starts
in Python's words: enter the context inside it.
"""

import contextlib
import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any


def _in_python(name: str, value: Any) -> str:
    return f"{name}=" if value is ... else f"{name}={value!r}"


_wording: ContextVar[Callable[[str, Any], str]] = ContextVar("wording", default=_in_python)


def option(name: str, value: Any = ...) -> str:
    """The option with this Python keyword, and its value if one is given, as the reader would give it."""
    return _wording.get()(name, value)


def on_command_line(flags: Mapping[str, str] | None = None) -> AbstractContextManager[None]:
    """Word options as flags. `flags` has those that are not just the keyword, as {"columns": "--column"}."""

    def as_flag(name: str, value: Any) -> str:
        flag = (flags or {}).get(name, f"--{name.replace('_', '-')}")
        if value is ... or value is True:
            return flag
        if value is False:
            return f"--no-{flag.removeprefix('--')}"
        return " ".join(f"{flag} {_quoted(text)}" for text in _as_typed(value))

    return _worded_by(as_flag)


def in_form(labels: Mapping[str, str]) -> AbstractContextManager[None]:
    """Word options as a form's fields. `labels` has each keyword's label; others are named as in Python."""

    def as_field(name: str, value: Any) -> str:
        if name not in labels:
            return f"{_in_python(name, value)} in Python"
        if value is ...:
            return f'"{labels[name]}"'
        typed = ("yes" if value else "no") if isinstance(value, bool) else "; ".join(_as_typed(value))
        return f'{typed} under "{labels[name]}"'

    return _worded_by(as_field)


@contextlib.contextmanager
def _worded_by(wording: Callable[[str, Any], str]) -> Iterator[None]:
    token = _wording.set(wording)
    try:
        yield
    finally:
        _wording.reset(token)


def _as_typed(value: Any) -> list[str]:
    """A text for each value, and `name=value` for each of a mapping's."""
    if isinstance(value, Mapping):
        return [f"{name}={text}" for name, each in value.items() for text in _as_typed(each)]
    return [str(each) for each in value] if isinstance(value, list | tuple) else [str(value)]


def _quoted(text: str) -> str:
    # Double quotes work in Windows' shells too.
    if shlex.quote(text) == text or any(mark in text for mark in '"$`\\!'):
        return shlex.quote(text)
    return f'"{text}"'

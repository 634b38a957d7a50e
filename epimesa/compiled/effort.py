"""Time spent compiling: a terminal announces it, a progress bar leaves it out, and Ctrl-C ends it."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any


@dataclass
class Effort:
    seconds: float = 0.0
    announce: Callable[[], None] | None = None  # called once, before the next thing is compiled

    def begin(self) -> None:
        announce, self.announce = self.announce, None
        if announce:
            announce()

    @contextlib.contextmanager
    def timed(self) -> Iterator[None]:
        began = time.monotonic()
        yield
        self.seconds += time.monotonic() - began


compiling = Effort()


@contextlib.contextmanager
def hearing_ctrl_c() -> Iterator[None]:
    """LLVM calls back into Python, where Ctrl-C would be printed and lost. This raises it when the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous, lost = sys.unraisablehook, []

    def note(event: Any) -> None:
        if issubclass(event.exc_type, KeyboardInterrupt):
            lost.append(event.exc_type)
        else:
            previous(event)

    sys.unraisablehook = note
    try:
        yield
    finally:
        sys.unraisablehook = previous
        if lost:
            raise KeyboardInterrupt

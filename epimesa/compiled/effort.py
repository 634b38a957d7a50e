"""Time spent compiling, which a terminal announces and a progress bar leaves out of its forecast."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass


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

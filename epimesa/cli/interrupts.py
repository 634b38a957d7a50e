"""Ctrl-C while the program is still being imported."""

import contextlib
import os
import signal
from collections.abc import Iterator

INTERRUPTED = 130  # as shells report Ctrl-C


@contextlib.contextmanager
def exiting_at_ctrl_c() -> Iterator[None]:
    """There is nothing to save yet, and a library's import may swallow an exception or turn it into another."""

    def leave(number: int, frame: object) -> None:
        os.write(2, b"Interrupted.\n")
        os._exit(INTERRUPTED)

    with contextlib.ExitStack() as stack:
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            with contextlib.suppress(ValueError):  # only the main thread hears signals
                stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, leave))
        yield

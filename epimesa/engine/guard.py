"""Keeping a second thread out of a run, whose compiled code has no locks of its own."""

import contextlib
import threading
import time
from collections.abc import Iterator

from epimesa.support.errors import EpimesaError

_POLL_SECONDS = 0.01
_LOOKS_WAIT_SECONDS = 10.0


class Guard:
    """`with guard:` surrounds an edit. It waits for another thread's edit, and is refused during its run."""

    def __init__(self) -> None:
        self._lock, self._runs = threading.RLock(), 0

    @property
    def is_running(self) -> bool:
        return self._runs > 0

    def __enter__(self) -> None:
        if not self._lock.acquire(blocking=False):
            self._wait(0.0)

    def __exit__(self, *error: object) -> None:
        self._lock.release()

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        with self:
            self._runs += 1
            try:
                yield
            finally:
                self._runs -= 1

    @contextlib.contextmanager
    def looking(self) -> Iterator[None]:
        """A display that needs rows or objects made may wait for a step to end."""
        self._wait(_LOOKS_WAIT_SECONDS)
        try:
            yield
        finally:
            self._lock.release()

    def _wait(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not self._lock.acquire(timeout=_POLL_SECONDS):
            if self._runs and time.monotonic() > deadline:
                raise EpimesaError(
                    "This model is running in another thread. Wait for that run, or give each thread a "
                    "model of its own, from model.replicate() or copy.deepcopy(model)."
                )

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Guard, ()

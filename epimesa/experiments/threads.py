"""Sharing work among this machine's cores. Compiled loops release the GIL, so threads are enough."""

import contextvars
import math
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any

from tqdm.auto import tqdm

from epimesa.compiled.effort import compiling
from epimesa.engine.pacing import Cancelled, cancellation
from epimesa.support.errors import whole
from epimesa.support.shares import core_count

_QUIET_SECONDS = 2.0
_POLL_SECONDS = 0.1

# A thread that puts a function here is handed its progress bars, which are then not printed.
bar_watcher: contextvars.ContextVar[Callable[[Any], None] | None] = contextvars.ContextVar(
    "bar_watcher", default=None
)


def worker_count(workers: int | None) -> int:
    """The number asked for, or else the cores that this process may use."""
    return core_count() if workers is None else whole(workers, "workers", 1)


class _Bar(tqdm):
    """Its clock stands still while code is compiled, or a job of seconds would be forecast in minutes."""

    def __init__(self, **options: Any) -> None:
        self._compiled = compiling.seconds
        super().__init__(**options)

    def update(self, n: float = 1) -> Any:
        pause, self._compiled = compiling.seconds - self._compiled, compiling.seconds
        if pause and not self.disable:
            self.start_t += pause
            self.last_print_t += pause
        return super().update(n)


def progress_bar(total: int, progress: bool | None, done: int = 0) -> Any:
    """By default a bar appears only once the work has proved long, and only where somebody can watch it."""
    if progress is not False and (watcher := bar_watcher.get()):
        bar = tqdm(total=total, initial=done, unit="run", delay=math.inf, leave=False)
        watcher(bar)
        return bar
    delay = 0 if progress else _QUIET_SECONDS
    return _Bar(
        total=total,
        initial=done,
        smoothing=0.05,
        unit="run",
        delay=delay,
        disable=not (_is_watched() if progress is None else progress),
        leave=False,
    )


def _is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and not a log."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or bool(getattr(sys.stderr, "isatty", bool)())


def share_out(tasks: Sequence[Any], work: Callable[[Any], None], workers: int) -> None:
    """Do every task. An error, Ctrl-C or a cancellation stops all threads within a slice."""
    if workers == 1 or len(tasks) == 1:
        for task in tasks:
            work(task)
        return
    stop, outer, waiting = threading.Event(), cancellation.get(), iter(tasks)

    def serve() -> None:
        cancellation.set(stop)
        for task in waiting:
            work(task)

    with ThreadPoolExecutor(workers) as pool:
        try:
            running = {pool.submit(serve) for _ in range(min(workers, len(tasks)))}
            while running:
                done, running = wait(running, _POLL_SECONDS, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if outer and outer.is_set():
                    raise Cancelled
        finally:
            stop.set()

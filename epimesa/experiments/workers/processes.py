"""Worker processes on this machine.

They come from loky, which does not run the user's script again, so that needs no `__main__` guard. Each has
a pool to itself, so that one that dies takes no other's work with it.
"""

import atexit
import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from typing import Any

_IDLE_SECONDS = 120
_WATCH_SECONDS = 0.2
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

# Starting a process takes seconds, so the next sweep uses the last one's.
_spare: list[Any] = []


class Processes:
    """Takes one task for each of its workers at a time."""

    def __init__(self) -> None:
        self._tasks: dict[Any, Future[Any]] = {}

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        while True:
            pool = next((pool for pool, task in self._tasks.items() if task.done()), None) or _take_pool()
            try:
                self._tasks[pool] = pool.submit(_call, _surroundings(), function, *arguments)
            except BrokenExecutor:
                self._tasks.pop(pool, None)
                pool.shutdown(wait=False)
            else:
                return self._tasks[pool]

    def start(self, number: int) -> list[Future[Any]]:
        """Bring up workers ahead of their first tasks. Each future is done once its worker is ready."""
        for pool in [_take_pool() for _ in range(number)]:
            with contextlib.suppress(BrokenExecutor):
                self._tasks[pool] = pool.submit(os.getpid)
        return list(self._tasks.values())

    def close(self) -> None:
        """End the workers that are still busy, and keep the others for a while."""
        for pool, task in self._tasks.items():
            if task.done():
                _spare.append(pool)
            else:
                pool.shutdown(kill_workers=True)
        self._tasks.clear()


def _take_pool() -> Any:
    import loky
    from loky.backend import get_context

    try:
        return _spare.pop()
    except IndexError:
        return loky.ProcessPoolExecutor(
            max_workers=1,
            context=get_context("loky"),  # importing Mesa may have changed the default
            timeout=_IDLE_SECONDS,
            initializer=_serve,
            initargs=(os.getpid(),),
            env={name: os.environ.get(name, "1") for name in _THREAD_LIMITS},
        )


@atexit.register
def _dismiss_spares() -> None:
    """While loky is still there to hear of it."""
    while _spare:
        _spare.pop().shutdown()


def _serve(driver: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the driver hears Ctrl-C too, and ends its workers
    threading.Thread(target=_exit_with, args=(driver,), daemon=True).start()


def _exit_with(driver: int) -> None:
    """A driver that is killed cannot end its workers."""
    import psutil

    try:
        process = psutil.Process(driver)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    finally:
        os._exit(1)


def _surroundings() -> tuple[str, list[str], dict[str, str]]:
    return os.getcwd(), list(sys.path), dict(os.environ)


def _call(
    surroundings: tuple[str, list[str], dict[str, str]], function: Callable[..., Any], *args: Any
) -> Any:
    """A worker may be older than the driver's present folder and settings."""
    folder, sys.path[:], variables = surroundings
    os.chdir(folder)
    for name in set(os.environ) - set(variables) - set(_THREAD_LIMITS):
        del os.environ[name]
    os.environ.update({name: text for name, text in variables.items() if os.environ.get(name) != text})
    return function(*args)

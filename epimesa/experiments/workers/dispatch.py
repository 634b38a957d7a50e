"""Keeping a pool busy until every run is done."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from typing import Any

import numpy as np

from epimesa.compiled.struct import Longs
from epimesa.engine.pacing import check_cancelled
from epimesa.experiments.workers.pools import Pool
from epimesa.support.errors import EpimesaError

_POLL_SECONDS = 0.1
_LARGEST_TASK = 20_000


class WorkerDied(EpimesaError):
    """A run ended its process each time that it was tried."""


def dispatch(pool: Pool, runs: Iterable[int], receive: Callable[[dict[int, Any]], None]) -> None:
    """Do the runs, and pass on their outcomes by number as they arrive. A `WorkerDied` is an outcome too."""
    queue = _Queue(np.fromiter(runs, np.int64))
    tasks: dict[Future[list[Any]], Longs] = {}
    try:
        while queue.unfinished:
            check_cancelled()
            while queue.has_more and len(tasks) < (room := pool.room):
                chosen = queue.take(room)
                tasks[pool.submit(chosen)] = chosen  # type: ignore[arg-type]
            arrived: dict[int, Any] = {}
            try:
                done = wait(tasks, _POLL_SECONDS, FIRST_COMPLETED).done
                for task in sorted(done, key=_has_failed):  # so that an error loses nothing that came with it
                    arrived |= _collect(pool, task, tasks.pop(task), queue)
            finally:
                if arrived:
                    receive(arrived)
    except (BrokenExecutor, CancelledError) as error:
        raise EpimesaError(f"The executor stopped working with runs left to do: {error!r}.") from error
    finally:
        pool.close()
        for task in tasks:
            if not task.done():
                task.cancel()


def _has_failed(task: Future[Any]) -> bool:
    return task.cancelled() or task.exception() is not None


def _collect(pool: Pool, task: Future[list[Any]], runs: Longs, queue: "_Queue") -> dict[int, Any]:
    error = task.exception()
    if error is None or not pool.outlives(error):
        outcomes = task.result()
    elif queue.was_suspected(runs):
        outcomes = [WorkerDied("This run's process died twice. It may have run out of memory.")]
    else:
        queue.suspect(runs)
        return {}
    queue.finish(runs, len(outcomes))
    return dict(zip(runs.tolist(), outcomes, strict=False))


class _Queue:
    """The runs that nobody is working on. Those of a worker that died go out one by one, to find the cause."""

    def __init__(self, runs: Longs) -> None:
        self.unfinished = len(runs)
        self._waiting = deque([runs] if len(runs) else [])
        self._suspected: set[int] = set()

    @property
    def has_more(self) -> bool:
        return bool(self._waiting)

    def take(self, shares: int) -> Longs:
        runs = self._waiting.popleft()
        size = min(math.ceil(self.unfinished / shares), _LARGEST_TASK)
        size = 1 if self.was_suspected(runs) else size
        if len(runs) > size:
            self._waiting.appendleft(runs[size:])
        return runs[:size]

    def finish(self, runs: Longs, done: int) -> None:
        self.unfinished -= done
        if done < len(runs):
            self._waiting.appendleft(runs[done:])

    def suspect(self, runs: Longs) -> None:
        self._suspected.update(runs.tolist())
        self._waiting.appendleft(runs)

    def was_suspected(self, runs: Longs) -> bool:
        return int(runs[0]) in self._suspected

"""The ways to get a job's runs done, behind one interface."""

import multiprocessing
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from typing import Any, Protocol

from epimesa.engine.pacing import cancellation
from epimesa.experiments.threads import worker_count
from epimesa.experiments.workers.pickled_job import PickledJob
from epimesa.experiments.workers.processes import Processes
from epimesa.support.errors import EpimesaError

# A task hands back what it has after this long, so little is lost to a kill, and slow runs spread evenly.
TASK_SECONDS = 0.5
# About what it takes to start a process.
WORTH_PROCESSES_SECONDS = 2.0
_RECOUNT_SECONDS = 2.0


class Job(Protocol):
    def outcomes(self, runs: Sequence[int], seconds: float) -> list[Any]:
        """What came of the first of these runs, and of as many more as there is time for."""


def work(pickled_job: PickledJob, runs: Sequence[int]) -> list[Any]:
    job: Job = pickled_job.open()
    return job.outcomes(runs, TASK_SECONDS)


class Pool:
    """Does every task at once, in the caller's thread."""

    def __init__(self, job: Job) -> None:
        self._job, self._pickled_job = job, PickledJob(job)

    @property
    def room(self) -> int:
        """How many tasks may be under way."""
        return 1

    def submit(self, runs: Sequence[int]) -> Future[list[Any]]:
        task: Future[list[Any]] = Future()
        task.set_result(self._job.outcomes(runs, TASK_SECONDS))
        return task

    def outlives(self, error: BaseException) -> bool:
        """Whether this error is a worker's death, after which the pool can go on."""
        return False

    def close(self) -> None:
        """Stop whatever the pool itself started."""


class ProcessPool(Pool):
    def __init__(self, job: Job, workers: int) -> None:
        super().__init__(job)
        self._workers, self._processes = workers, Processes()
        self._pickled_job.pack()

    @property
    def room(self) -> int:
        return self._workers

    def submit(self, runs: Sequence[int]) -> Future[list[Any]]:
        return self._processes.submit(work, self._pickled_job, runs)

    def outlives(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor)

    def close(self) -> None:
        self._processes.close()


class GrowingPool(ProcessPool):
    """Begins in one thread, starts processes once the work has proved long, and hands over when they are up."""

    def __init__(self, job: Job, workers: int) -> None:
        super().__init__(job, workers)
        self._grows_at = time.monotonic() + WORTH_PROCESSES_SECONDS
        self._starting: list[Future[Any]] = []
        self._stop = threading.Event()
        self._thread = ThreadPoolExecutor(1, initializer=cancellation.set, initargs=(self._stop,))

    @property
    def room(self) -> int:
        if not self._starting and time.monotonic() > self._grows_at:
            self._starting = self._processes.start(self._workers)
        return self._workers if self._starting and all(each.done() for each in self._starting) else 1

    def submit(self, runs: Sequence[int]) -> Future[list[Any]]:
        return self._thread.submit(work, self._pickled_job, runs) if self.room == 1 else super().submit(runs)

    def close(self) -> None:
        self._stop.set()
        self._thread.shutdown(wait=False)
        super().close()


class ExecutorPool(Pool):
    def __init__(self, job: Job, executor: Any, workers: int | None) -> None:
        super().__init__(job)
        self._executor = executor
        self._workers = worker_count(workers or getattr(executor, "_max_workers", None))
        if not isinstance(executor, ThreadPoolExecutor):
            self._pickled_job.pack()

    @property
    def room(self) -> int:
        return 2 * self._workers  # so that none waits for its next task

    def submit(self, runs: Sequence[int]) -> Future[list[Any]]:
        return self._executor.submit(work, self._pickled_job, runs)  # type: ignore[no-any-return]


class DaskPool(ExecutorPool):
    def __init__(self, job: Job, client: Any) -> None:
        super().__init__(job, client.get_executor(pure=False), 1)
        self._client, self._counted_at = client, -_RECOUNT_SECONDS
        # A task, unlike scattered data, is made again if the workers that hold it are lost.
        self._sent = client.submit(_as_it_is, self._pickled_job, pure=False)

    @property
    def room(self) -> int:
        if time.monotonic() > self._counted_at + _RECOUNT_SECONDS:  # workers come and go
            self._workers, self._counted_at = max(1, sum(self._client.nthreads().values())), time.monotonic()
        return super().room

    def submit(self, runs: Sequence[int]) -> Future[list[Any]]:
        return self._executor.submit(work, self._sent, runs)  # type: ignore[no-any-return]

    def outlives(self, error: BaseException) -> bool:
        return isinstance(error, sys.modules["distributed"].KilledWorker)

    def close(self) -> None:
        self._sent.release()


def _as_it_is(pickled_job: PickledJob) -> PickledJob:
    return pickled_job


def check_workers(workers: int | None, executor: Any) -> None:
    worker_count(workers)
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise EpimesaError(
            f"executor is {executor!r}; give a concurrent.futures executor or a Dask client, "
            "as in executor=distributed.Client(address)."
        )


def can_start_processes() -> bool:
    return not multiprocessing.current_process().daemon


def pool_for(job: Job, workers: int | None, executor: Any) -> Pool:
    if executor is not None:
        is_dask = "distributed" in sys.modules and isinstance(executor, sys.modules["distributed"].Client)
        return DaskPool(job, executor) if is_dask else ExecutorPool(job, executor, workers)
    count = worker_count(workers)
    if count == 1 or not can_start_processes():
        return Pool(job)
    if workers is not None:
        return ProcessPool(job, count)
    try:
        return GrowingPool(job, count)
    except EpimesaError:  # nobody asked for processes, and the job cannot travel
        return Pool(job)

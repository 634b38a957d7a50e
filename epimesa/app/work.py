"""Work that goes on behind the page. These threads never touch a widget: the page asks how far they are."""

import collections
import threading
import weakref
from collections.abc import Callable, Mapping
from typing import Any

from epimesa.app.wording import message_of
from epimesa.engine.pacing import Cancelled, cancellation
from epimesa.experiments.threads import bar_watcher
from epimesa.support.hints import in_form

_workers: "weakref.WeakSet[Worker]" = weakref.WeakSet()


class Worker:
    """Does tasks in order, on a thread that lives only while there are some. An error ends it for good.

    `labels` are those of the fields behind the work, by which its messages name them.
    """

    def __init__(self, labels: Mapping[str, str] | None = None) -> None:
        self.error, self.labels = "", labels or {}
        self._tasks: collections.deque[Callable[[], Any]] = collections.deque()
        self._lock, self._idle, self._stop = threading.Lock(), threading.Event(), threading.Event()
        self._bar: Any = None
        self._idle.set()
        _workers.add(self)

    @property
    def is_busy(self) -> bool:
        return not (self._idle.is_set() or self.is_cancelled)

    @property
    def is_cancelled(self) -> bool:
        return self._stop.is_set()

    @property
    def progress(self) -> tuple[int, int, str] | None:
        """How much is done, of how much, and of what; None while nothing counts."""
        bar = self._bar
        return None if bar is None or bar.disable else (bar.n, bar.total, bar.unit)

    def submit(self, task: Callable[[], Any]) -> None:
        with self._lock:
            self._tasks.append(task)
            if self._idle.is_set():
                self._idle.clear()
                threading.Thread(target=self._serve, daemon=True).start()

    def wait(self, seconds: float | None = None) -> bool:
        """Wait until nothing is left to do, and say whether that came about."""
        return self._idle.wait(seconds)

    def cancel(self) -> None:
        self._stop.set()

    def _serve(self) -> None:
        cancellation.set(self._stop)
        bar_watcher.set(self._watch)
        while task := self._next_task():
            try:
                with in_form(self.labels):
                    task()
            except Cancelled:
                pass
            except (Exception, SystemExit) as error:
                self.error = message_of(error, self.labels)

    def _next_task(self) -> Callable[[], Any] | None:
        with self._lock:
            if self._tasks and not self.error and not self.is_cancelled:
                return self._tasks.popleft()
            self._tasks.clear()
            self._idle.set()
            return None

    def _watch(self, bar: Any) -> None:
        if self.progress is None:  # the outermost bar covers the whole of the work
            self._bar = bar


class Job(Worker):
    """One long task, started at once. It is given the job, so that it can say which `stage` it is at."""

    def __init__(self, task: Callable[["Job"], Any], labels: Mapping[str, str] | None = None) -> None:
        super().__init__(labels)
        self.stage = "Working"
        self.outcome: Any = None
        self.submit(lambda: setattr(self, "outcome", task(self)))


def stop_all_work(patience: float) -> None:
    """Before the process ends, since compiled code must not outlive its arrays."""
    workers = list(_workers)
    for worker in workers:
        worker.cancel()
    for worker in workers:
        worker.wait(patience)

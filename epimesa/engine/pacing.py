"""Running compiled code in slices short enough for Ctrl-C and progress bars."""

import contextlib
import contextvars
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from epimesa.engine.run import Run, Status
from epimesa.support.errors import EpimesaError

_FIRST_BUDGET = 20_000
_SLICE_SECONDS = 0.02
# A budget never outgrows this, so a run that suddenly slows down still returns soon.
_LARGEST_BUDGET = 5_000_000
_STALLED = 1e-12
_STALL_BUDGET = 1_000_000

# Setting the event that a thread has put here stops that thread's runs, as Ctrl-C does the main thread's.
cancellation: contextvars.ContextVar[threading.Event | None] = contextvars.ContextVar(
    "cancellation", default=None
)


class Cancelled(Exception):
    """The work was stopped from another thread."""


# The frames of Ctrl-C presses that wait for a safe moment, and the handler that will hear them.
interrupts: list[Any] = []
_handlers: list[Callable[..., Any]] = []


def check_cancelled() -> None:
    """Call this wherever work may stop and be taken up again."""
    if interrupts and threading.current_thread() is threading.main_thread():
        _handlers[0](signal.SIGINT, interrupts.pop())
    event = cancellation.get()
    if event is not None and event.is_set():
        raise Cancelled


def run_in_slices(run: Run, work: Callable[[], bool], can_stall: bool) -> None:
    """Call `work` with a fresh budget until it returns true or the run stops."""
    budget = _FIRST_BUDGET
    with interrupts_held(run):
        while True:
            check_cancelled()
            run.status, run.budget = Status.RUNNING, budget
            began, t, seed = time.perf_counter(), run.t, run.seed
            if work() or run.status in (Status.PAUSED, Status.FAILED):
                return
            # Any number of stages may rightly end at one instant.
            is_timed = run.people.calendar.next_time <= run.t
            stands_still = run.seed == seed and run.t - t < _STALLED * max(t, 1) and not is_timed
            if can_stall and stands_still and budget >= _STALL_BUDGET:
                raise EpimesaError(
                    f"At t = {run.t:g} the model explodes: events come so fast that the clock stands still. "
                    "Check the size of its rates."
                )
            is_quick = time.perf_counter() - began < _SLICE_SECONDS
            budget = min(2 * budget, _LARGEST_BUDGET) if is_quick else max(budget // 2, 1)


@contextlib.contextmanager
def interrupts_held(run: Run) -> Iterator[None]:
    """Hold Ctrl-C for `check_cancelled`, so that it cuts no step in half. A second press is heard at once."""
    if _handlers or threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.getsignal(signal.SIGINT)
    if not callable(previous):
        yield
        return

    def hold(number: int, frame: Any) -> None:
        if interrupts:
            previous(number, interrupts.pop())
        interrupts.append(frame)
        run.budget = 0

    _handlers.append(previous)
    signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, _handlers.pop())
        if interrupts:
            previous(signal.SIGINT, interrupts.pop())

"""The time loop that all exact schedulers share.

An algorithm supplies three kernels that take the run and its own workspace:

- `restart` forgets all that was drawn and reads every propensity afresh;
- `next_time` takes in the touched places and returns the time of the next event;
- `act` makes that event happen, or rejects it.

The loop adds reports, the calendar, windows and triggers. It keeps the drawn time across its pauses, so
a trajectory does not depend on where they fall.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from epimesa.compiled.jit import inline, kernel
from epimesa.engine.channels.windows import open_window
from epimesa.engine.reports.writing import next_report_time, report_before
from epimesa.engine.run import Run, Status

W = TypeVar("W")


@kernel
def _approach(run: Run) -> bool:
    """Move the clock to whatever comes next, and say whether that is an event or the end of a stage."""
    if run.triggers.count:
        run.check_triggers(run)
    if run.status != Status.RUNNING:
        return False
    appointment = run.people.calendar.next_time
    due = min(run.next_event, appointment)
    time = min(due, run.window_end, run.until)
    crossing = run.first_crossing(run, time) if run.triggers.reads_time else math.inf
    report_before(run, min(time, crossing))
    run.t = min(time, crossing)
    if crossing < due:
        return False
    if time < due:
        # A window that ends exactly at `until` is renewed by the next call, if there is one.
        run.stale = time < run.until
        run.status = Status.RUNNING.value if run.stale else Status.REACHED.value
        return False
    horizon = min(appointment, run.window_end, run.until, next_report_time(run.reports))
    run.horizon = time if run.triggers.count else horizon
    return True


def exact_loop(
    workspace: type[W],
    restart: Callable[[Run, W], None],
    next_time: Callable[[Run, W], float],
    act: Callable[[Run, W], None],
) -> Callable[[Run, W], None]:
    """The resumable `advance` kernel of an algorithm."""

    def advance(run: Run, work: Any) -> None:
        while run.status == Status.RUNNING and run.budget > 0:
            run.budget -= 1
            fires = False
            if run.stale:
                run.stale = False
                open_window(run)
                restart(run, work)
            elif not _approach(run):
                continue
            elif run.people.calendar.next_time <= run.next_event:
                run.keep_appointment(run)
            else:
                fires = True
            # Events follow each other here without further checks, until the horizon.
            while True:
                if fires:
                    act(run, work)
                run.next_event = next_time(run, work)
                run.budget -= 1
                if (
                    not fires
                    or run.next_event >= run.horizon
                    or run.status != Status.RUNNING
                    or run.budget < 0
                ):
                    break
                run.t = run.next_event

    advance.__annotations__["work"] = workspace
    return inline(advance)

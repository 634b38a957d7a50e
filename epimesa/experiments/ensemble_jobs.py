"""An ensemble's runs, done in other processes."""

import contextlib
import io
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from epimesa.compiled.struct import Longs
from epimesa.engine.pacing import Cancelled
from epimesa.experiments.fingerprint import fingerprint
from epimesa.experiments.makers import Maker
from epimesa.experiments.replicates import Stop, each_result
from epimesa.experiments.workers.dispatch import dispatch
from epimesa.experiments.workers.pools import Pool, ProcessPool, can_start_processes
from epimesa.results.result import Result
from epimesa.support.seeds import global_randomness


@dataclass
class EnsembleJob:
    maker: Maker
    seeds: Longs
    until: float
    stop: Stop

    def outcomes(self, runs: Sequence[int], seconds: float) -> list[Result]:
        deadline, found = time.monotonic() + seconds, []
        for result in each_result(self.maker, self.seeds[runs], self.until, self.stop):
            if isinstance(result, Exception):
                raise result
            found.append(result)
            if time.monotonic() > deadline:
                break
        return found


class _LeavesTraces(Exception):
    """The user's code does something that the caller would miss if it happened in another process."""


@dataclass
class _WatchedJob:
    job: EnsembleJob
    state: str  # of everything that the code can reach, as the driver has it

    def outcomes(self, runs: Sequence[int], seconds: float) -> list[Result]:
        randomness, printed = global_randomness(), io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            found = self.job.outcomes(runs, seconds)
        pyplot = sys.modules.get("matplotlib.pyplot")
        has_shown = printed.getvalue() or (pyplot and pyplot.get_fignums())
        if has_shown or global_randomness() != randomness or _state(self.job) != self.state:
            raise _LeavesTraces
        return found


def _state(job: EnsembleJob) -> str:
    return fingerprint((job.maker, job.stop), with_notes=True)


def do_elsewhere(pool: Pool, runs: range, results: dict[int, Result], bar: Any) -> None:
    def receive(arrived: dict[int, Any]) -> None:
        for outcome in arrived.values():
            if isinstance(outcome, Exception):
                raise outcome
        results.update(arrived)
        bar.update(len(arrived))

    dispatch(pool, runs, receive)


def try_in_processes(job: EnsembleJob, workers: int, results: dict[int, Result], bar: Any) -> None:
    """Add the next runs to `results`, as far as the caller cannot tell that they were done elsewhere.

    The rest, from the first that fails or leaves a trace, are for the caller to do.
    """
    if not can_start_processes():
        return
    runs = range(len(results), len(job.seeds))
    try:
        do_elsewhere(ProcessPool(_WatchedJob(job, _state(job)), workers), runs, results, bar)
    except Cancelled:
        raise
    except Exception:
        gap = next((run for run in runs if run not in results), runs.stop)
        later = [run for run in results if run > gap]  # they might have read what that one changes
        for run in later:
            del results[run]
        bar.update(-len(later))

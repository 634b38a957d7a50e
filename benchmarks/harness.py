"""What all benchmarks share. A benchmark is a module with a `run()` that yields `Figure` objects."""

import contextlib
import json
import math
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

T = TypeVar("T")

ROOT = Path(__file__).parents[1]
_STANDARD_ERRORS = 5


@dataclass(frozen=True)
class Figure:
    """One measured number, with its target if it has one. `detail` gives the times behind a ratio."""

    what: str
    value: float
    unit: str = "×"
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def is_missed(self) -> bool:
        too_low = self.at_least is not None and self.value < self.at_least
        return bool(too_low or (self.at_most is not None and self.value > self.at_most))


@dataclass(frozen=True)
class Timed(Generic[T]):
    seconds: float
    result: T


def timed(
    work: Callable[[], T],
    repeats: int = 5,
    warm_up: bool = True,
    clock: Callable[[], float] = time.process_time,
) -> Timed[T]:
    """The median CPU time of `work`, after one call that is left out because it may compile."""
    if warm_up:
        work()
    times = []
    for _ in range(repeats):
        began = clock()
        result = work()
        times.append(clock() - began)
    return Timed(statistics.median(times), result)


class MissingPeer(Exception):
    """The peer is not installed where it was looked for."""


class Peer:
    """A module of `benchmarks.peers` in a process of its own. Calling it gives one timed piece of work.

    The variable NAME_PYTHON names the Python that has the peer; by default it is this one.
    """

    def __init__(self, name: str, **job: Any) -> None:
        self._name, variable = name, f"{name.upper()}_PYTHON"
        python = os.environ.get(variable, sys.executable)
        fix = f"Install {name}, or name the Python that has it in {variable}."
        command = [python, "-m", "benchmarks.peers", name]
        try:
            self._process = subprocess.Popen(
                command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
            )
        except OSError as error:
            raise MissingPeer(f"{error}. {fix}") from None
        if missing := self._ask(job):
            self._process.communicate()
            raise MissingPeer(f"{missing}. {fix}")

    def _ask(self, question: Any) -> Any:
        print(json.dumps(question), file=self._process.stdin, flush=True)
        if answer := self._process.stdout.readline():
            return json.loads(answer)
        raise RuntimeError(f"The process of {self._name} has ended; its error is above.")

    def __call__(self, *arguments: Any) -> Timed[Any]:
        return Timed(*self._ask(arguments))

    def __enter__(self) -> "Peer":
        return self

    def __exit__(self, *error: object) -> None:
        self._process.kill()
        self._process.communicate()


@contextlib.contextmanager
def unless_missing() -> Iterator[None]:
    """Leave out the rows of a peer that is not installed, and say so."""
    try:
        yield
    except MissingPeer as error:
        print(f"Rows are left out. {error}", file=sys.stderr)


def by_turns(
    ours: Callable[[int], T], peer: Callable[[int], Timed[T]], turns: int
) -> tuple[Timed[list[T]], Timed[list[T]]]:
    """Each side's median time and its results, for the seeds from 1. They alternate, since a machine's speed drifts."""
    ours(0)  # it may compile
    pairs = [(timed(lambda k=k: ours(k), 1, warm_up=False), peer(k)) for k in range(1, turns + 1)]
    first, second = (
        Timed(statistics.median(each.seconds for each in side), [each.result for each in side])
        for side in zip(*pairs, strict=True)
    )
    return first, second


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{float(f'{seconds * 1e9:.3g}'):g} ns"


def speed_up(what: str, ours: float, peer: float, at_least: float | None = None, per: str = "") -> Figure:
    """How many times quicker than the peer, from both sides' seconds."""
    detail = f"{duration(ours)} against {duration(peer)}{f' per {per}' if per else ''}"
    return Figure(what, peer / ours, at_least=at_least, detail=detail)


def growth(what: str, small: float, large: float, at_most: float | None = None) -> Figure:
    """How many times longer the larger job takes."""
    return Figure(what, large / small, at_most=at_most, detail=f"{duration(small)} to {duration(large)}")


def check_same(what: str, ours: float, peer: float, relative: float) -> None:
    """Stop unless both sides computed the same thing."""
    if not math.isclose(ours, peer, rel_tol=relative):
        raise AssertionError(f"{what}: {ours:g} here and {peer:g} in the peer, so the times do not compare.")


def check_same_mean(what: str, ours: Sequence[float], peer: Sequence[float]) -> None:
    """The same for two samples, by their standard errors."""
    error = math.sqrt(sum(statistics.variance(map(float, each)) / len(each) for each in (ours, peer)))
    mean, peer_mean = statistics.fmean(ours), statistics.fmean(peer)
    check_same(what, mean, peer_mean, _STANDARD_ERRORS * error / abs(peer_mean))


def in_fresh_process(code: str, **options: Any) -> dict[str, Any]:
    """Run Python code alone, and return its peak `megabytes` and whatever it put in the dict `found`."""
    report = (
        "import json, re\n"
        "peak = re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())\n"
        "print(json.dumps({'megabytes': int(peak[1]) * 1024 / 1e6, **found}))"
    )
    script = f"found = {{}}\n{code}\n{report}"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, check=True, stdout=subprocess.PIPE, **options
    )
    return dict(json.loads(done.stdout.splitlines()[-1]))

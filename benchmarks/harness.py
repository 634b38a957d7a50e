"""What all benchmarks share. A benchmark is a module with a `run()` that yields `Figure` objects."""

import json
import math
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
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
        return too_low or (self.at_most is not None and self.value > self.at_most)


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

"""How long a user waits: for the import, for the help, and for the main job with an empty and a warm cache."""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.harness import ROOT, Figure, duration, in_fresh_process, timed

_ROUNDS = 5
# By what is measured: Python's arguments, and the most that it may take, over `import mesa`.
_STARTS = {
    "`import epimesa`": (["-c", "import epimesa"], 1.4),
    "The import and the first use of `EpidemicModel`": (["-c", "from epimesa import EpidemicModel"], None),
    "`epimesa --help`": (["-m", "epimesa", "--help"], 1 / 3),
}


def _python(*arguments: str, **variables: str) -> None:
    command = [sys.executable, *arguments]
    subprocess.run(command, cwd=ROOT, env=os.environ | variables, check=True, capture_output=True)


def _cpu_seconds(*arguments: str) -> float:
    def used() -> float:
        return os.times().children_user + os.times().children_system

    return timed(lambda: _python(*arguments), 1, warm_up=False, clock=used).seconds


def imports() -> Iterator[Figure]:
    """The commands take turns, so that a busy moment slows them all alike."""
    compileall.compile_dir(ROOT / "epimesa", quiet=1)
    commands = [["-c", "import mesa"], *(arguments for arguments, _ in _STARTS.values())]
    rounds = [[_cpu_seconds(*each) for each in commands] for _ in range(_ROUNDS)]
    mesa, *ours = map(statistics.median, zip(*rounds, strict=True))
    for (what, (_, limit)), seconds in zip(_STARTS.items(), ours, strict=True):
        detail = f"{duration(seconds)} against {duration(mesa)}"
        yield Figure(f"{what}, over `import mesa`", seconds / mesa, at_most=limit, detail=detail)


def run() -> Iterator[Figure]:
    yield from imports()
    with tempfile.TemporaryDirectory() as folder:

        def job() -> None:
            cache = os.path.join(folder, "cache")
            _python("-m", "epimesa", "run", "boarding-school", "--out", folder, EPIMESA_CACHE_DIR=cache)

        for what, repeats, limit in (("cold", 1, 10), ("warm", 3, 3)):
            seconds = timed(job, repeats, warm_up=False, clock=time.perf_counter).seconds
            yield Figure(
                f"`epimesa run boarding-school`, {what} cache, wall time", seconds, "s", at_most=limit
            )
    idle = in_fresh_process("from epimesa import EpidemicModel")["megabytes"]
    yield Figure("Memory after the import alone, which every peak includes", idle, "MB")

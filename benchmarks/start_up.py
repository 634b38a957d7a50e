"""The main job from the command line, with an empty and with a warm compile cache."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.harness import ROOT, Figure, in_fresh_process, timed


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "epimesa", "run", "boarding-school", "--out", folder]
        environment = {**os.environ, "EPIMESA_CACHE_DIR": os.path.join(folder, "cache")}

        def job() -> None:
            subprocess.run(command, cwd=ROOT, env=environment, check=True, capture_output=True)

        for what, repeats, limit in (("cold", 1, 30), ("warm", 3, 5)):
            seconds = timed(job, repeats, warm_up=False, clock=time.perf_counter).seconds
            yield Figure(
                f"`epimesa run boarding-school`, {what} cache, wall time", seconds, "s", at_most=limit
            )
    idle = in_fresh_process("import epimesa")["megabytes"]
    yield Figure("Memory after the import alone, which every peak includes", idle, "MB")

"""Sweeps: two workers against one, the driver's memory, the cost of a tiny run, and the thesis's budget.

The first figures are wall-clock times, so they need two idle cores.
"""

import tempfile
import time
from collections.abc import Iterator

import psutil

import epimesa as em
from benchmarks.harness import Figure, duration, in_fresh_process, speed_up, timed
from epimesa.scenarios import PanicChain

CHAIN_RUNS = 8
TINY_RUNS = 100_000
THESIS_RUNS, THESIS_CPU_DAYS, CLUSTER_CORES = 32_000, 89, 100
THESIS_KINDS = {
    "disease": ["SIS", "SIR"],
    "rule": ["diffusion", "flight"],
    "who": ["susceptibles", "everyone"],
}

# Each run has 401 reports of 50 cities, which is half a megabyte.
_MEMORY = """
import tempfile
import epimesa as em
from epimesa.scenarios import PanicChain
grid = dict(cities=50, population=20, report_every=0.01)
with tempfile.TemporaryDirectory() as out:
    em.sweep(PanicChain, grid, {runs}, 4, rng=1, out=out, trajectories={keep}, workers=2, progress=False)
"""


class Small(em.EpidemicModel):
    def __init__(self, beta: float = 1.5, rng: int | None = None) -> None:
        super().__init__(em.SIR(beta, 0.5), {"S": 762, "I": 1}, rng=rng)


def _size(result: em.Result) -> dict[str, float]:
    return {"size": result.final_size}


def _two_workers() -> Iterator[Figure]:
    def chain(workers: int, runs: int = CHAIN_RUNS) -> object:
        return em.sweep(PanicChain, {"strength": [0, 10, 20]}, runs, rng=1, workers=workers, progress=False)

    PanicChain(cities=5).run(1)  # compiles
    one, two = (timed(lambda n=n: chain(n), 1, False, time.perf_counter) for n in (1, 2))
    assert one.result.equals(two.result), "The tables differ."
    yield speed_up(
        "Sweep of the panic chain: two workers against one, with their start", two.seconds, one.seconds, 1.7
    )
    # Where cores slow each other down, the ratio is below 2 although no worker ever waits.
    busy = sum(sum(worker.cpu_times()[:2]) for worker in psutil.Process().children())
    yield Figure("Share of that time in which the workers were busy", 50 * busy / two.seconds, "%")


def _memory() -> Iterator[Figure]:
    for keep, what in ((False, "measures only"), (True, "trajectories stored")):
        few, many = (
            in_fresh_process(_MEMORY.format(runs=runs, keep=keep))["megabytes"] for runs in (60, 600)
        )
        detail = f"{few:.0f} MB to {many:.0f} MB; the further trajectories hold 260 MB"
        yield Figure(f"Driver's memory at ten times the runs, {what}", many / few, at_most=1.1, detail=detail)


def _tiny_runs() -> Iterator[Figure]:
    def swept() -> object:
        with tempfile.TemporaryDirectory() as out:
            return em.sweep(
                Small, {}, TINY_RUNS, 60, measure=_size, rng=1, out=out, workers=1, progress=False
            )

    bare = timed(lambda: em.ensemble(Small, TINY_RUNS, 60, rng=1, workers=1, progress=False), 1)
    ours = timed(swept, 1, warm_up=False)
    assert ours.result["size"].tolist() == bare.result.final_sizes.tolist(), "The runs differ."
    by_hand = timed(lambda: [_size(Small(rng=seed).run(60)) for seed in range(500)], 1).seconds / 500
    each, alone = ours.seconds / TINY_RUNS, bare.seconds / TINY_RUNS
    detail = f"{duration(each)} a run, measured and stored, against {duration(alone)} in an ensemble"
    yield Figure(
        "Sweep of 100,000 runs of N = 763: time against simulating alone",
        each / alone,
        at_most=2,
        detail=detail,
    )
    yield speed_up("The same sweep, against a loop that builds and runs each model", each, by_hand, per="run")


def _thesis() -> Iterator[Figure]:
    grid = {**THESIS_KINDS, "strength": [0, 20], "stop_early": True}
    sample = timed(lambda: em.sweep(PanicChain, grid, rng=1, workers=1, progress=False), 1, warm_up=False)
    each = sample.seconds / len(sample.result)
    hours = THESIS_RUNS * each / 3600
    detail = f"{duration(each)} a run over {len(sample.result)} settings; Brune (2008) took {24 * THESIS_CPU_DAYS:,}"
    yield Figure("The thesis's 32,000 runs, extrapolated", hours, "core-hours", detail=detail)
    yield Figure(
        "The same on 100 cores, extrapolated with perfect scaling", 60 * hours / CLUSTER_CORES, "minutes"
    )


def run() -> Iterator[Figure]:
    for part in (_two_workers, _memory, _tiny_runs, _thesis):
        yield from part()

"""Running one model many times."""

import math
import time
from typing import Any

from epimesa.compiled.struct import Longs
from epimesa.engine.reports import history
from epimesa.experiments.ensemble_jobs import EnsembleJob, do_elsewhere, try_in_processes
from epimesa.experiments.makers import Maker, ModelLike, check_model
from epimesa.experiments.replicates import (
    FEWEST_TO_SHARE_A_BUILD,
    Batch,
    Stop,
    can_batch,
    run_alone,
    runs_users_code,
    simulation_like,
)
from epimesa.experiments.runs import Ensemble
from epimesa.experiments.threads import progress_bar, share_out, worker_count
from epimesa.experiments.workers.pools import WORTH_PROCESSES_SECONDS, check_workers, pool_for
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.model.origin import Origin
from epimesa.results.result import Result
from epimesa.support.errors import EpimesaError, non_negative, one_of, whole
from epimesa.support.seeds import RngLike, run_seeds

_CHUNKS_A_WORKER = 8
# Below this, a run is mostly Python, and threads would only queue for the GIL.
_WORTH_A_THREAD_SECONDS = 0.01
# Processes must save several times what it costs to start them.
_LONG_SECONDS = 4 * WORTH_PROCESSES_SECONDS
_PACING_SECONDS = 0.1


def ensemble(
    model: ModelLike,
    runs: int,
    until: float,
    *,
    rng: RngLike = None,
    stop: Stop = None,
    start: str = "initial",
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Ensemble:
    """Run a model many times, each from its initial state with a seed of its own.

    Args:
        model: A model, which is left as it is; or a model class, whose run k is `model(rng=seeds[k])`, so that
            whatever its constructor draws (a random graph, say) differs between runs.
        runs: How many. Run k is the same however many there are, and on any number of cores.
        until: The time at which each run ends.
        rng: The seed from which the runs' seeds follow.
        stop: A condition that ends a run early, as for `EpidemicModel.run`.
        start: "now" branches every run from the model's present state. Each has the model's past, and keeps
            all that it holds, drawn stage lengths included.
        workers: Cores to use; all by default. Hooks of your own move to other processes only when the work is
            long, and only while they print nothing and change no variable outside their model.
        executor: A `concurrent.futures` executor or a Dask client that does the runs.
        progress: True or False shows or hides the progress bar; by default it appears when the work is long.
    """
    runs, until = whole(runs, "runs", 1), non_negative(until, "until")
    check_model(model)
    check_workers(workers, executor)
    history.check_rows_fit(runs, 1)
    if one_of(start, ("initial", "now"), "start") == "now":
        _check_present(model, until)
    job = EnsembleJob(Maker(model, start=start), run_seeds(rng, runs), until, stop)
    with progress_bar(runs, progress) as bar:
        return do_runs(job, workers, executor, bar)


def do_runs(job: EnsembleJob, workers: int | None, executor: Any, bar: Any) -> Ensemble:
    runs, until = len(job.seeds), job.until
    first = job.maker(int(job.seeds[0]))
    history.check_rows_fit(
        runs * history.report_count(first.report_every, until), history.row_width(first._simulation.run)
    )
    results: dict[int, Result] = {}
    may_share = isinstance(job.maker.model, Origin) or runs >= FEWEST_TO_SHARE_A_BUILD
    if executor is not None:
        do_elsewhere(pool_for(job, workers, executor), range(runs), results, bar)
    elif may_share and can_batch(job.maker, first, job.stop):
        return _in_compiled_code(first, job.seeds, until, worker_count(workers), bar).ensemble(job.maker)
    else:
        _one_by_one(job, first, worker_count(workers), results, bar)
    return Ensemble._of_results([results[run] for run in range(runs)], job.seeds, job.maker)


def _check_present(model: ModelLike, until: float) -> None:
    if not isinstance(model, EpidemicModel):
        raise EpimesaError(f'start="now" needs a model that has a present, and {model!r} builds new ones.')
    if until < model.t:
        raise EpimesaError(f"until is {until:g}, but the time is already {model.t:g}; give a later time.")


def build(model_class: Any, seed: int | None, **arguments: Any) -> EpidemicModel:
    """Call a model class, or any function that returns a model."""
    check_model(model_class)
    return model_class if isinstance(model_class, EpidemicModel) else Maker(model_class, arguments)(seed)


def _in_compiled_code(model: EpidemicModel, seeds: Longs, until: float, workers: int, bar: Any) -> Batch:
    batch = Batch(model, seeds, until)
    size = math.ceil(len(seeds) / (1 if workers == 1 else workers * _CHUNKS_A_WORKER))
    parts = [slice(first, first + size) for first in range(0, len(seeds), size)]
    share_out(parts, lambda part: batch.fill(simulation_like(model), part, bar.update), workers)
    return batch


def _one_by_one(
    job: EnsembleJob, first: EpidemicModel, workers: int, results: dict[int, Result], bar: Any
) -> None:
    has_hooks = runs_users_code(first)

    def run_one(run: int) -> None:
        model = job.maker(int(job.seeds[run])) if run else first
        results[run] = run_alone(job.maker, model, job.until, job.stop)
        bar.update()

    runs, seconds = len(job.seeds), list[float]()
    while len(results) < runs and not _knows_the_pace(seconds):
        began = time.perf_counter()
        run_one(len(results))
        seconds.append(time.perf_counter() - began)
    later = seconds[1:] or seconds  # the first may include compiling
    pace = sum(later) / len(later)
    suits_threads = not has_hooks and pace > _WORTH_A_THREAD_SECONDS
    if (
        workers > 1
        and not suits_threads
        and runs - len(results) > 1
        and pace * (runs - len(results)) > _LONG_SECONDS
    ):
        try_in_processes(job, workers, results, bar)
    share_out(range(len(results), runs), run_one, workers if suits_threads else 1)


def _knows_the_pace(seconds: list[float]) -> bool:
    return sum(seconds[1:]) > _PACING_SECONDS or sum(seconds) > _LONG_SECONDS

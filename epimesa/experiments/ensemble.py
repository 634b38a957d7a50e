"""Running one model many times."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from epimesa.compiled.struct import Longs
from epimesa.engine import history
from epimesa.engine.simulation import Simulation
from epimesa.errors import EpimesaError, non_negative, whole
from epimesa.experiments.runs import Ensemble
from epimesa.experiments.threads import progress_bar, share_out, worker_count
from epimesa.model import EpidemicModel
from epimesa.modelling.actions import Action
from epimesa.modelling.harvest import record_of
from epimesa.modelling.seeds import RngLike, run_seeds
from epimesa.results.result import Result

ModelLike = EpidemicModel | Callable[..., EpidemicModel]

_CHUNKS_A_WORKER = 8
# Below this, a run is mostly Python, and threads would only queue for the GIL.
_WORTH_A_THREAD_SECONDS = 0.01


def ensemble(
    model: ModelLike,
    runs: int,
    until: float,
    *,
    rng: RngLike = None,
    stop: Callable[..., Any] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Ensemble:
    """Run a model many times, each from its initial state with a seed of its own.

    Args:
        model: A model, which is left as it is; or a model class, which is called with `rng=` for every run,
            so that whatever its constructor draws (a random graph, say) differs between runs.
        runs: How many. Run k is the same however many there are, and on any number of cores.
        until: The time at which each run ends.
        rng: The seed from which the runs' seeds follow.
        stop: A condition that ends a run early, as for `EpidemicModel.run`.
        workers: Threads to use; all cores by default. Models with hooks of your own run on one.
        progress: True or False shows or hides the progress bar; by default it appears when the work is long.
    """
    runs, until, workers = whole(runs, "runs", 1), non_negative(until, "until"), worker_count(workers)
    make = model.replicate if isinstance(model, EpidemicModel) else functools.partial(build, model)
    history.check_rows_fit(runs, 1)
    seeds = run_seeds(rng, runs)
    first = model if isinstance(model, EpidemicModel) else make(int(seeds[0]))
    history.check_rows_fit(
        runs * history.report_count(first.report_every, until), history.row_width(first._simulation.run)
    )
    with progress_bar(runs, progress) as bar:
        if first is model and stop is None and _needs_no_python(first):
            return _in_compiled_code(first, seeds, until, workers, bar)
        results = _one_by_one(make, seeds, until, stop, 1 if _runs_users_code(first) else workers, bar)
    return Ensemble._of_results(results, seeds, make)


def build(model_class: Any, seed: int | None, **arguments: Any) -> EpidemicModel:
    """Call a model class, or any function that returns a model."""
    model = model_class(rng=seed, **arguments) if callable(model_class) else model_class
    if not isinstance(model, EpidemicModel):
        raise EpimesaError(
            f"Expected an EpidemicModel, or a class of them that takes rng=, but got {model!r}."
        )
    return model


def _runs_users_code(model: EpidemicModel) -> bool:
    return bool(model._hooks) or not all(isinstance(each.action, Action) for each in model.interventions)


def _needs_no_python(model: EpidemicModel) -> bool:
    """Whether a run is nothing but the scheduler's loop from the declared initial state."""
    simulation, setup = model._simulation, model._blueprint.setup
    edited = model._recipe.deeds or any(
        name != Simulation.set_params.__name__ for name, _ in simulation.prelude
    )
    logs = setup.log_events or setup.log_cases
    may_read_model = simulation.tables.calls_python and type(model) is not EpidemicModel
    return not (edited or logs or may_read_model or model._hooks or model._clockwork.first_interventions)


def _in_compiled_code(model: EpidemicModel, seeds: Longs, until: float, workers: int, bar: Any) -> Ensemble:
    setup, params = model._blueprint.setup, model._simulation.params_at_start
    until = history.snapped(setup.report_every, until)
    times = history.report_times(setup.report_every, history.report_count(setup.report_every, until))
    rows = np.zeros((len(seeds), len(times) * history.row_width(model._simulation.run)), np.int64)
    arrivals = np.zeros((len(seeds), len(setup.system.geography.labels or ())))
    size = math.ceil(len(seeds) / (1 if workers == 1 else workers * _CHUNKS_A_WORKER))

    def run_chunk(first: int) -> None:
        chunk = slice(first, first + size)
        simulation = Simulation(setup, params, int(seeds[first]))
        simulation.run_replicates(
            seeds[chunk], until, rows[chunk].reshape(-1), arrivals[chunk].reshape(-1), bar.update
        )

    share_out(range(0, len(seeds), size), run_chunk, workers)
    record = record_of(setup.system, np.tile(times, len(seeds)), rows.reshape(len(seeds) * len(times), -1))
    return Ensemble(record, np.arange(len(seeds) + 1) * len(times), seeds, model.replicate, arrivals=arrivals)


def _one_by_one(
    make: Callable[[int], EpidemicModel],
    seeds: Longs,
    until: float,
    stop: Callable[..., Any] | None,
    workers: int,
    bar: Any,
) -> list[Result]:
    results: dict[int, Result] = {}

    def run_one(run: int) -> None:
        model = make(int(seeds[run]))
        results[run] = model.run(until, stop)
        # A model is full of cycles, so its arrays would otherwise wait for the garbage collector.
        vars(model._simulation).clear()
        bar.update()

    quickest = math.inf
    for run in range(min(2, len(seeds))):  # the first may include compiling
        began = time.perf_counter()
        run_one(run)
        quickest = min(quickest, time.perf_counter() - began)
        if quickest > 1:
            break
    share_out(range(len(results), len(seeds)), run_one, workers if quickest > _WORTH_A_THREAD_SECONDS else 1)
    return [results[run] for run in range(len(seeds))]

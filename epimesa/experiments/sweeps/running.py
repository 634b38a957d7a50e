"""The driver's side of a sweep."""

import contextlib
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesa.experiments.makers import ModelLike, checked_maker
from epimesa.experiments.replicates import Stop
from epimesa.experiments.sweeps.identity import identity, in_doubt
from epimesa.experiments.sweeps.job import Outcome, SweepJob, failure, row_seeds
from epimesa.experiments.sweeps.measures import Measure, choose_measure
from epimesa.experiments.sweeps.points import points_of
from epimesa.experiments.sweeps.store import Store, stored_manifest
from epimesa.experiments.sweeps.table import table_of
from epimesa.experiments.sweeps.upgrades import check_by_repeating
from epimesa.experiments.threads import progress_bar
from epimesa.experiments.workers.dispatch import dispatch
from epimesa.experiments.workers.pools import check_workers, pool_for
from epimesa.support.errors import EpimesaError, non_negative, whole
from epimesa.support.files import PathLike
from epimesa.support.memory import check_fits
from epimesa.support.seeds import RngLike, as_seed

_BYTES_A_ROW = 600


def sweep(
    model: ModelLike,
    parameters: Mapping[str, Any] | pd.DataFrame | Iterable[Mapping[str, Any]],
    runs: int = 1,
    until: float | None = None,
    *,
    measure: Measure | None = None,
    stop: Stop = None,
    rng: RngLike = None,
    paired: bool = False,
    out: PathLike | None = None,
    trajectories: bool = False,
    retry_failed: bool = False,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Run a model several times for each of many parameter sets, and return a row for each run.

        table = sweep(PanicChain, {"strength": [0, 10, 20]}, runs=100, until=200, rng=1, out="panic")

    The columns are the parameters, `run`, `seed`, the measures and `error`. Rows come in grid order, then run
    order, and are the same however the work is shared. `model(**parameters, rng=seed).run(until)` repeats
    one. A run that fails has its `error` in place of measures, and the others go on.

    Args:
        model: A model class or a function that takes the parameters and `rng`; or a model to replicate. A name
            that is no keyword of the class is looked for in the model's `params`.
        parameters: A grid, `{name: list of values}`, in which a single value is held fixed; or a table, as a
            DataFrame or a list of dicts.
        runs: Replicates of each set. Every run has a seed of its own, unless `paired`.
        until: The time at which each run ends; by default the scenario's `until`.
        measure: Turns a `Result` into a dict of numbers. By default the class's static method `measure`, or
            else the final size, the peak, each group's attack rate and the last counts.
        stop: A condition that ends a run early, as for `EpidemicModel.run`.
        rng: The seed from which the runs' seeds follow; by default the one in `out`, or else a fresh one.
        paired: Give run k of every set the same seed, so that sets can be compared run by run.
        out: A folder in which runs are stored as they finish. The same call resumes; another is refused.
        trajectories: Add a column `result`, with each run's `Result` or, with `out`, the path that `load` takes.
        retry_failed: When resuming, try the failed runs again.
        workers: Processes to use. By default all cores, once the work has proved long.
        executor: A `concurrent.futures` executor or a Dask client, to use in their place.
        progress: True or False shows or hides the progress bar; by default it appears when the work is long.
    """
    points, runs = points_of(parameters), whole(runs, "runs", 1)
    size = points.count * runs
    check_fits(_BYTES_A_ROW * size, f"A table of {size:,} runs", "Split the sweep into several.")
    check_workers(workers, executor)
    folder = _folder(out)
    seed = _seed(rng, folder)
    seeds = row_seeds(seed, points.count, runs, bool(paired))
    maker = checked_maker(model, points[0], int(seeds[0]))
    measure = choose_measure(model, measure)
    job = SweepJob(
        maker,
        points,
        runs,
        _until(model, until),
        _stop(stop),
        measure,
        seed,
        bool(trajectories),
        bool(paired),
    )
    wanted = identity(job) if folder else {}
    with Store.claimed(folder, wanted) if folder else contextlib.nullcontext() as store:
        outcomes = store.finished() if store else {}
        if store and (doubts := in_doubt(store.manifest, wanted)):
            check_by_repeating(job, outcomes, doubts, store.folder)
        if retry_failed:
            outcomes = {row: each for row, each in outcomes.items() if each.error is None}
        if len(outcomes) < size:
            _complete(job, outcomes, store, workers, executor, progress)
        table = table_of(points, runs, seeds, outcomes)
        if store:
            store.finish(table)
            table = store.with_paths(table)
        elif trajectories:
            table["result"] = np.fromiter((outcomes[row].result for row in range(size)), object, size)
    _warn_of_failures(table)
    table.attrs = {"seed": seed, "unfinished": 0}
    return table


def _complete(
    job: SweepJob,
    outcomes: dict[int, Outcome],
    store: Store | None,
    workers: int | None,
    executor: Any,
    progress: bool | None,
) -> None:
    def receive(arrived: dict[int, Any]) -> None:
        arrived = {
            row: failure(each) if isinstance(each, Exception) else each for row, each in arrived.items()
        }
        if store:
            store.add(arrived)
            if job.keeps_results:
                arrived = {row: each._replace(result=None) for row, each in arrived.items()}
        outcomes.update(arrived)
        bar.update(len(arrived))

    if store:
        store.warn_of_other_versions()
    waiting = (row for row in range(job.size) if row not in outcomes)
    with progress_bar(job.size, progress, done=len(outcomes)) as bar:
        dispatch(pool_for(job, workers, executor), waiting, receive)


def _folder(out: Any) -> Path | None:
    if out is None:
        return None
    if not (isinstance(out, str) and out) and not hasattr(out, "__fspath__"):
        raise EpimesaError(f"out is {out!r}; give the path of a folder.")
    return Path(out).expanduser()


def _seed(rng: RngLike, folder: Path | None) -> int:
    manifest = stored_manifest(folder) if folder and rng is None else None
    return as_seed(manifest.get("seed") if manifest else rng)


def _until(model: Any, until: float | None) -> float:
    until = getattr(model, "until", None) if until is None else until
    if until is None:
        raise EpimesaError("Say how long each run lasts, as in until=100.")
    return non_negative(until, "until")


def _stop(stop: Any) -> Stop:
    if stop is not None and not callable(stop):
        raise EpimesaError(f"stop is {stop!r}; give a condition such as lambda I: I == 0.")
    return stop  # type: ignore[no-any-return]


def _warn_of_failures(table: pd.DataFrame) -> None:
    errors = table["error"].dropna()
    if len(errors):
        warnings.warn(
            f"{len(errors):,} of {len(table):,} runs failed; see the column 'error'. The first, in row "
            f"{errors.index[0]} with seed {table['seed'][errors.index[0]]}: {errors.iloc[0]}",
            stacklevel=3,
        )

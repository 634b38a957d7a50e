"""Ensembles as stored tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesa.experiments.runs import Ensemble
from epimesa.results.archive import write_archive
from epimesa.results.saved import Tables, describe, log_tables, read_record, record_tables, result_from
from epimesa.support.files import PathLike

FORMAT = "epimesa.ensemble"

_LOGS = ("arrivals", "events", "transmissions")


def save_ensemble(runs: Ensemble, path: PathLike) -> Path:
    numbers, lengths = np.arange(len(runs)), np.diff(runs._starts)
    stops = np.array([each.stopped_at for each in runs._results or ()] or [None] * len(runs), float)
    tables = {
        "runs": pd.DataFrame({"run": numbers, "seed": runs.seeds, "reports": lengths, "stopped_at": stops}),
        **record_tables(runs._record, np.repeat(numbers, lengths)),
        **_logs(runs),
    }
    return write_archive(path, FORMAT, describe(runs._record), tables)


def _logs(runs: Ensemble) -> Tables:
    if runs._results is None and runs._arrivals is None:
        return {}
    by_name: dict[str, Tables] = {}
    for run, result in enumerate(runs):
        for name, table in log_tables(result).items():
            by_name.setdefault(name, {})[run] = table  # type: ignore[index]
    return {name: pd.concat(tables, names=["run"]).reset_index("run") for name, tables in by_name.items()}


def read_ensemble(manifest: Mapping[str, Any], tables: Tables) -> Ensemble:
    record, runs = read_record(manifest, tables), tables["runs"]
    starts, seeds = np.cumsum([0, *runs["reports"]]), runs["seed"].to_numpy(copy=True)
    logs = {name: tables[name] for name in _LOGS if name in tables}
    if not logs and runs["stopped_at"].isna().all():
        return Ensemble(record, starts, seeds)
    results = [
        result_from(
            record.rows(slice(starts[run], starts[run + 1])),
            {name: _rows_of(run, table) for name, table in logs.items()},
            int(seeds[run]),
            None if np.isnan(stop) else stop,
        )
        for run, stop in enumerate(runs["stopped_at"].tolist())
    ]
    return Ensemble(record, starts, seeds, results=results)


def _rows_of(run: int, table: pd.DataFrame) -> pd.DataFrame:
    first, last = table["run"].searchsorted([run, run + 1])
    return table.iloc[first:last, 1:].reset_index(drop=True)

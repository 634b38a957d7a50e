"""Ensembles as stored tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesa.compiled.struct import Longs
from epimesa.results.archive import write_archive
from epimesa.results.record import Record
from epimesa.results.result import Result, result_from
from epimesa.results.saved import Tables, describe, read_record, record_tables
from epimesa.support.files import PathLike

FORMAT = "epimesa.ensemble"

_LOGS = ("arrivals", "events", "transmissions", "recorded")


def save_ensemble(
    record: Record, starts: Longs, seeds: Longs, results: Sequence[Result], path: PathLike
) -> Path:
    """`results` may be empty if the runs have nothing beyond their reports."""
    numbers, lengths = np.arange(len(seeds)), np.diff(starts)
    stops = np.array([each.stopped_at for each in results] or [None] * len(seeds), float)
    tables = {
        "runs": pd.DataFrame({"run": numbers, "seed": seeds, "reports": lengths, "stopped_at": stops}),
        **record_tables(record, np.repeat(numbers, lengths)),
        **_logs(results),
    }
    return write_archive(path, FORMAT, describe(record), tables)


def _logs(results: Sequence[Result]) -> Tables:
    by_name: dict[str, Tables] = {}
    for run, result in enumerate(results):
        for name, table in result._log_tables().items():
            by_name.setdefault(name, {})[run] = table  # type: ignore[index]
    return {name: pd.concat(tables, names=["run"]).reset_index("run") for name, tables in by_name.items()}


def read_fields(manifest: Mapping[str, Any], tables: Tables) -> dict[str, Any]:
    """The arguments of an `Ensemble`."""
    record, runs = read_record(manifest, tables), tables["runs"]
    starts, seeds = np.cumsum([0, *runs["reports"]]), runs["seed"].to_numpy(copy=True)
    logs = {name: tables[name] for name in _LOGS if name in tables}
    if not logs and runs["stopped_at"].isna().all():
        return {"record": record, "starts": starts, "seeds": seeds}
    results = [
        result_from(
            record.rows(slice(starts[run], starts[run + 1])),
            {name: _rows_of(run, table) for name, table in logs.items()},
            int(seeds[run]),
            None if np.isnan(stop) else stop,
        )
        for run, stop in enumerate(runs["stopped_at"].tolist())
    ]
    return {"record": record, "starts": starts, "seeds": seeds, "results": results}


def _rows_of(run: int, table: pd.DataFrame) -> pd.DataFrame:
    first, last = table["run"].searchsorted([run, run + 1])
    return table.iloc[first:last, 1:].reset_index(drop=True)

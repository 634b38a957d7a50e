"""Posteriors as stored tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from epimesa.calibration.posterior import Posterior
from epimesa.results.archive import write_archive
from epimesa.results.saved import Tables
from epimesa.support.files import PathLike

FORMAT = "epimesa.posterior"


def save_posterior(posterior: Posterior, path: PathLike) -> Path:
    indexed = {
        "draws": posterior.draws,
        "log_density": posterior.log_density.to_frame(),
        "diagnostics": posterior.diagnostics,
        **({} if posterior.data is None else {"data": posterior.data}),
    }
    contents = {
        "sampler": posterior.sampler,
        "seed": posterior.seed,
        "acceptance": [float(each) for each in posterior.acceptance],
        "warnings": posterior.warnings,
        "indexes": {name: list(table.index.names) for name, table in indexed.items()},
    }
    tables = {name: table.reset_index(allow_duplicates=True) for name, table in indexed.items()}
    return write_archive(path, FORMAT, contents, tables)


def read_posterior(manifest: Mapping[str, Any], tables: Tables) -> Posterior:
    indexed = {name: _indexed(tables[name], levels) for name, levels in manifest["indexes"].items()}
    return Posterior(
        draws=indexed["draws"],
        diagnostics=indexed["diagnostics"],
        log_density=indexed["log_density"].iloc[:, 0],
        acceptance=manifest["acceptance"],
        warnings=manifest["warnings"],
        sampler=manifest["sampler"],
        seed=manifest["seed"],
        data=indexed.get("data"),
    )


def _indexed(table: pd.DataFrame, levels: list[str | None]) -> pd.DataFrame:
    """The first columns become the index. They go by their place, since an unknown may have any name."""
    keys = [table.iloc[:, k] for k in range(len(levels))]
    return table.iloc[:, len(levels) :].set_index(keys).rename_axis(levels)

"""Posteriors as stored tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from epimesa.results.archive import write_archive
from epimesa.results.saved import Tables
from epimesa.support.files import PathLike

FORMAT = "epimesa.posterior"


FIELDS = ("draws", "diagnostics", "log_density", "acceptance", "warnings", "sampler", "seed", "data", "notes")


def save_posterior(fields: Mapping[str, Any], path: PathLike) -> Path:
    data = fields["data"]
    indexed = {
        "draws": fields["draws"],
        "log_density": fields["log_density"].to_frame(),
        "diagnostics": fields["diagnostics"],
        **({} if data is None else {"data": data}),
    }
    contents = {
        "sampler": fields["sampler"],
        "seed": fields["seed"],
        "acceptance": [float(each) for each in fields["acceptance"]],
        "warnings": fields["warnings"],
        "notes": fields["notes"],
        "indexes": {name: list(table.index.names) for name, table in indexed.items()},
        **({"start": data.attrs["start"]} if data is not None and "start" in data.attrs else {}),
    }
    tables = {name: table.reset_index(allow_duplicates=True) for name, table in indexed.items()}
    return write_archive(path, FORMAT, contents, tables)


def read_fields(manifest: Mapping[str, Any], tables: Tables) -> dict[str, Any]:
    """The arguments of the `Posterior` that was stored."""
    indexed = {name: _indexed(tables[name], levels) for name, levels in manifest["indexes"].items()}
    if "start" in manifest:
        indexed["data"].attrs["start"] = manifest["start"]
    found = {
        "notes": [],
        **manifest,
        **indexed,
        "log_density": indexed["log_density"].iloc[:, 0],
        "data": indexed.get("data"),
    }
    return {name: found[name] for name in FIELDS}


def _indexed(table: pd.DataFrame, levels: list[str | None]) -> pd.DataFrame:
    """The first columns become the index. They go by their place, since an unknown may have any name."""
    keys = [table.iloc[:, k] for k in range(len(levels))]
    return table.iloc[:, len(levels) :].set_index(keys).rename_axis(levels)

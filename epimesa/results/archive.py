"""A zip file of CSV tables with a manifest: one file, so it is written whole or not at all."""

import contextlib
import io
import math
import zipfile
import zlib
from collections.abc import Hashable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesa.results.manifest import MANIFEST, Damaged, manifest_text, new_manifest, parse_manifest
from epimesa.support.errors import EpimesaError
from epimesa.support.files import PathLike, inert, replacing
from epimesa.support.memory import check_fits

_QUICKEST_COMPRESSION = 1
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".json", ".parquet")
# From 3.1, pandas reads floats exactly without being asked, and warns if it is.
_IS_OLDER_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS = {"float_precision": "round_trip"} if _IS_OLDER_PANDAS else {}
_READING_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
)


def write_archive(
    path: PathLike, kind: str, contents: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
) -> Path:
    """Tables are stored without their index."""
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise EpimesaError(f"The path is {path!r}; give a file name such as 'runs.zip'.")
    path = Path(path).expanduser()
    if path.is_dir():
        raise EpimesaError(f"{path} is a folder; give a file name such as {str(Path(path) / 'runs.zip')!r}.")
    if path.suffix.lower() in _TABLE_SUFFIXES:
        raise EpimesaError(
            f"save writes a zip file, which {path.name!r} would disguise. Name it "
            f"{path.with_suffix('.zip').name!r}, or write one table with pandas, as in .counts.to_csv(...)."
        )
    stored = {name: _as_stored(table) for name, table in tables.items()}
    manifest = new_manifest(kind, {**contents, "tables": {name: each[1] for name, each in stored.items()}})
    with (
        replacing(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=_QUICKEST_COMPRESSION) as archive,
    ):
        archive.writestr(MANIFEST, manifest_text(manifest))
        for name, (table, _) in stored.items():
            with io.TextIOWrapper(
                archive.open(f"{name}.csv", "w", force_zip64=True), "utf-8", newline=""
            ) as text:
                table.to_csv(text, index=False, lineterminator="\r\n")
    return Path(path)


@contextlib.contextmanager
def open_archive(path: PathLike) -> Iterator[tuple[dict[str, Any], dict[str, pd.DataFrame]]]:
    """The manifest and the tables. Whatever goes wrong in making sense of them counts as damage."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = parse_manifest(archive.read(MANIFEST), path)
            size = sum(each.file_size for each in archive.infolist())
            check_fits(size, f"Loading {path}", "Read its tables in pieces, with pandas.")
            tables = {name: _read(archive, name, columns) for name, columns in manifest["tables"].items()}
        yield manifest, tables
    except EpimesaError:
        raise
    except _READING_ERRORS as error:
        raise Damaged(f"{path} is damaged, or was not saved by epimesa ({error}).") from None


def _as_stored(table: pd.DataFrame) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    """The table as the CSV shows it, and what it takes to restore each column."""
    shown, columns = table.copy(deep=False), []
    for k, (name, values) in enumerate(table.items()):
        column = {"name": encode_label(name), "type": str(values.dtype)}
        if values.dtype.kind not in "biuf":
            coded = values.array if values.dtype == "category" else _categorical(values)
            cells = _cells(coded.categories)
            column |= {"labels": [encode_label(each) for each in coded.categories], "cells": cells}
            shown.isetitem(k, coded.rename_categories(cells))
        columns.append(column)
    return shown.set_axis([inert(str(name)) for name in table.columns], axis=1), columns


def _categorical(values: pd.Series) -> pd.Categorical:
    codes, labels = pd.factorize(values.to_numpy(object))
    return pd.Categorical.from_codes(codes, label_index(labels))


def _cells(labels: Sequence[Hashable]) -> list[str]:
    """A distinct text for each label, on one line."""
    cells = [
        str(each) if isinstance(each, int | float) else inert(" ".join(str(each).split())) for each in labels
    ]
    if len(set(cells)) < len(cells) or "" in cells:
        return [f"{cell} #{k}".lstrip() for k, cell in enumerate(cells)]
    return cells


def _read(archive: zipfile.ZipFile, name: str, columns: list[dict[str, Any]]) -> pd.DataFrame:
    types = {
        k: pd.CategoricalDtype(each["cells"]) if "cells" in each else each["type"]
        for k, each in enumerate(columns)
    }
    with archive.open(f"{name}.csv") as file:
        table = pd.read_csv(
            file,
            header=0,
            names=range(len(columns)),
            dtype=types,
            keep_default_na=False,
            na_values=[""],
            **_EXACT_FLOATS,
        )
    for k, column in enumerate(columns):
        if "cells" in column:
            labels = label_index([decode_label(each) for each in column["labels"]])
            coded = pd.Series(pd.Categorical.from_codes(table[k].cat.codes, labels))
            table[k] = coded if column["type"] == "category" else coded.astype(object).astype(column["type"])
    return table.set_axis([decode_label(each["name"]) for each in columns], axis=1)


def label_index(labels: Any) -> pd.Index:
    return pd.Index(list(labels), tupleize_cols=False)


def encode_label(label: Any) -> Any:
    """A name as JSON, in which a list stands for a tuple."""
    label = label.item() if isinstance(label, np.generic) else label
    if isinstance(label, tuple):
        return [encode_label(each) for each in label]
    if isinstance(label, str | int) or (isinstance(label, float) and math.isfinite(label)):
        return label
    raise EpimesaError(f"The label {label!r} cannot be stored; use text, numbers, or tuples of those.")


def decode_label(stored: Any) -> Any:
    return tuple(map(decode_label, stored)) if isinstance(stored, list) else stored

"""The folder in which a sweep keeps what has finished."""

import contextlib
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from epimesa.experiments.sweeps import parts
from epimesa.experiments.sweeps.identity import differences
from epimesa.experiments.sweeps.job import Outcome, row_seeds
from epimesa.experiments.sweeps.points import Points, label
from epimesa.experiments.sweeps.table import table_of
from epimesa.results.manifest import (
    MANIFEST,
    Damaged,
    manifest_text,
    new_manifest,
    package_versions,
    parse_manifest,
)
from epimesa.support.errors import EpimesaError
from epimesa.support.files import PathLike, csv_bytes, write_bytes

FORMAT = "epimesa.sweep"
TABLE = "table.csv"

_PARTS, _TRAJECTORIES, _LOCK = "runs", "trajectories", ".lock"
_SPARE_MANIFEST = "manifest.backup"
# The newest part is written again as runs arrive, until it is this large.
_FULL_PART_BYTES = 64_000


def stored_manifest(folder: Path) -> dict[str, Any] | None:
    """The folder's manifest, or None if a sweep may begin there. Nothing is changed."""
    if folder.exists() and not folder.is_dir():
        raise EpimesaError(f"{folder} is a file; a sweep needs a folder of its own.")
    copies = [path for path in (folder / MANIFEST, folder / _SPARE_MANIFEST) if path.is_file()]
    for path in copies:
        with contextlib.suppress(Damaged):
            manifest = parse_manifest(path.read_bytes(), folder)
            if manifest["format"] == FORMAT:
                return manifest
    if copies:
        raise Damaged(f"{copies[0]} is damaged, or is not a sweep's. Restore it, or give another folder.")
    others = sorted(path.name for path in folder.glob("[!.]*"))
    if others:
        raise EpimesaError(
            f"{folder} holds {others[0]} but no sweep's {MANIFEST}; give a new or empty folder."
        )
    return None


class Store:
    """Reads a sweep's folder, and adds to it while `claimed`."""

    def __init__(self, folder: Path, manifest: Mapping[str, Any]) -> None:
        self.folder, self.manifest = folder, manifest
        self._points, self._runs = Points.from_description(manifest["parameters"]), manifest["runs"]
        self.size = self._points.count * self._runs
        self._seeds = row_seeds(
            manifest["seed"], self._points.count, self._runs, manifest.get("paired", False)
        )
        self._has_manifest = False
        self._part_number = 0
        self._part, self._measure_names = b"", tuple[str, ...]()

    @classmethod
    @contextlib.contextmanager
    def claimed(cls, folder: Path, identity: Mapping[str, Any]) -> Iterator["Store"]:
        """The store of this sweep, which no other call can write to meanwhile."""
        import filelock

        _matching_manifest(folder, identity)  # before the lock, so that a refusal touches nothing
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock = filelock.FileLock(folder / _LOCK).acquire(timeout=0)
        except filelock.Timeout:
            raise EpimesaError(f"Another sweep is running in {folder}. Wait for it, or stop it.") from None
        with lock:
            store = cls(folder, _matching_manifest(folder, identity) or _new_manifest(identity))
            store._part_number = max((int(path.stem) for path in store._part_paths()), default=0)
            for draft in folder.rglob(".*.part"):  # left by a kill
                with contextlib.suppress(OSError):
                    draft.unlink()
            yield store

    def _part_paths(self) -> list[Path]:
        paths = (self.folder / _PARTS).glob("*.csv")
        return sorted((path for path in paths if path.stem.isdecimal()), key=lambda path: int(path.stem))

    def finished(self) -> dict[int, Outcome]:
        """The outcomes that are whole, by row. A run that was tried again counts by its last try."""
        found: dict[int, Outcome] = {}
        damaged = []
        for path in self._part_paths():
            outcomes, is_whole = parts.read_part(path.read_bytes(), len(self._points.values))
            found |= {row: each for row, each in outcomes.items() if self._is_complete(row, each)}
            damaged += [] if is_whole else [path]
        if damaged and len(found) < self.size:
            warnings.warn(f"{damaged[0]} is damaged; only its whole lines count as finished.", stacklevel=2)
        return found

    def _is_complete(self, row: int, outcome: Outcome) -> bool:
        needs_file = self.manifest["trajectories"] and outcome.error is None
        return row < self.size and (not needs_file or zipfile.is_zipfile(self.trajectory_path(row)))

    def trajectory_path(self, row: int) -> Path:
        return self.folder / _TRAJECTORIES / f"{row}.zip"

    def warn_of_other_versions(self) -> None:
        then, now = self.manifest["versions"], package_versions()
        changes = [
            f"{name} {then[name]} (now {now[name]})" for name in now if then.get(name, now[name]) != now[name]
        ]
        if changes:
            warnings.warn(
                f"{self.folder} was begun with {', '.join(changes)}. A seed may now give another run.",
                stacklevel=2,
            )

    def add(self, outcomes: Mapping[int, Outcome]) -> None:
        """When this returns, the runs are on disk."""
        with self._explaining():
            self._write_manifest()
            for row, outcome in outcomes.items():
                if outcome.result is not None:
                    outcome.result.save(self.trajectory_path(row))
            for names, group in _by_measure_names(outcomes).items():
                self._append(names, group)

    def _append(self, names: tuple[str, ...], outcomes: Mapping[int, Outcome]) -> None:
        """A part's columns are its runs' own, in their order, so that reading gives back just what was added."""
        fits = self._part and len(self._part) < _FULL_PART_BYTES and names in (self._measure_names, ())
        if not fits:
            self._part_number, self._measure_names = self._part_number + 1, names
        head = parts.header(self._points.values, self._measure_names)
        settings = {row // self._runs: None for row in outcomes}
        cells = {point: parts.cells(self._points[point]) for point in settings}
        gaps = [None] * len(self._measure_names)
        rows = (
            [
                row,
                *cells[row // self._runs],
                row % self._runs,
                seed,
                *(each.measures.values() or gaps),
                each.error,
            ]
            for (row, each), seed in zip(outcomes.items(), self._seeds[list(outcomes)].tolist(), strict=True)
        )
        lines = parts.lines(head, rows)
        try:
            self._write_part((self._part if fits else head) + lines)
        except PermissionError:  # on Windows, somebody has this part open
            self._part_number += 1
            self._write_part(head + lines)

    def _write_part(self, contents: bytes) -> None:
        write_bytes(self.folder / _PARTS / f"{self._part_number:06d}.csv", contents)
        self._part = contents

    def finish(self, table: pd.DataFrame) -> None:
        """Write the whole table as one file, for people. The parts remain the record."""
        shown = table.drop(columns="result", errors="ignore")
        for name in self._points.values:
            if shown[name].dtype == object:
                shown[name] = shown[name].map(label)
        with self._explaining():
            self._write_manifest()
            try:
                _ensure_contents(self.folder / TABLE, csv_bytes(shown, index=False))
            except PermissionError:
                warnings.warn(
                    f"{self.folder / TABLE} could not be replaced, and may be open in another program. "
                    "Every run is stored; close it and repeat the call to write it.",
                    stacklevel=2,
                )

    def _write_manifest(self) -> None:
        """Not before there is something to store, so that a call which cannot work does not claim the folder."""
        if not self._has_manifest:
            for name in (MANIFEST, _SPARE_MANIFEST):
                _ensure_contents(self.folder / name, manifest_text(self.manifest).encode())
            self._has_manifest = True

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            advice = "What is stored is safe, and once that is put right the same call resumes"
            raise OSError(error.errno, f"{error.strerror or error}. {advice}", str(self.folder)) from error

    def with_paths(self, table: pd.DataFrame) -> pd.DataFrame:
        if not self.manifest["trajectories"]:
            return table
        worked = table["error"].isna()
        return table.assign(result=[self.trajectory_path(row) if ok else None for row, ok in worked.items()])

    def table(self) -> pd.DataFrame:
        return self.with_paths(table_of(self._points, self._runs, self._seeds, self.finished()))


def _by_measure_names(outcomes: Mapping[int, Outcome]) -> dict[tuple[str, ...], dict[int, Outcome]]:
    groups: dict[tuple[str, ...], dict[int, Outcome]] = {}
    for row, outcome in outcomes.items():
        groups.setdefault(tuple(outcome.measures), {})[row] = outcome
    return groups


def _ensure_contents(path: Path, contents: bytes) -> None:
    if not path.is_file() or path.read_bytes() != contents:
        write_bytes(path, contents)


def _new_manifest(identity: Mapping[str, Any]) -> dict[str, Any]:
    """A reader of version 1 would give a paired sweep the wrong seeds, and can read any other."""
    return new_manifest(FORMAT, identity) | ({} if identity["paired"] else {"format_version": 1})


def _matching_manifest(folder: Path, identity: Mapping[str, Any]) -> dict[str, Any] | None:
    manifest = stored_manifest(folder)
    if manifest is None or not (found := differences(manifest, identity)):
        return manifest
    then, now = (
        each.get("python", "").rpartition(".")[0] for each in (manifest["versions"], package_versions())
    )
    note = (
        f" It was begun on Python {then}, and code compares only within one version." if then != now else ""
    )
    raise EpimesaError(
        f"{folder} holds a different sweep: {'; '.join(found)}.{note} "
        "Repeat the first call to resume it, or give another folder."
    )


def load_sweep(folder: PathLike) -> pd.DataFrame:
    """The runs that have finished so far. Parameters that are no plain numbers or text come as labels."""
    manifest = stored_manifest(Path(folder))
    if manifest is None:
        raise EpimesaError(f"{folder} holds no sweep, or none of its runs has finished yet.")
    try:
        store = Store(Path(folder), manifest)
    except (KeyError, TypeError, AttributeError):
        raise Damaged(f"The manifest of {folder} is damaged; restore it from {_SPARE_MANIFEST}.") from None
    table = store.table()
    table.attrs = {"seed": manifest["seed"], "unfinished": store.size - len(table)}
    return table

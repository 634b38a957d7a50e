"""Finished sections on disk, so that an interrupted report goes on where it stopped."""

import contextlib
import dataclasses
import functools
import hashlib
from pathlib import Path

from epimesa.report.section import Section
from epimesa.report.study import Study
from epimesa.results.manifest import Damaged, manifest_text, new_manifest, package_versions, parse_manifest
from epimesa.support.files import write_text

FORMAT = "epimesa.section"


def stored(study: Study, name: str) -> Section | None:
    """The section, unless it is missing, damaged, or was made by other code or from other data."""
    if study.folder is None or not (path := _path(study.folder, name)).is_file():
        return None
    with contextlib.suppress(Damaged, KeyError, TypeError):
        manifest = parse_manifest(path.read_bytes(), path)
        if manifest["made_from"] == _inputs(study) and manifest["versions"] == package_versions():
            return Section.from_plain(manifest["section"])
    return None


def keep(study: Study, name: str, section: Section) -> None:
    if study.folder is not None:
        contents = {"made_from": _inputs(study), "section": dataclasses.asdict(section)}
        write_text(_path(study.folder, name), manifest_text(new_manifest(FORMAT, contents)))


def _path(folder: Path, name: str) -> Path:
    return folder / "sections" / f"{name}.json"


def _inputs(study: Study) -> dict[str, object]:
    data = None if study.san_francisco is None else _digest(study.san_francisco.to_csv().encode())
    return {"size": study.size.value, "seed": study.seed, "data": data, "code": _code()}


@functools.cache
def _code() -> str:
    return _digest(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))))


def _digest(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()

"""The description that comes with everything stored: what it is, and what wrote it."""

import functools
import importlib.metadata
import json
import platform
from collections.abc import Mapping
from typing import Any

from epimesa.support.errors import EpimesaError

MANIFEST = "manifest.json"
# A version rises only when an older release would misread the files. Every older version stays readable.
FORMAT_VERSIONS = {
    "epimesa.result": 2,
    "epimesa.ensemble": 2,
    "epimesa.posterior": 1,
    "epimesa.sweep": 2,
    "epimesa.section": 1,
}

_PACKAGES = ("epimesa", "mesa", "numba", "numpy", "pandas", "scipy", "networkx")


class Damaged(EpimesaError):
    """A stored file is cut short, or is not ours."""


@functools.cache
def _version_of(package: str) -> str:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return "unknown"


def own_version() -> str:
    return _version_of("epimesa")


def package_versions() -> dict[str, str]:
    return {**{name: _version_of(name) for name in _PACKAGES}, "python": platform.python_version()}


def new_manifest(kind: str, contents: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "format": kind,
        "format_version": FORMAT_VERSIONS[kind],
        **contents,
        "versions": package_versions(),
    }


def manifest_text(manifest: Mapping[str, Any]) -> str:
    return json.dumps(manifest, indent=1, allow_nan=False) + "\n"


def parse_manifest(text: bytes, where: object) -> dict[str, Any]:
    """Read a manifest, and refuse one from a newer release."""
    try:
        manifest = json.loads(text)
        kind, version, writer = (
            manifest["format"],
            manifest["format_version"],
            manifest["versions"]["epimesa"],
        )
        newest = FORMAT_VERSIONS.get(kind, 0)
        is_newer = version > newest
    except (ValueError, KeyError, TypeError, RecursionError):
        raise Damaged(f"The manifest of {where} is damaged, or was not written by epimesa.") from None
    if is_newer:
        known = f"reads up to version {newest}" if newest else "does not know that format"
        raise EpimesaError(
            f"{where} has version {version} of the format {kind}, written by epimesa {writer}. "
            f"This is epimesa {own_version()}, which {known}; upgrade it."
        )
    return dict(manifest)

"""What makes two calls the same sweep."""

from collections.abc import Mapping
from typing import Any

from epimesa.experiments.fingerprint import stored_fingerprint
from epimesa.experiments.sweeps.job import SweepJob
from epimesa.support.sources import package_digest

_CODE = ("model", "measure", "stop")
_SOURCES = "sources"
_DEFAULTS = {"paired": False}  # of entries that older manifests lack
_LONGEST_SHOWN = 120


def identity(job: SweepJob) -> dict[str, Any]:
    """The manifest's entries that a resuming call must match. Workers and executors are no part of it."""
    return {
        "model": _code(job.maker.model),
        "parameters": job.points.described(),
        "runs": job.runs,
        "until": job.until,
        "stop": _code(job.stop),
        "measure": _code(job.measure),
        "seed": job.seed,
        "trajectories": job.keeps_results,
        "paired": job.is_paired,
        _SOURCES: package_digest(),
    }


def _code(value: Any) -> dict[str, Any] | None:
    if value is None:
        return None
    return {"name": getattr(value, "__name__", type(value).__name__), **stored_fingerprint(value)}


def differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    """A phrase for each entry that surely differs."""
    keys = _unequal(stored, wanted, is_upgraded=stored.get(_SOURCES) != wanted[_SOURCES])
    return [_difference(key, (_DEFAULTS | dict(stored)).get(key), wanted[key]) for key in keys]


def in_doubt(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    """Of a sweep without `differences`, the entries whose fingerprints an upgrade may have changed."""
    return _unequal(stored, wanted, is_upgraded=False)


def _unequal(stored: Mapping[str, Any], wanted: Mapping[str, Any], is_upgraded: bool) -> list[str]:
    stored = _DEFAULTS | dict(stored)
    keys = [key for key in wanted if key != _SOURCES]
    return [key for key in keys if not _is_same(stored.get(key), wanted[key], is_upgraded)]


def _is_same(there: Any, here: Any, is_upgraded: bool) -> bool:
    """The order of names decides the order of rows. A label decides only where fingerprints cannot."""
    if isinstance(there, dict) and isinstance(here, dict):
        if not isinstance(here.get("fingerprint"), str):
            return _is_same([*there, *there.values()], [*here, *here.values()], is_upgraded)
        by_name = is_upgraded and "internal" in here
        has_same_name = all(there.get(key) == here.get(key) for key in ("name", "label"))
        return there.get("fingerprint") == here["fingerprint"] or (by_name and has_same_name)
    if isinstance(there, list) and isinstance(here, list):
        pairs = zip(there, here, strict=True)
        return len(there) == len(here) and all(_is_same(*pair, is_upgraded) for pair in pairs)
    return bool(there == here)


def _difference(key: str, there: Any, here: Any) -> str:
    if key in _CODE:
        there, here = (each["name"] if isinstance(each, dict) else None for each in (there, here))
        if there == here:
            return f"the code of {key} {here}, or a value that it reads, has changed"
    if key == "parameters" and isinstance(there, dict):
        there, here = there.get("values"), here["values"]
    return f"{key} is {there!s:.{_LONGEST_SHOWN}} there and {here!s:.{_LONGEST_SHOWN}} here"

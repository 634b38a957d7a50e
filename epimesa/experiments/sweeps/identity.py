"""What makes two calls the same sweep."""

from collections.abc import Mapping
from typing import Any

from epimesa.experiments.fingerprint import fingerprint
from epimesa.experiments.sweeps.job import SweepJob

_CODE = ("model", "measure", "stop")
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
    }


def _code(value: Any) -> dict[str, str] | None:
    if value is None:
        return None
    return {"name": getattr(value, "__name__", type(value).__name__), "fingerprint": fingerprint(value)}


def differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    """A phrase for each entry that differs."""
    stored = {"paired": False, **stored}
    return [
        _difference(key, stored.get(key), here)
        for key, here in wanted.items()
        if _comparable(stored.get(key)) != _comparable(here)
    ]


def _comparable(value: Any) -> Any:
    """The order of names decides the order of rows, and a label decides nothing."""
    if isinstance(value, dict):
        return (
            value.get("fingerprint")
            if isinstance(value.get("fingerprint"), str)
            else [(key, _comparable(each)) for key, each in value.items()]
        )
    return list(map(_comparable, value)) if isinstance(value, list) else value


def _difference(key: str, there: Any, here: Any) -> str:
    if key in _CODE:
        there, here = (each["name"] if isinstance(each, dict) else None for each in (there, here))
        if there == here:
            return f"the code of {key} {here}, or a value that it reads, has changed"
    if key == "parameters" and isinstance(there, dict):
        there, here = there.get("values"), here["values"]
    return f"{key} is {there!s:.{_LONGEST_SHOWN}} there and {here!s:.{_LONGEST_SHOWN}} here"

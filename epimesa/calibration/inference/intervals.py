"""Which interval each count of new cases covers."""

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.support.errors import EpimesaError, positive

SINCE_ROW_BEFORE = "rows"

# Rows are taken for a regular series with holes if at least this share of them follow at the usual step.
_REGULAR = 0.75
_ROUNDING = 1e-6


def interval_starts(times: Floats, interval: float | str | None) -> tuple[Floats, list[str]]:
    """When each row's interval begins (NaN if unknown), and a note if that took a guess."""
    if isinstance(interval, str) and interval != SINCE_ROW_BEFORE:
        raise EpimesaError(
            f"interval is {interval!r}; give the time that each count covers, or {SINCE_ROW_BEFORE!r}."
        )
    if interval is not None and not isinstance(interval, str):
        return _before(times, positive(interval, "interval")), []
    steps = np.diff(times)
    if not len(steps):
        return np.where(times > 0, 0.0, np.nan), []
    step = float(steps.min())
    is_usual = np.isclose(steps, step, rtol=_ROUNDING)
    if is_usual.all():
        return _before(times, step), []
    is_on_grid = np.allclose(steps / step, np.rint(steps / step), rtol=_ROUNDING)
    if interval is None and is_on_grid and is_usual.mean() >= _REGULAR:
        return _before(times, step), [
            f"The rows are {step:g} apart, but some are absent, first after time {times[:-1][~is_usual][0]:g}. They "
            f"are taken as missing, and each count covers {step:g}. Give interval={step:g} to confirm that, or "
            f"interval={SINCE_ROW_BEFORE!r} if a count holds everything since the row before."
        ]
    first = 0.0 if 0 < times[0] <= 2 * steps.max() else np.nan
    return np.concatenate([[first], times[:-1]]), []


def _before(times: Floats, length: float) -> Floats:
    """The times less `length`, moved onto 0 or the row before where they miss it only by rounding."""
    starts, before = times - length, np.concatenate([[0.0], times[:-1]])
    return np.where(np.abs(starts - before) < _ROUNDING * length, before, starts)

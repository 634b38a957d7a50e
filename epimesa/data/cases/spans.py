"""Counts that cover more than one row's time, as `attrs["spans"]` of a table of cases lists them."""

import datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epimesa.data.tables.cells import as_text
from epimesa.support.errors import EpimesaError


def with_spans(counts: pd.Series, starts: NDArray[np.float64]) -> NDArray[np.float64]:
    """When each count's interval begins: as in `starts`, unless the table has a span for it."""
    starts, times, is_given = starts.copy(), counts.index.to_numpy(float), counts.notna().to_numpy()
    for end, length in _spans_of(counts).items():
        rounding = 1e-6 * length
        if not times[0] - rounding <= end <= times[-1] + rounding:
            continue
        row, before = np.abs(times - end).argmin(), np.abs(times - (end - length)).argmin()
        if (is_given & (times > end - length + rounding) & (times < end - rounding)).any():
            raise EpimesaError(
                f"attrs['spans'] has a count of {counts.name!r} that covers {length:g} up to time {end:g}, but there "
                "are others in that time. If you moved the times, give read_cases start= instead."
            )
        if abs(times[row] - end) < rounding:
            begins = 0.0 if abs(end - length) < rounding else end - length
            starts[row] = times[before] if abs(times[before] - begins) < rounding else begins
    return starts


def _spans_of(counts: pd.Series) -> dict[float, float]:
    """A column that was renamed, or made from another, has the spans of the gaps that it shares."""
    spans = counts.attrs.get("spans", {})
    if counts.name in spans or counts.name in counts.attrs.get("columns", [counts.name]):
        return dict(spans.get(counts.name, {}))
    times = counts.dropna().index.to_numpy(float)
    return {
        end: length
        for own in spans.values()
        for end, length in own.items()
        if not (np.abs(times - (end - length / 2)) < length / 2 * (1 - 1e-6)).any()
    }


def shifted(cases: pd.DataFrame, by: float) -> pd.DataFrame:
    """The table with all times later by this much. Its spans move along, and each row keeps its date."""
    moved = cases.set_axis(cases.index + by)
    moved.attrs = dict(cases.attrs)
    if spans := cases.attrs.get("spans"):
        moved.attrs["spans"] = {name: {end + by: n for end, n in own.items()} for name, own in spans.items()}
    if start := cases.attrs.get("start"):
        moved.attrs["start"] = as_text(datetime.datetime.fromisoformat(start) - datetime.timedelta(by))
    return moved

"""Gathering outcomes into a sweep's table."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from epimesa.compiled.struct import Longs
from epimesa.experiments.sweeps.job import Outcome
from epimesa.experiments.sweeps.points import Points


def table_of(points: Points, runs: int, seeds: Longs, outcomes: Mapping[int, Outcome]) -> pd.DataFrame:
    """The rows that are there, in grid order. Nothing depends on the order in which they came."""
    rows = np.array(sorted(outcomes), np.int64)
    ordered = [outcomes[row] for row in rows.tolist()]
    names = dict.fromkeys(name for each in ordered for name in each.measures)
    columns = {
        **points.columns(rows // runs),
        "run": rows % runs,
        "seed": seeds[rows],
        # NumPy keeps a column whole or true-and-false if it can; a gap makes it floats.
        **{name: np.array([each.measures.get(name, math.nan) for each in ordered]) for name in names},
        "error": _errors([each.error for each in ordered]),
    }
    is_unbroken = not len(rows) or rows[-1] == len(rows) - 1
    return pd.DataFrame(columns).set_axis(pd.RangeIndex(len(rows)) if is_unbroken else rows)


def _errors(texts: list[str | None]) -> Any:
    """Text as this version of pandas holds it, also where there is none."""
    return pd.Series([math.nan if text is None else text for text in texts], dtype=pd.Series([""]).dtype)

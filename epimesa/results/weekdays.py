"""Weekday effects: a week's reports are shared unevenly among its days."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epimesa.compiled.struct import Floats
from epimesa.disease.formula import Formula
from epimesa.support.errors import EpimesaError, unknown

DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

WeekdaysLike = Mapping[str, float | str] | Sequence[float | str]


class Weekdays:
    """Seven weights: from Monday on if they were given by name, and otherwise from time 0 on."""

    def __init__(self, given: Any) -> None:
        self.is_named = isinstance(given, Mapping)
        if self.is_named:
            weights = {_day(name): each for name, each in given.items()}
            listed = [weights.get(day, 1) for day in DAYS]
        elif isinstance(given, list | tuple | np.ndarray) and len(given) == len(DAYS):
            listed = list(given)
        else:
            raise EpimesaError(
                f"weekdays is {given!r}; give weights by day, as in {{'Sat': 0.5, 'Sun': 'sunday'}}, or a list "
                "of seven for the times 0 to 6."
            )
        self.written = dict(given) if self.is_named else listed
        self.weights = [Formula(each, "A weight in weekdays") for each in listed]

    def cover(self, since: Floats, times: Floats, start: pd.Timestamp | None) -> Floats:
        """By interval and weight, the share of the interval. A day is the unit of time that ends at its date."""
        if self.is_named and start is None:
            raise EpimesaError(
                f"weekdays={self.written!r} needs dates. Give data that have them or a start_date, or else a "
                "list of seven weights for the times 0 to 6."
            )
        offset = start.weekday() if start is not None and self.is_named else 0

        def spent(until: Floats) -> Floats:
            weeks, days = np.divmod(until[:, None] + offset + 1 - np.arange(7), 7)
            return weeks + np.minimum(days, 1)

        return (spent(times) - spent(since)) / (times - since)[:, None]

    def factors(self, params: Mapping[str, float]) -> Floats:
        """The weights with a mean of 1, so that a week's total stays."""
        weights = np.array([each(params) for each in self.weights])
        if not weights.any():
            raise EpimesaError("All weights in weekdays are zero; give some day a positive one.")
        return weights / weights.mean()


def _day(name: Any) -> str:
    for day in DAYS:
        if isinstance(name, str) and len(name) >= 3 and day.startswith(name.capitalize()):
            return day
    raise unknown("day", name, DAYS, "in weekdays")

"""What a sweep keeps of each run."""

import inspect
import math
import numbers
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from epimesa.results.recorded import single_names
from epimesa.results.result import Result
from epimesa.support.errors import EpimesaError

Measure = Callable[[Result], Any]
Number = bool | int | float

_LARGEST_WHOLE = 2**63


class BadMeasure(EpimesaError):
    """The measure gives what no table can hold, so there is no point in going on."""


def summary(result: Result) -> dict[str, Number]:
    """The final size, the peak of the infected with its time, each group's attack rate, and the last values."""
    record, found = result._record, {}
    totals = record.totals
    if record.infected_states:
        infected = totals[:, [record.states.index(state) for state in record.infected_states]].sum(axis=1)
        top = infected.argmax()
        found = {"final_size": result.final_size, "peak": infected[top], "peak_time": record.times[top]}
        if record.group_infections is not None:
            found |= {f"attack_rate_{group}": rate for group, rate in result.attack_rates.items()}
    last = dict(zip(record.states, totals[-1].tolist(), strict=True))
    last |= {name: result.recorded[name].iloc[-1] for name in single_names(result._recorded)}
    return found | {f"last_{name}": value for name, value in last.items()}


def choose_measure(model: Any, measure: Any) -> Measure:
    """The one given, else the model's static method `measure`, else `summary`."""
    if measure is None:
        own = inspect.getattr_static(model, "measure", None)
        return model.measure if isinstance(own, staticmethod | classmethod) else summary  # type: ignore[no-any-return]
    if not callable(measure):
        raise EpimesaError(
            f"measure is {measure!r}; give a function such as lambda result: {{'size': result.final_size}}."
        )
    return measure  # type: ignore[no-any-return]


def checked_measures(given: Any, taken: Collection[str]) -> dict[str, Number]:
    """Plain Python numbers, which are the same after a trip through a file."""
    if not isinstance(given, dict | Mapping | pd.Series):
        raise BadMeasure(f"measure gave {given!r:.100}; let it give a dict of numbers, as in {{'size': 12}}.")
    found = {}
    for name, value in given.items():
        if not isinstance(name, str) or not name.isprintable() or not name:
            raise BadMeasure(f"measure gave the name {name!r}; name each number by a line of text.")
        if name in taken:
            raise BadMeasure(f"measure gave {name!r}, but the table has that column already; rename it.")
        found[name] = _number(name, value)
    return found


def _number(name: str, value: Any) -> Number:
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        value = value.item()
    if value is None or value is pd.NA:
        return math.nan
    if isinstance(value, int) and abs(value) < _LARGEST_WHOLE:
        return value if isinstance(value, bool) else int(value)
    if isinstance(value, float | numbers.Real):
        return float(value)
    raise BadMeasure(
        f"measure gave a {type(value).__name__} for {name!r}; give one number for each name, "
        "or keep whole runs with trajectories=True."
    )

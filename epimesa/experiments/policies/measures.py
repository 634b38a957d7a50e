"""The one number for each run by which policies are judged."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.experiments.runs import Ensemble
from epimesa.results.observables import Cumulative, Observable, Prevalence
from epimesa.results.record import Record
from epimesa.results.result import Result
from epimesa.support.errors import EpimesaError, unknown

Measure = str | Observable | Callable[[Result], Any] | None


def check_measure(measure: Measure, record: Record) -> None:
    states = record.states
    if measure is None and not record.infected_states:
        raise EpimesaError(f"This model has no infections to count; give a measure, such as {states[-1]!r}.")
    if isinstance(measure, str) and measure not in states:
        raise unknown("state", measure, states, "in measure")
    if isinstance(measure, Observable):
        measure._state_numbers(states)
        measure._place_numbers(record.cities, record.place_name)
    elif not (measure is None or isinstance(measure, str) or callable(measure)):
        raise EpimesaError(
            f"measure is {measure!r}; give a state, an observable, or a function that turns a Result into a number."
        )


def measured(runs: Ensemble, measure: Measure) -> Floats:
    check_measure(measure, runs._record)
    measure = Cumulative(measure) if isinstance(measure, str) else measure
    if measure is None:
        values = runs.final_sizes
    elif isinstance(measure, Observable):
        how = "max" if isinstance(measure, Prevalence) else "sum" if measure._is_flow else "last"
        values = measure.of(runs).groupby(level="run").agg(how)
    else:
        values = [_number(measure(result), run) for run, result in enumerate(runs)]
    return np.asarray(values, float)


def _number(value: Any, run: int) -> float:
    if not isinstance(value, numbers.Real | np.bool_) or not math.isfinite(value):
        raise EpimesaError(
            f"measure gave {value!r:.80} for run {run}; let it give one finite number for each."
        )
    return float(value)


def name_of(measure: Measure) -> str:
    """A few words for an axis."""
    if measure is None:
        return "infections"
    if isinstance(measure, str):
        return f"entries into {measure}"
    if isinstance(measure, Observable):
        return "peak of " * isinstance(measure, Prevalence) + measure._name
    name = getattr(measure, "__name__", "<lambda>")
    return "measure" if name == "<lambda>" else name.replace("_", " ")

"""The one number for each run by which policies are judged."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epimesa.compiled.struct import Floats
from epimesa.experiments.runs import Ensemble
from epimesa.results.charts import Recorded
from epimesa.results.observables import Cumulative, Observable, Prevalence
from epimesa.results.recorded import single_names
from epimesa.results.result import Result
from epimesa.support.errors import EpimesaError, unknown

Measure = str | Observable | Callable[[Result], Any] | None


class RecordedOrZero(Recorded):
    """A name that only some policies record: one without tests has made none."""

    def of(
        self, result: Any, params: Mapping[str, float] | None = None, *, start_date: Any = None
    ) -> pd.Series:
        if self._column in single_names(result._recorded):
            return super().of(result)
        return pd.Series(0.0, result._index, name=self._name)


def recorded_names(results: Iterable[Result | Ensemble]) -> list[str]:
    """What was recorded under any of the policies."""
    return list(dict.fromkeys(name for each in results for name in single_names(each._recorded)))


def check_measure(measure: Measure, results: Sequence[Result | Ensemble]) -> None:
    """`results` has one for each policy."""
    record = results[0]._record
    states = record.states
    if measure is None and not record.infected_states:
        raise EpimesaError(f"This model has no infections to count; give a measure, such as {states[-1]!r}.")
    if isinstance(measure, str) and measure not in states:
        names = recorded_names(results)
        if measure not in names:
            raise unknown(
                "state" + " or recorded name" * bool(names), measure, [*states, *names], "in measure"
            )
    if isinstance(measure, Observable):
        measure._state_numbers(states)
        measure._place_numbers(record.cities, record.place_name)
    elif not (measure is None or isinstance(measure, str) or callable(measure)):
        raise EpimesaError(
            f"measure is {measure!r}; give a state, an observable, or a function that turns a Result into a number."
        )


def measured(runs: Ensemble, measure: Measure) -> Floats:
    measure = Cumulative(measure) if measure in runs._record.states else measure  # type: ignore[arg-type]
    if measure is None:
        values = runs.final_sizes
    elif isinstance(measure, str):
        values = RecordedOrZero(measure).of(runs).groupby(level="run").last()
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


def name_of(measure: Measure, states: Sequence[str]) -> str:
    """A few words for an axis."""
    if measure is None:
        return "infections"
    if isinstance(measure, str):
        return f"entries into {measure}" if measure in states else f"final {measure}"
    if isinstance(measure, Observable):
        return "peak of " * isinstance(measure, Prevalence) + measure._name
    name = getattr(measure, "__name__", "<lambda>")
    return "measure" if name == "<lambda>" else name.replace("_", " ")

"""The numbers by which runs are compared with the data."""

import inspect
import math
import numbers
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from epimesa.calibration.inference.curves import report_rows
from epimesa.calibration.inference.study import Study
from epimesa.compiled.struct import Floats
from epimesa.results.result import Result
from epimesa.support.errors import EpimesaError, UnsupportedError

_LABELLED = (Mapping, pd.Series, pd.DataFrame)


class Summaries:
    observed: pd.Series
    reads_model = False

    def of(self, run: Any, point: Floats, seed: int) -> Floats:
        """Those of a `Result` or, if `reads_model`, of a model that has been run."""
        raise NotImplementedError


class OwnSummaries(Summaries):
    """What a user's function gives. It is matched with the data by name where both have names, or else in order."""

    def __init__(self, function: Callable[[Any], Any], data: Any) -> None:
        if not callable(function):
            raise EpimesaError(
                f"summaries is {function!r}; give a function such as lambda result: {{'size': result.final_size}}."
            )
        if data is None:
            raise EpimesaError("Give the observed summaries as data, as in data={'size': 87}.")
        self._function, self._has_names = function, isinstance(data, _LABELLED)
        self.reads_model = list(inspect.signature(function).parameters)[:1] == ["model"]
        given = _flat(data, "data has")
        self._is_seen = ~np.isnan(list(given.values()))
        self._names = [name for name, seen in zip(given, self._is_seen, strict=True) if seen]
        index = pd.Index(map(_text, self._names), name="summary")
        self.observed = pd.Series([given[name] for name in self._names], index, float, "observed")
        if self.observed.empty or not np.isfinite(self.observed).all():
            raise EpimesaError(f"data is {data!r:.100}; give one or more finite numbers.")

    def of(self, run: Any, point: Floats, seed: int) -> Floats:
        try:
            given = self._function(run)
        except AttributeError as error:
            if error.obj is run:
                other = (
                    "anything but `model` gets the Result" if self.reads_model else "`model` gets the model"
                )
                error.add_note(f"A function for summaries whose argument is named {other}.")
            raise
        found = _flat(given, "summaries gave")
        if self._has_names and isinstance(given, _LABELLED):
            for name in (name for name in self._names if name not in found):
                raise EpimesaError(
                    f"data has {name!r}, but summaries gave only {list(found)!s:.200}. Let it give each name of "
                    "the data every time, also where the number is 0."
                )
            return np.array([found[name] for name in self._names])
        if len(found) != len(self._is_seen):
            raise EpimesaError(
                f"summaries gave {len(found)} numbers, and data has {len(self._is_seen)}; give as many of each."
            )
        return np.array(list(found.values()))[self._is_seen]


def _text(name: Hashable) -> str:
    return ", ".join(map(_text, name)) if isinstance(name, tuple) else str(name)


def _flat(given: Any, whose: str) -> dict[Hashable, float]:
    pairs = list(_numbers(given, (), whose))
    flat = {(path[0] if len(path) == 1 else path or 0): value for path, value in pairs}
    if len(flat) < len(pairs):
        raise EpimesaError(f"{whose} the same name twice; give each number a name of its own.")
    return flat


def _numbers(given: Any, path: tuple[Hashable, ...], whose: str) -> Iterator[tuple[Any, float]]:
    given = given.tolist() if isinstance(given, np.ndarray | np.generic) else given
    if isinstance(given, numbers.Real) or given is None or given is pd.NA:
        yield path, float(given) if isinstance(given, numbers.Real) else math.nan
    elif isinstance(given, (*_LABELLED, list, tuple)):
        for name, each in given.items() if isinstance(given, _LABELLED) else enumerate(given):
            yield from _numbers(each, (*path, name), whose)
    else:
        raise EpimesaError(f"{whose} {given!r:.80}; give numbers, in a dict, a list or a Series.")


class SeriesSummaries(Summaries):
    """Without a function, each observation of a time series is a summary."""

    def __init__(self, study: Study, adds_noise: bool) -> None:
        self._study, self._adds_noise = study, adds_noise
        self._rows = report_rows(study.model, study.observations.times)
        names = [f"{each.name} at {time:g}" for each in study.series for time in each.times]
        index = pd.Index(names, name="summary")
        self.observed = pd.Series(study.observations.values, index, float, "observed")

    def of(self, run: Result, point: Floats, seed: int) -> Floats:
        if run.stopped_at is not None and run.stopped_at < self._study.observations.end:
            raise UnsupportedError(
                "Some runs stop themselves before the data end. Let them run on for a fit."
            )
        means = self._study.means(run._record.rows(self._rows), point)
        if not self._adds_noise:
            return means
        return self._study.simulated(means, point, np.random.default_rng([seed, 2]))

"""The workers' side of a sweep."""

import itertools
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from epimesa.compiled.struct import Longs
from epimesa.engine.pacing import Cancelled, check_cancelled
from epimesa.experiments.makers import Maker
from epimesa.experiments.replicates import Stop, each_result
from epimesa.experiments.sweeps.measures import Measure, Number, checked_measures
from epimesa.experiments.sweeps.points import RESERVED, Points
from epimesa.results.result import Result
from epimesa.support.seeds import run_seeds

_LONGEST_ERROR = 1000
# Trajectories in one task's answer, which the driver holds until they are on disk.
_MOST_NUMBERS_SENT = 200_000


class Outcome(NamedTuple):
    measures: dict[str, Number]
    error: str | None = None
    result: Result | None = None


def failure(error: BaseException) -> Outcome:
    text = f"{type(error).__name__}: {error}".encode(errors="backslashreplace").decode()
    return Outcome({}, " ".join(text.replace("\0", " ").split())[:_LONGEST_ERROR])


def row_seeds(seed: int, sets: int, runs: int, is_paired: bool) -> Longs:
    """Each row's seed. In a paired sweep, run k of every set has the same."""
    return np.tile(run_seeds(seed, runs), sets) if is_paired else run_seeds(seed, sets * runs)


@dataclass
class SweepJob:
    """Row k of the table is run `k % runs` of point `k // runs`."""

    maker: Maker
    points: Points
    runs: int
    until: float
    stop: Stop
    measure: Measure
    seed: int
    keeps_results: bool
    is_paired: bool = False

    def __post_init__(self) -> None:
        self._seeds: Longs | None = None  # each worker derives its own copy

    @property
    def size(self) -> int:
        return self.points.count * self.runs

    def outcomes(self, runs: Sequence[int], seconds: float) -> list[Outcome]:
        deadline, found, numbers = time.monotonic() + seconds, [], 0
        for outcome in self._each_outcome(runs):
            found.append(outcome)
            numbers += (
                0
                if outcome.result is None
                else sum(each.size for each in outcome.result._record.arrays.values())
            )
            if time.monotonic() > deadline or numbers > _MOST_NUMBERS_SENT:
                break
            check_cancelled()
        return found

    def _each_outcome(self, rows: Sequence[int]) -> Iterator[Outcome]:
        if self._seeds is None:
            self._seeds = row_seeds(self.seed, self.points.count, self.runs, self.is_paired)
        taken = {*RESERVED, *self.points.values}
        for point, group in itertools.groupby(np.asarray(rows).tolist(), lambda row: row // self.runs):
            maker = replace(self.maker, settings=self.points[point])
            for result in each_result(maker, self._seeds[list(group)], self.until, self.stop):
                yield failure(result) if isinstance(result, Exception) else self._measured(result, taken)

    def _measured(self, result: Result, taken: set[str]) -> Outcome:
        try:
            given = self.measure(result)
        except Cancelled:
            raise
        except Exception as error:
            return failure(error)
        return Outcome(checked_measures(given, taken), None, result if self.keeps_results else None)

"""Checking a sweep that another version of epimesa began, by repeating some of its runs."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from epimesa.experiments.sweeps.job import Outcome, SweepJob
from epimesa.support.errors import EpimesaError

_MOST_RUNS = 200
_SECONDS = 10
_ENOUGH_TO_TRUST = 30
_FALSE_REFUSALS = 1e-4


def check_by_repeating(job: SweepJob, stored: Mapping[int, Outcome], doubts: list[str], folder: Path) -> None:
    """Refuse a call whose runs are clearly others, and warn where that cannot be told.

    A new version may draw other random numbers. A repeat is then as likely to lie above its stored run as below.
    """
    rows = np.random.default_rng(0).permutation(sorted(stored))[:_MOST_RUNS].tolist()
    pairs = [(stored[row], again) for row, again in zip(rows, _repeats(job, rows), strict=False)]
    worked = [
        (then.measures, now.measures) for then, now in pairs if then.error is None and now.error is None
    ]
    what = " and ".join(doubts)
    if name := _shifted_measure(worked):
        raise EpimesaError(
            f"{folder} holds a different sweep: with this {what}, its runs give other values of {name}. "
            "Repeat the first call to resume it, or give another folder."
        )
    same = sum(repr(then) == repr(now) for then, now in worked)
    same += sum(then.error is not None and now.error is not None for then, now in pairs)
    if same < max(len(pairs), min(len(stored), _ENOUGH_TO_TRUST)):
        warnings.warn(
            f"{folder} was begun by another version of epimesa, so its {what} cannot be compared with this "
            f"call's. Of {len(pairs)} runs that were repeated, {same} came out the same. The stored runs are "
            "kept; if you have changed the model since, give another folder.",
            stacklevel=3,
        )


def _repeats(job: SweepJob, rows: list[int]) -> list[Outcome]:
    """The first run may have to compile, so its time does not count."""
    return job.outcomes(rows[:1], 0) + job.outcomes(rows[1:], _SECONDS)


def _shifted_measure(pairs: list[tuple[dict, dict]]) -> str | None:
    """The first measure that fails a sign test."""
    from scipy import stats

    names = dict.fromkeys(name for then, now in pairs for name in then if name in now)
    for name in names:
        values = np.array(
            [(then[name], now[name]) for then, now in pairs if name in then and name in now], float
        )
        above, below = int((values[:, 1] > values[:, 0]).sum()), int((values[:, 1] < values[:, 0]).sum())
        if 2 * stats.binom.cdf(min(above, below), above + below, 0.5) < _FALSE_REFUSALS / len(names):
            return name
    return None

"""Our numbers, each with a 95 % interval and a word on where that comes from."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

import epimesa as em

TAILS = (0.025, 0.975)
_RESAMPLES = 400


@dataclass(frozen=True)
class Estimate:
    """The ends are NaN where too few runs gave a number."""

    value: float
    low: float
    high: float
    basis: str


def exact(value: float, basis: str = "computed, with no sampling") -> Estimate:
    return Estimate(float(value), float(value), float(value), basis)


def around(value: float, margin: float, basis: str) -> Estimate:
    return Estimate(float(value), float(value - margin), float(value + margin), basis)


def mean(sample: ArrayLike, of: str = "runs") -> Estimate:
    """With Student's interval. Runs that gave no number are left out."""
    values = _finite(sample)
    margin = stats.t.ppf(TAILS[1], len(values) - 1) * values.sem()
    return around(values.mean(), margin, f"mean of {len(values):,} {of}")


def ratio(above: ArrayLike, below: ArrayLike) -> Estimate:
    """Of the means of two independent samples, with Welch's interval for its logarithm."""
    samples = _finite(above), _finite(below)
    basis = f"{len(samples[0]):,} and {len(samples[1]):,} runs"
    if min(map(len, samples)) < 2:
        return Estimate(samples[0].mean() / samples[1].mean(), math.nan, math.nan, basis)
    value = float(samples[0].mean() / samples[1].mean())
    variances = np.array([(each.sem() / each.mean()) ** 2 for each in samples])
    if not variances.any():
        return exact(value, basis)
    freedom = variances.sum() ** 2 / (variances**2 / [len(each) - 1 for each in samples]).sum()
    factor = math.exp(stats.t.ppf(TAILS[1], freedom) * math.sqrt(variances.sum()))
    return Estimate(value, value / factor, value * factor, basis)


def share(outcomes: ArrayLike) -> Estimate:
    """Of the runs that are true, with the interval of Clopper and Pearson."""
    found = np.asarray(outcomes, bool)
    low, high = stats.binomtest(int(found.sum()), len(found)).proportion_ci()
    return Estimate(float(found.mean()), float(low), float(high), f"share of {len(found):,} runs")


def spread(sample: ArrayLike, of: str = "runs") -> Estimate:
    """Where one more of these would fall, for a paper's number that comes from a single one."""
    values = _finite(sample)
    low, high = values.quantile(TAILS)
    return Estimate(float(values.median()), low, high, f"median and middle 95% of {len(values):,} {of}")


def resampled(rows: np.ndarray, statistic: Callable[[np.ndarray], float], seed: int) -> Estimate:
    """Any statistic of independent rows, with a bootstrap interval."""
    low, high = np.quantile(in_batches(rows, statistic, len(rows), seed), TAILS)
    return Estimate(float(statistic(rows)), float(low), float(high), f"bootstrap of {len(rows):,} runs")


def in_batches(
    rows: np.ndarray, statistic: Callable[[np.ndarray], float], size: int, seed: int
) -> np.ndarray:
    """The statistic of many batches of `size` rows, drawn with replacement."""
    picks = np.random.default_rng(seed).integers(len(rows), size=(_RESAMPLES, size))
    return np.array([statistic(rows[each]) for each in picks])


def by_run(runs: em.Ensemble, state: str) -> pd.DataFrame:
    """One state's counts, with a row for each run and a column for each time."""
    return runs.counts[state].unstack("time")


def rms_gaps(runs: em.Ensemble, curves: pd.DataFrame, state: str) -> np.ndarray:
    """Each run's root mean square distance from the curve of a state, in people."""
    gaps = by_run(runs, state).to_numpy() - curves[state].to_numpy()
    return np.asarray(np.sqrt((gaps**2).mean(axis=1)))


def distances(runs: em.Ensemble, curves: pd.DataFrame) -> np.ndarray:
    """The report's one measure of closeness: each run's RMS gap in S, as a share of the people."""
    return np.asarray(rms_gaps(runs, curves, "S") / curves.iloc[0].sum())


def _finite(sample: ArrayLike) -> pd.Series:
    values = np.asarray(sample, float)
    return pd.Series(values[np.isfinite(values)])

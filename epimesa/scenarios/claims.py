"""The measures by which the scenarios' experiments check their claims."""

import numpy as np

import epimesa as em


def peak(run: em.Result) -> float:
    return float(run.counts["I"].max())


def peak_time(run: em.Result) -> float:
    return float(run.counts["I"].idxmax())


def last(run: em.Result, state: str) -> float:
    return float(run.counts[state].iloc[-1])


def peak_in_a_town(run: em.Result) -> float:
    """The median over the cities that began with the fewest people."""
    table = run.by_city
    sizes = table.loc[0].sum(axis=1)
    return float(table["I"].groupby("city").max()[sizes == sizes.min()].median())


def cities_reached(run: em.Result, start: float, end: float) -> int:
    """How many got their first case in this time."""
    return int(em.waves.arrival_times(run).between(start, end).sum())


def share_ended(runs: em.Ensemble) -> float:
    return float(np.isfinite(runs.eradication().times).mean())


def gap_from_equations(runs: em.Ensemble) -> float:
    """The most by which the mean number infected misses the equations', as a share of their peak."""
    mean = runs.mean()["I"]
    expected = em.mean_field(runs.replay(0), mean.index[-1]).counts["I"]
    return float((mean - expected).abs().max() / expected.max())

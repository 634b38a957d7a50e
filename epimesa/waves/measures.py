"""Brune's (2008) measures of a wave. Each takes one run or an ensemble."""

import functools
import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from epimesa.compiled.struct import Floats
from epimesa.engine.geography import CITY
from epimesa.experiments.runs import Ensemble
from epimesa.results.record import Record
from epimesa.results.result import Result
from epimesa.support.errors import EpimesaError, positive, unknown, whole

Runs = Result | Ensemble

# The thesis times the front between cities 200 and 400 of 500.
_START_SHARE, _END_SHARE = 0.4, 0.8


def arrival_times(runs: Runs, threshold: float = 1) -> Any:
    """When each city first had `threshold` infectious people; NaN if it never did.

    A run gives a Series by city, and an ensemble a DataFrame of runs by cities. The first arrival in a
    stochastic run is exact. For a higher threshold, or the ODE, the time is interpolated between reports.
    """
    positive(threshold, "The threshold")
    cities = city_index(runs)
    times = [_arrivals(result, threshold) for result in each_run(runs)]
    if isinstance(runs, Result):
        return pd.Series(times[0], cities, name="arrival_time")
    return pd.DataFrame(np.array(times), columns=cities).rename_axis("run")


def front_speed(
    runs: Runs,
    start: Hashable = None,
    end: Hashable = None,
    *,
    distance: float | None = None,
    threshold: float = 1,
) -> Any:
    """The `distance` between two cities over the time between the arrivals there; NaN if one is missing.

    By default the cities lie 40 % and 80 % of the way along the list of cities, and their distance is how far
    apart they are in it, which suits a chain. An ensemble gives a Series by run.
    """
    cities = city_index(runs)
    first, last = _place(cities, start, _START_SHARE), _place(cities, end, _END_SHARE)
    if first == last:
        raise EpimesaError(
            f"A speed needs two cities, and start and end are both {cities.tolist()[first]!r}."
        )
    length = abs(last - first) if distance is None else positive(distance, "The distance")
    positive(threshold, "The threshold")

    def speed(result: Result) -> float:
        times = _arrivals(result, threshold)
        delay = float(times[last] - times[first])
        return length / delay if delay else math.inf

    return _by_run(runs, speed, "speed")


def died_out_before(runs: Runs, city: Hashable = None) -> Any:
    """Whether the infection had gone everywhere, without ever reaching the city (by default `front_speed`'s end).

    An ensemble gives a Series by run, whose mean is the probability. A run that is still going counts as false.
    """
    place = _place(city_index(runs), city, _END_SHARE)

    def died_out(result: Result) -> bool:
        if result.method is not None:
            raise EpimesaError("An infection never dies out in the equations; give stochastic runs.")
        record = result._record
        left = record.counts[-1][:, _numbers(record, record.infected_states)].sum()
        return bool(left == 0 and np.isnan(_arrivals(result, 1)[place]))

    return _by_run(runs, died_out, "died_out")


def front_shape(
    runs: Runs, start: Hashable = None, end: Hashable = None, *, behind: int = 40, ahead: int = 10
) -> pd.DataFrame:
    """The mean counts around the front of a chain, by `offset` from the furthest city with an infectious person.

    The mean is over all runs, and all reports at which that city lies from `start` to `end`, which default as
    for `front_speed`. Positive offsets are ahead of the front.
    """
    cities = city_index(runs)
    first, last = _place(cities, start, _START_SHARE), _place(cities, end, _END_SHARE)
    if last < first:
        first, last, order = len(cities) - 1 - first, len(cities) - 1 - last, slice(None, None, -1)
    else:
        order = slice(None)
    record, offsets = runs._record, np.arange(-whole(behind, "behind"), whole(ahead, "ahead") + 1)
    reached = infectious_counts(record)[:, order] >= 1
    fronts = len(cities) - 1 - reached[:, ::-1].argmax(axis=1)
    rows = np.flatnonzero(reached.any(axis=1) & (first <= fronts) & (fronts <= last))
    if not len(rows):
        labels = cities[order].tolist()
        raise EpimesaError(
            f"No report has the front between the cities {labels[first]!r} and {labels[last]!r}. "
            "Run for longer, report more often, or give other cities."
        )
    places = fronts[rows, None] + offsets
    inside = (places >= 0) & (places < len(cities))
    counts = record.counts[:, order][rows[:, None], places.clip(0, len(cities) - 1)] * inside[..., None]
    seen = inside.any(axis=0)
    means = counts.sum(axis=0)[seen] / inside.sum(axis=0)[seen, None]
    return record.table(means, pd.Index(offsets[seen], name="offset"))


def totals(runs: Runs) -> pd.DataFrame:
    """The counts over all cities by time, as the `mean` and `std` of the runs, with how many `runs` there are.

    A run that a stop condition ended counts only at the report times up to then.
    """
    city_index(runs)
    reported = [result.counts for result in each_run(runs)]
    for k, result in enumerate(each_run(runs)):
        if result.stopped_at is not None and len(reported[k]) > 1:
            reported[k] = _on_the_grid(reported[k], runs._record.times)
    by_time = pd.concat(reported).groupby(level="time")
    table = pd.concat({"mean": by_time.mean(), "std": by_time.std()}, axis=1)
    table["runs", ""] = by_time.size()
    return table


def reaches(city: Hashable) -> Callable[[Any], bool]:
    """The stop condition that the infection has reached a city or died out, for `run(until, stop=...)`.

    It is checked once a model step. Arrival times are exact all the same.
    """
    return functools.partial(_has_reached, city)


def _has_reached(city: Hashable, model: Any) -> bool:
    system = model._system
    if system.geography.labels is None or system.geography.has_groups:
        raise EpimesaError("This world has no cities; stop with a condition such as lambda I: I == 0.")
    if city not in system.geography.place_numbers:
        raise unknown("city", city, system.geography.labels, "in the stop condition")
    arrival = model._simulation.run.roads.first_alarm[system.geography.place_numbers[city]]
    return bool(arrival < math.inf or not any(model.counts[state] for state in system.infected_states))


def city_index(runs: Runs) -> pd.Index:
    if not isinstance(runs, Result | Ensemble):
        raise EpimesaError(f"Expected a result or an ensemble, but got {runs!r}; give model.run(...), say.")
    if runs._record.cities is None or runs._record.place_name != CITY:
        raise EpimesaError("These runs have no cities. Build the model with world=Cities(...).")
    return pd.Index(runs._record.places("city"), name="city", tupleize_cols=False)


def each_run(runs: Runs) -> list[Result]:
    return [runs] if isinstance(runs, Result) else list(runs)


def infectious_counts(record: Record) -> np.ndarray:
    """By row and city."""
    return np.asarray(
        record.counts[:, :, _numbers(record, record.alarming_states or record.infected_states)].sum(axis=2)
    )


def _numbers(record: Record, states: tuple[str, ...]) -> list[int]:
    return [record.states.index(state) for state in states]


def _on_the_grid(counts: pd.DataFrame, all_times: Floats) -> pd.DataFrame:
    """Without a last row that only the stop put there."""
    spacing = np.diff(all_times).max()
    is_report = math.isclose(counts.index[-1] - counts.index[-2], spacing, rel_tol=1e-9)
    return counts if is_report else counts.iloc[:-1]


def _place(cities: pd.Index, city: Hashable, default_share: float) -> int:
    if city is None:
        return int(default_share * len(cities))
    labels = cities.tolist()
    if city not in labels:
        raise unknown("city", city, labels)
    return int(labels.index(city))


def _by_run(runs: Runs, measure: Callable[[Result], Any], name: str) -> Any:
    if isinstance(runs, Result):
        return measure(runs)
    return pd.Series([measure(result) for result in runs], name=name).rename_axis("run")


def _arrivals(result: Result, threshold: float) -> Floats:
    if threshold <= 1 and result._first_infected is not None:
        return np.where(np.isfinite(result._first_infected), result._first_infected, np.nan)
    times, counts = result._record.times, infectious_counts(result._record)
    reached, places = counts >= threshold, np.arange(counts.shape[1])
    after = reached.argmax(axis=0)
    before = np.maximum(after - 1, 0)
    rise = counts[after, places] - counts[before, places]
    share = (threshold - counts[before, places]) / np.where(rise > 0, rise, 1)
    return np.where(reached.any(axis=0), times[before] + share * (times[after] - times[before]), np.nan)

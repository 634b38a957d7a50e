"""Weighing particles by the observations, and resampling them, in compiled code."""

import math

from epimesa.calibration.inference.density import log_rising
from epimesa.calibration.inference.noise import Scatter
from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.random import Stream, start_stream, uniform
from epimesa.compiled.struct import Floats, Longs, Struct


class Readings(Struct):
    """The observations. A series' level is a weighted sum of some columns of a particle's row."""

    series_count: int
    column_start: Longs
    columns: Longs
    column_weights: Floats
    noise: Longs  # by series
    due_start: Longs  # by stop, into `due`
    due: Longs  # the observations that can be judged at a stop
    series: Longs  # by observation
    seen: Floats


class Weights(Struct):
    readings: Readings
    count: int
    width: int
    slots: int  # how many stops' rows are kept
    rows: Longs  # by slot and particle: the counts, then the tallies
    parents: Longs  # by stop and particle: which particle of the stop before it continues
    levels: Floats  # by stop, particle and series
    share_start: Longs  # by observation, into `shares`
    shares: Floats  # of the levels that make its mean, from the stop at which it is due backwards
    factors: Floats  # by observation
    widths: Floats  # by series
    weights: Floats
    effective_sizes: Floats  # by stop
    stream: Stream


@inline
def _read_levels(work: Weights, stop: int) -> None:
    readings, first = work.readings, stop % work.slots * work.count
    for particle in range(work.count):
        for series in range(readings.series_count):
            level = 0.0
            for k in range(readings.column_start[series], readings.column_start[series + 1]):
                number = work.rows[(first + particle) * work.width + readings.columns[k]]
                level += readings.column_weights[k] * number
            work.levels[(stop * work.count + particle) * readings.series_count + series] = level


@inline
def _mean(work: Weights, observation: int, stop: int, particle: int) -> float:
    readings, total = work.readings, 0.0
    for k in range(work.share_start[observation], work.share_start[observation + 1]):
        at = stop * work.count + particle
        total += work.shares[k] * work.levels[at * readings.series_count + readings.series[observation]]
        stop, particle = stop - 1, work.parents[at]
    return max(total, 0.0) * work.factors[observation]


@kernel
def _add_log_densities(work: Weights, observation: int, stop: int) -> float:
    """Add to each weight the part that depends on the mean, and return the rest."""
    series, seen = work.readings.series[observation], work.readings.seen[observation]
    noise, width = work.readings.noise[series], work.widths[series]
    for particle in range(work.count):
        mean = _mean(work, observation, stop, particle)
        if noise == Scatter.GAUSSIAN:
            work.weights[particle] -= ((seen - mean) / width) ** 2 / 2
        else:
            cost = mean if noise == Scatter.POISSON else (seen + 1 / width) * math.log1p(width * mean)
            work.weights[particle] += (seen * math.log(mean) if seen else 0.0) - cost
    if noise == Scatter.GAUSSIAN:
        return -math.log(width * math.sqrt(math.tau))
    return (0.0 if noise == Scatter.POISSON else log_rising(width, seen)) - math.lgamma(seen + 1)


@inline
def _resample(work: Weights, stop: int, total: float) -> None:
    """Systematic resampling (Kitagawa 1996): one random offset, and then even steps through the weights."""
    last = work.count - 1
    while work.weights[last] == 0:
        last -= 1
    offset, spacing, parent, reached = uniform(work.stream), total / work.count, 0, work.weights[0]
    for child in range(work.count):
        while reached <= (child + offset) * spacing and parent < last:
            parent += 1
            reached += work.weights[parent]
        work.parents[(stop + 1) * work.count + child] = parent


@entry
def weigh(work: Weights, stop: int, seed: int) -> float:
    """Choose the parents for the next stop, and give the log-likelihood of what is due at this one."""
    readings = work.readings
    _read_levels(work, stop)
    for particle in range(work.count):
        work.parents[(stop + 1) * work.count + particle], work.weights[particle] = particle, 0.0
    if readings.due_start[stop] == readings.due_start[stop + 1]:
        return 0.0
    shared, highest, total, squares = 0.0, -math.inf, 0.0, 0.0
    for k in range(readings.due_start[stop], readings.due_start[stop + 1]):
        shared += _add_log_densities(work, readings.due[k], stop)
    for particle in range(work.count):
        highest = max(highest, work.weights[particle])
    if highest == -math.inf:
        return -math.inf
    for particle in range(work.count):
        weight = work.weights[particle] = math.exp(work.weights[particle] - highest)
        total, squares = total + weight, squares + weight * weight
    work.effective_sizes[stop] = total * total / squares
    start_stream(work.stream, seed, -1 - stop)
    _resample(work, stop, total)
    return shared + highest + math.log(total / work.count)


@entry
def highest_mean(work: Weights, observation: int, stop: int) -> float:
    highest = 0.0
    for particle in range(work.count):
        highest = max(highest, _mean(work, observation, stop, particle))
    return highest

"""Spreading people over the cells in which they are due to leave."""

import math

from epimesa.compiled.jit import entry, inline
from epimesa.compiled.struct import Floats

# A clock's first rows: those who entered in this cell, the sum of their times since entry, and the share of
# the future cells that is left. Each exit then has two rows for this cell.
FRESH, AGED, LEFT, FIRST_EXIT = range(4)
# A cell is its rate of exits, and the slope of that rate.
FLUX, TILT, CELL = range(3)
# Exits are summed in bins: those already past, the rest of this cell, and then the future cells.
PAST, PRESENT, FUTURE = range(3)
# A bin holds its mass and its moment, for one FRESH person and then for one AGED unit of time.
BIN = 2 * CELL

_GAUSS = 1 / math.sqrt(3)


@inline
def _bin_at(time: float, first: float, step: float) -> tuple[int, float, float]:
    """The bin of a time from now, with the bin's centre and its end."""
    if time < 0:
        return PAST, 0.0, 0.0
    if time < first:
        return PRESENT, first / 2, first
    cell = int((time - first) / step)
    return FUTURE + cell, first + (cell + 0.5) * step, first + (cell + 1) * step


@inline
def _add(bins: Floats, start: int, mass: float, lever: float) -> None:
    bins[start] += mass
    bins[start + 1] += mass * lever


@entry
def spread(
    lengths: Floats,
    weights: Floats,
    count: int,
    width: float,
    first: float,
    step: float,
    bins: Floats,
    size: int,
) -> None:
    """Sum the exits of people who entered at a linear rate over the last `width` of time, or all just now.

    They stay for these lengths with these weights. The present cell ends after `first`.
    """
    for k in range(count):
        if width == 0:
            number, centre, _ = _bin_at(lengths[k], first, step)
            if number < size:
                _add(bins, BIN * number, weights[k], lengths[k] - centre)
            continue
        low = lengths[k] - width
        while low < lengths[k]:
            number, centre, end = _bin_at(low + 1e-10 * step, first, step)
            high = min(end, lengths[k])
            for side in range(2 if number < size else 0):
                time = (low + high) / 2 + (2 * side - 1) * _GAUSS * (high - low) / 2
                age, weight = (lengths[k] - time) / width, weights[k] * (high - low) / (2 * width)
                _add(bins, BIN * number, weight * (4 - 6 * age), time - centre)
                _add(bins, BIN * number + CELL, weight * (12 * age - 6) / width, time - centre)
            low = high

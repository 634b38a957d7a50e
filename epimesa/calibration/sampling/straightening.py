"""Coordinates in which a curved ridge resembles a standard Gaussian, so that a random walk crosses it quickly.

The first coordinate runs along the ridge, and the others across it. The change is one to one and its Jacobian is
counted, so a ridge that was followed badly costs time, and never changes the distribution.
"""

import math
from collections.abc import Callable

import numpy as np

from epimesa.calibration.sampling.ridges import Ridge
from epimesa.calibration.sampling.running import Density
from epimesa.compiled.jit import entry, kernel
from epimesa.compiled.struct import Floats, Struct


class Knots(Struct):
    """A ridge's sections, by rows. `marks` holds the first straightened coordinate of each."""

    size: int
    count: int
    marks: Floats
    centres: Floats  # a position
    widths: Floats  # a matrix with a column for each direction across the ridge
    diagonals: Floats  # of the Cholesky factor, whose product is the volume of `widths`
    distances: Floats
    position: Floats  # the last one that was worked out
    target: Struct
    density: Callable[[Struct, Floats], float]


@kernel
def _bend(knots: Knots, straight: Floats, first: int) -> float:
    """Write the position of the point that begins at `first`, and give the log of the Jacobian."""
    size, low, high = knots.size, 0, knots.count - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if knots.marks[middle] <= straight[first] else (low, middle)
    gap = knots.marks[high] - knots.marks[low]
    share = (straight[first] - knots.marks[low]) / gap
    inside = min(max(share, 0.0), 1.0)  # beyond its ends the ridge goes straight on, at the same width
    for row in range(size):
        value = (1 - share) * knots.centres[low * size + row] + share * knots.centres[high * size + row]
        for column in range(size - 1):
            k = (low * size + row) * (size - 1) + column
            width = (1 - inside) * knots.widths[k] + inside * knots.widths[k + size * (size - 1)]
            value += width * straight[first + 1 + column]
        knots.position[row] = value
    stretch = math.log((knots.distances[high] - knots.distances[low]) / gap)
    for k in range(low * (size - 1), high * (size - 1)):
        stretch += math.log((1 - inside) * knots.diagonals[k] + inside * knots.diagonals[k + size - 1])
    return stretch


@entry
def bend_all(knots: Knots, rows: int, points: Floats, levels: Floats) -> None:
    """Turn rows of straightened points into positions, and their levels into those of the positions."""
    for row in range(rows):
        levels[row] -= _bend(knots, points, row * knots.size)
        for k in range(knots.size):
            points[row * knots.size + k] = knots.position[k]


@entry
def straightened_density(knots: Knots, straight: Floats) -> float:
    stretch = _bend(knots, straight, 0)
    return stretch + knots.density(knots.target, knots.position)


class Straightened:
    """A density in the coordinates of its ridge. An object serves one chain."""

    def __init__(self, density: Density, ridge: Ridge) -> None:
        self._inner, self._ridge, sections = density, ridge, ridge.sections
        self._knots = Knots(
            size=len(ridge.origin),
            count=len(sections),
            marks=_marks(ridge),
            centres=np.ravel([ridge.origin + ridge.axes @ [each.along, *each.centre] for each in sections]),
            widths=np.ravel([ridge.axes[:, 1:] @ each.factor for each in sections]),
            diagonals=np.ravel([np.diag(each.factor) for each in sections]),
            distances=[each.along for each in sections],
            position=np.zeros(len(ridge.origin)),
        )
        self.density = Density(self._level)
        if density.compiled:
            self._knots.assign(target=density.target, density=density.compiled)
            self.density = Density(self._level, straightened_density, self._knots)

    def _level(self, straight: Floats) -> float:
        position, shrinking = straight.copy(), np.zeros(1)
        self.bend(position, shrinking)
        return self._inner.in_python(position) - float(shrinking[0])

    def bend(self, points: Floats, levels: Floats) -> None:
        """Turn flat rows of straightened points, and their levels, into those of the positions."""
        bend_all(self._knots, len(levels), points, levels)

    def straighten(self, position: Floats) -> Floats:
        along, *across = np.linalg.solve(self._ridge.axes, position - self._ridge.origin)
        k = int(np.clip(np.searchsorted(self._knots.distances, along), 1, self._knots.count - 1))
        (low, high), marks = self._ridge.sections[k - 1 : k + 1], self._knots.marks
        share = (along - low.along) / (high.along - low.along)
        centre = low.centre + share * (high.centre - low.centre)
        factor = low.factor + np.clip(share, 0, 1) * (high.factor - low.factor)
        mark = marks[k - 1] + share * (marks[k] - marks[k - 1])
        return np.array([mark, *np.linalg.solve(factor, across - centre)])


def _marks(ridge: Ridge) -> Floats:
    """For each section, the quantile of a standard Gaussian that has the same share of the mass before it."""
    from scipy.special import ndtri

    log_masses = np.array([each.log_mass for each in ridge.sections])
    # The floor keeps a deep valley between two peaks from shrinking to nothing.
    masses = np.exp(log_masses - log_masses.max()) + 1e-5
    between = np.diff([each.along for each in ridge.sections]) * (masses[1:] + masses[:-1]) / 2
    before = np.cumsum([between[0] / 2, *between])
    return ndtri(before / (before[-1] + between[-1] / 2))

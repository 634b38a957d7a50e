"""Finding who is near whom on the unit torus.

Each source is listed in the cells that its disc touches, so a target looks into one cell alone. Cells
are at least a diameter wide, which makes that four cells at most, and there are never many more cells
than people, however small the radius.
"""

import math

import numpy as np

from epimesa.compiled.jit import entry, inline
from epimesa.compiled.struct import Floats, Ints, Struct
from epimesa.engine.pacing import check_cancelled
from epimesa.support.errors import EpimesaError

_CELLS_A_PERSON = 2
# More cells than this would leave the cache, and spare few distances.
_CELLS_A_SOURCE = 32
# A disc is listed as if it were this much wider, so that rounding never hides a neighbour.
_MARGIN = 1e-12
_TARGETS_AT_ONCE = 1024
# Compiled code returns after this many distances, so that Ctrl-C is heard in a dense crowd.
_DISTANCES_AT_ONCE = 2 * 10**7


class Grid(Struct):
    radius: float
    side: int  # cells along each edge
    lost: bool  # whether somebody's position is not finite
    x: Floats
    y: Floats
    first: Ints  # by cell: its latest listing, where 0 is none
    earlier: Ints  # by listing: the one before it in the same cell
    source: Ints  # by listing: an index into `sources`
    sources: Ints
    source_x: Floats  # copies, which lie closer together in memory
    source_y: Floats
    weights: Floats
    waiting: Ints  # targets whose cell lists somebody, with that listing in `heads`
    heads: Ints


@inline
def _squared_distance(across: float, up: float) -> float:
    across, up = across - np.rint(across), up - np.rint(up)
    return across * across + up * up


@inline
def _strip(grid: Grid, coordinate: float) -> int:
    """The column or row of cells in which a coordinate falls."""
    if not 0 <= coordinate < 1:
        if not math.isfinite(coordinate):
            grid.lost = True
            return 0
        coordinate -= np.floor(coordinate)
    return min(int(coordinate * grid.side), grid.side - 1)


@inline
def _list_in(grid: Grid, cell: int, source: int, listing: int) -> int:
    grid.source[listing], grid.earlier[listing] = source, grid.first[cell]
    grid.first[cell] = listing
    return listing + 1


@entry
def _list_sources(grid: Grid, count: int) -> None:
    reach, listing = grid.radius + _MARGIN, 1
    for source in range(count):
        x, y = grid.source_x[source], grid.source_y[source]
        x, y = x - np.floor(x), y - np.floor(y)
        left, right = _strip(grid, x - reach), _strip(grid, x + reach)
        low, high = _strip(grid, y - reach) * grid.side, _strip(grid, y + reach) * grid.side
        listing = _list_in(grid, low + left, source, listing)
        if right != left:
            listing = _list_in(grid, low + right, source, listing)
        if high != low:
            listing = _list_in(grid, high + left, source, listing)
        if right != left and high != low:
            listing = _list_in(grid, high + right, source, listing)


@inline
def _sift(grid: Grid, targets: Ints, start: int, end: int, sums: Floats) -> int:
    """Set aside the targets whose cell lists somebody. Few do, and a branch on it would be mispredicted."""
    x, y, first, waiting, heads = grid.x, grid.y, grid.first, grid.waiting, grid.heads
    found = 0
    for k in range(start, end):
        row = targets[k]
        head = first[_strip(grid, y[row]) * grid.side + _strip(grid, x[row])]
        waiting[found], heads[found], sums[row] = row, head, 0.0
        found += head != 0
    return found


@inline
def _visit_listings(grid: Grid, count: int, sums: Floats) -> int:
    """Add one listing to each waiting target's sum, and keep those whose cell has more."""
    x, y, waiting, heads = grid.x, grid.y, grid.waiting, grid.heads
    limit, left = grid.radius * grid.radius, 0
    for k in range(count):
        row, listing = waiting[k], heads[k]
        source = grid.source[listing]
        square = _squared_distance(x[row] - grid.source_x[source], y[row] - grid.source_y[source])
        sums[row] += grid.weights[source] * ((square < limit) & (grid.sources[source] != row))
        waiting[left], heads[left] = row, grid.earlier[listing]
        left += grid.earlier[listing] != 0
    return left


@entry
def _sum_for_targets(grid: Grid, targets: Ints, done: int, count: int, sums: Floats) -> int:
    """Go on from target number `done`, and return how many are done then."""
    distances = 0
    while done < count and distances < _DISTANCES_AT_ONCE:
        end = min(done + _TARGETS_AT_ONCE, count)
        waiting = _sift(grid, targets, done, end, sums)
        while waiting:
            distances += waiting
            waiting = _visit_listings(grid, waiting, sums)
        done = end
    return done


def sum_nearby(
    x: Floats, y: Floats, radius: float, sources: Ints, weights: Floats, targets: Ints, sums: Floats
) -> None:
    """Set `sums[row]`, for each target row, to the weight of the other rows in `sources` closer than `radius`."""
    most_cells = min(_CELLS_A_PERSON * (len(sources) + len(targets)), _CELLS_A_SOURCE * len(sources))
    side = max(1, min(int(0.5 / (radius + 2 * _MARGIN)), math.isqrt(most_cells)))
    earlier, source = np.empty((2, 4 * len(sources) + 1), np.int32)
    waiting, heads = np.empty((2, _TARGETS_AT_ONCE), np.int32)
    grid = Grid(radius=radius, side=side, x=x, y=y, sources=sources, weights=weights)
    grid.assign(source_x=x.take(sources), source_y=y.take(sources))
    grid.assign(
        first=np.zeros(side * side, np.int32), earlier=earlier, source=source, waiting=waiting, heads=heads
    )
    _list_sources(grid, len(sources))
    done = 0
    while (done := _sum_for_targets(grid, targets, done, len(targets), sums)) < len(targets):
        check_cancelled()
    if grid.lost:
        raise EpimesaError("Somebody's x or y is not a finite number; give positions from 0 to 1.")


@entry
def _measure(x: Floats, y: Floats, count: int, from_x: float, from_y: float, squares: Floats) -> None:
    for k in range(count):
        squares[k] = _squared_distance(x[k] - from_x, y[k] - from_y)


def squared_distances(x: Floats, y: Floats, from_x: float, from_y: float) -> Floats:
    """From one point to each of many, the short way round."""
    squares = np.empty(len(x))
    _measure(x, y, len(x), from_x, from_y, squares)
    return squares


def wrapped(coordinates: Floats) -> Floats:
    """The same points within [0, 1)."""
    inside = coordinates - np.floor(coordinates)
    # A tiny negative number rounds up to 1.
    return np.where(inside == 1, 0.0, inside)

"""What the maps share: where to put things, and how to draw very many."""

import math

import networkx as nx
import numpy as np
from PIL import Image, ImageDraw
from scipy.spatial import KDTree

from epimesa.app.views.colouring import Colouring
from epimesa.app.views.picture import indexed_image
from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.geography import SparseRows
from epimesa.plotting.style import paler
from epimesa.worlds.cities.layout import given_positions, positions_of

PIXELS = 512
LARGE_DOT_RADIUS = 1.5 / PIXELS
_BORDER, _FEW = 2, 3000
_LINK_PIXELS = 1400
_MOST_LINKS = 60_000
_PUSHES, _MOST_PUSHED, _ROOM = 40, 5000, 1.35  # for moving nodes off each other
_LARGEST_PATTERN = 5000
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def sunflower(size: int) -> Floats:
    """Points that fill a disc evenly, in an order that has nothing to do with where they are."""
    rng = np.random.default_rng(0)
    k = rng.permutation(size)
    radius = 0.49 * np.sqrt((k + 0.5) / (math.sqrt(size) + 1) ** 2)
    # Against the pixels, the pattern of a large crowd would shimmer.
    angle = k * _GOLDEN_ANGLE if size <= _LARGEST_PATTERN else rng.uniform(0, math.tau, size)
    return 0.5 + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def laid_out(graph: nx.Graph, radii: Floats) -> Floats:
    """Where to draw nodes of these sizes. Given positions are kept; a layout is spread to fill a disc."""
    margin, given = 0.02 + radii.max() / 2, given_positions(graph)
    if given is not None:
        return _fitted(given, margin + radii.max() / 2)
    points = np.array(list(positions_of(graph).values()))
    points += np.random.default_rng(0).normal(0, 1e-4, points.shape) - np.median(points, axis=0)
    distances = np.hypot(*points.T)
    points *= (0.5 * np.sqrt((distances.argsort().argsort() + 0.5) / len(points)) / distances)[:, None]
    for _ in range(_PUSHES if len(points) <= _MOST_PUSHED else 0):
        points = _pushed_apart(points, _ROOM * radii)
    return _fitted(points, margin)


def _pushed_apart(points: Floats, radii: Floats) -> Floats:
    first, second = KDTree(points).query_pairs(2 * radii.max(), output_type="ndarray").T
    gaps = points[first] - points[second]
    distances = np.maximum(np.hypot(*gaps.T), 1e-9)
    pushes = gaps * (np.maximum(radii[first] + radii[second] - distances, 0) / distances / 2)[:, None]
    np.add.at(points, first, pushes)
    np.subtract.at(points, second, pushes)
    return points


def _fitted(points: Floats, margin: float) -> Floats:
    """Centred in the unit square, with their shape kept. A point without a position goes to the middle."""
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    return 0.5 + np.nan_to_num(points - (low + high) / 2) * (1 - 2 * margin) / ((high - low).max() or 1)


def nearest(points: Floats, x: float, y: float) -> int:
    return int(np.nanargmin(((points - (x, y)) ** 2).sum(axis=1)))


def dot_image(points: Floats, codes: Longs, colouring: Colouring) -> str:
    """A dot for each point. The faint lie at the back, and those on top are the larger the fewer they are."""
    side, width = 1 if len(points) > PIXELS**2 / 6 else 2, PIXELS + 2 * _BORDER
    image = np.zeros((width, width), np.uint8)
    columns = np.clip(points[:, 0] * PIXELS, 0, PIXELS - 1).astype(np.intp)
    rows = np.clip((1 - points[:, 1]) * PIXELS, 0, PIXELS - 1).astype(np.intp)
    centres, values = (rows + _BORDER) * width + columns + _BORDER, (codes % 255 + 1).astype(np.uint8)
    all_codes = np.arange(len(colouring.names))
    layers = np.where(np.isin(all_codes, colouring.on_top), 2, ~np.isin(all_codes, colouring.faint))[codes]
    for layer in range(3):
        chosen = np.flatnonzero(layers == layer)
        size = side + (layer == 1 and bool(colouring.faint)) if layer < 2 else 5 if len(chosen) < _FEW else 3
        at, painted = centres[chosen], values[chosen]
        for down, across in np.ndindex(size, size):
            if size < 5 or down % 4 or across % 4:  # a large dot has no corners
                image.ravel()[at + (down - size // 2) * width + across - size // 2] = painted
    shades = [
        paler(each, 0.75) if code in colouring.faint else each for code, each in enumerate(colouring.colours)
    ]
    return indexed_image(image[_BORDER:-_BORDER, _BORDER:-_BORDER], ["#ffffff", *shades[:255]])


def link_ends(links: SparseRows) -> Longs:
    """A row for each pair that is joined, in either direction."""
    size, rows = len(links.start), links.rows
    keys = np.unique(np.minimum(rows, links.columns) * size + np.maximum(rows, links.columns))
    return np.column_stack(np.divmod(keys, size))


def link_image(points: Floats, ends: Longs) -> str:
    """The lines of a network, paler where they are many. Of a huge number, an even sample is drawn."""
    ends = ends[:: len(ends) // _MOST_LINKS + 1]
    pixels = np.column_stack([points[:, 0], 1 - points[:, 1]]) * _LINK_PIXELS
    image = Image.new("L", (_LINK_PIXELS, _LINK_PIXELS))
    pen, is_sparse = ImageDraw.Draw(image), len(ends) < 600
    for line in pixels[ends].reshape(-1, 4).tolist():
        pen.line(line, fill=1, width=3 if is_sparse else 1)
    return indexed_image(np.asarray(image), ["#ffffff", "#c3c9d0" if len(ends) < 5000 else "#dde1e6"])

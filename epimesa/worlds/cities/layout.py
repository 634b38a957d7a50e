"""Where to draw the cities."""

import math
from collections.abc import Hashable

import networkx as nx
import numpy as np

from epimesa.support.errors import EpimesaError

_PLANE = (("x", "y"),)
_GLOBE = (("lon", "lat"), ("lng", "lat"), ("longitude", "latitude"))
# Above this many cities, laying out by forces takes too long.
_MOST_FOR_SPRINGS = 499
_LANDMARKS = 30
_SHORTEST_CHAIN = 6


def chain_order(graph: nx.Graph) -> list[int] | None:
    """The cities' numbers from end to end, if they form one line."""
    plain = nx.convert_node_labels_to_integers(nx.Graph(graph))
    ends = [city for city, degree in plain.degree if degree == 1]
    is_line = len(plain) >= _SHORTEST_CHAIN and len(ends) == 2 and nx.is_tree(plain)
    return list(nx.dfs_preorder_nodes(plain, ends[0])) if is_line else None


def positions_of(graph: nx.Graph) -> dict[Hashable, tuple[float, float]]:
    points = given_positions(graph)
    if points is None:
        points = _laid_out(graph)
    return {label: (x, y) for label, (x, y) in zip(graph, points.tolist(), strict=True)}


def given_positions(graph: nx.Graph) -> np.ndarray | None:
    nodes = [{str(name).casefold(): value for name, value in data.items()} for data in graph.nodes.values()]
    for names in (("pos",), *_PLANE, *_GLOBE):
        if all(name in data for data in nodes for name in names):
            try:
                values = np.array([[data[name] for name in names] for data in nodes], float)
                points = values.reshape(len(nodes), -1)[:, [0, 1]]
            except (TypeError, ValueError, IndexError):
                raise EpimesaError(f"The cities' {' and '.join(names)} must be two numbers each.") from None
            if names in _GLOBE:
                points[:, 0] *= math.cos(math.radians(np.nanmean(points[:, 1])))
            return points
    return None


def _laid_out(graph: nx.Graph) -> np.ndarray:
    plain = nx.Graph()
    plain.add_nodes_from(graph)
    plain.add_edges_from((origin, target) for origin, target in graph.edges() if origin != target)
    if len(plain) < 3 or not plain.number_of_edges():
        return np.array(list(nx.circular_layout(plain).values()))
    points = _from_distances(plain)
    is_chain = max(degree for _, degree in plain.degree) <= 2
    if len(plain) > _MOST_FOR_SPRINGS or is_chain:
        return points
    # Cities at equal distances from all landmarks start on one spot, which forces alone would never split.
    start = points + np.random.default_rng(0).normal(0, 0.02, points.shape)
    layout = nx.spring_layout(plain, pos=dict(zip(plain, start, strict=True)), seed=0)
    return np.array(list(layout.values()))


def _from_distances(graph: nx.Graph) -> np.ndarray:
    """Classical scaling of the hops to a few landmarks (Brandes & Pich 2007)."""
    from scipy.sparse.csgraph import shortest_path

    landmarks = np.unique(np.linspace(0, len(graph) - 1, _LANDMARKS).astype(int))
    hops = shortest_path(nx.to_scipy_sparse_array(graph).astype(float), unweighted=True, indices=landmarks).T
    squares = np.where(np.isfinite(hops), hops, hops[np.isfinite(hops)].max() + 1) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    directions, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points = directions[:, :2] * sizes[:2]
    return np.asarray(points / np.abs(points).max())

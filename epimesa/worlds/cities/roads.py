"""A graph as the roads between numbered places, and what can be seen along them."""

from collections.abc import Hashable, Mapping

import networkx as nx
import numpy as np

from epimesa.engine.geography import SparseRows
from epimesa.support.errors import EpimesaError, non_negative

MOST_SIGHTINGS = 50_000_000


def roads_of(graph: nx.Graph, numbers: Mapping[Hashable, int], weight: str | None) -> SparseRows:
    """Parallel edges add up. A self-loop or a weight of zero moves nobody, so it makes no road."""
    weights: dict[tuple[int, int], float] = {}
    for origin, target, data in graph.edges(data=True):
        value = data.get(weight, 1.0)
        if type(value) is not float or not 0 <= value < np.inf:
            value = non_negative(value, f"The {weight} of the edge from {origin!r} to {target!r}")
        pair = numbers[origin], numbers[target]
        if value and origin != target:
            for road in [pair] if graph.is_directed() else [pair, pair[::-1]]:
                weights[road] = weights.get(road, 0.0) + value
    origins, targets = np.array(list(weights), np.int64).reshape(-1, 2).T
    return SparseRows.from_entries(len(numbers), origins, targets, list(weights.values()))


def sight_along(roads: SparseRows, lookahead: int, discount: float) -> SparseRows:
    """For each road, the weights of the mean over the places that lie ahead.

    A place lies ahead if a shortest way to it starts with that road and has at most `lookahead` hops.
    Each hop after the first multiplies its weight by `discount`.
    """
    count, places = len(roads.columns), len(roads.start) - 1
    if lookahead == 1 or not count:
        return SparseRows(np.arange(count + 1), roads.columns, np.ones(count))
    from scipy import sparse

    step = sparse.csr_array((np.ones(count, bool), (roads.rows, roads.columns)), shape=(places, places))
    ring, within = step, step + sparse.eye_array(places, dtype=bool, format="csr")
    sight = sparse.csr_array((np.ones(count), (np.arange(count), roads.columns)), shape=(count, places))
    for hops in range(1, lookahead):
        _check_size(sight.nnz + int(np.diff(ring.indptr)[roads.columns].sum()), lookahead)
        next_ring = (ring @ step) > within
        if not next_ring.nnz:
            break
        road, place = ring[roads.columns].nonzero()
        ahead = np.asarray(next_ring[roads.rows[road], place]).ravel()
        sight += sparse.csr_array((ahead * discount**hops, (road, place)), shape=sight.shape)
        ring, within = next_ring, within + next_ring
    sight.eliminate_zeros()
    shares = sight.data / np.repeat(sight.sum(axis=1), np.diff(sight.indptr))
    return SparseRows(sight.indptr.astype(np.int64), sight.indices.astype(np.int32), shares)


def _check_size(sightings: int, lookahead: int) -> None:
    if sightings > MOST_SIGHTINGS:
        raise EpimesaError(
            f"With lookahead={lookahead} the roads of this network watch over {MOST_SIGHTINGS:,} cities in all. "
            "Give a smaller lookahead."
        )

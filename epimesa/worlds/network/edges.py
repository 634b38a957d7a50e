"""Reading a NetworkX graph into arrays."""

import itertools
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.engine.system import SparseRows
from epimesa.support.errors import EpimesaError, non_negative


def contacts_of(graph: Any, rows: Mapping[Hashable, int], weight: str | None) -> SparseRows:
    """Whom each node exposes, and how strongly. Parallel edges add up; self-loops and zero weights drop out."""
    # Plain dictionaries, read by iterators, are many times quicker than NetworkX's edge views.
    adjacency = dict(graph.adjacency())
    neighbours = [adjacency[node] for node in rows]
    degrees = np.fromiter(map(len, neighbours), np.int64, len(neighbours))
    targets = np.fromiter(map(rows.__getitem__, itertools.chain.from_iterable(neighbours)), np.int32)
    sources = np.repeat(np.arange(len(rows), dtype=np.int32), degrees)
    edges = itertools.chain.from_iterable(each.values() for each in neighbours)
    weights = _weights(graph, edges, weight)
    kept = (sources != targets) & (weights > 0)
    start = np.concatenate([[0], np.cumsum(np.bincount(sources[kept], minlength=len(rows)))])
    return SparseRows(start, targets[kept], weights[kept])


def _weights(graph: Any, edges: Iterator[Any], weight: str | None) -> Floats:
    """One for each pair of neighbours, which in a multigraph has a bundle of edges."""
    sizes = None
    if graph.is_multigraph():
        bundles = list(edges)
        sizes = list(map(len, bundles))
        edges = itertools.chain.from_iterable(bundle.values() for bundle in bundles)
    given = [attributes.get(weight, 1.0) for attributes in edges]
    weights = _as_numbers(given)
    if weights is None:
        for source, target, attributes in graph.edges(data=True):
            non_negative(attributes.get(weight, 1.0), f"The {weight} of the edge ({source!r}, {target!r})")
        weights = np.array(given, np.float64)
    if (
        weight not in (None, "weight")
        and given
        and not any(weight in each for *_, each in graph.edges(data=True))
    ):
        raise EpimesaError(
            f"No edge has an attribute {weight!r}. Name one that they have, or give weight=None."
        )
    if sizes is None:
        return weights
    return np.bincount(np.repeat(np.arange(len(sizes)), sizes), weights).astype(np.float64)


def _as_numbers(given: list[Any]) -> Floats | None:
    """The weights, unless one of them calls for a closer look."""
    try:
        values = np.array(given)
    except ValueError:
        return None
    is_sound = values.ndim == 1 and values.dtype.kind in "biuf" and ((values >= 0) & (values < np.inf)).all()
    return values.astype(np.float64, copy=False) if is_sound else None

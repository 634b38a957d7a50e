"""Reading a graph into arrays, from NetworkX, from lists of edges or from a sparse matrix."""

import dataclasses
import itertools
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.geography import Layer, SparseRows, read_only
from epimesa.support.errors import EpimesaError, non_negative, whole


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


def numbered_nodes(ends: list[np.ndarray], nodes: Any) -> tuple[tuple[Hashable, ...], list[np.ndarray]]:
    """The nodes, and each array of them as rows. `nodes` lists them, counts them, or is None for those named."""
    if nodes is not None and np.ndim(nodes) == 0 and not isinstance(nodes, Iterable):
        size = whole(nodes, "The number of nodes", 1)
        for each in ends:
            if each.size and (each.dtype.kind not in "iu" or each.min() < 0 or each.max() >= size):
                stray = each[0] if each.dtype.kind not in "iu" else each[(each < 0) | (each >= size)][0]
                raise EpimesaError(
                    f"An edge has the node {stray}; with nodes={size}, number them from 0 to {size - 1}."
                )
        return tuple(range(size)), ends
    named = np.concatenate(ends)
    if pd.isna(named).any():
        raise EpimesaError("An edge lacks one of its nodes; drop that row.")
    if (
        nodes is None
        and named.dtype.kind in "iu"
        and named.size
        and named.min() == 0
        and named.max() < named.size
    ):
        is_named = np.zeros(named.max() + 1, bool)
        is_named[named] = True
        if is_named.all():
            return tuple(range(len(is_named))), ends
    known = pd.Index(pd.factorize(named, sort=True)[1] if nodes is None else list(nodes), tupleize_cols=False)
    if known.has_duplicates:
        raise EpimesaError(
            f"The node {known[known.duplicated()].tolist()[0]!r} is listed twice; list it once."
        )
    rows = known.get_indexer(named)
    if (rows < 0).any():
        raise EpimesaError(
            f"An edge has the node {named[rows < 0].tolist()[0]!r}, which is not in nodes; add it."
        )
    return tuple(known.tolist()), np.split(rows, len(ends))


def contacts_from_edges(
    size: int, sources: Longs, targets: Longs, weights: ArrayLike | None, directed: bool
) -> SparseRows:
    """As `contacts_of`, from the rows at the two ends of each edge."""
    amounts = np.ones(len(sources)) if weights is None else np.asarray(weights)
    if amounts.shape != sources.shape or amounts.dtype.kind not in "biuf":
        raise EpimesaError(f"There are {len(sources):,} edges; give one number for each as weights.")
    for k in np.flatnonzero(~((amounts >= 0) & (amounts < np.inf)))[:1]:
        non_negative(amounts[k].item(), f"The weight of edge number {k}")
    sources, targets, kept = (
        sources.astype(np.int32),
        targets.astype(np.int32),
        (sources != targets) & (amounts > 0),
    )
    if not kept.all():
        sources, targets, amounts = sources[kept], targets[kept], amounts[kept]
    matrix = sparse.csr_array((amounts.astype(np.float64, copy=False), (sources, targets)), (size, size))
    matrix = matrix if directed else matrix + matrix.T
    return SparseRows(matrix.indptr, matrix.indices, matrix.data)


def renumbered(layer: Layer, rows: Longs) -> Layer:
    """A graph's layer in which person i has become person `rows[i]`."""
    assert layer.contacts is not None
    owners = rows[layer.contacts.rows]
    contacts = SparseRows.from_entries(
        len(rows), owners, rows[layer.contacts.columns], layer.contacts.weights
    )
    exposers = contacts if layer.exposers is layer.contacts else contacts.transposed()
    timetable, order = layer.timetable, np.argsort(owners, kind="stable")
    if timetable:
        moved = np.argsort(order)
        forth, back = (read_only(moved[each], np.int64) for each in (timetable.forth, timetable.back))
        timetable = dataclasses.replace(
            timetable, forth=forth, back=back, first_times=timetable.first_times[order]
        )
    return dataclasses.replace(layer, contacts=contacts, exposers=exposers, timetable=timetable)

"""Checking the contact matrices that a world of groups is given."""

import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from epimesa.compiled.struct import Longs
from epimesa.data.contacts import asymmetry, checked_matrix, looks_transposed
from epimesa.engine.geography import SparseRows
from epimesa.support.errors import EpimesaError
from epimesa.worlds.groups.ageing import are_bands


def matrices_of(
    contacts: Any, labels: tuple[Hashable, ...], sizes: Longs | None
) -> dict[str | None, SparseRows]:
    """By setting. A single matrix has none."""
    if not isinstance(contacts, Mapping):
        return {None: _matrix(contacts, labels, sizes, "The contact matrix")}
    if not contacts:
        raise EpimesaError("contacts is empty; give a matrix, or a mapping of settings to matrices.")
    for name in contacts:
        if not isinstance(name, str):
            raise EpimesaError(f"The setting {name!r} becomes a parameter, so give it a name such as 'home'.")
    return {name: _matrix(each, labels, sizes, f"The matrix of {name}") for name, each in contacts.items()}


def _matrix(given: Any, labels: tuple[Hashable, ...], sizes: Longs | None, what: str) -> SparseRows:
    if sparse.issparse(given):
        matrix = _checked_sparse(given, labels, what)
    else:
        dense = checked_matrix(given, labels, what)
        matrix = sparse.csr_array(dense)
        if are_bands(labels) and sizes is not None and looks_transposed(dense, sizes):
            warnings.warn(
                f"{what} may be transposed: {asymmetry(dense, sizes):.0%} of its contacts are not returned, "
                f"against {asymmetry(dense.T, sizes):.0%} for its transpose. Row i must be the person exposed.",
                stacklevel=5,
            )
    return SparseRows(matrix.indptr, matrix.indices, matrix.data)


def _checked_sparse(given: Any, labels: tuple[Hashable, ...], what: str) -> Any:
    if given.shape != (len(labels), len(labels)):
        raise EpimesaError(
            f"{what} is {' by '.join(map(str, given.shape))}, but there are {len(labels):,} groups."
        )
    matrix = sparse.csr_array(given, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    entries = matrix.tocoo()
    for k in np.flatnonzero(~((entries.data >= 0) & (entries.data < np.inf)))[:1]:
        raise EpimesaError(
            f"{what} has {entries.data[k]:g} in row {labels[entries.row[k]]!r}, column {labels[entries.col[k]]!r}; "
            "give a finite number, zero or more."
        )
    return matrix

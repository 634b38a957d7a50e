"""The largest eigenvalue of a matrix without negative entries."""

import contextlib

import numpy as np

from epimesa.compiled.struct import Floats

_SMALL = 200


def spectral_radius(matrix: Floats) -> float:
    """A large matrix is split into parts whose rows all reach each other, and each is iterated on its entries."""
    if len(matrix) <= _SMALL:
        return _from_all_eigenvalues(matrix)
    from scipy import sparse
    from scipy.sparse import csgraph, linalg

    entries, radius = sparse.csr_array(matrix), matrix.diagonal().max()
    parts = csgraph.connected_components(entries, connection="strong")[1]
    for part in np.flatnonzero(np.bincount(parts) > 1):
        rows = np.flatnonzero(parts == part)
        block, found = entries[rows][:, rows], None
        with contextlib.suppress(linalg.ArpackError):
            if len(rows) > _SMALL:
                found = linalg.eigs(block, 1, which="LR", v0=np.ones(len(rows)), ncv=60, maxiter=300)[0][
                    0
                ].real
        radius = max(radius, _from_all_eigenvalues(block.toarray()) if found is None else found)
    return float(radius)


def _from_all_eigenvalues(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())

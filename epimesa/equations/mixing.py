"""The exposure in worlds where all the people of a place share it, as arrays for Python."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.engine.geography import Geography, Mixing, SparseRows
from epimesa.engine.system import INFECTIOUSNESS
from epimesa.equations.problem import Problem


def is_layered(geography: Geography) -> bool:
    """Whether the exposure is a sum over shared layers, each of which spans all places."""
    return geography.mixing in (Mixing.MATRIX, Mixing.LAYERS) and not geography.by_contact


def as_matrix(rows: SparseRows, values: Floats) -> Any:
    """The entries of a graph or of a contact matrix with these values, for SciPy."""
    from scipy import sparse

    return sparse.csr_array((values, rows.columns, rows.start), shape=(len(rows.start) - 1,) * 2, copy=True)


def crowd_weight(geography: Geography, params: Mapping[str, float], people: Any) -> Any:
    """What one infectious person adds to everybody's exposure, in the layers that have no matrix."""
    divisors = {Mixing.FREQUENCY: people, Mixing.DENSITY: 1, Mixing.CAPACITY: geography.capacity.sum()}
    crowds = [layer for layer in geography.layers if layer.mixing in divisors]
    return sum(layer.weight(params) / np.maximum(divisors[layer.mixing], 1) for layer in crowds)


def exposure_row(problem: Problem, place: int, sizes: Floats) -> Floats:
    """What one infectious person in each place adds to the exposure in this one, for each row of `sizes`."""
    geography, row = problem.system.geography, np.zeros(sizes.shape)
    if not is_layered(geography):
        row[:, place] = 1 / np.maximum(sizes[:, place], 1) if geography.mixing is Mixing.FREQUENCY else 1
    for layer in geography.layers:
        if matrix := layer.exposers:
            entries = slice(matrix.start[place], matrix.end[place])
            others = matrix.columns[entries]
            weights = layer.weight(problem.params) * matrix.weights[entries]
            row[:, others] += weights / np.maximum(sizes[:, others], 1)
    if is_layered(geography):
        row += crowd_weight(geography, problem.params, sizes.sum(axis=1, keepdims=True))
    return row * geography.multiplier(INFECTIOUSNESS) * problem.exposure_scale(problem.contacts)[place]


def exposure_matrix(problem: Problem, sizes: Floats) -> Floats:
    """What one infectious person in each place (column) adds to the exposure in each place (row)."""
    geography, per_head = problem.system.geography, 1 / np.maximum(sizes, 1)
    if is_layered(geography):
        matrix = np.full(
            (len(sizes), len(sizes)), crowd_weight(geography, problem.params, sizes.sum()), float
        )
        for layer in geography.layers:
            if each := layer.exposers:
                weights = layer.weight(problem.params) * each.weights
                matrix[each.rows, each.columns] += weights * per_head[each.columns]
    else:
        matrix = np.diag(per_head if geography.mixing is Mixing.FREQUENCY else np.ones(len(sizes)))
    matrix *= geography.multiplier(INFECTIOUSNESS)
    matrix *= problem.exposure_scale(problem.contacts)[:, np.newaxis]
    return matrix

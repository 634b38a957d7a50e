"""Changing the rows of a sparse matrix that compiled code reads: a person's edges, or a cluster's members."""

import numpy as np

from epimesa.compiled.struct import Ints, Longs
from epimesa.engine.contacts.state import Rows
from epimesa.engine.geography import SparseRows
from epimesa.support.memory import enlarged

_SMALLEST_ROW = 4


def rows_of(matrix: SparseRows) -> Rows:
    """It shares the matrix's arrays."""
    return Rows(start=matrix.start, end=matrix.end, other=matrix.columns, weight=matrix.weights)


class GrowingRows:
    """A row that outgrows its room moves to the end of the arrays, with twice as much."""

    def __init__(self, struct: Rows, has_weights: bool = True) -> None:
        self.struct = struct
        self._columns = ("other", "weight") if has_weights else ("other",)
        self._limit: Longs | None = None  # by row; None while the arrays are shared
        self._used = 0

    def entries(self, rows: Longs) -> Longs:
        """The positions of all entries of these rows."""
        start, end = self.struct.start[rows], self.struct.end[rows]
        lengths = end - start
        return np.repeat(end - np.cumsum(lengths), lengths) + np.arange(lengths.sum())

    def others(self, row: int) -> Ints:
        return self.struct.other[self.struct.start[row] : self.struct.end[row]]

    def as_matrix(self) -> SparseRows:
        struct = self.struct
        entries = self.entries(np.arange(len(struct.end)))
        start = np.concatenate([[0], np.cumsum(struct.end - struct.start[: len(struct.end)])])
        return SparseRows(start, struct.other[entries], struct.weight[entries])

    def put(self, row: int, other: int, weight: float | None = None) -> None:
        """Add an entry, or give it a new weight if it is there. Rows without weights are not searched."""
        struct, limit = self.struct, self._own()
        position = None if weight is None else self._find(row, other)
        if position is None:
            if struct.end[row] == limit[row]:
                self._move(row, limit)
            position = struct.end[row]
            struct.other[position] = other
            struct.end[row] += 1
        if weight is not None:
            struct.weight[position] = weight

    def remove(self, row: int, other: int) -> None:
        position, struct = self._find(row, other), self.struct
        if position is not None:
            self._own()
            struct.end[row] -= 1
            for name in self._columns:
                column = getattr(struct, name)
                column[position] = column[struct.end[row]]

    def extend(self, rows: int) -> None:
        """Add empty rows, up to this number."""
        self._limit = enlarged(self._own(), rows)
        self.struct.assign(start=enlarged(self.struct.start, rows), end=enlarged(self.struct.end, rows))

    def _find(self, row: int, other: int) -> int | None:
        (found,) = (self.others(row) == other).nonzero()
        return int(self.struct.start[row] + found[0]) if len(found) else None

    def _own(self) -> Longs:
        struct = self.struct
        if self._limit is None:
            struct.assign(start=struct.start[: len(struct.end)].copy(), end=struct.end.copy())
            struct.assign(other=struct.other.copy(), weight=struct.weight.copy())
            self._limit, self._used = struct.end.copy(), len(struct.other)
        return self._limit

    def _move(self, row: int, limit: Longs) -> None:
        struct = self.struct
        start, end, first = int(struct.start[row]), int(struct.end[row]), self._used
        self._used += max(2 * (end - start), _SMALLEST_ROW)
        for name in self._columns:
            if self._used > len(getattr(struct, name)):
                setattr(struct, name, enlarged(getattr(struct, name), self._used * 3 // 2))
            column = getattr(struct, name)
            column[first : first + end - start] = column[start:end]
        struct.start[row], struct.end[row], limit[row] = first, first + end - start, self._used

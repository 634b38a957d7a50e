"""Who is in which cluster, from Python's side."""

import numbers

import numpy as np

from epimesa.compiled.functions import Decoder
from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.contacts.rows import GrowingRows
from epimesa.engine.contacts.state import Clusters, Layer, Rows
from epimesa.support.memory import enlarged

_SUMS = {"shedding": np.float64, "shedders": np.int32, "risk": np.float64, "at_risk": np.int32}


class Membership:
    """Keeps the `Clusters` of one layer in step with the feature that names them."""

    def __init__(self, layer: Layer, decoder: Decoder, per_member: bool, infections: int) -> None:
        self._layer, self._per_member, self._infections = layer, per_member, infections
        labels = decoder if isinstance(decoder, tuple) else ()
        self._no_cluster = [
            k
            for k, label in enumerate(labels)
            if label is None or not str(label).strip() or (isinstance(label, numbers.Real) and label < 0)
        ]
        self.gather(np.zeros(0))

    def gather(self, values: Floats) -> None:
        """List everybody afresh, from the feature by row, which is NaN for empty rows. The sums start at zero."""
        rows = np.flatnonzero((values >= 0) & ~np.isin(values, self._no_cluster))
        rows = rows[np.argsort(values[rows], kind="stable")]
        ordered = values[rows]
        is_first = np.diff(ordered, prepend=-1) > 0
        self._values = ordered[is_first]
        self._later: dict[float, int] = {}  # the numbers of clusters that have appeared since
        start = np.concatenate([[0], np.flatnonzero(is_first), [len(rows)]])
        of = np.zeros(len(values), np.int32)
        of[rows] = np.cumsum(is_first)
        count = len(start) - 1
        self.members = GrowingRows(Rows(start=start, end=start[1:], other=rows, weight=()), has_weights=False)
        clusters = Clusters(count=count, of=of, share=self._shares(np.diff(start)))
        clusters.assign(**{name: np.zeros(count * self._infections, kind) for name, kind in _SUMS.items()})
        clusters.assign(most=np.zeros(2 * self._infections), trees=np.zeros(2 * count * self._infections))
        self._layer.assign(contacts=self.members.struct, clusters=clusters)

    def move(self, row: int, value: float) -> None:
        clusters = self._layer.clusters
        former, cluster = int(clusters.of[row]), self._number(value)
        if former == cluster:
            return
        if former:
            self.members.remove(former, row)
        if cluster:
            self.members.put(cluster, row)
        clusters.of[row] = cluster
        for each in (former, cluster):
            clusters.share[each] = self._shares(np.array(len(self.members.others(each))))

    def contacts(self, rows: Longs) -> Longs:
        """Those who share a cluster with one of these people other than themselves."""
        of = self._layer.clusters.of
        clusters, first, chosen = np.unique(of[rows], return_index=True, return_counts=True)
        members = self.members.struct.other.take(self.members.entries(clusters.astype(np.int64))).astype(
            np.int64
        )
        are_met = np.ones(len(of), bool)
        are_met[rows[first[chosen == 1]]] = False
        return members[are_met.take(members)]

    def _shares(self, sizes: Longs) -> Floats:
        return (sizes > 1) / (np.maximum(sizes - 1, 1) if self._per_member else 1)

    def _number(self, value: float) -> int:
        if not value >= 0 or value in self._no_cluster:
            return 0
        known = int(np.searchsorted(self._values, value))
        if known < len(self._values) and self._values[known] == value:
            return known + 1
        number: int = self._later.setdefault(value, len(self._values) + len(self._later) + 1)
        if number == self._layer.clusters.count:
            self._extend(2 * number)
        return number

    def _extend(self, count: int) -> None:
        clusters, size = self._layer.clusters, count * self._infections
        self.members.extend(count)
        clusters.assign(**{name: enlarged(getattr(clusters, name), size) for name in _SUMS})
        clusters.assign(count=count, share=enlarged(clusters.share, count), trees=np.zeros(2 * size))

"""Homes, or other clusters, as boxes with their members inside."""

import dataclasses
import math

import numpy as np

from epimesa.app.views import rows
from epimesa.app.views.people import DotView
from epimesa.app.views.picture import Picture
from epimesa.app.views.view import Details, Pick
from epimesa.compiled.struct import Floats, Longs
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.result import Result

_MOST_PEOPLE = 1000  # beyond which a box would be too small to see, so a sample of the clusters is drawn
_FEWEST_CLUSTERS = 20  # in a sample
_GAP, _PADDING = 0.7, 0.1  # between boxes and inside them, in seats
_GOLDEN = (math.sqrt(5) - 1) / 2
_BOX = "#dde1e6"


class ClustersView(DotView):
    """Of several layers of clusters, it draws the one with the most members, and then the most clusters."""

    def __init__(self, model: EpidemicModel) -> None:
        super().__init__(model)
        living, table = rows.living_rows(model), model._simulation.tables.contacts
        members = {k: table.layers[k].clusters.of[living] for k in table.clusters}
        sizes = {k: (int(np.count_nonzero(of)), len(np.unique(of[of > 0]))) for k, of in members.items()}
        self._layer = max(sizes, key=sizes.__getitem__)
        self._name = str(model._system.geography.layers[self._layer].feature)
        people, clusters = sizes[self._layer]
        self._share = max(_MOST_PEOPLE / max(people, 1), _FEWEST_CLUSTERS / max(clusters, 1))
        self._room: dict[float, int] = {}  # by cluster. It never shrinks, so that a death moves no box.
        self._corners = self._shapes = np.zeros((0, 2))
        self._seat = 1.0
        self._picked_row = np.zeros(0, np.int64)

    def pictures(self, result: Result, until: float, picked: Pick | None) -> list[Picture]:
        living, ids = rows.living_rows(self.model), rows.states_and_ids(self.model)[1]
        self._picked_row = living[ids == picked.person] if picked else living[:0]
        return super().pictures(result, until, picked)

    def _clusters_of(self, people: Longs) -> Floats:
        """The values of the feature as it is stored, and NaN for those in no cluster."""
        of = self.model._simulation.tables.contacts.layers[self._layer].clusters.of
        return np.where(of[people] > 0, self.model.population._stored(self._name, people), np.nan)

    def _positions(self, living: Longs) -> Floats:
        values = self._clusters_of(living)
        # The sample follows from a cluster's own value, so it stays the same as others come and go.
        is_drawn = values * _GOLDEN % 1 < self._share
        is_drawn |= np.isin(values, [*self._room, *self._clusters_of(self._picked_row)])
        drawn = np.flatnonzero(is_drawn)
        drawn = drawn[np.argsort(values[drawn], kind="stable")]
        clusters, firsts, sizes = np.unique(values[drawn], return_index=True, return_counts=True)
        needed = zip(clusters.tolist(), sizes.tolist(), strict=True)
        if grown := {each: size for each, size in needed if size > self._room.get(each, 0)}:
            self._room |= grown
            self._corners, self._shapes, self._seat = _packed(np.array(list(self._room.values())))
        numbers = {each: k for k, each in enumerate(self._room)}
        boxes = np.array([numbers[each] for each in clusters.tolist()], np.int64).repeat(sizes)
        across, down = np.divmod(np.arange(len(drawn)) - firsts.repeat(sizes), self._shapes[boxes, 1])
        points = np.full((len(living), 2), np.nan)
        points[drawn] = self._on_map(self._corners[boxes] + np.column_stack([across, down]) + 0.5)
        return points

    def _on_map(self, seats: Floats) -> Floats:
        return np.asarray((0, 1) + (seats + _GAP / 2) * self._seat * (1, -1))

    def _dot_radius(self, people: int) -> float:
        return 0.4 * self._seat

    def _blank(self, points: Floats) -> Picture:
        drawn = int(np.isfinite(points[:, 0]).sum())
        people = f"{drawn:,} people" if drawn == len(points) else f"{drawn:,} of the {len(points):,} people"
        picture = Picture("clusters", f"{people}, in a box for each {self._name}.", hint="Click one.")
        first, last = self._corners - _PADDING, self._corners + self._shapes + _PADDING
        picture.boxes("clusters", self._on_map(first).T, self._on_map(last).T, fill=_BOX)
        return picture

    def details(self, picked: Pick | None) -> Details | None:
        details, ids = super().details(picked), rows.states_and_ids(self.model)[1]
        if details is None or picked is None or picked.person not in ids:
            return details
        row, layers = rows.living_rows(self.model)[ids == picked.person], self.model._system.geography.layers
        met = [
            f"{(layers[k].names or [layers[k].feature])[-1]} {len(each.contacts(row)):,}"
            for k, each in self.model._simulation.tables.contacts.clusters.items()
        ]
        return dataclasses.replace(details, values=(*details.values, ("contacts", ", ".join(met))))


def _packed(sizes: Longs) -> tuple[Floats, Floats, float]:
    """Boxes in lines, like words on a square page: their corners and shapes in seats, and the width of a seat."""
    usual = math.ceil(math.sqrt(np.median(sizes)))
    heights = np.maximum(usual, np.floor(np.sqrt(sizes / 2)))
    shapes = np.column_stack([np.ceil(sizes / heights), np.minimum(heights, sizes)])
    width = math.sqrt(((shapes[:, 0] + _GAP) * (heights + _GAP)).sum()) + shapes[:, 0].mean() / 2
    corners, x, y, bottom = np.zeros_like(shapes), 0.0, 0.0, 0.0
    for k, (across, down) in enumerate((shapes + _GAP).tolist()):
        if x and x + across > width:
            x, y = 0.0, bottom
        corners[k], x, bottom = (x, y), x + across, max(bottom, y + down)
    return corners, shapes, 1 / max(float((corners + shapes + _GAP).max()), 12)

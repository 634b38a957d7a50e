"""Worlds in which each person is a dot."""

import itertools
import math

import numpy as np

from epimesa.app.views import maps, rows
from epimesa.app.views.colouring import Colouring
from epimesa.app.views.picture import Picture
from epimesa.app.views.view import Pick, View
from epimesa.compiled.struct import Floats, Longs
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.plotting.style import INK
from epimesa.results.result import Result
from epimesa.worlds.torus.columns import RADIUS, stored_positions

MOST_DISCS = 5000  # beyond which the dots are pixels of an image
HINT = "Click one to see their features."
_MOST_RADII = 20_000
_SHARE_DOTS = 2500
_PICKED_RADIUS = 0.016


class DotView(View):
    """A subclass says where the people are, and gives the picture that they are drawn on.

    Those whose position is NaN are left out.
    """

    rows_for = 100_000
    fill = 0.4  # a dot's radius, over the distance between dots that are spread evenly

    def _positions(self, living: Longs) -> Floats:
        raise NotImplementedError

    def _blank(self, points: Floats) -> Picture:
        raise NotImplementedError

    def pictures(self, result: Result, until: float, picked: Pick | None) -> list[Picture]:
        living, (codes, colouring) = rows.living_rows(self.model), self.codes()
        points = self._positions(living)
        picture = self._blank(points)
        picture.legend = colouring.key(np.bincount(codes, minlength=len(colouring.names)))
        drawn = np.isfinite(points[:, 0])
        self._draw(picture, *((points, codes) if drawn.all() else (points[drawn], codes[drawn])), colouring)
        if self.model._simulation.run.contacts.isolating:
            self._draw_isolated(picture, points, drawn)
        if picked:
            for position in np.flatnonzero(drawn & (rows.states_and_ids(self.model)[1] == picked.person)):
                self._draw_picked(picture, points, int(position))
        return [picture]

    def _draw_isolated(self, picture: Picture, points: Floats, drawn: np.ndarray) -> None:
        isolated = rows.are_isolated(self.model)
        ringed = np.flatnonzero(isolated & drawn)
        if len(ringed) > MOST_DISCS:
            picture.caption += " Too many are isolated to ring them."
            return
        radii = np.maximum(self._radii_of(ringed, int(drawn.sum())), maps.LARGE_DOT_RADIUS)
        width = round(float(np.clip(500 * radii.min(initial=1), 1.5, 5)), 1)
        picture.circles("isolated", points[ringed], radii, stroke=INK, stroke_width=width)
        key = {"name": "isolated", "colour": "white", "look": "ring", "fixed": True}
        picture.legend.append(key | {"count": f"{isolated.sum():,}"})

    def _radii_of(self, positions: Longs, people: int) -> Floats:
        """Of the dots at these positions among the living."""
        return np.full(len(positions), self._dot_radius(people))

    def _draw(self, picture: Picture, points: Floats, codes: Longs, colouring: Colouring) -> None:
        if len(points) > MOST_DISCS:
            picture.image("people", maps.dot_image(points, codes, colouring))
        else:
            draw_discs(picture, points, codes, colouring, self._dot_radius(len(points)))

    def _draw_picked(self, picture: Picture, points: Floats, position: int) -> None:
        picture.ring(points[position], max(_PICKED_RADIUS, 1.3 * self._dot_radius(len(points))))

    def _dot_radius(self, people: int) -> float:
        return self.fill / math.sqrt(max(people, 100))

    def pick(self, picture: int, x: float, y: float) -> Pick | None:
        points, ids = self._positions(rows.living_rows(self.model)), rows.states_and_ids(self.model)[1]
        return Pick(person=int(ids[maps.nearest(points, x, y)])) if np.isfinite(points).any() else None


def draw_discs(
    picture: Picture, points: Floats, codes: Longs, colouring: Colouring, radius: float | Floats
) -> None:
    for code in sorted(range(len(colouring.names)), key=colouring.on_top.__contains__):
        chosen, name, colour = codes == code, colouring.names[code], colouring.colours[code]
        if isinstance(radius, np.ndarray):
            picture.circles(name, points[chosen], radius[chosen], fill=colour)
        else:
            picture.discs(name, points[chosen], colour, radius)


class CrowdView(DotView):
    """Each person keeps a seat. Where only counts are kept, the dots show the states' shares."""

    fill = 0.33

    def __init__(self, model: EpidemicModel) -> None:
        super().__init__(model)
        self._seats = maps.sunflower(0)

    def _positions(self, living: Longs) -> Floats:
        needed = int(living.max(initial=-1)) + 1
        if needed > len(self._seats):
            # With room to spare, so that a growing crowd is not seated anew at every birth.
            self._seats = maps.sunflower(math.ceil(1.3 * needed) if len(self._seats) else needed)
        return self._seats[living]

    def _dot_radius(self, people: int) -> float:
        return super()._dot_radius(len(self._seats))

    def _blank(self, points: Floats) -> Picture:
        return Picture("crowd", f"{len(points):,} people.", hint=HINT)

    def pictures(self, result: Result, until: float, picked: Pick | None) -> list[Picture]:
        if self.has_rows:
            return super().pictures(result, until, picked)
        by_state, vaccinated = dict(self.model.counts), self.vaccinated.count() or 0
        if self.vaccinated.state:
            by_state[self.vaccinated.state] -= vaccinated
        counts = np.array([*by_state.values(), vaccinated])
        each = max(1, math.ceil(counts.sum() / _SHARE_DOTS))
        codes = np.repeat(np.arange(len(counts)), np.diff(np.cumsum(counts) // each, prepend=0))
        picture = Picture("crowd", f"{counts.sum():,} in all. Each dot stands for {each:,}.")
        self._draw(picture, self._positions(np.arange(len(codes))), codes, self.by_state())
        return [picture]

    def pick(self, picture: int, x: float, y: float) -> Pick | None:
        return super().pick(picture, x, y) if self.has_rows else None


class TorusView(DotView):
    fill = 0.14

    def _positions(self, living: Longs) -> Floats:
        points = np.column_stack([each[living] for each in stored_positions(self.model._simulation)])
        return points - np.floor(points)

    def _blank(self, points: Floats) -> Picture:
        radius = self.model.params[RADIUS]
        picture = Picture("torus", f"{len(points):,} people. ", hint="Click a dot.")
        if len(points) > MOST_DISCS and radius <= maps.LARGE_DOT_RADIUS:
            picture.caption += f"The radius of infection, {radius:g}, lies within a large dot."
            return picture
        spreading = {state for channel in self.model.disease.channels for state in channel.by}
        states = rows.states_and_ids(self.model)[0]
        sources = points[np.isin(states, [self.states.index(state) for state in spreading])]
        if len(sources) > _MOST_RADII:
            picture.caption += "Too many are infectious to draw the radius."
            return picture
        picture.caption += f"Pale discs: the radius of infection, {radius:g}."
        # A disc that crosses an edge comes back in at the other.
        copies = np.concatenate([sources + shift for shift in itertools.product((-1, 0, 1), repeat=2)])
        visible = copies[(np.abs(copies - 0.5) <= 0.5 + radius).all(axis=1)]
        colour = self.colours[min(spreading, key=self.states.index)] if spreading else "none"
        picture.discs("radius", visible, colour, radius, stroke_opacity=0.3)
        return picture

"""Worlds in which each person is a dot."""

import itertools
import math

import numpy as np

from epimesa.app.views import maps
from epimesa.app.views.picture import Picture
from epimesa.app.views.view import Pick, View
from epimesa.compiled.struct import Floats, Longs
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.result import Result
from epimesa.worlds.network.world import ContactNetwork
from epimesa.worlds.torus.columns import RADIUS, stored_positions

_MOST_DISCS = 5000  # beyond which the dots are pixels of an image
_MOST_RADII = 20_000
_LARGEST_CROWD = 100_000  # beyond which rows are not made just to be drawn
_SHARE_DOTS = 2500
_PICKED_RADIUS = 0.016
_HINT = "Click one to see their features."


class _DotView(View):
    """A subclass says where the people are."""

    name = ""
    fill = 0.4  # a dot's radius, over the distance between dots that are spread evenly

    def _positions(self, rows: Longs) -> Floats:
        raise NotImplementedError

    def _blank(self, points: Floats, states: Longs) -> Picture:
        raise NotImplementedError

    def _people(self) -> tuple[Floats, Longs, Longs]:
        """The positions, states and ids of the living."""
        simulation = self.model._simulation
        simulation.track()
        people = simulation.run.people
        rows = np.arange(people.used)[simulation.people_table.living()]
        return self._positions(rows), people.state[rows].astype(np.int64), people.ids[rows]

    def pictures(self, result: Result, until: float, picked: Pick | None) -> list[Picture]:
        points, states, ids = self._people()
        picture = self._blank(points, states)
        radius = self._draw(picture, points, states)
        for point in points[ids == picked.person] if picked else ():
            picture.ring(point, max(_PICKED_RADIUS, 1.3 * radius))
        return [picture]

    def _draw(self, picture: Picture, points: Floats, states: Longs) -> float:
        radius = self._dot_radius(len(points))
        if len(points) > _MOST_DISCS:
            picture.image(
                "people", maps.dot_image(points, states, list(self.colours.values()), self.infected)
            )
            return radius
        for code in sorted(range(len(self.states)), key=self.infected.__contains__):
            state = self.states[code]
            picture.discs(state, points[states == code], self.colours[state], radius)
        return radius

    def _dot_radius(self, people: int) -> float:
        return self.fill / math.sqrt(max(people, 100))

    def pick(self, picture: int, x: float, y: float) -> Pick | None:
        points, _, ids = self._people()
        return Pick(person=int(ids[maps.nearest(points, x, y)])) if len(ids) else None


class CrowdView(_DotView):
    """Each person keeps a seat. Where only counts are kept, the dots show the states' shares."""

    fill = 0.33

    def __init__(self, model: EpidemicModel) -> None:
        super().__init__(model)
        may_track = model._system.has_people and model._setup.track_agents is not False
        is_small = sum(model.counts.values()) <= _LARGEST_CROWD
        self._has_rows = model._simulation.tracked or (may_track and is_small)
        self._seats = maps.sunflower(0)

    def _positions(self, rows: Longs) -> Floats:
        needed = int(rows.max(initial=-1)) + 1
        if needed > len(self._seats):
            # With room to spare, so that a growing crowd is not seated anew at every birth.
            self._seats = maps.sunflower(math.ceil(1.3 * needed) if len(self._seats) else needed)
        return self._seats[rows]

    def _dot_radius(self, people: int) -> float:
        return super()._dot_radius(len(self._seats))

    def _blank(self, points: Floats, states: Longs) -> Picture:
        return Picture("crowd", f"{len(points):,} people.", hint=_HINT)

    def pictures(self, result: Result, until: float, picked: Pick | None) -> list[Picture]:
        if self._has_rows:
            return super().pictures(result, until, picked)
        counts = np.array(list(self.model.counts.values()))
        each = max(1, math.ceil(counts.sum() / _SHARE_DOTS))
        states = np.repeat(np.arange(len(counts)), np.diff(np.cumsum(counts) // each, prepend=0))
        picture = Picture("crowd", f"{counts.sum():,} in all. Each dot stands for {each:,}.")
        self._draw(picture, self._positions(np.arange(len(states))), states)
        return [picture]

    def pick(self, picture: int, x: float, y: float) -> Pick | None:
        return super().pick(picture, x, y) if self._has_rows else None


class TorusView(_DotView):
    fill = 0.14

    def _positions(self, rows: Longs) -> Floats:
        return np.column_stack([each[rows] for each in stored_positions(self.model._simulation)]) % 1

    def _blank(self, points: Floats, states: Longs) -> Picture:
        radius, system = self.model.params[RADIUS], self.model._system
        spreading = {state for channel in system.channels for state in channel.by}
        sources = points[np.isin(states, [self.states.index(state) for state in spreading])]
        picture = Picture("torus", f"{len(points):,} people. ", hint="Click a dot.")
        if len(points) > _MOST_DISCS and radius <= maps.LARGE_DOT_RADIUS:
            picture.caption += f"The radius of infection, {radius:g}, lies within a large dot."
            return picture
        if len(sources) > _MOST_RADII:
            picture.caption += "Too many are infectious to draw the radius."
            return picture
        picture.caption += f"Pale discs: the radius of infection, {radius:g}."
        # A disc that crosses an edge comes back in at the other.
        copies = np.concatenate([sources + shift for shift in itertools.product((-1, 0, 1), repeat=2)])
        visible = copies[(np.abs(copies - 0.5) <= 0.5 + radius).all(axis=1)]
        colour = self.colours[min(spreading, key=self.states.index)] if spreading else "none"
        picture.discs("radius", visible, colour, radius, opacity=0.3)
        return picture


class NetworkView(_DotView):
    fill = 0.24

    def __init__(self, model: EpidemicModel, world: ContactNetwork) -> None:
        super().__init__(model)
        size = len(world.nodes)
        self._points = maps.laid_out(world.graph, np.full(size, self._dot_radius(size)))
        self._links = maps.link_image(self._points, world._contacts)

    def _positions(self, rows: Longs) -> Floats:
        return self._points[rows]

    def _blank(self, points: Floats, states: Longs) -> Picture:
        caption = f"{len(points):,} people and their contacts."
        return Picture("network", caption, background=self._links, hint=_HINT)

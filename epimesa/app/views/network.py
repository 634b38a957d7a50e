"""A contact network: people sized by their number of contacts."""

import dataclasses

import numpy as np

from epimesa.app.views import maps, rows
from epimesa.app.views.colouring import Colouring
from epimesa.app.views.edges import Edges
from epimesa.app.views.people import MOST_DISCS, DotView, draw_discs
from epimesa.app.views.picture import Picture
from epimesa.app.views.view import Details, Pick
from epimesa.compiled.struct import Floats, Longs
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.plotting.style import INK, VERMILION
from epimesa.results.result import Result
from epimesa.worlds.network.world import ContactNetwork

_SMALLEST, _LARGEST_RADIUS = 0.55, 0.05  # times the mean dot, and as a share of the map
_MOST_HUBS = 300  # drawn over the image of a large network
_MOST_LINES = 3000  # of changing edges, beyond which they are an image
_LINK = "#c3c9d0"


class NetworkView(DotView):
    fill = 0.24

    def __init__(self, model: EpidemicModel, world: ContactNetwork) -> None:
        super().__init__(model)
        self._edges, self._size = Edges(model, world), len(world.nodes)
        self._size_by_degree()
        self._points = maps.laid_out(world.graph, self._radii)
        self._links = maps.link_image(self._points, self._edges.ends)  # empty while they are drawn as lines

    def _size_by_degree(self) -> None:
        size = self._size
        degrees = np.bincount(self._edges.ends.ravel(), minlength=size)
        scale = np.maximum(np.sqrt(degrees / degrees.mean()), _SMALLEST) if degrees.any() else np.ones(size)
        self._radii = np.minimum(self._dot_radius(size) * scale, _LARGEST_RADIUS)
        largest = np.argsort(degrees)[-_MOST_HUBS:]
        self._hubs = largest[self._radii[largest] > maps.LARGE_DOT_RADIUS]

    def pictures(self, result: Result, until: float, picked: Pick | None) -> list[Picture]:
        if self._edges.renew():
            ends = self._edges.ends
            self._links = maps.link_image(self._points, ends) if len(ends) > _MOST_LINES else ""
            if not self._edges.is_timed:
                self._size_by_degree()
        return super().pictures(result, until, picked)

    def _radii_of(self, positions: Longs, people: int) -> Floats:
        return self._radii[rows.living_rows(self.model)[positions]]

    def _positions(self, living: Longs) -> Floats:
        return self._points[living]

    def _blank(self, points: Floats) -> Picture:
        caption = f"{len(points):,} people, sized by their contacts."
        if self._edges.is_timed:
            caption = (
                f"{len(points):,} people, sized by all whom they ever meet. Lines: who met in the last step."
            )
        picture = Picture("network", caption, background=self._links, hint="Click one to see whom they meet.")
        if not self._links:
            ends, can_infect = self._edges.ends, self._can_infect()
            picture.links("links", self._points[ends[~can_infect]], _LINK, 1 if len(ends) > 600 else 2)
            picture.links("exposed links", self._points[ends[can_infect]], VERMILION, 1.6)
            picture.caption += " Red lines join the infectious to the susceptible."
        return picture

    def _can_infect(self) -> np.ndarray:
        """By edge, whichever way it is directed."""
        states = np.full(self._size, -1)
        states[rows.living_rows(self.model)] = rows.states_and_ids(self.model)[0]
        pairs = np.zeros((len(self.states) + 1,) * 2, bool)  # the last is for an empty node
        for channel in self.model.disease.channels:
            for state in channel.by:
                pairs[self.states.index(str(channel.source)), self.states.index(state)] = True
        return np.asarray((pairs | pairs.T)[tuple(states[self._edges.ends].T)])

    def _draw(self, picture: Picture, points: Floats, codes: Longs, colouring: Colouring) -> None:
        living, shown = rows.living_rows(self.model), np.ones(len(points), bool)
        if len(points) > MOST_DISCS:
            super()._draw(picture, points, codes, colouring)
            shown = np.isin(living, self._hubs)
        draw_discs(picture, points[shown], codes[shown], colouring, self._radii[living[shown]])

    def _contacts_of(self, row: int) -> Longs:
        """The rows of the living at the other ends, whichever way a contact is directed."""
        others = self._edges.ends[:, ::-1][self._edges.ends == row]
        return np.intersect1d(others, rows.living_rows(self.model))

    def _draw_picked(self, picture: Picture, points: Floats, position: int) -> None:
        row = int(rows.living_rows(self.model)[position])
        contacts = self._contacts_of(row)
        picture.spokes("contacts", self._points[row], self._points[contacts], INK, 0.08)
        picture.circles(
            "met", self._points[contacts], self._radii[contacts] + 0.002, stroke=INK, stroke_width=3
        )
        picture.ring(self._points[row], self._radii[row] + 0.008)

    def details(self, picked: Pick | None) -> Details | None:
        details, (states, ids) = super().details(picked), rows.states_and_ids(self.model)
        if details is None or picked is None or picked.person not in ids:
            return details
        living = rows.living_rows(self.model)
        is_contact = np.isin(living, self._contacts_of(int(living[ids == picked.person][0])))
        counts = zip(self.states, np.bincount(states[is_contact], minlength=len(self.states)), strict=True)
        by_state = ", ".join(f"{count} {state}" for state, count in counts if count)
        text = f"{is_contact.sum()} ({by_state})" if by_state else "0"
        return dataclasses.replace(details, values=(*details.values, ("contacts", text)))

"""Worlds of cities. They are drawn from the counts, unless the colours need people's rows."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from epimesa.app.views import maps, rows
from epimesa.app.views.colouring import Colouring
from epimesa.app.views.picture import SIDE, Axis, Picture, indexed_image, joined, thinned
from epimesa.app.views.view import Pick, View
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.plotting.style import INK
from epimesa.results.result import Result
from epimesa.worlds.cities import Cities

_MOST_TIMES = 400
SHADES = ["#ffffff", *(to_hex(each) for each in colormaps["Oranges"](np.linspace(0.1, 1, 63)))]
_AREA_OF_CITIES = 0.15
_LARGEST_CITY = 0.07
_HINT = "Click a city."


class PlacesView(View):
    """Of cities or of groups."""

    def _counts(self) -> tuple[np.ndarray, Colouring]:
        """By place and colour."""
        counts = self.model._simulation.counts
        if not (self.feature or self.vaccinated.are_followed):
            return counts, Colouring(list(self.states), list(self.colours.values()))
        codes, colouring = self.codes()
        shape = len(counts), len(colouring.names)
        cells = np.bincount(rows.places(self.model) * shape[1] + codes, minlength=math.prod(shape))
        return cells.reshape(shape), colouring


class ChainView(PlacesView):
    """The front's profile, and below it the infected by place and time."""

    def __init__(self, model: EpidemicModel, order: list[int]) -> None:
        super().__init__(model)
        self._order = np.array(order)
        self._along = Axis(-0.5, len(order) - 0.5, "city along the chain")
        self._top = 1.0

    def pictures(self, result: Result, until: float, picked: Pick | None) -> list[Picture]:
        pictures = [self._profile(), self._space_time(result, until)]
        if picked and picked.city is not None:
            at = np.flatnonzero(self._order == picked.city).repeat(2)
            for picture in pictures:
                picture.line("picked", at, [picture.y.low, picture.y.high], INK, 0.08)
        return pictures

    def _profile(self) -> Picture:
        by_city, colouring = self._counts()
        counts = by_city[self._order]
        if counts.max() > self._top:
            self._top = 1.25 * counts.max()
        picture = Picture("front", "The front now.", self._along, Axis(0, self._top, "people"), hint=_HINT)
        picture.legend, along = colouring.key(counts.sum(axis=0)), np.arange(len(counts))
        for name, colour, column in zip(colouring.names, colouring.colours, counts.T, strict=True):
            picture.line(name, along, column, colour, 0.11)
            picture.offer_on_hover(name, "now", colour, along, column)
        return picture

    def _space_time(self, result: Result, until: float) -> Picture:
        record = result._record
        reports = thinned(np.arange(len(record.times)), _MOST_TIMES)
        infected = record.counts[reports][:, :, self.infected].sum(axis=2)[::-1, self._order]
        most = max(infected.max(), 1)
        caption = f"The infected by city and time. The darkest is {most:,}."
        picture = Picture("space-time", caption, self._along, Axis(0, until, "time"))
        shades = np.ceil(infected / most * (len(SHADES) - 1))
        picture.image("infected", indexed_image(shades, SHADES), top=record.times[-1] / until)
        return picture

    def pick(self, picture: int, x: float, y: float) -> Pick | None:
        return Pick(city=int(self._order[np.clip(int(x * len(self._order)), 0, len(self._order) - 1)]))


class CityMapView(PlacesView):
    """A pie of the states for each city, whose area follows the number of people who are there now."""

    def __init__(self, model: EpidemicModel, world: Cities) -> None:
        super().__init__(model)
        sizes = np.maximum(model._simulation.counts.sum(axis=1), 1)
        self._scale = min(
            math.sqrt(_AREA_OF_CITIES / math.pi / sizes.sum()), _LARGEST_CITY / sizes.max() ** 0.5
        )
        self._points = maps.laid_out(world.graph, self._scale * np.sqrt(sizes))
        self._roads = maps.link_image(self._points, maps.link_ends(world._roads))

    def pictures(self, result: Result, until: float, picked: Pick | None) -> list[Picture]:
        counts, colouring = self._counts()
        people = counts.sum(axis=1)
        caption = f"{len(counts):,} cities, sized by the people in them now."
        picture, radii = (
            Picture("cities", caption, background=self._roads, hint=_HINT),
            self._scale * np.sqrt(people),
        )
        x, y = picture.units(*self._points.T)
        turns = np.cumsum(counts, axis=1) / np.maximum(people, 1)[:, None] * math.tau
        starts = np.column_stack([np.zeros(len(turns)), turns[:, :-1]])
        picture.legend = colouring.key(counts.sum(axis=0))
        for k, name in enumerate(colouring.names):
            slices = np.array([x, y, SIDE * radii, starts[:, k], turns[:, k]])[:, counts[:, k] > 0]
            picture.path(name, _wedges(*slices), fill=colouring.colours[k])
        if picked and picked.city is not None:
            picture.ring(self._points[picked.city], radii[picked.city] + 0.008)
        return [picture]

    def pick(self, picture: int, x: float, y: float) -> Pick | None:
        return Pick(city=maps.nearest(self._points, x, y))


def _wedges(x: np.ndarray, y: np.ndarray, radius: np.ndarray, start: np.ndarray, end: np.ndarray) -> str:
    """Slices of pie, clockwise from the top. Each has two arcs, so that neither is ever a whole circle."""
    first, middle, last = (
        (x + radius * np.sin(angle), y - radius * np.cos(angle)) for angle in (start, (start + end) / 2, end)
    )
    arc = "A%.1f %.1f 0 0 1 %.1f %.1f"
    return joined(
        f"M%.1f %.1fL%.1f %.1f{arc}{arc}Z", x, y, *first, radius, radius, *middle, radius, radius, *last
    )

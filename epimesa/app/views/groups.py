"""A world of groups: each group's states and attack rate, above the contact matrix."""

import numpy as np

from epimesa.app.views.cities import SHADES, PlacesView
from epimesa.app.views.picture import Axis, Picture, indexed_image
from epimesa.app.views.view import Details, Pick
from epimesa.compiled.struct import Floats
from epimesa.engine.geography import Mixing
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.plotting.style import INK
from epimesa.results.result import Result

_MOST_WITH_NUMBERS = 6
_MOST_CELLS = 200  # along a side of the matrix, beyond which a cell is the mean of neighbouring groups
_HEADROOM = 1.14  # for the numbers above the bars


class GroupsView(PlacesView):
    def __init__(self, model: EpidemicModel) -> None:
        super().__init__(model)
        geography = model._system.geography
        self._names = tuple(map(str, geography.labels or ()))
        self._along = Axis(-0.5, len(self._names) - 0.5, "group", names=self._names)
        self._layers = [each for each in geography.layers if each.mixing is Mixing.MATRIX]
        self._sizes = model._simulation.counts.sum(axis=1)
        self._most_contacts = 0.0  # it never falls, so that closing a setting makes its cells paler

    def pictures(self, result: Result, until: float, picked: Pick | None) -> list[Picture]:
        bars = self._bars(result)
        if picked and picked.city is not None:
            edges = picked.city + np.array([-0.48, -0.48, 0.48, 0.48])
            bars.line("picked", edges, [0, bars.y.high, bars.y.high, 0], INK, 0.08)
        return [bars, self._matrix()]

    def _bars(self, result: Result) -> Picture:
        counts, colouring = self._counts()
        rates, at = 100 * result.attack_rates.to_numpy(), np.arange(len(counts))
        known = np.isfinite(rates)
        shares = 100 * counts / np.maximum(counts.sum(axis=1), 1)[:, None]
        height = Axis(0, _HEADROOM * rates[known].max(initial=100), "% of the group")
        caption = "Each group now. The black bar is its attack rate so far."
        picture = Picture("groups", caption, self._along, height, hint="Click a group.")
        picture.legend, tops = colouring.key(counts.sum(axis=0)), shares.cumsum(axis=1)
        for name, colour, share, top in zip(
            colouring.names, colouring.colours, shares.T, tops.T, strict=True
        ):
            picture.boxes(name, (at - 0.42, top - share), (at + 0.12, top), fill=colour)
            picture.offer_on_hover(f"{name} %", "now", colour, at, share)
        at, rates = at[known], rates[known]
        picture.boxes("attack rate", (at + 0.17, 0 * rates), (at + 0.35, rates), fill=INK)
        picture.offer_on_hover("attack rate %", "now", INK, at, rates)
        for x, rate in zip(at, rates, strict=True) if len(counts) <= _MOST_WITH_NUMBERS else ():
            picture.label(x + 0.33, rate + 0.06 * height.high, f"{rate:.0f}%", INK)
        return picture

    def _contacts(self) -> Floats:
        """With the weights as they are now."""
        size = len(self._names)
        side = min(size, _MOST_CELLS)
        cell_of, sums = np.arange(size) * side // size, np.zeros((side, side))
        for layer in self._layers:
            assert layer.exposers is not None
            cells = cell_of[layer.exposers.rows], cell_of[layer.exposers.columns]
            np.add.at(sums, cells, layer.weight(self.model.params) * layer.exposers.weights)
        return sums / np.outer(*[np.bincount(cell_of)] * 2)

    def _matrix(self) -> Picture:
        contacts, along = self._contacts(), self._along
        most = self._most_contacts = max(self._most_contacts, contacts.max())
        has_numbers = len(contacts) <= _MOST_WITH_NUMBERS
        picture = Picture(
            "matrix",
            "The contacts of a person in each row, as weighted now."
            + f" The darkest is {most:.3g}." * (not has_numbers),
            Axis(along.low, along.high, "group of the contact", names=self._names),
            Axis(along.low, along.high, "person exposed", names=self._names),
        )
        shares = contacts / (most or 1)
        picture.image("contacts", indexed_image(np.ceil(shares[::-1] * (len(SHADES) - 1)), SHADES))
        for row, column in np.ndindex(contacts.shape) if has_numbers else ():
            number = f"{float(f'{contacts[row, column]:.2g}'):g}"
            picture.label(column, row, number, "white" if shares[row, column] > 0.6 else INK)
        return picture

    def pick(self, picture: int, x: float, y: float) -> Pick | None:
        return Pick(city=int(np.clip((y if picture else x) * len(self._names), 0, len(self._names) - 1)))

    def _city(self, place: int) -> Details:
        counts = zip(self.states, self.model._simulation.counts[place], strict=True)
        values = (*((state, f"{each:,}") for state, each in counts), ("at first", f"{self._sizes[place]:,}"))
        return Details(f"Group {self._names[place]}", values)

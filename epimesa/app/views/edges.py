"""The edges of a contact network as they are now, after any rewiring or by their timetable."""

import math

import numpy as np

from epimesa.app.views import maps
from epimesa.compiled.struct import Longs
from epimesa.engine.geography import Timetable
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.worlds.network.world import ContactNetwork


class Edges:
    """`ends` has a row for each pair that is joined. Before the first `renew`, timed contacts are all there."""

    def __init__(self, model: EpidemicModel, world: ContactNetwork) -> None:
        self._model, layers = model, model._system.geography.layers
        self._number = next(k for k, each in enumerate(layers) if each.graph is world._graph)
        self._timetable, contacts = layers[self._number].timetable, layers[self._number].contacts
        assert contacts is not None
        self.is_timed, self._edits = self._timetable is not None, 0
        self.ends = maps.link_ends(contacts)
        self._entries = np.column_stack([contacts.rows, contacts.columns]) if self.is_timed else self.ends

    def renew(self) -> bool:
        """Says whether they have changed."""
        model, before = self._model, self.ends
        table = model._simulation.tables.contacts
        if self._timetable:
            self.ends = self._entries[_met(self._timetable, max(model.t - model.report_every, 0), model.t)]
        elif table.edge_edits != self._edits:
            self.ends, self._edits = (
                maps.link_ends(table.edges[self._number][0].as_matrix()),
                table.edge_edits,
            )
        return self.ends is not before


def _met(timetable: Timetable, start: float, end: float) -> Longs:
    """The entries of the pairs that are in contact at some moment from `start` to `end`, once for each pair."""
    times, period = timetable.times, timetable.period
    start, span = start % period, end - start
    done = np.searchsorted(times, start, side="right")
    under_way = np.flatnonzero(np.bincount(timetable.forth[:done], timetable.changes[:done]) > 0)
    waits = np.where(times > start, times - start, times - start + period if period < math.inf else math.inf)
    return np.union1d(under_way, timetable.forth[(waits <= span) & (timetable.changes > 0)])

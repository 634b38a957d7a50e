"""A world's layers as the arrays that compiled code reads, and the changes that users make to them."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from epimesa.compiled.struct import Floats, Longs
from epimesa.disease.channels import Kind
from epimesa.disease.formula import TIME, Formula
from epimesa.engine import geography as worlds
from epimesa.engine.contacts import exposure, steps
from epimesa.engine.contacts.isolation import ROUNDING
from epimesa.engine.contacts.loads import KEPT_TICKS
from epimesa.engine.contacts.membership import Membership
from epimesa.engine.contacts.pairs import new_pairs
from epimesa.engine.contacts.rows import GrowingRows, rows_of
from epimesa.engine.contacts.state import Contacts, Layer, Loads, Switches
from epimesa.engine.geography import Mixing, SparseRows
from epimesa.engine.run import NONE, Run
from epimesa.engine.setup import Loop
from epimesa.engine.system import TIME_IN_STATE, System
from epimesa.support.memory import enlarged


class ContactTable:
    """The `Contacts` of a run. What is kept by row is laid out when people are tracked."""

    def __init__(self, system: System, run: Run, loop: Loop, number: Callable[[Formula], int]) -> None:
        self._system, self._run, geography = system, run, system.geography
        # A user's scheduler is shown true propensities, and pairs give only a bound.
        self._may_pair = loop.dt is None and loop.ask is None
        self.edge_edits = 0
        infects = np.array([channel.kind is Kind.INFECTION for channel in system.channels], bool)
        infections, places = int(infects.sum()), system.place_count
        self.layers = [
            Layer(number=k, mixing=each.mixing, switches=Switches())
            for k, each in enumerate(geography.layers)
        ]
        self.edges: dict[int, tuple[GrowingRows, GrowingRows]] = {}  # by layer: contacts and exposers
        self.clusters: dict[int, Membership] = {}
        for layer, following, given in zip(
            self.layers, [*self.layers[1:], None], geography.layers, strict=True
        ):
            self._lay_layer(layer, given, infections)
            if following is not None:
                layer.next = following
        self.struct = run.contacts = Contacts(
            layer_count=len(self.layers),
            first=self.layers[0],
            in_steps=loop.dt is not None,
            by_contact=geography.by_contact,
            has_graphs=bool(self.edges),
            has_clusters=bool(self.clusters),
            is_asked=geography.has(Mixing.ASKED),
            loads=_load_table(system, number),
            infection_count=infections,
            slot=np.where(infects, np.cumsum(infects) - 1, NONE),
        )
        self.struct.vary = bool(self.struct.loads.in_use and self.struct.loads.varies.any()) or any(
            layer.timetable for layer in geography.layers
        )
        if self.struct.in_steps:
            self.struct.assign(shared=np.zeros(infections * places), any_exposed=np.zeros(infections))
            self.struct.assign(infectious=np.zeros(places), prevalence=np.zeros(places))
        elif geography.has_groups:
            self.struct.watchers = rows_of(_watchers(geography))
        if not system.needs_rows:
            self.choose_methods(people_are_alike=False)

    def _lay_layer(self, layer: Layer, given: worlds.Layer, infections: int) -> None:
        if given.is_shared:
            layer.exposure = np.zeros(infections * self._system.place_count)
        if given.exposers is not None:
            layer.exposers = rows_of(given.exposers)
        if given.contacts is not None:
            exposers = GrowingRows(layer.exposers)
            contacts = exposers if given.contacts is given.exposers else GrowingRows(rows_of(given.contacts))
            self.edges[layer.number] = (contacts, exposers)
            layer.assign(
                contacts=contacts.struct, weighted=given.contacts.is_weighted or bool(given.timetable)
            )
        if timetable := given.timetable:
            arrays = {
                name: getattr(timetable, name) for name in ("times", "forth", "back", "weights", "changes")
            }
            layer.switches.assign(count=len(timetable.times), period=timetable.period, **arrays)
        if given.feature is not None:
            decoder = self._system.features[given.feature]
            self.clusters[layer.number] = Membership(layer, decoder, given.per_member, infections)

    def choose_methods(self, people_are_alike: bool) -> None:
        """Say which upkeep the layers need as things stand, and compile no other."""
        run, contacts, system = self._run, self.struct, self._system
        was_paired, is_exact = contacts.paired, not contacts.in_steps
        infects_own_kind = any(channel.source in channel.by for channel in system.channels)
        loads_vary = contacts.loads.in_use and bool(contacts.loads.varies.any())
        contacts.thinned = is_exact and (
            contacts.isolating or loads_vary or (infects_own_kind and contacts.has_clusters)
        )
        contacts.paired = people_are_alike and self._lay_pairs()
        has_sums = (contacts.has_graphs and not contacts.paired) or contacts.loads.in_use
        contacts.follow_people = contacts.has_clusters or (is_exact and has_sums)
        is_layered = run.mixing > Mixing.CAPACITY
        contacts.are_summed = contacts.in_steps and (
            is_layered or contacts.isolating or contacts.loads.in_use
        )
        run.stale |= was_paired
        self._link_methods()

    def _link_methods(self) -> None:
        run, contacts = self._run, self.struct
        is_exact = not (contacts.in_steps or contacts.paired)
        needed = {
            steps.expose: contacts.are_summed,
            exposure.layered_opportunities: is_exact and run.mixing > Mixing.CAPACITY,
            exposure.pick_exposed: is_exact and (contacts.by_contact or contacts.thinned),
            exposure.renew_contacts: is_exact and contacts.vary,
            exposure.withdraw: contacts.follow_people,
            exposure.contribute: contacts.follow_people,
            exposure.recount_contacts: contacts.follow_people,
        }
        run.assign(**{vars(method)["__name__"]: method for method, is_needed in needed.items() if is_needed})

    def _lay_pairs(self) -> bool:
        """Use a list of pairs for as long as there is one infection, with the same hazard along every edge."""
        system, contacts = self._system, self.struct
        infections = [channel for channel in system.channels if channel.kind is Kind.INFECTION]
        is_one_plain_graph = len(self.layers) == len(self.edges) == 1 and not self.layers[0].weighted
        is_unchanged = not (self.edge_edits or contacts.isolating or contacts.loads.in_use)
        if not (self._may_pair and is_one_plain_graph and is_unchanged and len(infections) == 1):
            return False
        (infection,) = infections
        if len(infection.by) != 1 or (infection.rate and infection.rate.reads(system.personal_names)):
            return False
        infectious, susceptible = map(system.states.index, (*infection.by, infection.source))
        edges = len(self.layers[0].contacts.other)
        contacts.pairs = new_pairs(infectious, susceptible, self._run.people.capacity, edges)
        return True

    def weights_for(self, params: Mapping[str, float]) -> list[float]:
        geography = self._system.geography
        per_head = 1 / max(geography.capacity.sum(), 1) if geography.mixing is Mixing.LAYERS else 1
        return [
            layer.weight(params) * (per_head if layer.mixing is Mixing.CAPACITY else 1)
            for layer in geography.layers
        ]

    def set_weights(self, weights: Sequence[float]) -> None:
        for layer, weight in zip(self.layers, weights, strict=True):
            layer.weight = weight
        if self.struct.loads.in_use:
            self.struct.loads.kept.fill(math.nan)

    def make_room(self, capacity: int) -> None:
        """Lay out what is kept by row. Isolations are kept; sums and clusters are the caller's to renew."""
        contacts, size = self.struct, capacity * self.struct.infection_count
        if contacts.by_contact:
            contacts.assign(exposure=np.zeros(size), exposers=np.zeros(size, np.int32))
        if contacts.has_graphs:
            contacts.at_risk = np.zeros(capacity + 1, np.int32)
        if contacts.loads.in_use:
            contacts.loads.amount = np.ones(size)
        for layer in self.layers:
            if layer.mixing == Mixing.ASKED:
                layer.exposure = contacts.exposure if self._run.mixing == Mixing.ASKED else np.zeros(size)
            if layer.mixing == Mixing.CLUSTERS:
                layer.clusters.of = enlarged(layer.clusters.of[:capacity], capacity)
        for part in [contacts, *self.layers] if contacts.isolating else ():
            part.isolated_until = enlarged(getattr(part, "isolated_until", np.zeros(0)), capacity)

    def rewind(self) -> None:
        """Go back to the time before any timed contact."""
        for layer in self.layers:
            if layer.switches.count:
                layer.switches.done, layer.contacts.weight = 0, np.zeros(len(layer.contacts.other))

    def isolate(self, rows: Longs, durations: Floats, layers: Sequence[int]) -> None:
        """A duration of zero ends all of a person's isolations, and any other adds one."""
        ends, freed = self._run.t + durations, rows[durations == 0]
        for until in (self.struct.isolated_until, *(self.layers[k].isolated_until for k in layers)):
            until[rows] = np.maximum(until[rows], ends)
        for until in (self.struct.isolated_until, *(each.isolated_until for each in self.layers)):
            until[freed] = 0.0

    def are_isolated(self, rows: Longs | slice, layer: int | None = None) -> np.ndarray:
        if not self.struct.isolating:
            return np.zeros(np.shape(self._run.people.state[rows]), bool)
        part = self.struct if layer is None else self.layers[layer]
        return np.asarray(part.isolated_until[rows] > self._run.t * ROUNDING)

    def set_edge(self, layer: int, source: int, target: int, weight: float) -> None:
        """A weight of zero removes it. In an undirected graph that holds both ways."""
        contacts, exposers = self.edges[layer]
        for rows, row, other in ((contacts, source, target), (exposers, target, source)):
            if weight:
                rows.put(row, other, weight)
            else:
                rows.remove(row, other)
        self.layers[layer].weighted |= weight not in (0, 1)
        self.edge_edits += 1

    def neighbours(self, layer: int, rows: Longs) -> Longs:
        """Those whom these people expose or are exposed to; with a timetable, those whom they have met so far."""
        timetable, found = self._system.geography.layers[layer].timetable, []
        for edges in dict.fromkeys(self.edges[layer]):
            entries = edges.entries(rows)
            if timetable:
                entries = entries[timetable.first_times[entries] <= self._run.t]
            found.append(edges.struct.other[entries])
        return np.concatenate(found).astype(np.int64)


def _load_table(system: System, number: Callable[[Formula], int]) -> Loads:
    if not system.loads:
        return Loads()
    given = [channel.by.get(state) for channel in system.channels for state in system.states]
    loads = [each if each in system.loads else None for each in given]
    others = [TIME, *system.group_names, *(name for name in system.personal_names if name != TIME_IN_STATE)]
    is_kept = np.array([bool(each and not each.reads(others)) for each in loads])
    return Loads(
        in_use=True,
        formula=[number(each) if each else NONE for each in loads],
        varies=[bool(each and each.reads([TIME, *system.clock_names])) for each in loads],
        kept_from=np.where(is_kept, KEPT_TICKS * (np.cumsum(is_kept) - 1), NONE),
        kept=np.full(KEPT_TICKS * is_kept.sum(), math.nan),
    )


def _watchers(geography: worlds.Geography) -> SparseRows:
    groups = len(geography.capacity)
    matrices = [
        layer.exposers for layer in geography.layers if layer.mixing is Mixing.MATRIX and layer.exposers
    ]
    if len(matrices) < len(geography.layers):
        pairs = np.arange(groups * groups)
    else:
        pairs = np.unique(
            np.concatenate([each.columns.astype(np.int64) * groups + each.rows for each in matrices])
        )
    return SparseRows.from_entries(groups, pairs // groups, pairs % groups, np.ones(len(pairs)))

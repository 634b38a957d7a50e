"""Exposures in a fixed step, in a world of layers. They are worked out afresh at the start of each."""

from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.machine import prefetch
from epimesa.engine.basics import pool_of, size_of
from epimesa.engine.channels.hazards import infectious_in
from epimesa.engine.contacts.clusters import sum_index
from epimesa.engine.contacts.isolation import ROUNDING, is_isolated, shedding_in
from epimesa.engine.contacts.loads import load_ahead, set_load
from epimesa.engine.contacts.shared import crowd_of
from epimesa.engine.contacts.state import Layer
from epimesa.engine.contacts.timetables import average_edges
from epimesa.engine.geography import Mixing
from epimesa.engine.people.pools import member
from epimesa.engine.people.weights import exposure_index, relative_infectiousness
from epimesa.engine.run import NONE, Request, Run

_LOOKAHEAD = 8


@inline
def _shedders(run: Run, channel: int, pool: int) -> int:
    """How many of a pool's people are in a state that is infectious."""
    place, state = divmod(pool, run.state_count)
    return run.counts[pool] if relative_infectiousness(run, place, channel, state) else 0


@kernel
def _average_loads(run: Run, channel: int, dt: float) -> None:
    for pool in range(run.place_count * run.state_count):
        for slot in range(_shedders(run, channel, pool)):
            row = member(run.people, pool, slot)
            set_load(run, channel, row, load_ahead(run, channel, row, dt))


@inline
def _infectious_at_large(run: Run, layer: Layer, place: int, channel: int) -> float:
    if not run.contacts.isolating:
        return infectious_in(run, run.counts, place, channel)
    total = 0.0
    for pool in range(pool_of(run, place, 0), pool_of(run, place + 1, 0)):
        for slot in range(_shedders(run, channel, pool)):
            total += shedding_in(run, layer, channel, member(run.people, pool, slot))
    return total


@kernel
def _add_shared(run: Run, layer: Layer, channel: int, is_first: bool) -> None:
    """What `shared_exposure` gives, for all places at once. Only isolation makes prevalence differ by layer."""
    contacts, offset, matrix = run.contacts, run.contacts.slot[channel] * run.place_count, layer.exposers
    prevalence, exposure = contacts.prevalence, 0.0
    for place in range(run.place_count if is_first or contacts.isolating else 0):
        contacts.infectious[place] = _infectious_at_large(run, layer, place, channel)
        prevalence[place] = contacts.infectious[place] / max(size_of(run, run.counts, place), 1)
    for place in range(run.place_count):
        first, end = crowd_of(run, place)
        if layer.mixing == Mixing.MATRIX:
            exposure = 0.0
            for k in range(matrix.start[place], matrix.end[place]):
                exposure += matrix.weight[k] * prevalence[matrix.other[k]]
            run.budget -= (matrix.end[place] - matrix.start[place]) // 16
        elif place == first:
            exposure, size = 0.0, 0
            for other in range(first, end):
                exposure, size = exposure + contacts.infectious[other], size + size_of(run, run.counts, other)
            exposure /= max(size, 1) if layer.mixing == Mixing.FREQUENCY else 1
        layer.exposure[offset + place] = exposure
        contacts.shared[offset + place] += layer.weight * exposure


@kernel
def _add_graph(run: Run, layer: Layer, channel: int) -> None:
    edges, exposure, offset = layer.contacts, run.contacts.exposure, exposure_index(run, channel, 0)
    is_plain = not (layer.weighted or run.contacts.isolating)
    for pool in range(run.place_count * run.state_count):
        shedders = _shedders(run, channel, pool)
        for slot in range(shedders):
            prefetch(edges.start, member(run.people, pool, min(slot + 2 * _LOOKAHEAD, shedders - 1)))
            prefetch(edges.end, member(run.people, pool, min(slot + 2 * _LOOKAHEAD, shedders - 1)))
            coming = member(run.people, pool, min(slot + _LOOKAHEAD, shedders - 1))
            prefetch(edges.other, edges.start[coming])
            prefetch(edges.other, edges.end[coming] - 1)
            prefetch(run.people.state, coming)
            row = member(run.people, pool, slot)
            amount = layer.weight * shedding_in(run, layer, channel, row)
            if is_plain:
                for edge in range(edges.start[row], edges.end[row]):
                    exposure[offset + edges.other[edge]] += amount
                continue
            for edge in range(edges.start[row], edges.end[row]):
                if not is_isolated(run, layer, edges.other[edge]):
                    exposure[offset + edges.other[edge]] += amount * edges.weight[edge]
        run.budget -= shedders


@kernel
def _add_clusters(run: Run, layer: Layer, channel: int) -> None:
    clusters, exposure, offset = layer.clusters, run.contacts.exposure, exposure_index(run, channel, 0)
    sums, most = clusters.shedding, 0.0
    for cluster in range(clusters.count):
        sums[sum_index(run, channel, cluster)] = 0.0
    for pool in range(run.place_count * run.state_count):
        for slot in range(_shedders(run, channel, pool)):
            row = member(run.people, pool, slot)
            amount = shedding_in(run, layer, channel, row)
            sums[sum_index(run, channel, clusters.of[row])] += amount
            most = max(most, amount)
    clusters.most[2 * run.contacts.slot[channel]] = most
    source, may_shed = run.channels.source[channel], False
    for place in range(run.place_count):
        may_shed |= relative_infectiousness(run, place, channel, source) > 0
    for row in range(run.people.used):
        cluster = clusters.of[row]
        others = sums[sum_index(run, channel, cluster)]
        if may_shed:
            others = max(others - shedding_in(run, layer, channel, row), 0.0)
        exposure[offset + row] += (
            layer.weight * clusters.share[cluster] * others * (not is_isolated(run, layer, row))
        )
    run.budget -= run.people.used // 16


@kernel
def _add_asked(run: Run, layer: Layer, channel: int) -> None:
    """The world has written its exposures, in the very array of the sums if it is the only layer."""
    is_alone, offset = run.mixing == Mixing.ASKED, exposure_index(run, channel, 0)
    for row in range(0 if is_alone and not run.contacts.isolating else run.people.used):
        own = 0.0 if is_isolated(run, layer, row) else layer.weight * layer.exposure[offset + row]
        run.contacts.exposure[offset + row] = own if is_alone else run.contacts.exposure[offset + row] + own


@kernel
def _add_layers(run: Run, channel: int) -> None:
    contacts, slot = run.contacts, run.contacts.slot[channel]
    any_exposed = contacts.is_asked
    for pool in range(run.place_count * run.state_count if contacts.by_contact or contacts.isolating else 0):
        any_exposed |= _shedders(run, channel, pool) > 0
    contacts.any_exposed[slot] = any_exposed
    for place in range(run.place_count):
        contacts.shared[slot * run.place_count + place] = 0.0
    if contacts.by_contact and not any_exposed:
        return
    for row in range(run.people.used if contacts.by_contact and run.mixing != Mixing.ASKED else 0):
        contacts.exposure[exposure_index(run, channel, row)] = 0.0
    layer, is_first = contacts.first, True
    for _ in range(contacts.layer_count):
        if layer.weight and layer.mixing <= Mixing.MATRIX:
            _add_shared(run, layer, channel, is_first)
            is_first = False
        elif layer.weight and layer.mixing == Mixing.GRAPH:
            _add_graph(run, layer, channel)
        elif layer.weight and layer.mixing == Mixing.CLUSTERS:
            _add_clusters(run, layer, channel)
        elif layer.weight:
            _add_asked(run, layer, channel)
        layer = layer.next


@entry
def expose(run: Run, dt: float) -> None:
    contacts, layer = run.contacts, run.contacts.first
    for _ in range(contacts.layer_count):
        if layer.switches.count:
            average_edges(run, layer, dt)
        layer = layer.next
    for channel in range(run.channels.with_rate if contacts.loads.in_use else 0):
        if contacts.slot[channel] != NONE:
            _average_loads(run, channel, dt)
    if contacts.is_asked:
        run.python(Request.EXPOSE, 0, 0)
    for channel in range(run.channels.with_rate):
        if contacts.slot[channel] != NONE:
            _add_layers(run, channel)


@inline
def exposure_of_all(run: Run, place: int, channel: int) -> float:
    """The factor of the exposure that all in the place share. Where people differ, the rest is their own."""
    contacts, slot = run.contacts, run.contacts.slot[channel]
    if contacts.by_contact or contacts.isolating:
        return run.exposure_scale[place] * contacts.any_exposed[slot]
    return run.exposure_scale[place] * contacts.shared[slot * run.place_count + place]


@kernel
def _shared_in_isolation(run: Run, place: int, channel: int, row: int) -> float:
    layer, total = run.contacts.first, 0.0
    for _ in range(run.contacts.layer_count):
        if layer.weight and layer.mixing <= Mixing.MATRIX and not is_isolated(run, layer, row):
            total += layer.weight * layer.exposure[run.contacts.slot[channel] * run.place_count + place]
        layer = layer.next
    return total


@inline
def own_exposures(run: Run, place: int, channel: int, row: int) -> tuple[float, float]:
    """The rest of a person's exposure: from the shared layers, and from their own contacts."""
    contacts = run.contacts
    if contacts.slot[channel] == NONE or not (contacts.by_contact or contacts.isolating):
        return 1.0, 0.0
    own = contacts.exposure[exposure_index(run, channel, row)] if contacts.by_contact else 0.0
    if contacts.isolating and contacts.isolated_until[row] > run.t * ROUNDING:
        return _shared_in_isolation(run, place, channel, row), own
    return contacts.shared[contacts.slot[channel] * run.place_count + place], own

"""An infection's hazard in exact time, in a world of layers: adding them up, and keeping the sums up to date.

The sums count the isolated, and count a changing load at its bound. An infection is then only a proposal:
its infector is drawn, and it is rejected if either of the two is isolated, or in proportion to the load.
"""

from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.random import uniform
from epimesa.compiled.struct import Longs
from epimesa.engine.basics import place_of, pool_of
from epimesa.engine.channels.hazards import pool_weight
from epimesa.engine.contacts.clusters import cluster_pairs, count_member, empty_sums, exposed_member, regroup
from epimesa.engine.contacts.graphs import ask_neighbours, tell_neighbours
from epimesa.engine.contacts.infectors import choose_infector, choose_layer
from epimesa.engine.contacts.isolation import is_isolated
from epimesa.engine.contacts.loads import TICKS_AHEAD, load_ahead, set_load, sheds_now
from epimesa.engine.contacts.shared import shared_exposure
from epimesa.engine.contacts.timetables import make_switches, switch_time
from epimesa.engine.geography import Mixing
from epimesa.engine.people.pools import member, pick_from
from epimesa.engine.people.weights import exposure_index, shedding
from epimesa.engine.run import NONE, Run


@kernel
def _parts(run: Run, counts: Longs, sizes: Longs, place: int, channel: int) -> tuple[float, float, float]:
    """What the shared layers, the graphs and the clusters add. Each place proposes for the clusters of all."""
    channels, pool = run.channels, pool_of(run, place, run.channels.source[channel])
    if counts[pool] == 0:
        return 0.0, 0.0, 0.0
    layer, shared, in_clusters = run.contacts.first, 0.0, 0.0
    for _ in range(run.contacts.layer_count):
        if layer.mixing == Mixing.CLUSTERS:
            in_clusters += layer.weight * cluster_pairs(run, layer, channel)
        elif layer.mixing <= Mixing.MATRIX and layer.weight:
            shared += layer.weight * shared_exposure(run, layer, counts, sizes, place, channel)
        layer = layer.next
    on_graphs = (
        pool_weight(run, counts, channels.exposed_lane[channel], pool) if run.contacts.has_graphs else 0.0
    )
    return shared * pool_weight(run, counts, channels.lane[channel], pool), on_graphs, in_clusters


@entry
def layered_opportunities(run: Run, counts: Longs, sizes: Longs, place: int, channel: int) -> float:
    shared, on_graphs, in_clusters = _parts(run, counts, sizes, place, channel)
    return run.exposure_scale[place] * (shared + on_graphs + in_clusters)


@kernel
def _pick_by_contact(run: Run, place: int, channel: int) -> int:
    pool = pool_of(run, place, run.channels.source[channel])
    shared, on_graphs, in_clusters = _parts(run, run.counts, run.counts, place, channel)
    point = uniform(run.who) * (shared + on_graphs + in_clusters)
    if point < shared + on_graphs:
        lane = run.channels.lane[channel] if point < shared else run.channels.exposed_lane[channel]
        return pick_from(run, run.who, lane, pool)
    layer, passed = run.contacts.first, shared + on_graphs
    for _ in range(run.contacts.layer_count):
        passed += (
            layer.weight * cluster_pairs(run, layer, channel) if layer.mixing == Mixing.CLUSTERS else 0.0
        )
        if point < passed:
            row = exposed_member(run, layer, channel)
            return row if row != NONE and place_of(run, row) == place else NONE
        layer = layer.next
    return NONE


@entry
def pick_exposed(run: Run, place: int, channel: int) -> int:
    """Who is infected; none if the proposal is rejected."""
    contacts = run.contacts
    if contacts.by_contact:
        row = _pick_by_contact(run, place, channel)
    else:
        pool = pool_of(run, place, run.channels.source[channel])
        row = pick_from(run, run.who, run.channels.lane[channel], pool)
    if row == NONE or not contacts.thinned:
        return row
    layer = choose_layer(run, channel, row)
    infector = contacts.chosen_infector = choose_infector(run, layer, channel, row)
    if infector == NONE or (infector == row and layer.mixing == Mixing.CLUSTERS):
        return NONE
    if is_isolated(run, layer, row) or is_isolated(run, layer, infector):
        return NONE
    return row if sheds_now(run, channel, infector) else NONE


@kernel
def _count_person(run: Run, row: int, sign: int, reweigh: bool) -> None:
    layer = run.contacts.first
    for _ in range(run.contacts.layer_count):
        if layer.mixing == Mixing.CLUSTERS:
            count_member(run, layer, row, sign)
        for channel in range(run.channels.with_rate if layer.mixing == Mixing.GRAPH else 0):
            amount = 0.0 if run.contacts.slot[channel] == NONE else shedding(run, channel, row)
            if amount:
                tell_neighbours(run, layer, channel, row, sign * amount, reweigh)
        layer = layer.next


@inline
def _take_loads(run: Run, row: int, reweigh: bool) -> None:
    for channel in range(run.channels.with_rate if run.contacts.loads.in_use else 0):
        if run.contacts.slot[channel] != NONE and reweigh:
            set_load(run, channel, row, load_ahead(run, channel, row, 0.0))
        elif run.contacts.slot[channel] != NONE:
            run.contacts.loads.amount[exposure_index(run, channel, row)] = load_ahead(run, channel, row, 0.0)


@entry
def withdraw(run: Run, row: int) -> None:
    """Take a person out of all sums, before their state, place or features change."""
    if not run.contacts.in_steps:
        _count_person(run, row, -1, True)


@entry
def contribute(run: Run, row: int, may_change_cluster: bool) -> None:
    """Put a person into the sums again, after the change."""
    contacts, layer = run.contacts, run.contacts.first
    for _ in range(contacts.layer_count if may_change_cluster else 0):
        if layer.mixing == Mixing.CLUSTERS:
            regroup(run, layer, row)
        layer = layer.next
    if contacts.in_steps or run.people.state[row] == NONE:
        return
    _take_loads(run, row, True)
    _count_person(run, row, 1, True)
    if contacts.has_graphs:
        ask_neighbours(run, row)


@entry
def reexpose(run: Run, row: int) -> None:
    """Follow a change to the edges that lead to this person."""
    ask_neighbours(run, row)


@entry
def recount_contacts(run: Run) -> None:
    """Work out all sums afresh. The lanes are left to the caller."""
    contacts, layer = run.contacts, run.contacts.first
    if contacts.in_steps:
        return
    contacts.loads.bounded_until = run.t
    for k in range(contacts.infection_count * run.people.capacity if contacts.has_graphs else 0):
        contacts.exposure[k], contacts.exposers[k] = 0.0, 0
    for _ in range(contacts.layer_count):
        if layer.mixing == Mixing.CLUSTERS:
            empty_sums(run, layer)
        layer = layer.next
    for row in range(run.people.used):
        if run.people.state[row] != NONE:
            _take_loads(run, row, False)
            _count_person(run, row, 1, False)


@kernel
def _renew_loads(run: Run, channel: int, pool: int) -> None:
    for slot in range(run.people.pool_size[pool]):
        row = member(run.people, pool, slot)
        bound = load_ahead(run, channel, row, 0.0)
        if bound != run.contacts.loads.amount[exposure_index(run, channel, row)]:
            _count_person(run, row, -1, True)
            set_load(run, channel, row, bound)
            _count_person(run, row, 1, True)


@entry
def renew_contacts(run: Run) -> None:
    """At the start of a window: switch the edges that are due, end it at the next, and bound the loads."""
    contacts, layer = run.contacts, run.contacts.first
    for _ in range(contacts.layer_count):
        if layer.switches.count:
            make_switches(run, layer, run.t)
            run.window_end = min(run.window_end, switch_time(layer.switches, layer.switches.done))
        layer = layer.next
    loads = contacts.loads
    if loads.in_use and run.t >= loads.bounded_until:
        loads.bounded_until = run.t + TICKS_AHEAD * run.resolution
        for k in range(run.channels.with_rate * run.state_count):
            for place in range(run.place_count if loads.varies[k] else 0):
                _renew_loads(run, k // run.state_count, pool_of(run, place, k % run.state_count))
    if loads.in_use:
        run.window_end = min(run.window_end, loads.bounded_until)

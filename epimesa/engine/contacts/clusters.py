"""Layers of clusters, in which each member is a contact of every other.

A cluster keeps the sum of its members' shedding and the sum of their risks. Their product is its hazard,
so a change of state costs the same in a school as in a household.
"""

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.random import Stream, below, uniform
from epimesa.compiled.sumtree import tree_pick, tree_set, tree_total, tree_weight
from epimesa.engine.contacts.isolation import shedding_in
from epimesa.engine.contacts.state import Layer
from epimesa.engine.people.weights import risk, shedding
from epimesa.engine.run import NONE, Request, Run

# In a cluster up to this size, going through the members is quicker than trying some at random.
_SMALL = 8


@inline
def sum_index(run: Run, channel: int, cluster: int) -> int:
    return cluster * run.contacts.infection_count + run.contacts.slot[channel]


@inline
def _tree(run: Run, layer: Layer, channel: int) -> int:
    return 2 * layer.clusters.count * run.contacts.slot[channel]


@inline
def cluster_pairs(run: Run, layer: Layer, channel: int) -> float:
    """The pairs of an infectious and a susceptible member, each counted with its shedding and risk."""
    return tree_total(layer.clusters.trees, _tree(run, layer, channel))


@inline
def _risk(run: Run, channel: int, row: int) -> float:
    return risk(run, channel, row) if run.people.state[row] == run.channels.source[channel] else 0.0


@kernel
def _reweigh(run: Run, layer: Layer, cluster: int) -> None:
    clusters = layer.clusters
    for channel in range(run.channels.with_rate):
        if run.contacts.slot[channel] != NONE:
            k, tree = sum_index(run, channel, cluster), _tree(run, layer, channel)
            weight = clusters.shedding[k] * clusters.risk[k] * clusters.share[cluster]
            if weight != tree_weight(clusters.trees, tree, clusters.count, cluster):
                tree_set(clusters.trees, tree, clusters.count, cluster, weight)


@kernel
def count_member(run: Run, layer: Layer, row: int, sign: int) -> None:
    """Add a person to their cluster's sums, or take them out. Counting them brings a sum back to exactly zero."""
    clusters, cluster = layer.clusters, layer.clusters.of[row]
    if cluster == 0:
        return
    has_pairs = False  # whether the person is in any, so that the cluster's weight changes
    for channel in range(run.channels.with_rate):
        slot = run.contacts.slot[channel]
        if slot == NONE:
            continue
        k, shed, taken = (
            sum_index(run, channel, cluster),
            shedding(run, channel, row),
            _risk(run, channel, row),
        )
        if shed == 0 and taken == 0:
            continue
        clusters.shedders[k] += sign * (shed > 0)
        clusters.shedding[k] = max(clusters.shedding[k] + sign * shed, 0.0) * (clusters.shedders[k] > 0)
        clusters.at_risk[k] += sign * (taken > 0)
        clusters.risk[k] = max(clusters.risk[k] + sign * taken, 0.0) * (clusters.at_risk[k] > 0)
        clusters.most[2 * slot] = max(clusters.most[2 * slot], shed)
        clusters.most[2 * slot + 1] = max(clusters.most[2 * slot + 1], taken)
        has_pairs |= (shed > 0 and (taken > 0 or clusters.at_risk[k] > 0)) or (
            taken > 0 and clusters.shedders[k] > 0
        )
    if has_pairs:
        _reweigh(run, layer, cluster)


@kernel
def empty_sums(run: Run, layer: Layer) -> None:
    clusters, infections = layer.clusters, run.contacts.infection_count
    for k in range(clusters.count * infections):
        clusters.shedding[k] = clusters.risk[k] = clusters.trees[2 * k] = clusters.trees[2 * k + 1] = 0.0
        clusters.shedders[k] = clusters.at_risk[k] = 0
    for k in range(2 * infections):
        clusters.most[k] = 0.0


@kernel
def regroup(run: Run, layer: Layer, row: int) -> None:
    """Have Python list a person in the cluster that their feature names, or in none if they are dead."""
    former, count = layer.clusters.of[row], layer.clusters.count
    run.python(Request.CLUSTER, layer.number, row)
    if run.contacts.in_steps:
        return
    _reweigh(run, layer, former)
    _reweigh(run, layer, layer.clusters.of[row])
    for cluster in range(count if layer.clusters.count != count else 0):  # the trees are new
        _reweigh(run, layer, cluster)


@inline
def _weight(run: Run, layer: Layer, channel: int, row: int, is_infector: bool) -> float:
    return shedding_in(run, layer, channel, row) if is_infector else _risk(run, channel, row)


@kernel
def _pick_member(
    run: Run, stream: Stream, layer: Layer, channel: int, cluster: int, is_infector: bool, but: int
) -> int:
    members = layer.contacts
    first, size = members.start[cluster], members.end[cluster] - members.start[cluster]
    most = layer.clusters.most[2 * run.contacts.slot[channel] + (0 if is_infector else 1)]
    for _ in range(size // 2 if size > _SMALL else 0):
        row = members.other[first + below(stream, size)]
        if row != but and uniform(stream) * most < _weight(run, layer, channel, row, is_infector):
            return row
    chosen, total = NONE, 0.0
    for k in range(first, first + size):
        row = members.other[k]
        weight = 0.0 if row == but else _weight(run, layer, channel, row, is_infector)
        total += weight
        if weight > 0 and uniform(stream) * total < weight:
            chosen = row
    run.budget -= size
    return chosen


@kernel
def exposed_member(run: Run, layer: Layer, channel: int) -> int:
    """A susceptible member of any cluster, in proportion to their hazard there."""
    clusters, point = layer.clusters, uniform(run.who) * cluster_pairs(run, layer, channel)
    cluster = tree_pick(clusters.trees, _tree(run, layer, channel), clusters.count, point)
    return _pick_member(run, run.who, layer, channel, cluster, False, NONE)


@kernel
def cluster_exposure(run: Run, layer: Layer, channel: int, row: int) -> float:
    """Exact time counts a person's own shedding, and rejects it later."""
    cluster = layer.clusters.of[row]
    own = shedding_in(run, layer, channel, row) if run.contacts.in_steps else 0.0
    total = layer.clusters.shedding[sum_index(run, channel, cluster)]
    return layer.clusters.share[cluster] * max(total - own, 0.0)


@kernel
def infectious_member(run: Run, layer: Layer, channel: int, row: int) -> int:
    but = row if run.contacts.in_steps else NONE
    return _pick_member(run, run.infector, layer, channel, layer.clusters.of[row], True, but)

"""Lists of the people in each pool, so that picking one takes constant time.

All lists share one array. Beside it, each *lane* holds a sum tree for each pool, over weights that
make some people likelier to be picked than others.
"""

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.machine import prefetch
from epimesa.compiled.random import Stream, below, uniform
from epimesa.compiled.sumtree import tree_pick, tree_set, tree_store, tree_sum, tree_total, tree_weight
from epimesa.engine.basics import place_of, pool_of
from epimesa.engine.people.state import People
from epimesa.engine.people.weights import lane_weight
from epimesa.engine.run import NONE, Run

_SMALLEST_POOL = 4
_DEEP_LEVELS = 4
_LOOKAHEAD = 4


def members_needed(rows: int, pools: int) -> int:
    """The length of an array in which `pack` always finds room."""
    return 3 * rows + _SMALLEST_POOL * pools


@inline
def only_lists_change(run: Run) -> bool:
    """Whether a change of state touches no clock, weight, neighbour or record of the person."""
    people = run.people
    has_clocks_or_weights = people.timed or people.mortal or people.lane_count > 0
    has_contacts = run.contacts.paired or run.contacts.follow_people or run.contacts.thinned
    return not (has_clocks_or_weights or has_contacts or run.cases.on or run.changes.on)


@inline
def member(people: People, pool: int, slot: int) -> int:
    return people.members[people.pool_start[pool] + slot]


@inline
def fetch_row(run: Run, row: int) -> None:
    """Ask memory for all of a person's columns at once, instead of waiting for one after another."""
    people = run.people
    prefetch(people.state, row)
    prefetch(people.slot, row)
    prefetch(people.entered, row)
    if people.timed or people.mortal:
        prefetch(people.stage_length, row)
        prefetch(people.stage_exit, row)
        prefetch(people.calendar.due, row)
    if people.mortal:
        prefetch(people.born, row)
        prefetch(people.lifespan, row)
    if run.has_roads:
        prefetch(people.place, row)


@inline
def room(people: People, pool: int) -> int:
    return people.pool_start[pool + 1] - people.pool_start[pool]


@inline
def lane_tree(people: People, lane: int, pool: int) -> int:
    return lane * people.lane_size + 2 * people.pool_start[pool]


@inline
def pick_from(run: Run, stream: Stream, lane: int, pool: int) -> int:
    people = run.people
    if lane == NONE:
        return member(people, pool, below(stream, people.pool_size[pool]))
    tree = lane_tree(people, lane, pool)
    point = uniform(stream) * tree_total(people.lanes, tree)
    return member(people, pool, tree_pick(people.lanes, tree, room(people, pool), point))


@inline
def _in_lane(run: Run, lane: int, state: int) -> bool:
    return run.people.lane_states[lane * run.state_count + state] != 0


@inline
def _seat(people: People, pool: int, slot: int, row: int) -> None:
    people.members[people.pool_start[pool] + slot] = row
    people.slot[row] = slot


@inline
def weigh(run: Run, lane: int, row: int) -> None:
    """Bring one person's weight in a lane up to date."""
    people = run.people
    if _in_lane(run, lane, people.state[row]):
        pool = pool_of(run, place_of(run, row), people.state[row])
        tree, weight = lane_tree(people, lane, pool), lane_weight(run, lane, row)
        tree_set(people.lanes, tree, room(people, pool), people.slot[row], weight)


@inline
def fetch_weight(run: Run, lane: int, pool: int, row: int) -> None:
    """Ask memory for the deep levels of the tree that `weigh` will climb."""
    people = run.people
    leaf = room(people, pool) + people.slot[row]
    for level in range(_DEEP_LEVELS):
        prefetch(people.lanes, lane_tree(people, lane, pool) + (leaf >> level))


@kernel
def weigh_everybody(run: Run) -> None:
    people = run.people
    for lane in range(people.lane_count):
        for pool in range(run.place_count * run.state_count):
            if _in_lane(run, lane, pool % run.state_count):
                tree, leaves = lane_tree(people, lane, pool), room(people, pool)
                for slot in range(leaves):
                    taken = slot < people.pool_size[pool]
                    weight = lane_weight(run, lane, member(people, pool, slot)) if taken else 0.0
                    tree_store(people.lanes, tree, leaves, slot, weight)
                tree_sum(people.lanes, tree, leaves)


@kernel
def _share_out_room(run: Run) -> None:
    people = run.people
    pools = run.place_count * run.state_count
    for place in range(run.place_count):
        residents = 0
        for state in range(run.state_count):
            residents += people.pool_size[pool_of(run, place, state)]
        for state in range(run.state_count):
            pool = pool_of(run, place, state)
            spare = residents // run.state_count + people.capacity // pools
            people.pool_start[pool + 1] = (
                people.pool_start[pool] + people.pool_size[pool] + spare + _SMALLEST_POOL
            )


@kernel
def make_room(run: Run) -> None:
    """`pack` for lists without lanes, which can be slid along whole: all to the left, then each to its start."""
    people, members = run.people, run.people.members
    pools, end = run.place_count * run.state_count, 0
    for pool in range(pools):
        start, size = people.pool_start[pool], people.pool_size[pool]
        for slot in range(size):
            members[end + slot] = members[start + slot]
        end += size
    _share_out_room(run)
    for pool in range(pools - 1, -1, -1):
        start, size = people.pool_start[pool], people.pool_size[pool]
        end -= size
        for slot in range(size - 1, -1, -1):
            members[start + slot] = members[end + slot]


@kernel
def pack(run: Run) -> None:
    """Lay the lists out afresh from the people's slots, with room for each pool to grow."""
    people = run.people
    _share_out_room(run)
    for row in range(people.used):
        if people.state[row] != NONE:
            _seat(people, pool_of(run, place_of(run, row), people.state[row]), people.slot[row], row)
    weigh_everybody(run)


@inline
def join(run: Run, row: int) -> None:
    """List a person in the pool of their place and state."""
    people = run.people
    pool = pool_of(run, place_of(run, row), people.state[row])
    _seat(people, pool, people.pool_size[pool], row)
    people.pool_size[pool] += 1
    for lane in range(people.lane_count):
        weigh(run, lane, row)
    if people.pool_size[pool] < room(people, pool):
        return
    if people.lane_count:
        pack(run)
    else:
        make_room(run)


@inline
def leave(run: Run, row: int) -> None:
    """Take a person off their list; the last on it fills the gap."""
    people = run.people
    pool, slot = pool_of(run, place_of(run, row), people.state[row]), people.slot[row]
    last = people.pool_size[pool] - 1
    people.pool_size[pool] = last
    if slot != last:
        _seat(people, pool, slot, member(people, pool, last))
        prefetch(people.slot, member(people, pool, max(last - _LOOKAHEAD, 0)))
    for lane in range(people.lane_count):
        if _in_lane(run, lane, people.state[row]):
            tree, leaves = lane_tree(people, lane, pool), room(people, pool)
            tree_set(people.lanes, tree, leaves, slot, tree_weight(people.lanes, tree, leaves, last))
            tree_set(people.lanes, tree, leaves, last, 0.0)


@inline
def change_pool(run: Run, row: int, source: int, slot: int, target: int) -> None:
    """`leave` and `join` in one, for people in no lane. It reads no column, so many can wait for memory at once."""
    people = run.people
    sizes = people.pool_size
    sizes[source] -= 1
    _seat(people, source, slot, member(people, source, sizes[source]))
    _seat(people, target, sizes[target], row)
    sizes[target] += 1
    if sizes[target] == room(people, target):
        make_room(run)


@inline
def swap(run: Run, pool: int, slot: int, other_slot: int) -> None:
    people = run.people
    row, other = member(people, pool, slot), member(people, pool, other_slot)
    _seat(people, pool, slot, other)
    _seat(people, pool, other_slot, row)
    for lane in range(people.lane_count):
        weigh(run, lane, row)
        weigh(run, lane, other)

"""The quick way to infect in exact time, on an unchanging graph where every contact is as risky as any other.

A list holds the pairs of an infectious and a susceptible neighbour. It is not updated when either of them
changes state: a pair that has lapsed is dropped when it is drawn, and nothing happens. That is exact, by
thinning, and each pair is dropped just once. So a recovery visits no neighbours, and no sums are kept.
"""

import numpy as np

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.machine import prefetch
from epimesa.compiled.random import below
from epimesa.engine.contacts.state import Pairs
from epimesa.engine.people.pools import fetch_row
from epimesa.engine.run import NONE, Run

_DRAWS_AHEAD = 16
_MOST_PAIRS = 2**53


def new_pairs(infectious: int, susceptible: int, rows: int, edges: int) -> Pairs:
    # There is room for a live pair on every edge, and for enough lapsed ones to make sweeping rare.
    capacity = edges + edges // 4 + 1
    return Pairs(
        infectious=infectious,
        susceptible=susceptible,
        capacity=capacity,
        infector=np.zeros(capacity, np.int32),
        infectee=np.zeros(capacity, np.int32),
        listed=np.zeros(capacity, np.int64),
        changed=np.zeros(rows, np.int64),
        draws=np.zeros(_DRAWS_AHEAD, np.int64),
    )


@inline
def _is_live(pairs: Pairs, k: int) -> bool:
    return max(pairs.changed[pairs.infector[k]], pairs.changed[pairs.infectee[k]]) <= pairs.listed[k]


@inline
def _drop(pairs: Pairs, k: int) -> None:
    last = pairs.count = pairs.count - 1
    pairs.infector[k], pairs.infectee[k] = pairs.infector[last], pairs.infectee[last]
    pairs.listed[k] = pairs.listed[last]


@kernel
def _sweep(pairs: Pairs) -> None:
    for k in range(pairs.count - 1, -1, -1):
        if not _is_live(pairs, k):
            _drop(pairs, k)


@inline
def _list_if(pairs: Pairs, infector: int, infectee: int, wanted: bool) -> None:
    if pairs.count == pairs.capacity:
        _sweep(pairs)
    k = pairs.count
    pairs.infector[k], pairs.infectee[k], pairs.listed[k] = infector, infectee, pairs.clock
    pairs.count += wanted


@kernel
def _list_as_infector(run: Run, row: int) -> None:
    contacts, pairs = run.contacts.first.contacts, run.contacts.pairs
    for edge in range(contacts.start[row], contacts.start[row + 1]):
        neighbour = contacts.other[edge]
        _list_if(pairs, row, neighbour, run.people.state[neighbour] == pairs.susceptible)
    run.budget -= contacts.start[row + 1] - contacts.start[row]


@kernel
def _list_as_infectee(run: Run, row: int) -> None:
    exposers, pairs = run.contacts.first.exposers, run.contacts.pairs
    for edge in range(exposers.start[row], exposers.start[row + 1]):
        neighbour = exposers.other[edge]
        _list_if(pairs, neighbour, row, run.people.state[neighbour] == pairs.infectious)
    run.budget -= exposers.start[row + 1] - exposers.start[row]


@inline
def renew_pairs(run: Run, row: int, state: int) -> None:
    """Let a person's pairs lapse, and list those of their new state."""
    pairs = run.contacts.pairs
    pairs.clock += 1
    pairs.changed[row] = pairs.clock
    if state == pairs.infectious:
        _list_as_infector(run, row)
    if state == pairs.susceptible:
        _list_as_infectee(run, row)


@kernel
def list_all_pairs(run: Run) -> None:
    pairs = run.contacts.pairs
    pairs.count = pairs.drawn = 0
    for k in range(_DRAWS_AHEAD):
        pairs.draws[k] = below(run.who, _MOST_PAIRS)
    for row in range(run.people.used):
        if run.people.state[row] == pairs.infectious:
            _list_as_infector(run, row)


@inline
def _draw_ahead(pairs: Pairs, distance: int, mask: int) -> int:
    return pairs.draws[(pairs.drawn + distance) % _DRAWS_AHEAD] & mask


@inline
def _fetch_ahead(run: Run, mask: int) -> None:
    """Ask memory for what the coming draws will need, in the order in which one address leads to the next."""
    contacts, pairs = run.contacts.first.contacts, run.contacts.pairs
    far = _draw_ahead(pairs, _DRAWS_AHEAD - 1, mask)
    prefetch(pairs.infector, far)
    prefetch(pairs.infectee, far)
    prefetch(pairs.listed, far)
    middle = min(_draw_ahead(pairs, _DRAWS_AHEAD // 2, mask), pairs.count - 1)
    prefetch(pairs.changed, pairs.infector[middle])
    prefetch(pairs.changed, pairs.infectee[middle])
    prefetch(contacts.start, pairs.infectee[middle])
    near = _draw_ahead(pairs, _DRAWS_AHEAD // 4, mask)
    if near < pairs.count and _is_live(pairs, near):
        fetch_row(run, pairs.infectee[near])
        prefetch(contacts.other, contacts.start[pairs.infectee[near]])
        prefetch(contacts.other, contacts.start[pairs.infectee[near] + 1] - 1)


@inline
def draw_infectee(run: Run) -> int:
    """The susceptible of a random pair, or none if that pair has lapsed. Either way the pair is spent.

    Draws are made in advance, and cut to a power of two rather than scaled to the list's length, so that
    they keep pointing at the same pairs while the list changes.
    """
    pairs, mask = run.contacts.pairs, 0
    while mask < pairs.count - 1:
        mask = 2 * mask + 1
    k = pairs.count
    while k >= pairs.count:
        k = _draw_ahead(pairs, 0, mask)
        pairs.draws[pairs.drawn % _DRAWS_AHEAD] = below(run.who, _MOST_PAIRS)
        pairs.drawn += 1
        _fetch_ahead(run, mask)
    row = pairs.infectee[k] if _is_live(pairs, k) else NONE
    _drop(pairs, k)
    return row

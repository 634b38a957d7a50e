"""Changes that a user makes by hand. Counts and rows change together."""

from epimesa.compiled.jit import entry, kernel
from epimesa.compiled.random import below
from epimesa.compiled.struct import Longs
from epimesa.engine.basics import group_of, pool_of
from epimesa.engine.counts.changes import adjust
from epimesa.engine.people.pools import member
from epimesa.engine.run import NONE, Run


@kernel
def _recount(run: Run, place: int, source: int, destination: int, target: int, number: int) -> None:
    run.stale = True
    if source != NONE:
        adjust(run, place, source, -number)
    if target != NONE:
        adjust(run, destination, target, number)
    by_hand = group_of(run, destination) * run.tally_width + run.outcomes.count
    if target != NONE and target != source:
        run.tallies[by_hand + target] += number
    if run.started and source != NONE and target != NONE and run.infected[target] > run.infected[source]:
        run.tallies[by_hand + run.state_count] += number


@entry
def shift(run: Run, place: int, source: int, destination: int, target: int, number: int) -> None:
    """Move people chosen at random. No source adds new ones, and no target removes them."""
    if not run.tracked:
        _recount(run, place, source, destination, target, number)
        return
    for _ in range(number):
        if source == NONE:
            row = run.welcome(run, destination, False)
        else:
            pool = pool_of(run, place, source)
            row = member(run.people, pool, below(run.who, run.people.pool_size[pool]))
        if row == NONE:
            return
        _recount(run, place, source, destination, target, 1)
        run.relocate(run, row, destination, target)


@entry
def reassign(run: Run, rows: Longs, places: Longs, states: Longs, number: int) -> None:
    """Give these people these places and states."""
    people = run.people
    for k in range(number):
        row = rows[k]
        if people.state[row] != NONE and (people.state[row] != states[k] or people.place[row] != places[k]):
            _recount(run, people.place[row], people.state[row], places[k], states[k], 1)
            run.relocate(run, row, places[k], states[k])


@entry
def admit(run: Run, place: int, state: int) -> int:
    """Add one tracked person, and return their row."""
    row = run.welcome(run, place, False)
    if row != NONE:
        _recount(run, NONE, NONE, place, state, 1)
        run.relocate(run, row, place, state)
    return row

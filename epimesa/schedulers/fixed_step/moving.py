"""Making the moves that a step has planned. Only models that track people compile this."""

from epimesa.compiled.jit import entry, kernel
from epimesa.compiled.machine import prefetch
from epimesa.engine.channels.events import move_person
from epimesa.engine.people.pools import fetch_row, make_room, only_lists_change
from epimesa.engine.run import NONE, Run
from epimesa.schedulers.fixed_step.plan import LOOKAHEAD


@kernel
def _relist(run: Run) -> None:
    """What `relocate` does for plain people in one place, in a loop short enough that many wait for memory together."""
    people = run.people
    members, slots, starts, sizes = people.members, people.slot, people.pool_start, people.pool_size
    rows, states, last_move = people.move_row, people.state, people.move_count - 1
    for k in range(people.move_count):
        coming = rows[min(k + LOOKAHEAD, last_move)]
        prefetch(states, coming)
        prefetch(slots, coming)
        prefetch(people.entered, coming)
        row, target = rows[k], people.move_state[k]
        source, slot = states[row], slots[row]
        sizes[source] -= 1
        if slot != sizes[source]:
            last = members[starts[source] + sizes[source]]
            members[starts[source] + slot], slots[last] = last, slot
        members[starts[target] + sizes[target]], slots[row] = row, sizes[target]
        states[row], people.entered[row] = target, run.t
        sizes[target] += 1
        if starts[target] + sizes[target] == starts[target + 1]:
            make_room(run)


@entry
def move_people(run: Run) -> None:
    people = run.people
    if only_lists_change(run) and not run.has_roads:
        _relist(run)
    else:
        for k in range(people.move_count):
            fetch_row(run, people.move_row[min(k + LOOKAHEAD, people.move_count - 1)])
            parent, layer = (
                (people.move_parent[k], int(people.move_layer[k])) if run.cases.on else (NONE, NONE)
            )
            move_person(run, people.move_row[k], people.move_place[k], people.move_state[k], parent, layer)
    run.budget -= people.move_count
    people.move_count = 0

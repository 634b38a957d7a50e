"""Making the moves that a step has planned. Only models that track people compile this."""

from epimesa.compiled.jit import entry, kernel
from epimesa.compiled.machine import prefetch
from epimesa.engine.channels.events import move_person
from epimesa.engine.people.pools import change_pool, fetch_row, only_lists_change
from epimesa.engine.run import NONE, Run
from epimesa.schedulers.fixed_step.plan import LOOKAHEAD


@kernel
def _move_plain_people(run: Run) -> None:
    people = run.people
    rows, states, last_move = people.move_row, people.state, people.move_count - 1
    for k in range(people.move_count):
        coming = rows[min(k + LOOKAHEAD, last_move)]
        prefetch(states, coming)
        prefetch(people.slot, coming)
        prefetch(people.entered, coming)
        row, target = rows[k], people.move_state[k]
        change_pool(run, row, states[row], people.slot[row], target)
        states[row], people.entered[row] = target, run.t


@entry
def move_people(run: Run) -> None:
    people = run.people
    if only_lists_change(run) and not run.has_roads:
        _move_plain_people(run)
    else:
        for k in range(people.move_count):
            fetch_row(run, people.move_row[min(k + LOOKAHEAD, people.move_count - 1)])
            parent, layer = (
                (people.move_parent[k], int(people.move_layer[k])) if run.cases.on else (NONE, NONE)
            )
            move_person(run, people.move_row[k], people.move_place[k], people.move_state[k], parent, layer)
    run.budget -= people.move_count
    people.move_count = 0

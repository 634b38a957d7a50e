"""Keeping exposures on a contact graph up to date, for the people whom each infection could befall.

On a large graph the cost is in waiting for memory, so each pass over a person's edges asks for what the
next pass will need.
"""

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.machine import prefetch
from epimesa.engine.people.pools import fetch_weight, weigh
from epimesa.engine.people.weights import exposure_index, multiplier
from epimesa.engine.run import NONE, Run


@inline
def shedding(run: Run, channel: int, row: int, state: int) -> float:
    """How much a person in this state adds to the exposure of a contact."""
    if state == NONE:
        return 0.0
    return run.channels.by[channel * run.state_count + state] * multiplier(
        run.people, run.people.infectiousness, row
    )


@inline
def _find_those_at_risk(run: Run, channel: int, row: int) -> int:
    """List in `at_risk` the places, among the person's edges, of the contacts whom the channel could infect."""
    contacts, source, found = run.contacts, run.channels.source[channel], 0
    first = contacts.start[row]
    for edge in range(first, contacts.start[row + 1]):
        contacts.at_risk[found] = edge - first
        found += run.people.state[contacts.target[edge]] == source
    for k in range(found):
        neighbour = contacts.target[first + contacts.at_risk[k]]
        prefetch(run.people.slot, neighbour)
        prefetch(contacts.exposure, exposure_index(run, channel, neighbour))
        prefetch(contacts.exposers, exposure_index(run, channel, neighbour))
    run.budget -= contacts.start[row + 1] - first
    return found


@kernel
def _tell_neighbours(run: Run, channel: int, row: int, before: float, after: float, reweigh: bool) -> None:
    contacts, lane = run.contacts, run.channels.lane[channel] if reweigh else NONE
    first, found = contacts.start[row], _find_those_at_risk(run, channel, row)
    joined = int(after > 0) - int(before > 0)
    for k in range(found):
        edge = first + contacts.at_risk[k]
        if lane != NONE:
            fetch_weight(run, lane, run.channels.source[channel], contacts.target[edge])
        index = exposure_index(run, channel, contacts.target[edge])
        contacts.exposers[index] += joined
        change = (after - before) * (contacts.weight[edge] if contacts.weighted else 1.0)
        # Counting the exposers brings the sum back to exactly zero, whatever the rounding.
        contacts.exposure[index] = max(contacts.exposure[index] + change, 0.0) * (
            contacts.exposers[index] > 0
        )
    for k in range(0 if lane == NONE else found):
        weigh(run, lane, contacts.target[first + contacts.at_risk[k]])


@kernel
def _ask_neighbours(run: Run, channel: int, row: int) -> None:
    contacts, exposure, exposers = run.contacts, 0.0, 0
    for edge in range(contacts.back_start[row], contacts.back_start[row + 1]):
        neighbour = contacts.back_source[edge]
        amount = shedding(run, channel, neighbour, run.people.state[neighbour])
        exposure, exposers = exposure + amount * contacts.back_weight[edge], exposers + (amount > 0)
    contacts.exposure[exposure_index(run, channel, row)] = exposure
    contacts.exposers[exposure_index(run, channel, row)] = exposers
    if run.channels.lane[channel] != NONE:
        weigh(run, run.channels.lane[channel], row)
    run.budget -= contacts.back_start[row + 1] - contacts.back_start[row]


@kernel
def spread(run: Run, row: int, old_state: int, new_state: int, reweigh: bool) -> None:
    """Follow a person's change of state. Without `reweigh`, only their contacts' exposures change."""
    for channel in range(run.channels.with_rate):
        if run.contacts.slot[channel] == NONE:
            continue
        before, after = shedding(run, channel, row, old_state), shedding(run, channel, row, new_state)
        if before != after:
            _tell_neighbours(run, channel, row, before, after, reweigh)
        if reweigh and new_state == run.channels.source[channel]:
            _ask_neighbours(run, channel, row)


@kernel
def expose_everybody(run: Run) -> None:
    for channel in range(run.channels.with_rate):
        for row in range(run.people.capacity if run.contacts.slot[channel] != NONE else 0):
            run.contacts.exposure[exposure_index(run, channel, row)] = 0.0
            run.contacts.exposers[exposure_index(run, channel, row)] = 0
    for row in range(run.people.used):
        spread(run, row, NONE, run.people.state[row], False)

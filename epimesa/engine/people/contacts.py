"""Keeping each person's exposure on a contact graph up to date."""

from epimesa.compiled.jit import inline, kernel
from epimesa.engine.people.pools import weigh
from epimesa.engine.people.weights import exposure_index, multiplier
from epimesa.engine.state import NONE, Run


@inline
def shedding(run: Run, channel: int, row: int, state: int) -> float:
    """How much a person in this state adds to the exposure of a contact."""
    if state == NONE:
        return 0.0
    return run.channels.by[channel * run.state_count + state] * multiplier(
        run.people, run.people.infectiousness, row
    )


@kernel
def _tell_neighbours(run: Run, channel: int, row: int, before: float, after: float, reweigh: bool) -> None:
    contacts, lane = run.contacts, run.channels.lane[channel]
    joined = int(after > 0) - int(before > 0)
    for edge in range(contacts.start[row], contacts.start[row + 1]):
        neighbour = contacts.target[edge]
        k = exposure_index(run, channel, neighbour)
        contacts.exposers[k] += joined
        # Counting the exposers brings the sum back to exactly zero, whatever the rounding.
        exposure = max(contacts.exposure[k] + (after - before) * contacts.weight[edge], 0.0)
        contacts.exposure[k] = exposure * (contacts.exposers[k] > 0)
        if reweigh and lane != NONE and run.people.state[neighbour] == run.channels.source[channel]:
            weigh(run, lane, neighbour)
    run.budget -= contacts.start[row + 1] - contacts.start[row]


@kernel
def spread(run: Run, row: int, old_state: int, new_state: int, reweigh: bool) -> None:
    for channel in range(run.channels.with_rate):
        before, after = shedding(run, channel, row, old_state), shedding(run, channel, row, new_state)
        if before != after:
            _tell_neighbours(run, channel, row, before, after, reweigh)


@kernel
def expose_everybody(run: Run) -> None:
    for channel in range(run.channels.with_rate):
        for row in range(run.people.capacity if run.contacts.slot[channel] != NONE else 0):
            run.contacts.exposure[exposure_index(run, channel, row)] = 0.0
            run.contacts.exposers[exposure_index(run, channel, row)] = 0
    for row in range(run.people.used):
        spread(run, row, NONE, run.people.state[row], False)

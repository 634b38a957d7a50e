"""Layers that are graphs. In exact time, each susceptible person's exposure on them is kept up to date.

On a large graph the cost is in waiting for memory, so each pass over a person's edges asks for what the
next pass will need.
"""

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.machine import prefetch
from epimesa.engine.basics import place_of, pool_of
from epimesa.engine.contacts.isolation import shedding_in
from epimesa.engine.contacts.shared import displaces
from epimesa.engine.contacts.state import Layer
from epimesa.engine.geography import Mixing
from epimesa.engine.people.pools import fetch_weight, weigh
from epimesa.engine.people.weights import exposure_index, shedding
from epimesa.engine.run import NONE, Run


@inline
def _find_those_at_risk(run: Run, layer: Layer, channel: int, row: int) -> int:
    """List in `at_risk` the places, among the person's edges, of the contacts whom the channel could infect."""
    contacts, edges, source, found = run.contacts, layer.contacts, run.channels.source[channel], 0
    first = edges.start[row]
    for edge in range(first, edges.end[row]):
        contacts.at_risk[found] = edge - first
        found += run.people.state[edges.other[edge]] == source and (
            not layer.weighted or edges.weight[edge] > 0
        )
    for k in range(found):
        neighbour = edges.other[first + contacts.at_risk[k]]
        prefetch(run.people.slot, neighbour)
        prefetch(contacts.exposure, exposure_index(run, channel, neighbour))
        prefetch(contacts.exposers, exposure_index(run, channel, neighbour))
    run.budget -= edges.end[row] - first
    return found


@kernel
def tell_neighbours(run: Run, layer: Layer, channel: int, row: int, change: float, reweigh: bool) -> None:
    """Add a person's shedding to their contacts' exposures or, if `change` is negative, take it away."""
    contacts, edges = run.contacts, layer.contacts
    lane = run.channels.exposed_lane[channel] if reweigh else NONE
    first, found = edges.start[row], _find_those_at_risk(run, layer, channel, row)
    for k in range(found):
        edge = first + contacts.at_risk[k]
        neighbour = edges.other[edge]
        if lane != NONE:
            fetch_weight(
                run, lane, pool_of(run, place_of(run, neighbour), run.channels.source[channel]), neighbour
            )
        index = exposure_index(run, channel, neighbour)
        contacts.exposers[index] += 1 if change > 0 else -1
        total = contacts.exposure[index] + layer.weight * change * (
            edges.weight[edge] if layer.weighted else 1.0
        )
        # Counting the exposers brings the sum back to exactly zero, whatever the rounding.
        contacts.exposure[index] = max(total, 0.0) * (contacts.exposers[index] > 0)
    for k in range(0 if lane == NONE else found):
        weigh(run, lane, edges.other[first + contacts.at_risk[k]])


@kernel
def ask_neighbours(run: Run, row: int) -> None:
    """Work out a person's exposures afresh."""
    contacts = run.contacts
    for channel in range(run.channels.with_rate):
        if contacts.slot[channel] == NONE or run.people.state[row] != run.channels.source[channel]:
            continue
        layer, exposure, exposers = contacts.first, 0.0, 0
        for _ in range(contacts.layer_count):
            if layer.mixing == Mixing.GRAPH:
                edges = layer.exposers
                for edge in range(edges.start[row], edges.end[row]):
                    amount = shedding(run, channel, edges.other[edge])
                    exposure += layer.weight * amount * edges.weight[edge]
                    exposers += amount > 0 and edges.weight[edge] > 0
                run.budget -= edges.end[row] - edges.start[row]
            layer = layer.next
        contacts.exposure[exposure_index(run, channel, row)] = exposure
        contacts.exposers[exposure_index(run, channel, row)] = exposers
        weigh(run, run.channels.exposed_lane[channel], row)


@kernel
def graph_exposure(run: Run, layer: Layer, channel: int, row: int) -> float:
    edges, total = layer.exposers, 0.0
    for edge in range(edges.start[row], edges.end[row]):
        total += edges.weight[edge] * shedding_in(run, layer, channel, edges.other[edge])
    return total


@kernel
def infectious_neighbour(run: Run, layer: Layer, channel: int, row: int) -> int:
    edges, chosen, total = layer.exposers, NONE, 0.0
    for edge in range(edges.start[row], edges.end[row]):
        weight = edges.weight[edge] * shedding_in(run, layer, channel, edges.other[edge])
        total += weight
        if displaces(run, weight, total):
            chosen = edges.other[edge]
    run.budget -= edges.end[row] - edges.start[row]
    return chosen

"""Edges that come and go at set times."""

import math

from epimesa.compiled.jit import inline, kernel
from epimesa.engine.contacts.graphs import ask_neighbours
from epimesa.engine.contacts.state import Layer, Switches
from epimesa.engine.run import Run

# A contact that overlaps a step by less than this share of it does so only by rounding.
_SAME_TIME = 1e-9


@inline
def switch_time(switches: Switches, number: int) -> float:
    if number < switches.count:
        return switches.times[number]
    if switches.count == 0 or switches.period == math.inf:
        return math.inf
    return switches.times[number % switches.count] + switches.period * (number // switches.count)


@kernel
def make_switches(run: Run, layer: Layer, until: float) -> None:
    switches, edges = layer.switches, layer.contacts
    while switch_time(switches, switches.done) <= until:
        k = switches.done % switches.count
        edges.weight[switches.forth[k]] = edges.weight[switches.back[k]] = switches.weights[k]
        if not run.contacts.in_steps:
            ask_neighbours(run, edges.other[switches.forth[k]])
            ask_neighbours(run, edges.other[switches.back[k]])
        switches.done += 1
        run.budget -= 1


@kernel
def average_edges(run: Run, layer: Layer, dt: float) -> None:
    """Give each edge its mean weight over the step. The next step's switches overwrite it."""
    make_switches(run, layer, run.t + _SAME_TIME * dt)
    switches, edges, number = layer.switches, layer.contacts, layer.switches.done
    while switch_time(switches, number) < run.t + (1 - _SAME_TIME) * dt:
        k, share = number % switches.count, (run.t + dt - switch_time(switches, number)) / dt
        mean = max(edges.weight[switches.forth[k]] + share * switches.changes[k], 0.0)
        edges.weight[switches.forth[k]] = edges.weight[switches.back[k]] = mean
        number += 1

"""Choosing who caused an infection, and in which layer, in proportion to what they added to the exposure."""

from epimesa.compiled.jit import entry, kernel
from epimesa.engine.basics import place_of
from epimesa.engine.contacts.clusters import cluster_exposure, infectious_member
from epimesa.engine.contacts.graphs import graph_exposure, infectious_neighbour
from epimesa.engine.contacts.isolation import is_isolated
from epimesa.engine.contacts.shared import displaces, shared_exposure, shared_infector
from epimesa.engine.contacts.state import Layer
from epimesa.engine.geography import Mixing
from epimesa.engine.people.weights import exposure_index
from epimesa.engine.run import NONE, Request, Run


@kernel
def _exposure_in(run: Run, layer: Layer, channel: int, row: int) -> float:
    if run.contacts.in_steps and is_isolated(run, layer, row):
        return 0.0
    if layer.mixing == Mixing.GRAPH:
        return graph_exposure(run, layer, channel, row)
    if layer.mixing == Mixing.CLUSTERS:
        return cluster_exposure(run, layer, channel, row)
    if layer.mixing == Mixing.ASKED:
        return layer.exposure[exposure_index(run, channel, row)]
    if run.contacts.in_steps:
        return layer.exposure[run.contacts.slot[channel] * run.place_count + place_of(run, row)]
    return shared_exposure(run, layer, run.counts, run.counts, place_of(run, row), channel)


@kernel
def choose_layer(run: Run, channel: int, row: int) -> Layer:
    layer = chosen = run.contacts.first
    total = 0.0
    for _ in range(run.contacts.layer_count if run.contacts.layer_count > 1 else 0):
        weight = layer.weight * _exposure_in(run, layer, channel, row) if layer.weight else 0.0
        total += weight
        if displaces(run, weight, total):
            chosen = layer
        layer = layer.next
    run.contacts.chosen_layer = chosen.number
    return chosen


@kernel
def choose_infector(run: Run, layer: Layer, channel: int, row: int) -> int:
    if layer.mixing == Mixing.GRAPH:
        return infectious_neighbour(run, layer, channel, row)
    if layer.mixing == Mixing.CLUSTERS:
        return infectious_member(run, layer, channel, row)
    if layer.mixing == Mixing.ASKED:
        return int(run.python(Request.INFECTOR, channel, row))
    while True:
        infector = shared_infector(run, layer, place_of(run, row), channel)
        if infector == NONE or not (run.contacts.in_steps and is_isolated(run, layer, infector)):
            return infector


@entry
def find_infector(run: Run, channel: int, row: int) -> int:
    """The case that infects this person."""
    infector = run.contacts.chosen_infector
    if not run.contacts.thinned:
        infector = choose_infector(run, choose_layer(run, channel, row), channel, row)
    return NONE if infector == NONE else run.people.case[infector]

"""Layers whose exposure is the same for everybody in a place: a mixed crowd, or a contact matrix."""

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.random import uniform
from epimesa.compiled.struct import Longs
from epimesa.engine.basics import pool_of, size_of
from epimesa.engine.channels.hazards import infectious_in, infectious_weight
from epimesa.engine.contacts.state import Layer
from epimesa.engine.geography import Mixing
from epimesa.engine.people.pools import pick_from
from epimesa.engine.run import NONE, Run


@inline
def crowd_of(run: Run, place: int) -> tuple[int, int]:
    """The range of places that mix with this one: all groups do, but each city is a crowd of its own."""
    return (0, run.place_count) if run.has_groups else (place, place + 1)


@inline
def _prevalence(run: Run, counts: Longs, sizes: Longs, group: int, channel: int) -> float:
    infectious = infectious_in(run, counts, group, channel)
    return infectious / max(size_of(run, sizes, group), 1) if infectious else 0.0


@kernel
def shared_exposure(run: Run, layer: Layer, counts: Longs, sizes: Longs, place: int, channel: int) -> float:
    """Without the layer's weight. It rises with `counts` and falls with `sizes`."""
    total, size = 0.0, 0
    if layer.mixing == Mixing.MATRIX:
        matrix = layer.exposers
        for k in range(matrix.start[place], matrix.end[place]):
            total += matrix.weight[k] * _prevalence(run, counts, sizes, matrix.other[k], channel)
        run.budget -= matrix.end[place] - matrix.start[place]
        return total
    first, end = crowd_of(run, place)
    for other in range(first, end):
        total += infectious_in(run, counts, other, channel)
        size += size_of(run, sizes, other)
    return total / max(size, 1) if layer.mixing == Mixing.FREQUENCY else total


@inline
def displaces(run: Run, weight: float, total: float) -> bool:
    """Whether a candidate takes the place of the one chosen so far; `total` includes its weight."""
    return weight > 0 and (weight == total or uniform(run.infector) * total < weight)


@kernel
def _infectors_place(run: Run, layer: Layer, place: int, channel: int) -> int:
    chosen, total, matrix = NONE, 0.0, layer.exposers
    is_matrix = layer.mixing == Mixing.MATRIX
    first, end = (matrix.start[place], matrix.end[place]) if is_matrix else crowd_of(run, place)
    for k in range(first, end):
        other = matrix.other[k] if is_matrix else k
        if is_matrix:
            weight = matrix.weight[k] * _prevalence(run, run.counts, run.counts, other, channel)
        else:
            weight = infectious_in(run, run.counts, other, channel)
        total += weight
        if displaces(run, weight, total):
            chosen = other
    return chosen


@kernel
def shared_infector(run: Run, layer: Layer, place: int, channel: int) -> int:
    """Somebody infectious, in proportion to what they add to this place's exposure, isolated or not."""
    origin = _infectors_place(run, layer, place, channel)
    if origin == NONE:
        return NONE
    chosen, total = NONE, 0.0
    for state in range(run.state_count):
        weight = infectious_weight(run, run.counts, origin, channel, state)
        total += weight
        if displaces(run, weight, total):
            chosen = state
    return pick_from(run, run.infector, run.channels.shedding_lane[channel], pool_of(run, origin, chosen))

"""Choosing among bounded rates in constant time, however many cells there are.

Each cell holds enough tokens of one equal rate to cover its ceiling, and a token picked at random is the
proposal. A cell that needs more tokens gets them at once; one that has too many loses them as they come up.
"""

import math

import numpy as np

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.struct import Floats, Ints, Struct
from epimesa.engine.basics import next_touched, touch_watchers
from epimesa.engine.channels.hazards import propensity
from epimesa.engine.run import Run
from epimesa.engine.system import System
from epimesa.schedulers.brackets import Bounds, bound, centre, choose_width, new_bounds

# Rounding up wastes half a token a cell on average, so more tokens mean fewer rejections, but more memory.
_TOKENS_PER_CELL = 16
# The tokens are dealt afresh when their number has grown or shrunk by this factor.
_DRIFT = 3


class Bag(Struct):
    bounds: Bounds
    unit: float  # the rate of one token
    per_unit: float
    count: int
    fewest: int
    capacity: int
    channel_bits: int
    owners: Ints  # by token: the place in the high bits, the channel in the low ones
    held: Ints
    stretch: Floats  # by cell: what its tokens cover over its floor; infinite while it has a token to spare


def new_bag(system: System) -> Bag:
    bounds = new_bounds(system)
    capacity = _DRIFT * (_TOKENS_PER_CELL + 1) * bounds.cells + 1
    return Bag(
        bounds=bounds,
        capacity=capacity,
        channel_bits=len(system.rate_channels).bit_length(),
        owners=np.zeros(capacity, np.int32),
        held=np.zeros(bounds.cells, np.int32),
        stretch=np.zeros(bounds.cells),
    )


@inline
def owner_of(bag: Bag, token: int) -> tuple[int, int]:
    """The token's place and channel."""
    owner = bag.owners[token]
    return owner >> bag.channel_bits, owner & ((1 << bag.channel_bits) - 1)


@inline
def _has_spare(bag: Bag, cell: int) -> bool:
    return (bag.held[cell] - 1) * bag.unit >= bag.bounds.ceilings[cell]


@inline
def _note_stretch(bag: Bag, cell: int) -> None:
    bag.stretch[cell] = (
        math.inf if _has_spare(bag, cell) else bag.held[cell] * bag.unit / bag.bounds.floors[cell]
    )


@inline
def _top_up(run: Run, bag: Bag, place: int) -> bool:
    """Give the place's cells the tokens that they lack; false if there is no room for them."""
    for channel in range(run.channels.with_rate):
        cell = place * run.channels.with_rate + channel
        lacking = bag.bounds.ceilings[cell] * bag.per_unit - bag.held[cell]
        if lacking > 0:
            if bag.count + lacking >= bag.capacity:
                return False
            added = math.ceil(lacking)
            for token in range(bag.count, bag.count + added):
                bag.owners[token] = place << bag.channel_bits | channel
            bag.count += added
            bag.held[cell] += added
        _note_stretch(bag, cell)
    return True


@kernel
def _deal(run: Run, bag: Bag) -> None:
    bounds = bag.bounds
    total, active = 0.0, 0
    for cell in range(bounds.cells):
        bag.held[cell] = 0
        total += bounds.ceilings[cell]
        active += bounds.ceilings[cell] > 0
    bag.count = 0
    bag.unit = total / (_TOKENS_PER_CELL * active) if active else 1.0
    bag.per_unit = 1 / bag.unit
    for place in range(run.place_count):
        _top_up(run, bag, place)
    bag.fewest = bag.count // _DRIFT
    run.budget -= bounds.cells


@kernel
def refill(run: Run, bag: Bag) -> None:
    """Bound every cell and deal all tokens afresh."""
    choose_width(run, bag.bounds)
    for place in range(run.place_count):
        centre(run, bag.bounds, place)
    for place in range(run.place_count):
        bound(run, bag.bounds, place)
    _deal(run, bag)


@kernel
def _follow(run: Run, bag: Bag) -> None:
    fits = True
    for k in range(run.touched_count):
        centre(run, bag.bounds, run.touched[k])
    if run.has_groups:
        touch_watchers(run)
    while run.touched_count:
        place = next_touched(run)
        bound(run, bag.bounds, place)
        fits = fits and _top_up(run, bag, place)
    if not fits or bag.count < bag.fewest:
        _deal(run, bag)


@inline
def keep_up(run: Run, bag: Bag) -> None:
    """Take in the touched places."""
    if run.touched_count or bag.count < bag.fewest:
        _follow(run, bag)


@kernel
def is_accepted(run: Run, bag: Bag, token: int, place: int, channel: int, share: float) -> bool:
    """Decide a proposal that may lie above the floor. `share` is uniform from 0 to 1. A spare token is taken away."""
    cell = place * run.channels.with_rate + channel
    height = share * bag.held[cell] * bag.unit
    if _has_spare(bag, cell):
        bag.count -= 1
        bag.owners[token] = bag.owners[bag.count]
        bag.held[cell] -= 1
        _note_stretch(bag, cell)
    if height >= bag.bounds.ceilings[cell]:
        return False
    return height < bag.bounds.floors[cell] or height < propensity(run, place, channel)

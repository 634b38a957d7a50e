"""Proposals at bounded rates, chosen in constant time however many cells there are.

Each cell holds enough tokens of one equal rate to cover its ceiling, and a token picked at random is the
proposal. A cell that needs more tokens gets them at once; one that has too many loses them as they come up.
"""

import math

import numpy as np

from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.random import exponential, uniform
from epimesa.compiled.struct import Ints, Struct
from epimesa.engine.basics import next_touched
from epimesa.engine.setup import Loop
from epimesa.engine.state import Run
from epimesa.engine.system import System
from epimesa.schedulers.brackets import Bounds, bracket, choose_width, new_bounds, propose
from epimesa.schedulers.exact_loop import exact_loop

# Rounding up wastes half a token a cell on average, so more tokens mean fewer rejections, but more memory.
_TOKENS_PER_CELL = 8
# The tokens are dealt afresh when their number has grown or shrunk by this factor.
_DRIFT = 3


class _Tokens(Struct):
    bounds: Bounds
    unit: float
    per_unit: float
    count: int
    fewest: int
    capacity: int
    channel_bits: int
    owners: Ints  # by token: the place in the high bits, the channel in the low ones
    held: Ints


@inline
def _top_up(run: Run, tokens: _Tokens, place: int) -> bool:
    """Give the place's cells the tokens that they lack; false if there is no room for them."""
    for channel in range(run.channels.with_rate):
        cell = place * run.channels.with_rate + channel
        lacking = tokens.bounds.ceilings[cell] * tokens.per_unit - tokens.held[cell]
        if lacking > 0:
            if tokens.count + lacking >= tokens.capacity:
                return False
            added = math.ceil(lacking)
            for token in range(tokens.count, tokens.count + added):
                tokens.owners[token] = place << tokens.channel_bits | channel
            tokens.count += added
            tokens.held[cell] += added
    return True


@kernel
def _deal(run: Run, tokens: _Tokens) -> None:
    bounds = tokens.bounds
    total, active = 0.0, 0
    for cell in range(bounds.cells):
        tokens.held[cell] = 0
        total += bounds.ceilings[cell]
        active += bounds.ceilings[cell] > 0
    tokens.count = 0
    tokens.unit = total / (_TOKENS_PER_CELL * active) if active else 1.0
    tokens.per_unit = 1 / tokens.unit
    for place in range(run.place_count):
        _top_up(run, tokens, place)
    tokens.fewest = tokens.count // _DRIFT
    run.budget -= bounds.cells


@kernel
def _restart(run: Run, tokens: _Tokens) -> None:
    choose_width(run, tokens.bounds)
    for place in range(run.place_count):
        bracket(run, tokens.bounds, place)
    _deal(run, tokens)


@kernel
def _follow(run: Run, tokens: _Tokens) -> None:
    fits = True
    while run.touched_count:
        place = next_touched(run)
        bracket(run, tokens.bounds, place)
        fits = fits and _top_up(run, tokens, place)
    if not fits or tokens.count < tokens.fewest:
        _deal(run, tokens)


@inline
def _next_time(run: Run, tokens: _Tokens) -> float:
    if run.touched_count or tokens.count < tokens.fewest:
        _follow(run, tokens)
    if tokens.count == 0:
        return math.inf
    return run.t + exponential(run.what) * (tokens.per_unit / tokens.count)


@inline
def _act(run: Run, tokens: _Tokens) -> None:
    point = uniform(run.what) * tokens.count
    token = int(point)
    owner = tokens.owners[token]
    place, channel = owner >> tokens.channel_bits, owner & ((1 << tokens.channel_bits) - 1)
    cell = place * run.channels.with_rate + channel
    height = (point - token) * tokens.held[cell] * tokens.unit
    if (tokens.held[cell] - 1) * tokens.unit >= tokens.bounds.ceilings[cell]:
        tokens.count -= 1
        tokens.owners[token] = tokens.owners[tokens.count]
        tokens.held[cell] -= 1
    propose(run, tokens.bounds, place, channel, height)


_loop = exact_loop(_Tokens, _restart, _next_time, _act)


@entry
def _advance(run: Run, tokens: _Tokens) -> None:
    _loop(run, tokens)


def token_loop(system: System) -> Loop:
    bounds = new_bounds(system)
    capacity = _DRIFT * (_TOKENS_PER_CELL + 1) * bounds.cells + 1
    tokens = _Tokens(
        bounds=bounds,
        capacity=capacity,
        channel_bits=len(system.rate_channels).bit_length(),
        owners=np.zeros(capacity, np.int32),
        held=np.zeros(bounds.cells, np.int32),
    )
    return Loop(_advance, tokens)

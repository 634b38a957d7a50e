"""A random stream that compiled code can seed, inline and pickle.

NumPy's generators cannot be reseeded inside compiled code, which ensembles need. The bits are
xoshiro256++ (Blackman & Vigna 2021); exponentials use the ziggurat (Marsaglia & Tsang 2000).
"""

import math

import numpy as np

from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.machine import blank_like
from epimesa.compiled.struct import Bits, Struct

_GOLDEN = Bits(0x9E3779B97F4A7C15)
_MIX_FIRST = Bits(0xBF58476D1CE4E5B9)
_MIX_SECOND = Bits(0x94D049BB133111EB)
_SPARE_BITS = Bits(11)
_TO_UNIT = 2.0**-53

_LAYERS = 256
_LAYER_MASK = Bits(_LAYERS - 1)
_TAIL_START = 7.69711747013104972


def _ziggurat_edges() -> np.ndarray:
    """Right edges of layers of equal area under exp(-x), from the base (with the tail) to the top."""
    area = (_TAIL_START + 1) * math.exp(-_TAIL_START)
    edges = [_TAIL_START + 1, _TAIL_START]
    while len(edges) < _LAYERS:
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()
_HEIGHTS = np.exp(-_EDGES)


class Stream(Struct):
    a: Bits
    b: Bits
    c: Bits
    d: Bits


@kernel
def _scramble(value: Bits) -> Bits:
    value = (value ^ (value >> Bits(30))) * _MIX_FIRST
    value = (value ^ (value >> Bits(27))) * _MIX_SECOND
    return value ^ (value >> Bits(31))


@kernel
def start_stream(stream: Stream, seed: int, purpose: int) -> None:
    """Start the stream that belongs to a seed and a purpose; each pair gives an independent one."""
    key = _scramble(_scramble(Bits(seed) + _GOLDEN) + Bits(purpose))
    stream.a = _scramble(key + _GOLDEN)
    stream.b = _scramble(stream.a + _GOLDEN)
    stream.c = _scramble(stream.b + _GOLDEN)
    stream.d = _scramble(stream.c + _GOLDEN)


@entry
def seed_stream(stream: Stream, seed: int, purpose: int) -> None:
    """`start_stream`, from Python."""
    start_stream(stream, seed, purpose)


@inline
def copy_stream(stream: Stream, copy: Stream) -> None:
    copy.a, copy.b, copy.c, copy.d = stream.a, stream.b, stream.c, stream.d


@inline
def bits(stream: Stream) -> Bits:
    """64 random bits."""
    a, b = stream.a, stream.b
    c, d = stream.c ^ a, stream.d ^ b
    total = a + stream.d
    stream.a = a ^ d
    stream.b = b ^ c
    stream.c = c ^ (b << Bits(17))
    stream.d = (d << Bits(45)) | (d >> Bits(19))
    return ((total << Bits(23)) | (total >> Bits(41))) + a


@inline
def uniform(stream: Stream) -> float:
    """A number in [0, 1)."""
    return float(np.int64(bits(stream) >> _SPARE_BITS) * _TO_UNIT)


@inline
def peek(stream: Stream) -> tuple[float, float]:
    """What `uniform` will return the next two times."""
    copy = blank_like(stream)
    copy_stream(stream, copy)
    return uniform(copy), uniform(copy)


@inline
def below(stream: Stream, limit: int) -> int:
    """A whole number from 0 to `limit` - 1."""
    return int(uniform(stream) * limit)


@inline
def _exponential_at_edge(stream: Stream, layer: int, value: float) -> float:
    if layer == 0:
        return _TAIL_START - math.log1p(-uniform(stream))
    height = _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
    # A rejected point calls for a fresh draw, and the slow way to one is rare enough.
    return value if height < math.exp(-value) else -math.log1p(-uniform(stream))


@inline
def exponential(stream: Stream) -> float:
    """An exponential number of mean 1."""
    drawn = bits(stream)
    layer = np.int64(drawn & _LAYER_MASK)
    value = float(np.int64(drawn >> _SPARE_BITS) * _TO_UNIT * _EDGES[layer])
    if value < _EDGES[layer + 1]:
        return value
    return _exponential_at_edge(stream, int(layer), value)

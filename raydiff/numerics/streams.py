"""Keyed random streams for compiled code: xoshiro256++, seeded by SplitMix64, with ziggurats.

A stream starts in nanoseconds, so every block of every iteration has its own, and no draw depends on
which process made it or on what ran before.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import compiled, inlined

Stream = NDArray[np.uint64]
u64 = np.uint64


def _layers(tail: float, beyond: float, density: Callable, inverse: Callable) -> tuple[Floats, Floats]:
    """The right edges and floors of 256 layers of equal area under a falling density."""
    area = tail * density(tail) + beyond
    edges = [area / density(tail), tail]
    for _ in range(254):
        edges.append(inverse(density(edges[-1]) + area / edges[-1]))
    edges.append(0.0)
    return np.array(edges), np.array([density(edge) for edge in edges])


# Marsaglia and Tsang's starts of the tails, at which the 256th layer closes.
NORMAL_TAIL, EXPONENTIAL_TAIL = 3.6541528853610088, 7.69711747013104972
NORMAL_EDGES, NORMAL_FLOORS = _layers(
    NORMAL_TAIL,
    math.sqrt(math.pi / 2) * math.erfc(NORMAL_TAIL / math.sqrt(2)),
    lambda x: math.exp(-x * x / 2),
    lambda y: math.sqrt(-2 * math.log(y)),
)
EXPONENTIAL_EDGES, EXPONENTIAL_FLOORS = _layers(
    EXPONENTIAL_TAIL, math.exp(-EXPONENTIAL_TAIL), lambda x: math.exp(-x), lambda y: -math.log(y)
)


@inlined
def _mix(word: np.uint64) -> np.uint64:
    word += u64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> u64(27))) * u64(0x94D049BB133111EB)
    return word ^ (word >> u64(31))


@inlined
def restart(stream: Stream, key: tuple[int, int, int], block: int) -> None:
    """Put a stream at the start of the one named by (seed, chain, iteration) and a block."""
    for word in range(4):
        mixed = _mix(u64(word))
        for part in key:
            mixed = _mix(mixed ^ u64(part))
        stream[word] = _mix(mixed ^ u64(block))


@inlined
def _rotate(word: np.uint64, by: int) -> np.uint64:
    return (word << u64(by)) | (word >> u64(64 - by))


@inlined
def _bits(stream: Stream) -> np.uint64:
    a, b, c, d = stream[0], stream[1], stream[2] ^ stream[0], stream[3] ^ stream[1]
    result = _rotate(a + stream[3], 23) + a
    stream[0], stream[1], stream[2], stream[3] = a ^ d, b ^ c, c ^ (b << u64(17)), _rotate(d, 45)
    return result


@inlined
def uniform(stream: Stream) -> float:
    """On (0, 1]."""
    return (np.int64(_bits(stream) >> u64(11)) + 1) * 2.0**-53


@inlined
def exponential(stream: Stream) -> float:
    while True:
        word = _bits(stream)
        layer = word & u64(255)
        x = np.int64(word >> u64(11)) * 2.0**-53 * EXPONENTIAL_EDGES[layer]
        if x < EXPONENTIAL_EDGES[layer + u64(1)]:
            return x
        if layer == 0:
            return EXPONENTIAL_TAIL - math.log(uniform(stream))
        low, high = EXPONENTIAL_FLOORS[layer], EXPONENTIAL_FLOORS[layer + u64(1)]
        if low + uniform(stream) * (high - low) < math.exp(-x):
            return x


@inlined
def normal(stream: Stream) -> float:
    while True:
        word = _bits(stream)
        layer = word & u64(255)
        x = (np.int64(word) >> 11) * 2.0**-52 * NORMAL_EDGES[layer]
        if abs(x) < NORMAL_EDGES[layer + u64(1)]:
            return x
        while layer == 0:
            excess = -math.log(uniform(stream)) / NORMAL_TAIL
            if -2 * math.log(uniform(stream)) > excess * excess:
                return math.copysign(NORMAL_TAIL + excess, x)
        low, high = NORMAL_FLOORS[layer], NORMAL_FLOORS[layer + u64(1)]
        if low + uniform(stream) * (high - low) < math.exp(-x * x / 2):
            return x


@compiled
def _draw(key: tuple[int, int, int], block: int, normals: int, uniforms: int) -> tuple[Floats, Floats]:
    stream, gaussian, flat = np.empty(4, np.uint64), np.empty(normals), np.empty(uniforms)
    restart(stream, key, block)
    for index in range(uniforms):
        flat[index] = uniform(stream)
    for index in range(normals):
        gaussian[index] = normal(stream)
    return gaussian, flat


class Randomness:
    """One iteration's random numbers. The data's blocks count from 0, and requests here from −1 down."""

    def __init__(self, seed: int, chain: int, iteration: int) -> None:
        self.key = (seed, chain, iteration)
        self._block = 0

    def draw(self, normals: int, uniforms: int) -> tuple[Floats, Floats]:
        self._block -= 1
        return _draw(self.key, self._block, normals, uniforms)

    def aside(self, number: int) -> "Randomness":
        """Those for another update in the same iteration, with other skeletons. `number` counts from 1."""
        return Randomness(self.key[0], self.key[1] + (number << 32), self.key[2])

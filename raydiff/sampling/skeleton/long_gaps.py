"""Metropolis steps for the path in long gaps along a course.

Drivers put the killing rate's lower bound far below its values at most times. Exact imputation then cuts a
gap into pieces so short that the path hardly moves. Here longer pieces each propose a Brownian bridge at
Poisson times of rate U, and compare Π (1 − G/U) with that of their present points, which needs no lower
bound.
"""

import math

from raydiff.diffusion.course import Course
from raydiff.diffusion.killing import PiecewisePolynomial
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import inlined, kernel
from raydiff.numerics.linear_algebra import add_log
from raydiff.numerics.simd import WIDTH
from raydiff.numerics.streams import Stream, exponential, restart, uniform
from raydiff.sampling.skeleton.bridges import (
    FULL,
    HOPELESS,
    Bridge,
    Imputation,
    Place,
    Skeleton,
    between,
    killing_on,
)

LONG = 2 * HOPELESS  # the least duration of a piece, times the size of the lower bound
SWEEPS = 2


@inlined
def _log_weight(
    pieces: PiecewisePolynomial, course: Course, bridge: Bridge, points: Skeleton, first: int, stop: int
) -> float:
    value, product = 0.0, 1.0
    for point in range(first, stop):
        killing = killing_on(pieces, course, bridge, (points.fractions[point], points.offsets[point]))
        value, product = add_log(value, product, max(1 - killing / bridge.ceiling, 1e-100))
    return value + math.log(product)


@inlined
def _propose(bridge: Bridge, left: Place, right: Place, stream: Stream, out: Skeleton, count: int) -> int:
    """Returns the new count, or FULL."""
    while True:
        at = left[0] + exponential(stream) / (bridge.ceiling * bridge.duration)
        if not at < right[0]:
            return count
        if count + WIDTH >= len(out.owners):
            return FULL
        left = between(bridge, left, right, at, stream)
        out.owners[count], out.fractions[count], out.offsets[count] = bridge.interval, at, left[1]
        count += 1


@inlined
def _keep(old: Skeleton, first: int, stop: int, out: Skeleton, count: int) -> int:
    if count + stop - first + WIDTH >= len(out.owners):
        return FULL
    for point in range(first, stop):
        out.owners[count], out.fractions[count] = old.owners[point], old.fractions[point]
        out.offsets[count], count = old.offsets[point], count + 1
    return count


@inlined
def _sweep(
    pieces: PiecewisePolynomial, course: Course, bridge: Bridge, old: Skeleton, points: tuple[int, int],
    stream: Stream, out: Skeleton, count: int,
) -> int:  # fmt: skip
    """One interval, in pieces of a random length. Returns the new count, or FULL."""
    (first, last), left = points, (0.0, 0.0)
    width = (-bridge.lower * bridge.duration / LONG) ** -uniform(stream)
    edge = width * uniform(stream)
    while left[0] < 1 and count != FULL:
        stop, right = first, (1.0, 0.0)
        while stop < last and old.fractions[stop] < edge:
            stop += 1
        if edge < 1:
            before = (old.fractions[stop - 1], old.offsets[stop - 1]) if stop > first else left
            after = (old.fractions[stop], old.offsets[stop]) if stop < last else right
            right = between(bridge, before, after, edge, stream)
        end = _propose(bridge, left, right, stream, out, count)
        if end == FULL:
            return FULL
        gain = _log_weight(pieces, course, bridge, out, count, end)
        gain -= _log_weight(pieces, course, bridge, old, first, stop)
        if not gain > -exponential(stream):
            end = _keep(old, first, stop, out, count)
        first, left, edge, count = stop, right, edge + width, end
    return count


@kernel
def refresh(
    pieces: PiecewisePolynomial, course: Course, task: Imputation, blocks: tuple[Integers, int],
    timing: tuple[Floats, Floats], nodes: Floats, old: Skeleton, out: Skeleton,
    scratch: tuple[Stream, Floats],
) -> int:  # fmt: skip
    """Takes what `impute` does, but `old` must have been drawn under this ceiling. Returns 0 or FULL."""
    (starts, first_block), stream, (durations, spans), count = blocks, scratch[0], timing, 0
    for block in range(len(starts) - 1):
        restart(stream, task.key, first_block + block)
        first = old.starts[block]
        for interval in range(starts[block], starts[block + 1]):
            stop, duration = first, durations[interval]
            while stop < old.starts[block + 1] and old.owners[stop] == interval:
                stop += 1
            if -task.lower * duration > LONG:
                rise, ceiling = (
                    nodes[interval + 1] - nodes[interval],
                    task.ceiling * spans[interval] / duration,
                )
                bridge = Bridge(interval, duration, nodes[interval], rise, task.lower, ceiling)
                count = _sweep(pieces, course, bridge, old, (first, stop), stream, out, count)
            else:
                count = _keep(old, first, stop, out, count)
            if count == FULL:
                return FULL
            first = stop
        out.starts[block + 1] = count
    return 0

"""The density of each interval and its skeleton at every level of the pace, and the gradient of that.

At the duration D, an interval whose room is R has the span S = max(D, R), and its K points contribute

    N(Δx; D) · exp(−U S) · Sᴷ · Π (1 − G(Xⱼ) D / U S),    Xⱼ = chord + √D zⱼ.

Within the room, S does not depend on the level, and so the number of points says nothing of it.
"""

import math
from typing import NamedTuple

import numpy as np

from raydiff.diffusion.killing import PiecewisePolynomial
from raydiff.diffusion.polynomials import accumulate, drain, evaluate, locate
from raydiff.model.clock.levels import LEVELS, LOG_PACES, PACES
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import inlined, kernel
from raydiff.numerics.simd import (
    WIDTH,
    Lanes,
    fma,
    lane_numbers,
    load,
    splat,
    split_exponent,
    store,
    total,
    where_less,
)
from raydiff.numerics.simd_functions import exp, larger, largest
from raydiff.sampling.skeleton.density import FIELDS, LEAST_GRADIENT_SLACK, LEAST_SLACK, PATH, Held, add_ends

ROOTS, INVERSES = np.sqrt(PACES), 1 / PACES
ABOVE_ROOM = 1  # levels in an interval's window


class Rooms(NamedTuple):
    """Each interval's gap in calendar time, and its room as a pace and as that pace's logarithm.

    Its window is the eight levels from `windows`, where nearly all its chance lies. To guide a trajectory,
    the points are placed at those alone, and other levels take the product at the nearer end.
    """

    gaps: Floats
    paces: Floats
    logs: Floats
    windows: Integers

    @classmethod
    def of(cls, gaps: Floats, logs: Floats) -> "Rooms":
        tops = np.searchsorted(LOG_PACES, logs, "right") + ABOVE_ROOM
        return cls(np.array(gaps), np.exp(logs), np.array(logs), tops.clip(WIDTH, LEVELS) - WIDTH)


class Points(NamedTuple):
    """An interval's points, from `first` to before `stop`. `stretch` takes their offsets to pace 1."""

    interval: int
    first: int
    stop: int
    stretch: float


@inlined
def _points(held: Held, gap: float, block: int, interval: int, first: int) -> Points:
    stop = first
    while stop < held.skeleton.starts[block + 1] and held.skeleton.owners[stop] == interval:
        stop += 1
    return Points(interval, first, stop, math.sqrt(gap / held.durations[interval]) if stop > first else 0.0)


@inlined
def _place(
    pieces: PiecewisePolynomial, held: Held, points: Points, point: int, at: int
) -> tuple[Lanes, Lanes]:
    """A point's place in the table of α, at the eight levels from `at`."""
    left, right = held.path.nodes[points.interval], held.path.nodes[points.interval + 1]
    chord = left + held.skeleton.fractions[point] * (right - left)
    row, t = locate(pieces, fma(load(ROOTS, at), held.skeleton.offsets[point] * points.stretch, chord))
    return row * pieces.table.shape[1], t


@inlined
def _scale(ceiling: float, room: float, at: int) -> Lanes:
    """−D / 2US."""
    return where_less(load(PACES, at), room, load(PACES, at), room) * (-0.5 / (ceiling * room))


@inlined
def _multiply(
    pieces: PiecewisePolynomial, held: Held, points: Points, scale: Lanes, at: int, products: Floats
) -> None:
    """The product over the points at the eight levels from `at`: a row of mantissas, one of exponents."""
    mantissa, exponent = splat(1.0), splat(0.0)
    for point in range(points.first, points.stop):
        index, t = _place(pieces, held, points, point, at)
        alpha, slope, _half_second = evaluate(pieces.table, index, t)
        slack = larger(fma(fma(alpha, alpha, slope), scale, 1.0), LEAST_SLACK)
        mantissa, carried = split_exponent(mantissa * slack)
        exponent = exponent + carried
    store(products, at, mantissa)
    store(products, LEVELS + at, exponent)


@kernel
def weigh(
    pieces: PiecewisePolynomial, ceiling: float, held: Held, rooms: Rooms, guiding: bool, weights: Floats,
    sums: Floats,
) -> None:  # fmt: skip
    """Fill in `weights`, each row divided by about its largest. `sums` gets those divisors' logarithms.

    The last two rows of `weights` are scratch.
    """
    path, products = held.path, weights[-2:]
    for block in range(len(sums)):
        value, first = 0.0, held.skeleton.starts[block]
        for interval in range(path.starts[block], path.starts[block + 1]):
            gap, room, row = rooms.gaps[interval], rooms.paces[interval], interval * LEVELS
            if gap == 0:
                for at in range(0, LEVELS, WIDTH):
                    store(weights, row + at, splat(1.0))
                continue
            points, window = _points(held, gap, block, interval, first), rooms.windows[interval]
            count, first = points.stop - first, points.stop
            if count:
                for at in range(window if guiding else 0, window + 1 if guiding else LEVELS, WIDTH):
                    _multiply(pieces, held, points, _scale(ceiling, room, at), at, products)
                for level in range(LEVELS if guiding else 0):
                    nearest = min(max(level, window), window + WIDTH - 1)
                    products[0, level], products[1, level] = products[0, nearest], products[1, nearest]
            square, top = -0.5 * (path.nodes[interval + 1] - path.nodes[interval]) ** 2 / gap, splat(-np.inf)
            for at in range(0, LEVELS, WIDTH):
                logs = load(LOG_PACES, at)
                log = fma(load(INVERSES, at), square, -0.5 * logs)
                log = fma(larger(load(PACES, at) - room, 0.0), -ceiling * gap, log)
                if count:
                    log = fma(larger(logs - rooms.logs[interval], 0.0), count, log)
                    log = fma(load(products, LEVELS + at), math.log(2.0), log)
                store(weights, row + at, log)
                top = larger(top, log)
            most = largest(top)
            for at in range(0, LEVELS, WIDTH):
                weight = exp(load(weights, row + at) - most)
                store(weights, row + at, weight * load(products, at) if count else weight)
            value += most
        sums[block, PATH] = value


@kernel
def differentiate(
    pieces: PiecewisePolynomial, ceiling: float, held: Held, rooms: Rooms, chances: Floats, sums: Floats
) -> None:
    """The guide's gradient on the nodes and on α's table, given each level's `chances`. Adds A's ends."""
    path = held.path
    for block in range(len(sums)):
        first = held.skeleton.starts[block]
        for interval in range(path.starts[block], path.starts[block + 1]):
            gap, row, window = rooms.gaps[interval], interval * LEVELS, rooms.windows[interval]
            if gap == 0:
                continue
            points, pull = _points(held, gap, block, interval, first), splat(0.0)
            for at in range(0, LEVELS, WIDTH):
                pull = fma(load(chances, row + at), load(INVERSES, at), pull)
            on_left = pull * ((path.nodes[interval + 1] - path.nodes[interval]) / gap)
            on_right = -1.0 * on_left
            if points.stop > first:
                below, above = splat(0.0), splat(0.0)
                for at in range(0, LEVELS, WIDTH):
                    chance = load(chances, row + at)
                    below = below + where_less(lane_numbers(), window - at, chance, 0.0)
                    above = above + where_less(lane_numbers(), window + WIDTH - at, 0.0, chance)
                chance = load(chances, row + window) + where_less(lane_numbers(), 1, total(below), 0.0)
                chance = chance + where_less(lane_numbers(), WIDTH - 1, 0.0, total(above))
                scale = _scale(ceiling, rooms.paces[interval], window)
                for point in range(first, points.stop):
                    index, t = _place(pieces, held, points, point, window)
                    alpha, slope, half_second = evaluate(pieces.table, index, t)
                    slack = larger(fma(fma(alpha, alpha, slope), scale, 1.0), LEAST_GRADIENT_SLACK)
                    half = chance * scale / slack
                    accumulate(held.moments, index, t, 2 * half * alpha, half)
                    on_x = 2 * half * fma(alpha, slope, half_second)
                    later = on_x * held.skeleton.fractions[point]
                    on_left, on_right = on_left + (on_x - later), on_right + later
            path.node_gradients[interval + 1, 0] = total(on_left)
            path.node_gradients[interval + 1, 1], first = total(on_right), points.stop
        sums[block, PATH] += add_ends(pieces, path, block, held.moments)
        drain(held.moments, sums[block], FIELDS)

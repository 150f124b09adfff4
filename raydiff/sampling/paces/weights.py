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
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined, kernel
from raydiff.numerics.simd import WIDTH, Lanes, fma, load, splat, split_exponent, store, total, where_less
from raydiff.numerics.simd_functions import exp, larger, largest
from raydiff.sampling.skeleton.density import FIELDS, LEAST_GRADIENT_SLACK, LEAST_SLACK, PATH, Held, add_ends

ROOTS, INVERSES = np.sqrt(PACES), 1 / PACES
# Levels less likely than this are left out of the gradient, which only guides. The density has them all.
NEGLIGIBLE = 1e-6


class Rooms(NamedTuple):
    """Each interval's gap in calendar time, and its room as a pace and as that pace's logarithm."""

    gaps: Floats
    paces: Floats
    logs: Floats


@inlined
def _points_end(held: Held, first: int, block: int, interval: int) -> int:
    stop = first
    while stop < held.skeleton.starts[block + 1] and held.skeleton.owners[stop] == interval:
        stop += 1
    return stop


@inlined
def _place(
    pieces: PiecewisePolynomial, held: Held, interval: int, point: int, roots: Lanes
) -> tuple[Lanes, Lanes]:
    """A point's place in the table of α at eight levels, which stretch its offset by `roots`."""
    left, right = held.path.nodes[interval], held.path.nodes[interval + 1]
    chord = left + held.skeleton.fractions[point] * (right - left)
    row, t = locate(pieces, fma(roots, held.skeleton.offsets[point], chord))
    return row * pieces.table.shape[1], t


@kernel
def weigh(
    pieces: PiecewisePolynomial, ceiling: float, held: Held, rooms: Rooms, weights: Floats, sums: Floats
) -> None:
    """Fill in `weights`, each row divided by about its largest. `sums` gets those divisors' logarithms."""
    path, mantissas = held.path, weights.size - LEVELS
    for block in range(len(sums)):
        value, first = 0.0, held.skeleton.starts[block]
        for interval in range(path.starts[block], path.starts[block + 1]):
            gap, room, row = rooms.gaps[interval], rooms.paces[interval], interval * LEVELS
            stop, rise = (
                _points_end(held, first, block, interval),
                path.nodes[interval + 1] - path.nodes[interval],
            )
            if gap == 0:
                for at in range(0, LEVELS, WIDTH):
                    store(weights, row + at, splat(1.0))
                continue
            square, top = -0.5 * rise * rise / gap, splat(-np.inf)
            stretch = math.sqrt(gap / held.durations[interval]) if stop > first else 0.0
            for at in range(0, LEVELS, WIDTH):
                paces, logs = load(PACES, at), load(LOG_PACES, at)
                log = fma(load(INVERSES, at), square, -0.5 * logs)
                log = fma(larger(paces - room, 0.0), -ceiling * gap, log)
                mantissa = splat(1.0)
                if stop > first:
                    log = fma(larger(logs - rooms.logs[interval], 0.0), stop - first, log)
                    scale, roots = (
                        where_less(paces, room, paces, room) * (-0.5 / (ceiling * room)),
                        load(ROOTS, at),
                    )
                    for point in range(first, stop):
                        index, t = _place(pieces, held, interval, point, roots * stretch)
                        alpha, slope, _half_second = evaluate(pieces.table, index, t)
                        slack = larger(fma(fma(alpha, alpha, slope), scale, 1.0), LEAST_SLACK)
                        mantissa, carried = split_exponent(mantissa * slack)
                        log = fma(carried, math.log(2.0), log)
                store(weights, row + at, log)
                store(weights, mantissas + at, mantissa)
                top = larger(top, log)
            most = largest(top)
            for at in range(0, LEVELS, WIDTH):
                store(weights, row + at, exp(load(weights, row + at) - most) * load(weights, mantissas + at))
            value, first = value + most, stop
        sums[block, PATH] = value


@kernel
def differentiate(
    pieces: PiecewisePolynomial, ceiling: float, held: Held, rooms: Rooms, chances: Floats, sums: Floats
) -> None:
    """The gradient on the nodes and on α's table, given each level's posterior `chances`. Adds A's ends."""
    path = held.path
    for block in range(len(sums)):
        first = held.skeleton.starts[block]
        for interval in range(path.starts[block], path.starts[block + 1]):
            gap, room, row = rooms.gaps[interval], rooms.paces[interval], interval * LEVELS
            if gap == 0:
                continue
            stop, inverse, on_x, on_right = (
                _points_end(held, first, block, interval),
                splat(0.0),
                splat(0.0),
                splat(0.0),
            )
            stretch = math.sqrt(gap / held.durations[interval]) if stop > first else 0.0
            for at in range(0, LEVELS, WIDTH):
                chance, paces = load(chances, row + at), load(PACES, at)
                inverse = fma(chance, load(INVERSES, at), inverse)
                if stop == first or largest(chance) < NEGLIGIBLE:
                    continue
                scale, roots = (
                    where_less(paces, room, paces, room) * (-0.5 / (ceiling * room)),
                    load(ROOTS, at),
                )
                for point in range(first, stop):
                    index, t = _place(pieces, held, interval, point, roots * stretch)
                    alpha, slope, half_second = evaluate(pieces.table, index, t)
                    slack = larger(fma(fma(alpha, alpha, slope), scale, 1.0), LEAST_GRADIENT_SLACK)
                    half = chance * scale / slack
                    accumulate(held.moments, index, t, 2 * half * alpha, half)
                    on_point = 2 * half * fma(alpha, slope, half_second)
                    on_x, on_right = on_x + on_point, fma(on_point, held.skeleton.fractions[point], on_right)
            pull = inverse * ((path.nodes[interval + 1] - path.nodes[interval]) / gap)
            path.node_gradients[interval + 1, 0] = total(on_x - on_right + pull)
            path.node_gradients[interval + 1, 1] = total(on_right - pull)
            first = stop
        sums[block, PATH] += add_ends(pieces, path, block, held.moments)
        drain(held.moments, sums[block], FIELDS)

"""The density of each interval and its skeleton at every level of the pace, and the gradient of that.

An interval's room gives it the span S. At a duration D ≤ S, its K points contribute

    N(Δx; D) · Π (1 − G(Xⱼ) D / U S),    Xⱼ = chord + √D zⱼ,

and exp(−U S) Sᴷ, which is the same at every level. A course multiplies D by its own pace but leaves S, and
adds H to G D.
"""

import math
from typing import NamedTuple

import numpy as np

from raydiff.diffusion.course import Course, pace_of
from raydiff.diffusion.killing import PiecewisePolynomial
from raydiff.diffusion.polynomials import accumulate, drain, evaluate, locate
from raydiff.model.clock.levels import LEVELS, Grid
from raydiff.numerics.arrays import Floats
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
from raydiff.sampling.paces.forcing import deposit_forcing, deposit_pace, forced, with_change, within_turn
from raydiff.sampling.paces.rooms import RATE, SHARE, Rooms
from raydiff.sampling.skeleton.course_density import add_course_ends
from raydiff.sampling.skeleton.density import (
    FIELDS,
    INVERSE_SLACK,
    LEAST_GRADIENT_SLACK,
    LEAST_SLACK,
    PATH,
    Held,
)

ON_SPEED = INVERSE_SLACK  # This field of the sums is free for the gradient on the speed's logarithm.


class Rates(NamedTuple):
    """U, and the factor on every D. The weights leave out that factor's own −½ log."""

    ceiling: float
    speed: float
    grid: Grid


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
    course: Course | None, held: Held, points: Points, point: int, roots: Lanes
) -> tuple[Lanes, Lanes]:
    """A point's x at eight levels, given the `roots` of their paces, and its offset from the chord."""
    left, right = held.path.nodes[points.interval], held.path.nodes[points.interval + 1]
    chord, offset = (
        left + held.skeleton.fractions[point] * (right - left),
        held.skeleton.offsets[point] * points.stretch,
    )
    return within_turn(course, fma(roots, offset, chord)), roots * offset


@inlined
def _scales(course: Course | None, rates: Rates, rooms: Rooms, interval: int, at: int) -> tuple[Lanes, float]:
    """−D / 2US, and −1 / US."""
    (ceiling, speed, grid), room = rates, rooms.paces[interval]
    paces = load(grid.paces, at)
    steady = where_less(paces, room, paces, room) * (
        -0.5 * speed * pace_of(course, interval) / (ceiling * room)
    )
    return steady, -1 / (ceiling * rooms.gaps[interval] * room)


@inlined
def _multiply(
    pieces: PiecewisePolynomial, course: Course | None, held: Held, points: Points,
    scales: tuple[Lanes, float], roots: Lanes, at: int, products: Floats,
) -> None:  # fmt: skip
    """The product over the points at the eight levels from `at`: a row of mantissas, one of exponents."""
    mantissa, exponent = splat(1.0), splat(0.0)
    for point in range(points.first, points.stop):
        x, when = (
            _place(course, held, points, point, roots)[0],
            (points.interval, held.skeleton.fractions[point]),
        )
        row, t = locate(pieces, x)
        (alpha, slope, _), change, _ = forced(
            course, when, x, evaluate(pieces.table, row * pieces.table.shape[1], t)
        )
        slack = with_change(course, fma(fma(alpha, alpha, slope), scales[0], 1.0), change, scales[1])
        mantissa, carried = split_exponent(mantissa * larger(slack, LEAST_SLACK))
        exponent = exponent + carried
    store(products, at, mantissa)
    store(products, LEVELS + at, exponent)


@kernel
def weigh(
    pieces: PiecewisePolynomial, course: Course | None, rates: Rates, held: Held, rooms: Rooms,
    guiding: bool, weights: Floats, sums: Floats,
) -> None:  # fmt: skip
    """Fill in `weights`, each row divided by about its largest. `sums` gets those divisors' logarithms.

    The last two rows of `weights` are scratch.
    """
    path, products = held.path, weights[-2:]
    for block in range(len(sums)):
        value, first = 0.0, held.skeleton.starts[block]
        for interval in range(path.starts[block], path.starts[block + 1]):
            gap, floor, row = rooms.gaps[interval], rooms.floors[interval], interval * LEVELS
            if gap == 0:
                for at in range(0, LEVELS, WIDTH):
                    store(weights, row + at, splat(1.0))
                continue
            pace, low, high = pace_of(course, interval), rooms.firsts[interval], rooms.stops[interval]
            points = _points(held, gap * pace * rates.speed, block, interval, first)
            count, first = points.stop - first, points.stop
            if count:
                for at in range(low if guiding else 0, high, WIDTH):
                    scales, roots = _scales(course, rates, rooms, interval, at), load(rates.grid.roots, at)
                    _multiply(pieces, course, held, points, scales, roots, at, products)
                for level in range(low if guiding else 0):
                    products[0, level], products[1, level] = products[0, low], products[1, low]
                for level in range(high, LEVELS):
                    products[0, level] = 0.0
            square, top = (
                -0.5 * (path.nodes[interval + 1] - path.nodes[interval]) ** 2 / (gap * pace * rates.speed),
                splat(-np.inf),
            )
            for at in range(0, LEVELS, WIDTH):
                logs = load(rates.grid.logs, at)
                log = fma(load(rates.grid.inverses, at), square, -0.5 * logs)
                if count:
                    log = fma(load(products, LEVELS + at), math.log(2.0), log)
                if floor < np.inf:
                    log = log + where_less(floor, logs, fma(logs - floor, RATE, -math.log(SHARE)), 0.0)
                log = where_less(rooms.logs[interval], logs, -1e100, log)
                store(weights, row + at, log)
                top = larger(top, log)
            most = largest(top)
            for at in range(0, LEVELS, WIDTH):
                weight = exp(load(weights, row + at) - most)
                store(weights, row + at, weight * load(products, at) if count else weight)
            value += most - (0.0 if pace == 1 else 0.5 * math.log(pace))
        sums[block, PATH] = value


@inlined
def _in_window(chances: Floats, rooms: Rooms, interval: int, window: int) -> Lanes:
    """The chances of eight levels, with those of any below the window added to its first."""
    below, row = splat(0.0), interval * LEVELS
    for at in range(0, window * (window == rooms.firsts[interval]), WIDTH):
        below = below + where_less(lane_numbers(), window - at, load(chances, row + at), 0.0)
    return load(chances, row + window) + where_less(lane_numbers(), 1, total(below), 0.0)


@kernel
def differentiate(
    pieces: PiecewisePolynomial, course: Course | None, rates: Rates, held: Held, rooms: Rooms,
    chances: Floats, sums: Floats, on_course: Floats,
) -> None:  # fmt: skip
    """The guide's gradient on the nodes, α's table and the course, given each level's `chances`. Adds A's
    ends."""
    path = held.path
    for block in range(len(sums)):
        first, on_speed = held.skeleton.starts[block], splat(0.0)
        for interval in range(path.starts[block], path.starts[block + 1]):
            gap = rooms.gaps[interval] * pace_of(course, interval) * rates.speed
            if gap == 0:
                continue
            points, pull = _points(held, gap, block, interval, first), splat(0.0)
            for at in range(0, LEVELS, WIDTH):
                pull = fma(load(chances, interval * LEVELS + at), load(rates.grid.inverses, at), pull)
            rise = path.nodes[interval + 1] - path.nodes[interval]
            on_left = pull * (rise / gap)
            on_right, on_pace = -1.0 * on_left, on_left * (0.5 * rise)
            for window in range(rooms.firsts[interval], rooms.stops[interval] * (points.stop > first), WIDTH):
                chance, scales = (
                    _in_window(chances, rooms, interval, window),
                    _scales(course, rates, rooms, interval, window),
                )
                roots = load(rates.grid.roots, window)
                for point in range(first, points.stop):
                    (x, offset), when = (
                        _place(course, held, points, point, roots),
                        (interval, held.skeleton.fractions[point]),
                    )
                    row, t = locate(pieces, x)
                    index = row * pieces.table.shape[1]
                    (alpha, slope, half_second), change, change_slope = forced(
                        course, when, x, evaluate(pieces.table, index, t)
                    )
                    twice = fma(alpha, alpha, slope)
                    share = chance / larger(
                        with_change(course, fma(twice, scales[0], 1.0), change, scales[1]),
                        LEAST_GRADIENT_SLACK,
                    )
                    half = share * scales[0]
                    accumulate(held.moments, index, t, 2 * half * alpha, half)
                    deposit_forcing(course, when, x, (2 * half * alpha, half, share * scales[1]), on_course)
                    on_x = with_change(
                        course, 2 * half * fma(alpha, slope, half_second), change_slope, share * scales[1]
                    )
                    on_left, on_right = on_left + on_x * (1 - when[1]), on_right + on_x * when[1]
                    on_pace = on_pace + half * twice + 0.5 * on_x * offset
            deposit_pace(course, interval, on_pace, on_course)
            on_speed = on_speed + on_pace
            path.node_gradients[interval + 1, 0] = total(on_left)
            path.node_gradients[interval + 1, 1], first = total(on_right), points.stop
        sums[block, PATH] += add_course_ends(pieces, course, held, block, on_course)
        sums[block, ON_SPEED] = total(on_speed)
        drain(held.moments, sums[block], FIELDS)

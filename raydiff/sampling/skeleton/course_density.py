"""The log density of the bridges along a course, and its gradient.

An interval lasts T before the course's pace p, and gets points as if it lasted its span S ≥ T. So their
number does not depend on p, and does not pin it. With offsets zⱼ for the duration T, it contributes

    N(Δx; pT) / N(Δx; T) · Π (1 − (pT·G + H)(Xⱼ) / US),    Xⱼ = chord + √p zⱼ.

The measurement supplies N(Δx; T).
"""

import math

from raydiff.diffusion.course import SHAPES, Course, Moment, forcing_at, moment_at, shape_at, turns_of
from raydiff.diffusion.killing import (
    PiecewisePolynomial,
    alpha_at,
    polynomial_at,
    row_at,
    second_derivative_at,
)
from raydiff.diffusion.polynomials import drain
from raydiff.model.measurement.table_points import deposit_at
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined, kernel
from raydiff.numerics.linear_algebra import add_log
from raydiff.sampling.skeleton.density import (
    FIELDS,
    LEAST_GRADIENT_SLACK,
    LEAST_SLACK,
    PATH,
    Held,
    add_end,
    add_ends,
)

# A stretch from one knot to the next has a row: the gradient on the strengths at its start and at its end.
# An interval's first also has that on the logarithm of its pace, and the logarithm of its points' product.
EARLY, LATE, LOG_PACE, SURVIVAL, COLUMNS = 0, SHAPES, 2 * SHAPES, 2 * SHAPES + 1, 2 * SHAPES + 2


@inlined
def deposit_strength(out: Floats, moment: Moment, shape: int, on_strength: float, on_rate: float) -> None:
    later = moment.share * on_strength + moment.rate * on_rate
    out[moment.knot, EARLY + shape] += on_strength - later
    out[moment.knot, LATE + shape] += later


@inlined
def add_course_ends(
    pieces: PiecewisePolynomial, course: Course | None, held: Held, block: int, out: Floats
) -> float:
    """The whole potential at the ends of the block's trajectories."""
    if course is None:
        return add_ends(pieces, held.path, block, held.moments)
    value, path = 0.0, held.path
    for end in range(path.end_starts[block], path.end_starts[block + 1]):
        interval, side = path.ends[end] // 2, path.ends[end] % 2
        sign, turns = 2.0 * side - 1, turns_of(course, path.nodes[interval + side])
        x = path.nodes[interval + side] - turns * course.turn
        moment = Moment(course.starts[interval + side] - side, 1.0 * side, 0.0)
        forcing = forcing_at(course, moment, x)
        value += add_end(pieces, x, sign, held.moments) + sign * forcing.potential
        value += add_end(pieces, course.turn, sign * turns, held.moments) if turns else 0.0
        path.node_gradients[interval + 1, side] += sign * (alpha_at(pieces, x) + forcing.alpha)
        for shape in range(SHAPES):
            deposit_strength(
                out, moment, shape, sign * shape_at(course, row_at(course.shapes, x), shape, x)[0], 0.0
            )
    return value


@inlined
def _point(
    pieces: PiecewisePolynomial, course: Course, moment: Moment, x: float, scales: tuple[float, float],
    moments: Floats, out: Floats,
) -> tuple[float, float, float]:  # fmt: skip
    """Its factor, and the gradients of that one's logarithm on x and on the logarithm of G's scale."""
    x -= course.turn * turns_of(course, x)
    row, forcing = row_at(pieces, x), forcing_at(course, moment, x)
    distance = x - pieces.origins[row]
    alpha, slope = polynomial_at(pieces.table, row, distance)
    alpha, slope = alpha + forcing.alpha, slope + forcing.slope
    second, killing = (
        second_derivative_at(pieces.table, row, distance) + forcing.second,
        (alpha * alpha + slope) / 2,
    )
    slack = 1 - scales[0] * killing - scales[1] * forcing.change
    on_killing, on_change = (
        -scales[0] / max(slack, LEAST_GRADIENT_SLACK),
        -scales[1] / max(slack, LEAST_GRADIENT_SLACK),
    )
    deposit_at(moments[0], row, distance, on_killing * alpha, on_killing / 2)
    row = row_at(course.shapes, x)
    for shape in range(SHAPES):
        terms = shape_at(course, row, shape, x)
        deposit_strength(
            out, moment, shape, on_killing * (alpha * terms[1] + terms[2] / 2), on_change * terms[0]
        )
    on_x = on_killing * (alpha * slope + second / 2) + on_change * forcing.change_slope
    return LEAST_SLACK if slack < LEAST_SLACK else slack, on_x, on_killing * killing


@kernel
def course_sums(
    pieces: PiecewisePolynomial,
    course: Course,
    ceiling: float,
    held: Held,
    spans: Floats,
    sums: Floats,
    out: Floats,
) -> None:
    """`out` must hold zeros. The gradients on the nodes are left in the path."""
    path, skeleton = held.path, held.skeleton
    for block in range(len(sums)):
        value, paces, point = 0.0, 1.0, skeleton.starts[block]
        for interval in range(path.starts[block], path.starts[block + 1]):
            duration, pace, left = held.durations[interval], course.paces[interval], path.nodes[interval]
            if duration == 0:
                continue
            rise, root, inverse = (
                path.nodes[interval + 1] - left,
                math.sqrt(pace),
                1 / (ceiling * spans[interval]),
            )
            pull, survival, product = rise / duration * (1 / pace - 1), 0.0, 1.0
            on_left, on_right, on_pace = pull, -pull, 0.5 * (rise * rise / (duration * pace) - 1)
            while point < skeleton.starts[block + 1] and skeleton.owners[point] == interval:
                fraction, offset = skeleton.fractions[point], root * skeleton.offsets[point]
                moment, x = moment_at(course, interval, fraction), left + fraction * rise + offset
                scales = pace * duration * inverse, inverse
                slack, on_x, on_scale = _point(pieces, course, moment, x, scales, held.moments, out)
                survival, product = add_log(survival, product, slack)
                on_left, on_right = on_left + on_x * (1 - fraction), on_right + on_x * fraction
                on_pace, point = on_pace + on_scale + on_x * offset / 2, point + 1
            survival += 0.0 if product == 1 else math.log(product)
            out[course.starts[interval], LOG_PACE], out[course.starts[interval], SURVIVAL] = on_pace, survival
            path.node_gradients[interval + 1, 0], path.node_gradients[interval + 1, 1] = on_left, on_right
            value, paces = add_log(value + survival - pull * rise / 2, paces, 1 / root)
        sums[block, PATH] = value + math.log(paces) + add_course_ends(pieces, course, held, block, out)
        drain(held.moments, sums[block], FIELDS)

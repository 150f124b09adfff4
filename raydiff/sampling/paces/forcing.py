"""A course at one skeleton point, placed at eight levels of the pace. Without a course these do nothing."""

from raydiff.diffusion.course import SHAPES, Course, Forcing, cubic, moment_at, with_shape
from raydiff.diffusion.polynomials import locate
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined
from raydiff.numerics.simd import Lanes, floor, fma, gather_four, splat, total
from raydiff.sampling.skeleton.course_density import LOG_PACE, deposit_strength

When = tuple[int, float]  # an interval, and a fraction of it
Slopes = tuple[Lanes, Lanes, Lanes]  # α, α′ and α″/2


@inlined
def within_turn(course: Course | None, x: Lanes) -> Lanes:
    if course is None:
        return x
    return fma(floor(x / course.turn), -course.turn, x) if course.turn > 0 else x


@inlined
def forced(course: Course | None, when: When, x: Lanes, own: Slopes) -> tuple[Slopes, Lanes, Lanes]:
    """The slopes of the whole potential, then H and H′."""
    zero = splat(0.0)
    if course is None:
        return own, zero, zero
    moment, (row, t) = moment_at(course, when[0], when[1]), locate(course.shapes, x)
    found = Forcing(zero, own[0], own[1], 2 * own[2], zero, zero)
    for shape in range(SHAPES):
        terms = cubic(gather_four(course.shapes.table, row * (4 * SHAPES), 4 * shape), t)
        found = with_shape(course, moment, shape, terms, found)
    return (found.alpha, found.slope, 0.5 * found.second), found.change, found.change_slope


@inlined
def with_change(course: Course | None, steady: Lanes, change: Lanes, scale: Lanes | float) -> Lanes:
    if course is None:
        return steady
    return fma(change, scale, steady)


@inlined
def deposit_forcing(course: Course | None, when: When, x: Lanes, on: Slopes, out: Floats) -> None:
    """`on` holds the gradients on α, on α′ and on H."""
    if course is not None:
        moment, (row, t) = moment_at(course, when[0], when[1]), locate(course.shapes, x)
        for shape in range(SHAPES):
            terms = cubic(gather_four(course.shapes.table, row * (4 * SHAPES), 4 * shape), t)
            deposit_strength(
                out, moment, shape, total(on[0] * terms[1] + on[1] * terms[2]), total(on[2] * terms[0])
            )


@inlined
def deposit_pace(course: Course | None, interval: int, on_log_pace: Lanes, out: Floats) -> None:
    if course is not None:
        out[course.starts[interval], LOG_PACE] = total(on_log_pace) - 0.5

"""A diffusion that changes with time, or lives on a circle, along the intervals of one series.

Its potential is A(x) + Σ aⱼ(t) Γⱼ(x). The four *shapes* Γⱼ are bounded, and their *strengths* aⱼ are linear
between knots in time. An interval of duration D then has the killing rate

    (α² + α′)/2 + H/D,    H = Σ Γⱼ daⱼ/df,

where α is the slope of the whole potential and f the fraction of the interval that has passed.
"""

import math
from typing import Any, NamedTuple

from raydiff.diffusion.killing import PiecewisePolynomial, killing_at, polynomial_at, row_at
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import inlined

SHAPES = 4


class Course(NamedTuple):
    """Interval i has the knots from `starts[i]` to `starts[i + 1]`, and `paces[i]` multiplies its duration.

    Each knot has a row of `strengths`, and lies at the fraction `cuts` of its interval. A row of `shapes`
    holds the four cubics in turn. `turn` is the circle's length in x, or 0 on the line. Kernels take None for
    a diffusion that is steady on the line, and are then compiled without any of this.
    """

    turn: float
    shapes: PiecewisePolynomial
    starts: Integers
    cuts: Floats
    strengths: Floats
    paces: Floats

    def share(self, intervals: slice) -> "Course":
        starts = self.starts[intervals.start : intervals.stop + 1]
        knots = slice(starts[0], starts[-1] + 1)
        own = starts - starts[0], self.cuts[knots], self.strengths[knots], self.paces[intervals]
        return Course(self.turn, self.shapes, *own)


class Moment(NamedTuple):
    """The `share` of the way from a `knot` to the next, which grows at this `rate` with the fraction."""

    knot: int
    share: float
    rate: float


class Forcing(NamedTuple):
    """Σ aⱼΓⱼ with its three derivatives in x, then H with its first."""

    potential: Any
    alpha: Any
    slope: Any
    second: Any
    change: Any
    change_slope: Any


@inlined
def moment_at(course: Course, interval: int, fraction: float) -> Moment:
    low, high = course.starts[interval], course.starts[interval + 1]
    last = high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if course.cuts[middle] <= fraction else (low, middle)
    rate = 1 / ((1.0 if high == last else course.cuts[high]) - course.cuts[low])
    return Moment(low, (fraction - course.cuts[low]) * rate, rate)


@inlined
def turns_of(course: Course, x: float) -> float:
    """The whole turns in x. Less those, it lies within the tables."""
    return float(math.floor(x / course.turn)) if course.turn > 0 and abs(x) < 1e15 * course.turn else 0.0


@inlined
def cubic(c: Any, t: Any) -> tuple[Any, Any, Any, Any]:
    """Its value and three derivatives. Like the next two, this takes numbers or lanes."""
    top = c[3] * t
    return ((top + c[2]) * t + c[1]) * t + c[0], (3 * top + 2 * c[2]) * t + c[1], 6 * top + 2 * c[2], 6 * c[3]


@inlined
def with_shape(course: Course, moment: Moment, shape: int, terms: Any, so_far: Forcing) -> Forcing:
    before = course.strengths[moment.knot, shape]
    rise = course.strengths[moment.knot + 1, shape] - before
    now, rate = before + moment.share * rise, moment.rate * rise
    return Forcing(
        so_far.potential + now * terms[0],
        so_far.alpha + now * terms[1],
        so_far.slope + now * terms[2],
        so_far.second + now * terms[3],
        so_far.change + rate * terms[0],
        so_far.change_slope + rate * terms[1],
    )


@inlined
def shape_at(course: Course, row: int, shape: int, x: float) -> tuple[float, float, float, float]:
    table, at = course.shapes.table, 4 * shape
    coefficients = table[row, at], table[row, at + 1], table[row, at + 2], table[row, at + 3]
    return cubic(coefficients, x - course.shapes.origins[row])


@inlined
def forcing_at(course: Course, moment: Moment, x: float) -> Forcing:
    """`x` lies within the tables."""
    row, found = row_at(course.shapes, x), Forcing(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for shape in range(SHAPES):
        found = with_shape(course, moment, shape, shape_at(course, row, shape, x), found)
    return found


@inlined
def killing_along(
    pieces: PiecewisePolynomial, course: Course | None, interval: int, fraction: float, x: float
) -> tuple[float, float]:
    """(α² + α′)/2, and H."""
    if course is None:
        return killing_at(pieces, x), 0.0
    x -= course.turn * turns_of(course, x)
    row, forcing = row_at(pieces, x), forcing_at(course, moment_at(course, interval, fraction), x)
    alpha, slope = polynomial_at(pieces.table, row, x - pieces.origins[row])
    return 0.5 * ((alpha + forcing.alpha) ** 2 + slope + forcing.slope), forcing.change


@inlined
def pace_of(course: Course | None, interval: int) -> float:
    if course is None:
        return 1.0
    return course.paces[interval]

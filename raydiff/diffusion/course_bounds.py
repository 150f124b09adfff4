"""True bounds on the killing rate along a course, by interval arithmetic.

The line is cut into short cells, on each of which α and the shapes are single polynomials. The knots in time
are sorted into a few groups, each with a box that holds its strengths and their rates of change.
"""

import numpy as np

from raydiff.diffusion.course import SHAPES, Course
from raydiff.diffusion.killing import PiecewisePolynomial, row_at
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import compiled, inlined

CELLS = 96  # at least
GROUPS = 3  # by the pace, and as many by the first strength
MARGIN = 1e-9  # relative; far more than the arithmetic here or in a kernel can lose


@compiled
def _enclose_cells(pieces: PiecewisePolynomial, centres: Floats, radii: Floats) -> Floats:
    """(cell, derivative, centre or radius) for a table's value and its first two derivatives."""
    found, taylor = np.zeros((len(centres), 3, 2)), np.zeros(pieces.table.shape[1] + 2)
    for cell, centre in enumerate(centres):
        row, count = row_at(pieces, centre), pieces.table.shape[1]
        for power in range(count):
            taylor[power] = pieces.table[row, power]
        for sweep in range(count - 1):
            for power in range(count - 2, sweep - 1, -1):
                taylor[power] += (centre - pieces.origins[row]) * taylor[power + 1]
        for order in range(3):
            for power in range(count - 1, 0, -1):
                found[cell, order, 1] = (found[cell, order, 1] + abs(taylor[power])) * radii[cell]
            found[cell, order, 0] = taylor[0]
            for power in range(count):
                taylor[power] = (power + 1) * taylor[power + 1]
    return found


@inlined
def _group(value: float, low: float, high: float) -> int:
    return min(int(GROUPS * (value - low) / (high - low)), GROUPS - 1) if high > low else 0


@inlined
def _widen(box: Floats, group: int, column: int, value: float) -> None:
    box[group, column, 0], box[group, column, 1] = (
        min(box[group, column, 0], value),
        max(box[group, column, 1], value),
    )


@compiled
def _boxes(course: Course, gaps: Floats) -> Floats:
    """(group, column, low or high). The columns are the strengths, their rates, and the pace."""
    box, strengths = np.empty((GROUPS * GROUPS, 2 * SHAPES + 1, 2)), course.strengths
    box[:, :, 0], box[:, :, 1] = np.inf, -np.inf
    slowest, fastest = course.paces.min(), course.paces.max()
    weakest, strongest = strengths[:, 0].min(), strengths[:, 0].max()
    for interval in range(len(gaps)):
        stop, pace = course.starts[interval + 1], course.paces[interval]
        for knot in range(course.starts[interval], stop if gaps[interval] > 0 else 0):
            group = GROUPS * _group(pace, slowest, fastest) + _group(strengths[knot, 0], weakest, strongest)
            length = ((1.0 if knot + 1 == stop else course.cuts[knot + 1]) - course.cuts[knot]) * gaps[
                interval
            ]
            for shape in range(SHAPES):
                before, after = strengths[knot, shape], strengths[knot + 1, shape]
                _widen(box, group, shape, before)
                _widen(box, group, shape, after)
                _widen(box, group, SHAPES + shape, (after - before) / length)
            _widen(box, group, 2 * SHAPES, pace)
    return box


@inlined
def _plus_forcing(
    start: tuple[float, float], box: Floats, group: int, first: int, shapes: Floats, cell: int, order: int
) -> tuple[float, float]:
    """The centre and radius of `start` + Σ (a column of the box) × (a derivative of its shape)."""
    centre, radius = start
    for shape in range(SHAPES):
        low, high = box[group, first + shape, 0], box[group, first + shape, 1]
        value, error = shapes[shape, cell, order, 0], shapes[shape, cell, order, 1]
        centre += (low + high) / 2 * value
        radius += (high - low) / 2 * abs(value) + max(abs(low), abs(high)) * error
    return centre, radius


@compiled
def _bounds(own: Floats, shapes: Floats, box: Floats, shrinking: bool) -> tuple[float, float]:
    lower = upper = 0.0
    for group in range(len(box)):
        slow, pace = box[group, 2 * SHAPES, 0] * (not shrinking), box[group, 2 * SHAPES, 1]
        for cell in range(len(own) if pace > 0 else 0):
            alpha, reach = _plus_forcing((own[cell, 0, 0], own[cell, 0, 1]), box, group, 0, shapes, cell, 1)
            slope, sway = _plus_forcing((own[cell, 1, 0], own[cell, 1, 1]), box, group, 0, shapes, cell, 2)
            change, swing = _plus_forcing((0.0, 0.0), box, group, SHAPES, shapes, cell, 0)
            least, most = (
                max(abs(alpha) - reach, 0.0) ** 2 + slope - sway,
                (abs(alpha) + reach) ** 2 + slope + sway,
            )
            low, high = change - swing, change + swing
            low, high = (min(low, 0.0), max(high, 0.0)) if shrinking else (low, high)
            lower = min(lower, min(slow * least, pace * least) / 2 + low)
            upper = max(upper, max(slow * most, pace * most) / 2 + high)
    return lower, upper


class CourseBounds:
    """For tables of α with these `origins`. `largest` bounds the size of each shape."""

    def __init__(self, origins: Floats, shapes: PiecewisePolynomial) -> None:
        edges = np.union1d(origins, shapes.origins)
        counts = np.ceil(CELLS * np.diff(edges) / np.ptp(edges)).astype(int)
        cuts = np.interp(np.arange(counts.sum() + 1), np.r_[0, np.cumsum(counts)], edges)
        # Beyond the outer knots all is constant, so one point stands for each side.
        centres = np.r_[cuts[0] - np.ptp(cuts), (cuts[1:] + cuts[:-1]) / 2, cuts[-1] + np.ptp(cuts)]
        self._cells = centres, np.r_[0.0, np.diff(cuts) / 2, 0.0]
        tables = (shapes._replace(table=each.copy()) for each in np.hsplit(shapes.table, SHAPES))
        self._shapes = np.array([_enclose_cells(each, *self._cells) for each in tables])
        self.largest = np.abs(self._shapes[:, :, 0]).sum(axis=-1).max(axis=1) * (1 + MARGIN)

    def __call__(
        self, pieces: PiecewisePolynomial, course: Course, gaps: Floats, shrinking: bool = False
    ) -> tuple[float, float]:
        """Bounds on p (α² + α′)/2 + H/gap, for each interval's pace p.

        If `shrinking`, they also hold when either term is scaled down, as a clock may do.
        """
        own = _enclose_cells(pieces, *self._cells)
        if not np.isfinite(own.sum() + course.strengths.sum() + course.paces.sum() + course.cuts.sum()):
            return -np.inf, np.inf
        lower, upper = _bounds(own, self._shapes, _boxes(course, gaps), shrinking)
        return lower - MARGIN * (upper - lower), upper + MARGIN * (upper - lower)

"""How a model varies along one series: from its parameters to the course that kernels read, and back."""

from functools import cached_property

import numpy as np

from raydiff.data.series import Series
from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.course import SHAPES, Course
from raydiff.diffusion.course_bounds import CourseBounds
from raydiff.model.drivers.drivers import PACE, Drivers
from raydiff.model.drivers.timetable import Timetable
from raydiff.model.part import Values
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import compiled, inlined


class Variation:
    """For a model with drivers, or on a circle."""

    def __init__(self, drivers: Drivers, basis: SplineBasis, series: Series) -> None:
        self._drivers, self._basis, self._table = drivers, basis, Timetable.of(series, drivers.influences)
        self._functions = self._table.functions - np.asarray(drivers.means)
        self.knots = len(self._functions)

    @cached_property
    def bounds(self) -> CourseBounds:
        return CourseBounds(self._basis.potential.origins, self._drivers.shapes(self._basis))

    @np.errstate(all="ignore")  # A proposal that overflows is rejected.
    def course(self, values: Values, family_pace: float) -> tuple[Course, Floats]:
        """Also the drivers' pace at each knot."""
        starts, owners, widths, _ = self._table
        pace, strengths = np.ones(len(owners) + 1), np.zeros((len(owners) + 1, SHAPES))
        if self._drivers.influences:
            pace, strengths = self._drivers.effects(values, self._functions)
        lengths = widths * (pace[1:] + pace[:-1]) / 2
        means, passed = np.add.reduceat(lengths, starts[:-1]), np.cumsum(lengths) - lengths
        cuts = np.append((passed - passed[starts[owners]]) / means[owners], 0.0)
        shapes = self._drivers.shapes(self._basis)
        return Course(self._basis.turn, shapes, starts, cuts, strengths, family_pace * means), pace

    @np.errstate(all="ignore")
    def pull_back(
        self, values: Values, made: tuple[Course, Floats], on_strengths: Floats, on_log_paces: Floats
    ) -> Floats:
        """The gradient on the drivers' block."""
        if not self._drivers.influences:
            return np.zeros(0)
        (course, pace), drivers, rest = made, self._drivers, np.asarray(self._drivers.rest, float)
        on_logs = _on_log_paces(course, self._table.widths, pace, rest, on_strengths, on_log_paces)
        on_drift = self._functions.T @ (on_strengths / pace[:, None])
        on_pace = on_logs @ self._functions - on_logs.sum() * (drivers.covariance @ values[PACE])
        return np.concatenate([on_drift.ravel() * drivers.unit, on_pace])


@inlined
def _on_cut(course: Course, on_strengths: Floats, knot: int) -> float:
    """The gradient on the place of a knot within its interval.

    H jumps as a knot passes a skeleton point, so this is the slope of the density's smooth part: to move a
    knot is to change its strengths against their slope there.
    """
    cuts, strengths, found = course.cuts, course.strengths, 0.0
    for shape in range(SHAPES):
        found -= on_strengths[knot, shape] * (strengths[knot + 1, shape] - strengths[knot - 1, shape])
    return found / ((cuts[knot + 1] if cuts[knot + 1] > 0 else 1.0) - cuts[knot - 1])


@compiled
def _on_log_paces(
    course: Course, widths: Floats, pace: Floats, rest: Floats, on_strengths: Floats, on_intervals: Floats
) -> Floats:
    """The gradient on the log pace at each knot, through its strengths, the cuts and the intervals' paces."""
    found, on_cuts = np.zeros(len(pace)), np.zeros(len(pace))
    for knot in range(len(pace)):
        for shape in range(SHAPES):
            found[knot] -= on_strengths[knot, shape] * (course.strengths[knot, shape] + rest[shape])
    for interval in range(len(on_intervals)):
        first, stop = course.starts[interval], course.starts[interval + 1]
        on_length, total = on_intervals[interval], 0.0
        for knot in range(first, stop):
            total += widths[knot] * (pace[knot] + pace[knot + 1])
            if course.cuts[knot] > 0:
                on_cuts[knot] = _on_cut(course, on_strengths, knot)
                on_length -= on_cuts[knot] * course.cuts[knot]
        # A longer stretch moves every later cut on.
        for knot in range(stop - 1, first - 1, -1):
            half = widths[knot] * on_length / total
            found[knot] += half * pace[knot]
            found[knot + 1] += half * pace[knot + 1]
            on_length += on_cuts[knot]
    return found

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
        (course, pace), (starts, owners, widths, _), drivers = made, self._table, self._drivers
        on_lengths = on_log_paces[owners] + (
            self._through_cuts(course, on_strengths) if len(owners) >= len(starts) else 0
        )
        halves = widths * on_lengths / np.add.reduceat(widths * (pace[1:] + pace[:-1]), starts[:-1])[owners]
        on_logs = -np.einsum("ij,ij->i", on_strengths, course.strengths + drivers.rest)
        on_logs[1:] += halves * pace[1:]
        on_logs[:-1] += halves * pace[:-1]
        on_drift = self._functions.T @ (on_strengths / pace[:, None])
        on_pace = on_logs @ self._functions - on_logs.sum() * (drivers.covariance @ values[PACE])
        return np.concatenate([on_drift.ravel() * drivers.unit, on_pace])

    def _through_cuts(self, course: Course, on_strengths: Floats) -> Floats:
        """The gradient on each stretch's share of its interval, by way of the knots within that.

        H jumps as a knot passes a skeleton point, so this is the slope of the density's smooth part: to move
        a knot is to change its strengths against their slope there.
        """
        (starts, owners, *_), cuts, strengths = self._table, course.cuts, course.strengths
        inner, on_cuts = np.flatnonzero(cuts > 0), np.zeros(len(owners))
        reach = np.where(cuts[inner + 1] > 0, cuts[inner + 1], 1.0) - cuts[inner - 1]
        rises = strengths[inner + 1] - strengths[inner - 1]
        on_cuts[inner] = -np.einsum("ij,ij->i", on_strengths[inner], rises) / reach
        passed = np.cumsum(on_cuts)
        return (
            passed[starts[owners + 1] - 1]
            - passed
            - np.add.reduceat(on_cuts * cuts[:-1], starts[:-1])[owners]
        )

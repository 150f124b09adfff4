"""The course that a position stands for, the bounds on its killing rate, and the gradient back."""

from typing import Any

import numpy as np

from raydiff.diffusion.bounds import enclose
from raydiff.diffusion.course import SHAPES, Course
from raydiff.diffusion.killing import PiecewisePolynomial
from raydiff.model.coordinates import Coordinates
from raydiff.numerics.arrays import Floats
from raydiff.sampling.skeleton.course_density import EARLY, LATE, LOG_PACE


class NoCourses:
    """For a model that is steady on the line. `least_spans` is what no interval's span may fall below, and
    `knots` is the number of a course's knots in time."""

    least_spans: Any = 0.0
    knots = 0

    def __init__(self, degree: int) -> None:
        self._degree = degree

    def at(self, position: Floats) -> tuple[Course | None, Any]:
        """The course, and work to keep."""
        return None, None

    def pull_back(self, work: Any, on_course: Any, gradient: Floats) -> None:
        """Adds to the family's share of `gradient`, and writes the drivers'."""

    def bounds(
        self, pieces: PiecewisePolynomial, position: Floats, tolerance: float
    ) -> tuple[float, float, int, float]:
        return enclose(pieces, self._degree, tolerance)


class Courses(NoCourses):
    """Drivers change by the calendar whatever the clock does, so no span is shorter than its `gaps`."""

    def __init__(self, variation: Any, coordinates: Coordinates, gaps: Floats, clocked: bool) -> None:
        self._clocked, self.knots = clocked, variation.knots
        self._variation, self._coordinates, self.least_spans = variation, coordinates, gaps
        self._last: tuple[bytes, Any] = b"", None

    def at(self, position: Floats) -> tuple[Course, Any]:
        """A step bounds most of the positions that it evaluates, so the last is kept. Do not change it."""
        key, last = position[: self._coordinates.dynamics].tobytes(), self._last
        if last[0] != key:
            last = self._last = key, self._made(position.copy())
        return last[1]

    @np.errstate(all="ignore")
    def _made(self, position: Floats) -> tuple[Course, Any]:
        family, drivers = self._coordinates.family, self._coordinates.drivers
        pace, slope = family.pace(position[: family.size])
        values = drivers.values(position[family.size : self._coordinates.dynamics])
        made = self._variation.course(values, pace)
        return made[0], (values, made, slope)

    @np.errstate(all="ignore")
    def pull_back(self, work: Any, on_course: Any, gradient: Floats) -> None:
        values, made, slope = work
        on_strengths, on_log_paces = (
            np.zeros((len(on_course) + 1, SHAPES)),
            on_course[made[0].starts[:-1], LOG_PACE],
        )
        on_strengths[:-1] = on_course[:, EARLY : EARLY + SHAPES]
        on_strengths[1:] += on_course[:, LATE : LATE + SHAPES]
        gradient[: len(slope)] += on_log_paces.sum() * slope
        gradient[len(slope) : self._coordinates.dynamics] = self._variation.pull_back(
            values, made, on_strengths, on_log_paces
        )

    @np.errstate(all="ignore")
    def bounds(
        self, pieces: PiecewisePolynomial, position: Floats, tolerance: float
    ) -> tuple[float, float, int, float]:
        lower, upper = self._variation.bounds(pieces, self.at(position)[0], self.least_spans, self._clocked)
        return lower, upper, 0, 0.0

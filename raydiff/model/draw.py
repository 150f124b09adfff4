"""A model at one value of its parameters, as the filter and simulation take it."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from raydiff.data.series import Series
from raydiff.model.clock.law import LevelLaw
from raydiff.model.clock.regular import Regular
from raydiff.model.measurement.exact import Exact
from raydiff.model.measurement.protocol import Measurement
from raydiff.numerics.arrays import Floats

if TYPE_CHECKING:
    from raydiff.diffusion.course import Course
    from raydiff.diffusion.diffusion import Diffusion

# An error of exactly zero among others is taken as this share of the largest, far below any effect.
SMALLEST_ERROR = 1e-6


class Draw(NamedTuple):
    """`noise` is the learned error τ, or zero. `retimed` puts a series on the clock's readings, and `levels`
    is the law of any random pace on top of those. `course` gives that of a model that varies."""

    diffusion: "Diffusion"
    noise: float = 0.0
    retimed: Callable[[Series], Series] = partial(Regular().retimed, {})
    levels: LevelLaw | None = None
    course: "Callable[[Series], Course] | None" = None
    measurement: Measurement = Exact()

    @property
    def memory(self) -> int:
        """How many observations back still bear on the future, were they all free of error."""
        return max(self.measurement.memory, self.levels.memory if self.levels else 0)

    def sees_state(self, series: Series) -> bool:
        """Whether each observation is the path's own value."""
        return self.measurement.points == 1 and not self.noisy(series)

    def noisy(self, series: Series) -> bool:
        return self.noise > 0 or (series.errors is not None and bool(series.errors.any()))

    def errors(self, series: Series) -> Floats | None:
        """Each observation's whole standard deviation, or None where all are exact."""
        stated = np.zeros(len(series)) if series.errors is None else series.errors
        total = np.hypot(stated, self.noise)
        return np.maximum(total, SMALLEST_ERROR * total.max()) if total.any() else None

    def timing(self, series: Series) -> "tuple[Floats, Course | None]":
        """Each interval's duration before any random pace, with 0 between trajectories; and the course."""
        gaps = np.where(series.linked, np.diff(self.retimed(series).times), 0.0)
        course = self.course(series) if self.course else None
        return gaps if course is None else gaps * course.paces, course

    def of_the_path(self) -> "Draw":
        """The same diffusion, seen exactly."""
        return self._replace(noise=0.0, measurement=Exact())

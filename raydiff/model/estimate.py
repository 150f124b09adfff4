"""A rough fit, as curves on a grid, from which a family lays out its knots and a chain starts."""

from typing import NamedTuple

import numpy as np

from raydiff.model.part import Values
from raydiff.numerics.arrays import Floats


class InitialEstimate(NamedTuple):
    """η′ and α on a `grid` that spans the true values, after any transform.

    `path` holds the likely true values, and `durations` the times between them, with 0 between
    trajectories. `values` has any parameters known so far, and `doubt` is the standard deviation of x at
    each end of the grid. The fit has seen this `share` of the series.
    """

    grid: Floats
    slope: Floats
    alpha: Floats
    path: Floats
    durations: Floats
    values: Values
    doubt: tuple[float, float] = (0.0, 0.0)
    share: float = 1.0

    @property
    def x(self) -> Floats:
        return np.r_[0, np.cumsum(np.diff(self.grid) * (self.slope[1:] + self.slope[:-1]) / 2)]

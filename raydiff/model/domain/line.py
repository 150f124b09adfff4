"""Values that may lie anywhere."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raydiff.model.domain.protocol import Domain
from raydiff.numerics.arrays import Floats


@dataclass(frozen=True)
class Line(Domain):
    """No change of variable."""

    name = None
    curved = False

    def forward(self, values: ArrayLike) -> Floats:
        return np.asarray(values, dtype=float)

    def inverse(self, transformed: ArrayLike) -> Floats:
        return np.asarray(transformed, dtype=float)

    def slope(self, values: ArrayLike) -> Floats:
        return np.ones(np.shape(values))

    def log_slope_derivative(self, values: ArrayLike) -> Floats:
        return np.zeros(np.shape(values))

    def shares(self, values: Floats) -> Floats:
        return np.zeros(np.shape(values))

"""Values above zero."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raydiff.errors import InputError
from raydiff.model.domain.protocol import Domain
from raydiff.numerics.arrays import Floats


@dataclass(frozen=True)
class Positive(Domain):
    """The logarithm."""

    name = "log"

    @classmethod
    def covering(cls, values: Floats) -> "Positive":
        if (low := values.min()) <= 0:
            raise InputError(
                f"--transform log needs positive values, and {np.sum(values <= 0):,} are not (the lowest is "
                f"{low:g}). Drop the transform, or leave those values out with --from, --to or --missing."
            )
        return cls()

    @np.errstate(invalid="ignore", divide="ignore")
    def forward(self, values: ArrayLike) -> Floats:
        return np.log(np.asarray(values, dtype=float))

    def inverse(self, transformed: ArrayLike) -> Floats:
        return np.exp(np.asarray(transformed, dtype=float))

    def slope(self, values: ArrayLike) -> Floats:
        return 1 / np.asarray(values, dtype=float)

    def log_slope_derivative(self, values: ArrayLike) -> Floats:
        return -self.slope(values)

    def shares(self, values: Floats) -> Floats:
        return np.zeros(np.shape(values))

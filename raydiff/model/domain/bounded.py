"""Values between two bounds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raydiff.errors import InputError, Notice
from raydiff.model.domain.protocol import Domain
from raydiff.numerics.arrays import Floats

USUAL_BOUNDS = ((0.0, 1.0), (-1.0, 1.0), (0.0, 100.0))


@dataclass(frozen=True)
class Bounded(Domain):
    """The logit between `lower` and `upper`."""

    name = "logit"
    lower: float = 0.0
    upper: float = 1.0

    @classmethod
    def covering(cls, values: Floats) -> "Bounded":
        """With the first usual bounds that hold all the values."""
        low, high = values.min(), values.max()
        for lower, upper in USUAL_BOUNDS:
            if lower < low and high < upper:
                return cls(lower, upper)
            if lower <= low and high <= upper:
                break
        raise InputError(
            f"--transform logit needs values strictly between 0 and 1, −1 and 1, or 0 and 100, and these run "
            f"from {low:g} to {high:g}. Rescale them, or leave the transform out."
        )

    def notices(self) -> list[Notice]:
        message = f"The logit takes the bounds to be {self.lower:g} and {self.upper:g}."
        return [] if (self.lower, self.upper) == USUAL_BOUNDS[0] else [Notice("logit-bounds", message)]

    @np.errstate(invalid="ignore", divide="ignore")
    def forward(self, values: ArrayLike) -> Floats:
        v = np.asarray(values, dtype=float)
        return np.log(v - self.lower) - np.log(self.upper - v)

    def inverse(self, transformed: ArrayLike) -> Floats:
        u = np.asarray(transformed, dtype=float)
        return self.lower + (self.upper - self.lower) * np.exp(-np.logaddexp(0, -u))

    def slope(self, values: ArrayLike) -> Floats:
        v = np.asarray(values, dtype=float)
        return 1 / (v - self.lower) + 1 / (self.upper - v)

    def log_slope_derivative(self, values: ArrayLike) -> Floats:
        v = np.asarray(values, dtype=float)
        return 1 / (self.upper - v) - 1 / (v - self.lower)

    def shares(self, values: Floats) -> Floats:
        return (values - self.lower) / (self.upper - self.lower)

"""A pair of spline bases with every knot settled: from coefficients to drift and volatility."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raydiff.diffusion.splines import Lamperti, Potential, combine
from raydiff.diffusion.transforms import Transform
from raydiff.numerics.arrays import Floats

CHUNK = 1 << 16  # values at a time, which keeps the design matrices of a long series small


@dataclass(frozen=True, eq=False)
class SplineBasis:
    """Methods take values in the data's units, and coefficients with any leading axes (chain, draw)."""

    potential: Potential
    lamperti: Lamperti
    transform: Transform

    @property
    def turn(self) -> float:
        """The circle's length in x, over which the potential's knots run from 0; or 0 on the line."""
        return self.potential.width if self.transform.period else 0.0

    def _eta(self, xi: ArrayLike, values: ArrayLike, order: int) -> Floats:
        """A derivative of the Lamperti transform with respect to the transformed value."""
        weights, points = np.exp(np.array(xi, dtype=float)), np.atleast_1d(self.transform.forward(values))
        parts = np.array_split(points, 1 + points.shape[-1] // CHUNK, axis=-1)
        return np.concatenate([combine(weights, self.lamperti.design(part, order)) for part in parts], -1)

    def to_x(self, xi: ArrayLike, values: ArrayLike) -> Floats:
        """η."""
        return self._eta(xi, values, 0)

    def alpha(self, theta: ArrayLike, x: ArrayLike) -> Floats:
        return self.potential.slope(theta, x)

    def volatility(self, xi: ArrayLike, values: ArrayLike) -> Floats:
        """σ = 1/η′."""
        return 1 / (self._eta(xi, values, 1) * self.transform.slope(values))

    def drift(self, theta: ArrayLike, xi: ArrayLike, values: ArrayLike) -> Floats:
        """b = σ (α + σ′/2)."""
        slope, stretch = self._eta(xi, values, 1), self.transform.slope(values)
        volatility = 1 / (slope * stretch)
        log_rise = self._eta(xi, values, 2) / slope * stretch + self.transform.log_slope_derivative(values)
        return volatility * (self.alpha(theta, self.to_x(xi, values)) - volatility * log_rise / 2)

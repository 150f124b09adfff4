"""The vector that the sampler moves, and the parameters that it stands for."""

import numpy as np

from raydiff.diffusion.splines import combine
from raydiff.model.model import Model
from raydiff.numerics.arrays import Floats


class Coordinates:
    """A position is the potential's coordinates, then the Lamperti transform's, then the noise if learned.

    - The potential's are the B-spline coefficients of α, times the knots' range. That leaves out the
      constant in A, which gets a coordinate of its own only if the prior identifies it.
    - The transform's are ξ under the default prior. Under the paper's they are w = exp(ξ), in which that
      prior is Gaussian: in ξ, a weight near zero would be a funnel.
    - The noise τ is in units of `noise_unit`.

    Coordinates from `positive` on must stay above zero.
    """

    def __init__(self, model: Model, noise_unit: float = 0.0) -> None:
        basis, spec = model.potential, model.spec.potential
        self.model, self.noise_unit = model, noise_unit
        self.linear = model.spec.lamperti.penalty is not None
        supports = basis.knots[basis.degree + 1 : -1] - basis.knots[1 : basis.size]
        differences = np.diff(np.eye(basis.size), axis=0) * (basis.degree * basis.width / supports)[:, None]
        full = np.vstack([differences, np.eye(1, basis.size)])
        count = basis.size - (not (any(spec.shrinkage or ()) or (spec.penalty or {}).get(0)))
        self.from_theta, self.to_theta = full[:count], np.linalg.inv(full).T[:count].copy()
        self.potential = slice(0, count)
        self.lamperti = slice(count, count + model.lamperti.size)
        self.size = self.lamperti.stop + (noise_unit > 0)
        self.positive = self.lamperti.start if self.linear else self.lamperti.stop

    def position(self, theta: Floats, xi: Floats, tau: float = 0.0) -> Floats:
        noise = [tau / self.noise_unit] if self.noise_unit else []
        return np.concatenate([self.from_theta @ theta, np.exp(xi) if self.linear else xi, noise])

    def theta(self, positions: Floats) -> Floats:
        return combine(positions[..., self.potential], self.to_theta)

    def xi(self, positions: Floats) -> Floats:
        part = positions[..., self.lamperti].copy()
        return np.log(part) if self.linear else part

    def tau(self, positions: Floats) -> Floats:
        return positions[..., self.size - 1] * self.noise_unit

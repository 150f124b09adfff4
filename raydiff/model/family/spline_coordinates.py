"""The coordinates in which the sampler moves a pair of splines."""

from collections.abc import Callable

import numpy as np

from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.splines import combine
from raydiff.model.blocks import NUDGE
from raydiff.model.family.protocol import FamilyBlock
from raydiff.model.part import Values
from raydiff.numerics.arrays import Floats

DETAIL = 12  # the most spans that raise the floor on the ceiling; more come with data that hold θ anyway


class SplineCoordinates(FamilyBlock):
    """A position is the potential's coordinates, then the Lamperti transform's.

    - The potential's are the B-spline coefficients of α, times the knots' range. That leaves out the
      constant in A, which gets a coordinate of its own only if the prior identifies that `level`.
    - The transform's are ξ, or if `linear` the weights w = exp(ξ). The paper's prior is Gaussian in those,
      and in ξ a weight near zero would be a funnel.

    The log density has the further term −½ Σ `shrinkage` w².
    """

    def __init__(self, basis: SplineBasis, *, linear: bool, level: bool, shrinkage: Floats) -> None:
        self.basis, self.linear, self.shrinkage, self.splines = basis, linear, shrinkage, self
        spline = basis.potential
        supports = spline.knots[spline.degree + 1 : -1] - spline.knots[1 : spline.size]
        differences = (
            np.diff(np.eye(spline.size), axis=0) * (spline.degree * spline.width / supports)[:, None]
        )
        full = np.vstack([differences, np.eye(1, spline.size)])
        count = spline.size - (not level)
        self.from_theta, self.to_theta = full[:count], np.linalg.inv(full).T[:count].copy()
        self.potential = slice(0, count)
        self.lamperti = slice(count, count + basis.lamperti.size)
        self.size, self.detail = self.lamperti.stop, min(len(spline.edges) - 1, DETAIL)
        self.positive = np.arange(count if linear else self.size, self.size)

    def position(self, values: Values) -> Floats:
        xi = values["xi"]
        return np.concatenate([self.from_theta @ values["theta"], np.exp(xi) if self.linear else xi])

    def values(self, positions: Floats) -> dict[str, Floats]:
        return {"theta": self.theta(positions), "xi": self.xi(positions)}

    def theta(self, positions: Floats) -> Floats:
        return combine(positions[..., self.potential], self.to_theta)

    def xi(self, positions: Floats) -> Floats:
        part = positions[..., self.lamperti].copy()
        return np.log(part) if self.linear else part

    def nudges(self, position: Floats) -> Floats:
        nudges = np.full(self.size, NUDGE)
        if self.linear:
            nudges[self.lamperti] *= position[self.lamperti].mean()
        return nudges

    def to_splines(self, position: Floats) -> Floats:
        return position

    def linearised(self, position: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        return position, np.asarray

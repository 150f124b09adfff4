"""Splines whose potential stays with the values as σ changes.

Coarse data fix the potential as a function of the value, A(η(v)). If they leave η in much doubt, θ and ξ then
lie along a curved ridge, which chains follow slowly. Here the potential's coordinates belong to a fixed
`reference` η₀, and A(η(v)) interpolates A₀(η₀(v)). That straightens the ridge.
"""

from collections.abc import Callable
from typing import Self

import numpy as np

from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.transforms import Transform
from raydiff.model.estimate import InitialEstimate
from raydiff.model.family.knots import lay_out
from raydiff.model.family.spline_coordinates import SplineCoordinates
from raydiff.model.family.splines import Splines
from raydiff.model.part import Values
from raydiff.model.spec import ModelSpec
from raydiff.numerics.arrays import Floats


class CarriedCoordinates(SplineCoordinates):
    """At the `reference` ξ, they are those of the plain `splines`."""

    def __init__(self, plain: SplineCoordinates, reference: Floats) -> None:
        from raydiff.model.family.carrying import Carrier, carry  # reading a run needs no compiler

        super().__init__(plain.basis, linear=False, level=False, shrinkage=plain.shrinkage)
        self.splines, potential, lamperti = plain, plain.basis.potential, plain.basis.lamperti
        points, count = potential.centres(potential.degree), len(self.to_theta)
        self._interpolation = np.linalg.solve(potential.design(points), self.from_theta.T)
        self._ends = np.zeros((count, count))
        if count > 4:  # The prior levels α off at its ends, and that is kept.
            self._interpolation[:, [0, -1]] = self._interpolation[:, [1, -2]]
            self._ends[[0, 1, -1, -2], [0, 0, -1, -1]] = 1, -1, 1, -1
        alphas, at_reference = np.tensordot(self.to_theta, potential.tables, 1), np.exp(reference)
        self._carry, self._carrier = (
            carry,
            Carrier(points, alphas, potential.origins, lamperti.tables, lamperti.origins, at_reference),
        )

    def position(self, values: Values) -> Floats:
        position = super().position(values)
        matrix = self._carry(self._carrier, position[self.lamperti])[0] @ self._interpolation + self._ends
        return np.r_[np.linalg.solve(matrix.T, position[self.potential]), position[self.lamperti]]

    def theta(self, positions: Floats) -> Floats:
        rows = [self.to_splines(each) for each in positions.reshape(-1, positions.shape[-1])]
        return super().theta(np.reshape(rows, (*positions.shape[:-1], self.size)))

    def to_splines(self, position: Floats) -> Floats:
        return self.linearised(position)[0]

    @np.errstate(all="ignore")  # A proposal that overflows is rejected.
    def linearised(self, position: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        own, xi = position[self.potential], position[self.lamperti]
        potentials, slopes, shifts = self._carry(self._carrier, xi)
        matrix = potentials @ self._interpolation + self._ends

        @np.errstate(all="ignore")
        def chain_rule(gradient: Floats) -> Floats:
            on_alpha = gradient[self.potential]
            on_xi = gradient[self.lamperti] + shifts @ (own @ slopes * (self._interpolation @ on_alpha))
            return np.concatenate([matrix @ on_alpha, on_xi])

        return np.concatenate([np.einsum("i,ij->j", own, matrix), xi]), chain_rule


class CarriedSplines(Splines):
    """For a clock with a base pace. An automatic anchor is the lowest value, so that with the data's range in
    x held, neither end moves against α's knots."""

    moves_the_coefficients = False

    def __init__(
        self, spec: ModelSpec, transform: Transform | None = None, reference: Floats | None = None
    ) -> None:
        super().__init__(spec, transform)
        self.reference = np.asarray(reference, dtype=float)

    def settled(self, estimate: InitialEstimate, transform: Transform) -> tuple[Self, Values]:
        spec, theta, xi = lay_out(self.spec, transform, estimate, anchored=0.0)
        return type(self)(spec, transform, xi), {"theta": theta, "xi": xi}

    def on(self, basis: SplineBasis) -> Self:
        return type(self)(self.spec, basis.transform, self.reference)

    def block(self) -> CarriedCoordinates:
        return CarriedCoordinates(super().block(), self.reference)

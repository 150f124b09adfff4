"""Splines whose potential stays with the values as σ changes.

Coarse data fix the potential as a function of the value, A(η(v)). If they leave η in much doubt, θ and ξ then
lie along a curved ridge, which chains follow slowly. Here the potential's coordinates belong to a fixed
`reference` η₀, and A(η(v)) interpolates A₀(η₀(v)). That straightens the ridge.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.splines import Potential, clamped
from raydiff.diffusion.transforms import Transform
from raydiff.model.estimate import InitialEstimate
from raydiff.model.family.knots import basis_of, lay_out
from raydiff.model.family.spline_coordinates import SplineCoordinates
from raydiff.model.family.splines import Splines
from raydiff.model.part import Values
from raydiff.model.spec import ModelSpec
from raydiff.numerics.arrays import Floats

FINER = 3  # spans of A in each of A₀'s. With fewer, a narrow well would gain or lose as it crosses a knot.


class CarriedCoordinates(SplineCoordinates):
    """Those of A₀ and of η. `splines` are those of A and η."""

    def __init__(self, plain: SplineCoordinates, reference: Floats) -> None:
        from raydiff.model.family.carrying import Carrier, carry  # reading a run needs no compiler

        fine, lamperti = plain.basis.potential, plain.basis.lamperti
        coarse = Potential(clamped(fine.edges[::FINER], fine.degree), fine.degree)
        super().__init__(
            replace(plain.basis, potential=coarse), linear=False, level=False, shrinkage=plain.shrinkage
        )
        self.splines, points, alphas = (
            plain,
            fine.centres(fine.degree),
            np.tensordot(self.to_theta, coarse.tables, 1),
        )
        self._carry = partial(
            carry,
            Carrier(points, alphas, coarse.origins, lamperti.tables, lamperti.origins, np.exp(reference)),
        )
        # The prior levels α off at its ends. There it keeps the slopes that it has at the reference.
        exact = np.linalg.solve(fine.design(points), plain.from_theta.T)
        self._interpolation = exact[:, np.r_[1, 1 : exact.shape[1] - 1, -2]]
        self._ends = self._carry(reference)[0] @ (exact - self._interpolation)

    def position(self, values: Values) -> Floats:
        matrix = self._carry(values["xi"])[0] @ self._interpolation + self._ends
        return np.r_[np.linalg.lstsq(matrix.T, self.splines.from_theta @ values["theta"])[0], values["xi"]]

    def theta(self, positions: Floats) -> Floats:
        rows = [self.to_splines(each) for each in positions.reshape(-1, positions.shape[-1])]
        return self.splines.theta(np.reshape(rows, (*positions.shape[:-1], self.splines.size)))

    def to_splines(self, position: Floats) -> Floats:
        return self.linearised(position)[0]

    @np.errstate(all="ignore")  # A proposal that overflows is rejected.
    def linearised(self, position: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        own, xi = position[self.potential], position[self.lamperti]
        potentials, slopes, shifts = self._carry(xi)
        matrix = potentials @ self._interpolation + self._ends

        @np.errstate(all="ignore")
        def chain_rule(gradient: Floats) -> Floats:
            on_alpha, on_xi = gradient[self.splines.potential], gradient[self.splines.lamperti]
            on_places = own @ slopes * (self._interpolation @ on_alpha)
            return np.concatenate([matrix @ on_alpha, on_xi + shifts @ on_places])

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
        spec, theta, xi = lay_out(self.spec, transform, estimate, anchored=0.0, even=True)
        coarse = basis_of(spec, transform).potential
        edges = np.linspace(coarse.edges[0], coarse.edges[-1], FINER * (len(coarse.edges) - 1) + 1)
        fine = Potential(clamped(edges, coarse.degree), coarse.degree)
        points = fine.centres(fine.degree)
        theta = theta @ coarse.design(points) @ np.linalg.inv(fine.design(points))
        potential = spec.potential.model_copy(update={"knots": fine.knots.tolist()})
        settled = type(self)(spec.model_copy(update={"potential": potential}), transform, xi)
        return settled, {"theta": theta, "xi": xi}

    def on(self, basis: SplineBasis) -> Self:
        return type(self)(self.spec, basis.transform, self.reference)

    def block(self) -> CarriedCoordinates:
        return CarriedCoordinates(super().block(), self.reference)

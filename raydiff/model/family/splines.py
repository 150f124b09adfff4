"""Drift and volatility as free splines, with no formula assumed."""

from typing import Self

import numpy as np

from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.transforms import Transform
from raydiff.errors import InputError, Notice
from raydiff.model.estimate import InitialEstimate
from raydiff.model.family.knots import basis_of, lay_out
from raydiff.model.family.protocol import Family
from raydiff.model.family.spline_coordinates import SplineCoordinates
from raydiff.model.part import Parameter, Values
from raydiff.model.prior.paper import shrinkage
from raydiff.model.spec import ModelSpec
from raydiff.numerics.arrays import Floats

TABLES = ("potential", "lamperti")


class Splines(Family):
    """The model of Jenkins, Pollock and Roberts: `theta` weighs the potential's basis, and exp(`xi`) that of
    the Lamperti transform. `spec` has the user's degrees, knots and penalties."""

    moves_the_coefficients = True

    def __init__(self, spec: ModelSpec, transform: Transform | None = None) -> None:
        """With a `transform`, every knot must be given."""
        self.spec = spec
        if transform is not None:
            self._basis = basis_of(spec, transform)

    def parameters(self) -> list[Parameter]:
        return [
            Parameter(name, f"{table}_basis", np.arange(getattr(self.basis, table).size))
            for name, table in zip(("theta", "xi"), TABLES, strict=True)
        ]

    def settled(self, estimate: InitialEstimate, transform: Transform) -> tuple[Self, Values]:
        spec, theta, xi = lay_out(self.spec, transform, estimate)
        return type(self)(spec, transform), {"theta": theta, "xi": xi}

    def suits(self, settled: Self, ends: Floats) -> bool:
        low, high = ends
        return isinstance(self.spec.potential.knots, list) or (
            low > -0.01 and high < 1.01 and high - low > 0.5
        )

    def on(self, basis: SplineBasis) -> Self:
        return type(self)(self.spec, basis.transform)

    def block(self) -> SplineCoordinates:
        potential, lamperti = self.spec.potential, self.spec.lamperti
        linear = lamperti.penalty is not None
        level = any(potential.shrinkage or ()) or bool((potential.penalty or {}).get(0))
        # Without a penalty on η the position holds ξ, in which shrinkage of the weights is not Gaussian.
        on_weights = shrinkage(lamperti, self.basis.lamperti.size) * (not linear)
        return SplineCoordinates(self.basis, linear=linear, level=level, shrinkage=on_weights)

    def coefficients(self, values: Values) -> tuple[Floats, Floats]:
        return values["theta"], values["xi"]

    def central(self, draws: Values) -> dict[str, Floats]:
        # η is linear in the weights, not in their logarithms.
        return {"theta": draws["theta"].mean(axis=0), "xi": np.log(np.exp(draws["xi"]).mean(axis=0))}

    def check_proper(self, precision: Floats, values: Values, estimate: InitialEstimate) -> None:
        """A user's penalty may leave directions flat, which the data must then cover."""
        basis, coordinates = self.basis, self.block()
        x = np.exp(values["xi"]) @ basis.lamperti.design(estimate.grid)
        designs = (
            coordinates.to_theta @ coordinates.basis.potential.design(x, 1),
            basis.lamperti.design(estimate.grid, 1),
        )
        for name, design in zip(TABLES, designs, strict=True):
            part = getattr(coordinates, name)
            forms = [design @ design.T, precision[part, part]]
            rank = np.linalg.matrix_rank(sum(form / (np.trace(form) or 1) for form in forms), rtol=1e-14)
            if rank < len(design):
                raise InputError(
                    f"[{name}]: some of the spline lies where there are no data, and no penalty holds it "
                    "there, so the posterior does not exist. Move the knots onto the data, raise the penalty "
                    "above 0, or leave the knots out to have them placed."
                )

    def notices(self, settled: Self, values: Values, estimate: InitialEstimate) -> list[Notice]:
        ends = estimate.grid[[0, -1]]
        ranges = (
            ("transformed data", np.exp(values["xi"]) @ settled.basis.lamperti.design(ends)),
            ("data", ends),
        )
        found = []
        for name, (what, (low, high)) in zip(TABLES, ranges, strict=True):
            first, last = getattr(settled.basis, name).edges[[0, -1]]
            if isinstance(getattr(self.spec, name).knots, list) and (low < first or high > last):
                message = (
                    f"The {what} run from {low:.4g} to {high:.4g}, past the [{name}] knots at {first:.4g} "
                    f"and {last:.4g}, where the spline goes on as a straight line. Widen the knots, or omit "
                    "them."
                )
                found.append(Notice("outside-knots", message))
        return found

"""The prior of runs in format 1, which stored none. It must never change, and a test holds it to that."""

from dataclasses import dataclass

import numpy as np

from raydiff.diffusion.splines import Basis, clamped
from raydiff.model.family.spline_coordinates import SplineCoordinates
from raydiff.model.family.splines import Splines
from raydiff.model.prior.gaussian import Term
from raydiff.model.prior.paper import paper_term
from raydiff.model.prior.protocol import Prior, PriorSpace
from raydiff.model.prior.roughness import drift_curve, roughness
from raydiff.numerics.arrays import Floats

VOLATILITY_ORDERS = {"volatility_slope": 1, "volatility_curvature": 2}


@dataclass(frozen=True)
class FirstPrior(Prior):
    """Four penalties, each with a half-Cauchy scale. The fields mean what `DefaultPrior`'s do."""

    wide: float = 20.0
    stiffest: float = 100.0
    level: float = 0.02
    least_alpha_unit: float = 5.0
    volatility_unit: float = 0.5

    def terms(self, space: PriorSpace) -> list[Term]:
        family, coordinates, centre = space
        assert isinstance(family, Splines)
        terms = [paper_term(family.spec, coordinates, centre)]
        if family.spec.potential.penalty is None:
            terms += self._potential_terms(coordinates, centre)
        return terms if coordinates.linear else terms + self._volatility_terms(coordinates, centre)

    def _potential_terms(self, coordinates: SplineCoordinates, centre: Floats) -> list[Term]:
        basis = coordinates.basis.potential
        alpha, places = np.eye(basis.size - 1, coordinates.size), basis.centres(basis.degree - 1)
        unit = max(self.least_alpha_unit, float(np.sqrt(np.mean((alpha @ centre) ** 2))))
        fixed = [alpha / self.wide]
        if len(alpha) > 4:
            # α is constant beyond the outer knots. Levelling off spares G a jump, and lowers its supremum.
            fixed.append((alpha[[0, -1]] - alpha[[1, -2]]) / self.level)
            alpha, places = alpha[1:-1], places[1:-1]
        terms = [Term.shrinking(rows / unit, rows @ centre / unit) for rows in fixed]
        rows = roughness(places, 2, self.stiffest) @ alpha / unit
        terms.append(Term.shrinking(rows, rows @ centre, "alpha_curvature"))
        return terms if coordinates.linear else [*terms, self._drift_term(coordinates, centre, unit, places)]

    def _drift_term(
        self, coordinates: SplineCoordinates, centre: Floats, unit: float, places: Floats
    ) -> Term:
        values, jacobian, points, sizes = drift_curve(coordinates, centre, places, unit)
        rows = roughness(points, 2, self.stiffest, places, sizes)
        return Term.shrinking(rows @ jacobian, rows @ values, "drift_curvature")

    def _volatility_terms(self, coordinates: SplineCoordinates, centre: Floats) -> list[Term]:
        basis = coordinates.basis.lamperti
        xi = np.eye(coordinates.size)[coordinates.lamperti] / self.volatility_unit
        log_slope = (centre[coordinates.lamperti] + np.log(basis.heights)) / self.volatility_unit
        terms = [Term.shrinking(xi / self.wide, (log_slope - log_slope.mean()) / self.wide)]
        even = Basis(clamped(np.arange(basis.size - basis.degree + 1), basis.degree), basis.degree)
        for name, order in VOLATILITY_ORDERS.items():
            rows = roughness(even.centres(basis.degree), order, self.stiffest)
            terms.append(Term.shrinking(rows @ xi, rows @ log_slope, name))
        return terms

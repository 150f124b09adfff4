"""The self-tuning prior. Each penalty stands for a kind of simplicity, and the data say how much of it holds.

Everything is in units of the knots' range, so nothing depends on the units of time or value. A scale of
1 lets a penalty's smoothest departure be as large as its curve's unit, times the penalty's slack.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raydiff.diffusion.splines import Basis, clamped, combine
from raydiff.errors import InputError
from raydiff.model.family.cyclic import CyclicSplines
from raydiff.model.family.spline_coordinates import SplineCoordinates
from raydiff.model.family.splines import Splines
from raydiff.model.prior.cyclic import cyclic_terms
from raydiff.model.prior.gaussian import Term
from raydiff.model.prior.paper import paper_term
from raydiff.model.prior.protocol import Prior, PriorSpace
from raydiff.model.prior.roughness import Curve, drift_curve, regions, roughness
from raydiff.numerics.arrays import Floats


class Penalty(NamedTuple):
    """It vanishes if the `curve` is a polynomial below this `order`, which has prior probability `spike`.

    A `power` below 1 leaves short wiggles more room than the derivative of that order would, so that bands
    hold at a sharp bend. Where a spline has many spans, a `regional` penalty is repeated for each region.
    """

    curve: str
    order: int
    slack: float
    spike: float
    power: float = 1.0
    regional: bool = False


PENALTIES = {
    "alpha_curvature": Penalty("alpha", 2, slack=10.0, spike=0.0, power=0.8),
    "drift_curvature": Penalty("drift", 2, slack=2.0, spike=0.15, power=0.8, regional=True),
    "drift_beyond_cubic": Penalty("drift", 4, slack=2.0, spike=0.3, power=0.7),
    "volatility_slope": Penalty("volatility", 1, slack=2.0, spike=0.2),
    "volatility_curvature": Penalty("volatility", 2, slack=1.0, spike=0.1, regional=True),
}
# In residuals: the fewest that gain from being shared among regions, and those in each region.
REGIONAL_FROM, REGION = 18, 5


@dataclass(frozen=True)
class DefaultPrior(Prior):
    """raydiff's prior for splines. A spline to which the model file gives a penalty has that instead.

    wide: the standard deviation, in units, of the directions that no penalty holds.
    stiffest: no wiggle is held tighter than this times the smoothest, so the arithmetic stays sound.
    level: the units by which α's outermost coefficient may differ from the next.
    least_alpha_unit, volatility_unit: the least unit of α times the knots' range, and the unit of log σ.
    wall: as `level`, for the next pair inwards. The data seldom rule out a steep wall just beyond them, and
        its height would set the cost of every iteration.
    """

    wide: float = 20.0
    stiffest: float = 300.0
    level: float = 0.02
    least_alpha_unit: float = 5.0
    volatility_unit: float = 0.5
    wall: float = 0.5

    def terms(self, space: PriorSpace) -> list[Term]:
        family, coordinates, centre = space
        if isinstance(family, CyclicSplines):
            return cyclic_terms(coordinates, centre, self.wide, self.volatility_unit)
        if not isinstance(family, Splines):
            raise InputError("DefaultPrior is for splines. With another family, inherit from Prior instead.")
        terms = [paper_term(family.spec, coordinates, centre)]
        if family.spec.potential.penalty is None:
            terms += self._potential_terms(coordinates, centre)
        return terms if coordinates.linear else terms + self._volatility_terms(coordinates, centre)

    def _potential_terms(self, coordinates: SplineCoordinates, centre: Floats) -> list[Term]:
        basis = coordinates.basis.potential
        alpha, x = np.eye(basis.size - 1, coordinates.size), basis.centres(basis.degree - 1)
        unit = max(self.least_alpha_unit, float(np.sqrt(np.mean((alpha @ centre) ** 2))))
        alpha /= unit
        fixed, places = [alpha / self.wide], _places(basis, basis.degree - 1)
        if len(alpha) > 4:
            # α is constant beyond the outer knots. Levelling off spares G a jump, and lowers its supremum.
            fixed.append((alpha[[0, -1]] - alpha[[1, -2]]) / self.level)
            alpha, x, places = alpha[1:-1], x[1:-1], places[1:-1]
            fixed.append((alpha[[0, -1]] - alpha[[1, -2]]) / self.wall)
        curves = {"alpha": Curve(alpha @ centre, alpha, x)}
        if not coordinates.linear:
            drift = drift_curve(coordinates, centre, x, unit)
            # σ′ is part of α. Were it to count here, a smooth σ would be evidence for a straight b.
            curves = {"alpha": curves["alpha"]._replace(jacobian=drift.jacobian), "drift": drift}
        return [*(Term.shrinking(rows, rows @ centre) for rows in fixed), *self._learned(curves, places)]

    def _volatility_terms(self, coordinates: SplineCoordinates, centre: Floats) -> list[Term]:
        basis, unit = coordinates.basis.lamperti, self.volatility_unit
        jacobian = -np.eye(coordinates.size)[coordinates.lamperti] / unit
        logs = -(centre[coordinates.lamperti] + np.log(basis.heights)) / unit
        x = combine(np.exp(centre[coordinates.lamperti]), basis.design(basis.knots))
        curve = Curve(logs - logs.mean(), jacobian, Basis(x, basis.degree).centres(basis.degree))
        wide = Term.shrinking(jacobian / self.wide, curve.values / self.wide)
        return [wide, *self._learned({"volatility": curve}, _places(basis, basis.degree))]

    def _learned(self, curves: dict[str, Curve], places: Floats) -> list[Term]:
        terms = []
        for name, penalty in PENALTIES.items():
            if penalty.curve not in curves or len(places) <= penalty.order:
                continue
            values, jacobian, points, sizes = curves[penalty.curve]
            rows = roughness(points, penalty.order, self.stiffest, places, sizes, penalty.power)
            rows /= penalty.slack
            terms.append(Term.shrinking(rows @ jacobian, rows @ values, name, penalty.spike))
            if penalty.regional and len(rows) >= REGIONAL_FROM:
                for number, weights in enumerate(regions(round(len(rows) / REGION), len(rows)), 1):
                    own = weights[:, None] * rows
                    terms.append(Term.shrinking(own @ jacobian, own @ values, f"{name}_{number}"))
        return terms


def _places(basis: Basis, degree: int) -> Floats:
    """Where each coefficient would act on even knots. So a curve may bend faster where the knots crowd."""
    inner = np.arange(basis.size - basis.degree + 1)
    return Basis(clamped(inner, degree), degree).centres(degree)


def prior_for(family: object) -> Prior:
    """Named parameters bring their own."""
    return DefaultPrior() if isinstance(family, Splines | CyclicSplines) else Prior()

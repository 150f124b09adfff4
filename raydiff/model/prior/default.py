"""The self-tuning prior. Each penalty stands for a kind of simplicity, and the data say how much of it holds.

Everything is in units of the knots' range, so nothing depends on the units of time or value. A scale of
1 lets a penalty's smoothest departure be as large as its `unit`.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import svd

from raydiff.diffusion.splines import Basis, clamped
from raydiff.errors import InputError
from raydiff.model.domain.line import Line
from raydiff.model.family.cyclic import CyclicSplines
from raydiff.model.family.spline_coordinates import SplineCoordinates
from raydiff.model.family.splines import Splines
from raydiff.model.prior.cyclic import cyclic_terms
from raydiff.model.prior.gaussian import Term
from raydiff.model.prior.paper import paper_term
from raydiff.model.prior.protocol import Prior, PriorSpace
from raydiff.numerics.arrays import Floats

VOLATILITY_ORDERS = {"volatility_slope": 1, "volatility_curvature": 2}


def roughness(
    points: Floats, order: int, stiffest: float, places: Floats | None = None, sizes: Floats | float = 1.0
) -> Floats:
    """Residuals of values at `points` that vanish if sizes × values is a polynomial of lower order.

    Their sum of squares approximates the integrated squared derivative along `places`, an even scale.
    """
    places = points if places is None else places
    rows = np.diag(np.broadcast_to(sizes, points.shape))
    even = np.eye(len(points))
    for step in range(1, order + 1):
        rows = np.diff(rows, axis=0) / (points[step:] - points[:-step])[:, None]
        even = np.diff(even, axis=0) / (places[step:] - places[:-step])[:, None]
    lengths = np.linalg.norm(even, axis=1) * np.sqrt(places[order:] - places[:-order])
    _, strengths, modes = svd(rows * (lengths / np.linalg.norm(rows, axis=1))[:, None], full_matrices=False)
    return modes * np.minimum(strengths / strengths[-1], stiffest)[:, None] / np.sqrt(len(points))


@dataclass(frozen=True)
class DefaultPrior(Prior):
    """raydiff's prior for splines. A spline to which the model file gives a penalty has that instead.

    wide: the standard deviation, in units, of the directions that no penalty holds.
    stiffest: no wiggle is held tighter than this times the smoothest, so the arithmetic stays sound.
    level: the units by which α's outermost coefficient may differ from the next.
    least_alpha_unit, volatility_unit: the least unit of α times the knots' range, and the unit of log σ.
    """

    wide: float = 20.0
    stiffest: float = 100.0
    level: float = 0.02
    least_alpha_unit: float = 5.0
    volatility_unit: float = 0.5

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
        """b is linear in θ but not in ξ. Linearised at the pilot fit, it leaves the prior Gaussian."""
        from raydiff.diffusion.diffusion import Diffusion

        basis, xi = replace(coordinates.splines.basis, transform=Line()), coordinates.xi(centre)
        # Where each coefficient of α acts, so that this penalty alone holds them all, even beyond the data.
        values = Diffusion(basis, coordinates.theta(centre), xi).from_x(places)
        volatility = basis.volatility(xi, values)

        def drift(positions: Floats) -> Floats:
            natural = (
                basis.drift(coordinates.theta(positions), coordinates.xi(positions), values) / volatility
            )
            return natural * basis.potential.width / unit

        nudges = 1e-4 * np.eye(len(centre))
        jacobian = (drift(centre + nudges) - drift(centre - nudges)).T / 2e-4
        rows = roughness(
            basis.lamperti.unit(values), 2, self.stiffest, places, volatility / volatility.mean()
        )
        return Term.shrinking(rows @ jacobian, rows @ drift(centre), "drift_curvature")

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


def prior_for(family: object) -> Prior:
    """Named parameters bring their own."""
    return DefaultPrior() if isinstance(family, Splines | CyclicSplines) else Prior()

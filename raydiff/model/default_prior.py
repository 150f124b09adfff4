"""The self-tuning prior. Each penalty stands for a kind of simplicity, and the data say how much of it holds.

Everything is in units of the knots' range, so nothing depends on the units of time or value. A scale of
1 lets a penalty's smoothest departure be as large as its `unit`.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import svd

from raydiff.diffusion.splines import Basis, clamped
from raydiff.diffusion.transforms import Transform
from raydiff.model.coordinates import Coordinates
from raydiff.model.prior import Term
from raydiff.numerics.arrays import Floats

WIDE = 20.0  # units, for the directions that no penalty holds
STIFFEST = 100.0  # no wiggle is held tighter than this times the smoothest, so the arithmetic stays sound
LEVEL = 0.02  # units, by which α's outermost coefficient may differ from the next
LEAST_ALPHA_UNIT = 5.0
VOLATILITY_UNIT = 0.5
VOLATILITY_ORDERS = {"volatility_slope": 1, "volatility_curvature": 2}


def roughness(
    points: Floats, order: int, places: Floats | None = None, sizes: Floats | float = 1.0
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
    return modes * np.minimum(strengths / strengths[-1], STIFFEST)[:, None] / np.sqrt(len(points))


def _drift_term(coordinates: Coordinates, centre: Floats, unit: float, places: Floats) -> Term:
    """b is linear in θ but not in ξ. Linearised at the pilot fit, it leaves the prior Gaussian."""
    model, xi = replace(coordinates.model, transform=Transform()), coordinates.xi(centre)
    # Where each coefficient of α acts, so that this penalty alone holds them all, even beyond the data.
    values = model.diffusion(coordinates.theta(centre), xi).from_x(places)
    volatility = model.volatility(xi, values)

    def drift(positions: Floats) -> Floats:
        natural = model.drift(coordinates.theta(positions), coordinates.xi(positions), values) / volatility
        return natural * model.potential.width / unit

    nudges = 1e-4 * np.eye(len(centre))
    jacobian = (drift(centre + nudges) - drift(centre - nudges)).T / 2e-4
    rows = roughness(model.lamperti.unit(values), 2, places, volatility / volatility.mean())
    return Term.shrinking(rows @ jacobian, rows @ drift(centre), "drift_curvature")


def _potential_terms(coordinates: Coordinates, centre: Floats) -> list[Term]:
    basis = coordinates.model.potential
    alpha, places = np.eye(basis.size - 1, coordinates.size), basis.centres(basis.degree - 1)
    unit = max(LEAST_ALPHA_UNIT, float(np.sqrt(np.mean((alpha @ centre) ** 2))))
    fixed = [alpha / WIDE]
    if len(alpha) > 4:
        # α is constant beyond the outer knots. Levelling off there spares G a jump, and lowers its supremum.
        fixed.append((alpha[[0, -1]] - alpha[[1, -2]]) / LEVEL)
        alpha, places = alpha[1:-1], places[1:-1]
    terms = [Term.shrinking(rows / unit, rows @ centre / unit) for rows in fixed]
    rows = roughness(places, 2) @ alpha / unit
    terms.append(Term.shrinking(rows, rows @ centre, "alpha_curvature"))
    return terms if coordinates.linear else [*terms, _drift_term(coordinates, centre, unit, places)]


def default_terms(coordinates: Coordinates, centre: Floats) -> list[Term]:
    """The terms for each spline that has no penalty of the user's. `centre` is the pilot fit."""
    model, pick = coordinates.model, np.eye(coordinates.size)
    terms = _potential_terms(coordinates, centre) if model.spec.potential.penalty is None else []
    if not coordinates.linear:
        basis, xi = model.lamperti, pick[coordinates.lamperti] / VOLATILITY_UNIT
        log_slope = (centre[coordinates.lamperti] + np.log(basis.heights)) / VOLATILITY_UNIT
        terms.append(Term.shrinking(xi / WIDE, (log_slope - log_slope.mean()) / WIDE))
        even = Basis(clamped(np.arange(basis.size - basis.degree + 1), basis.degree), basis.degree)
        for name, order in VOLATILITY_ORDERS.items():
            rows = roughness(even.centres(basis.degree), order)
            terms.append(Term.shrinking(rows @ xi, rows @ log_slope, name))
    if coordinates.noise_unit:
        terms.append(Term.shrinking(pick[-1:], centre[-1:]))
    return terms

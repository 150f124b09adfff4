"""The self-tuning prior. Each penalty stands for a kind of simplicity, and the data say how much of it holds.

Everything is in units of the knots' range, so nothing depends on the units of time or value. A scale of
1 lets a penalty's smoothest departure be as large as its `unit`.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import svd

from raydiff.arrays import Floats
from raydiff.model.coordinates import Coordinates
from raydiff.model.prior import Term
from raydiff.model.splines import Basis, clamped
from raydiff.model.transforms import Transform

WIDE = 20.0  # units, for the directions that no penalty holds
STIFFEST = 100.0  # no wiggle is held tighter than this times the smoothest, so the arithmetic stays sound
TIE = 0.02
DRIFT_UNIT = 1.0
ALPHA_UNIT = 1.0
LEAST_ALPHA_UNIT = 5.0
VOLATILITY_UNIT = 0.5
VOLATILITY_ORDERS = {"volatility_slope": 1, "volatility_curvature": 2, "volatility_cubic": 3}
DRIFT_ORDERS = {"drift_curvature": 2, "drift_quartic": 4}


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


def _drift_terms(coordinates: Coordinates, centre: Floats, unit: float) -> list[Term]:
    """b is linear in θ but not in ξ. Linearised at the pilot fit, it leaves the prior Gaussian."""
    model = replace(coordinates.model, transform=Transform())
    places = model.potential.centres(model.potential.degree - 1)
    places = places[1:-1] if TIE and len(places) > 4 else places
    xi, fine = (
        coordinates.xi(centre),
        np.linspace(model.lamperti.edges[:-1], model.lamperti.edges[1:], 9)[:-1],
    )
    fine = np.sort(fine.ravel())
    x = model.to_x(xi, fine)
    values = np.interp(x[0] + (places - places[0]) * np.ptp(x) / np.ptp(places), x, fine)
    volatility = model.volatility(xi, values)

    def drift(positions: Floats) -> Floats:
        natural = model.drift(coordinates.theta(positions), coordinates.xi(positions), values) / volatility
        return natural * model.potential.width / (unit * DRIFT_UNIT)

    nudges = 1e-4 * np.eye(len(centre))
    jacobian = (drift(centre + nudges) - drift(centre - nudges)).T / 2e-4
    terms = []
    for name, order in DRIFT_ORDERS.items():
        if len(values) > order:
            rows = roughness(model.lamperti.unit(values), order, places, volatility / volatility.mean())
            terms.append(Term.shrinking(rows @ jacobian, rows @ drift(centre), name))
    return terms


def default_terms(coordinates: Coordinates, centre: Floats) -> list[Term]:
    """The terms for each spline that has no penalty of the user's. `centre` is the pilot fit."""
    model, pick, terms = coordinates.model, np.eye(coordinates.size), []
    if model.spec.potential.penalty is None:
        alpha = pick[: model.potential.size - 1]
        unit = max(LEAST_ALPHA_UNIT, float(np.sqrt(np.mean((alpha @ centre) ** 2))))
        inner = slice(1, -1) if TIE and len(alpha) > 4 else slice(None)
        rows = (
            roughness(model.potential.centres(model.potential.degree - 1)[inner], 2)
            @ alpha[inner]
            / (unit * ALPHA_UNIT)
        )
        if inner.start:
            level = (alpha[[0, -1]] - alpha[[1, -2]]) / (TIE * unit)
            terms.append(Term.shrinking(level, level @ centre))
        terms.append(Term.shrinking(alpha / (WIDE * unit), alpha @ centre / (WIDE * unit)))
        terms.append(Term.shrinking(rows, rows @ centre, "alpha_curvature"))
        if not coordinates.linear:
            terms += _drift_terms(coordinates, centre, unit)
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

"""How far a curve is from a polynomial, as residuals that a Gaussian prior can shrink."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import svd

from raydiff.model.domain.line import Line
from raydiff.model.family.spline_coordinates import SplineCoordinates
from raydiff.numerics.arrays import Floats


def roughness(
    points: Floats, order: int, stiffest: float, places: Floats | None = None, sizes: Floats | float = 1.0,
    power: float = 1.0,
) -> Floats:  # fmt: skip
    """Residuals of values at `points` that vanish if sizes × values is a polynomial of lower order.

    Their sum of squares approximates the integrated squared derivative along `places`, and each belongs to
    one stretch of those. Every wiggle's stiffness, relative to the smoothest one's, is raised to `power`
    and kept below `stiffest`.
    """
    places = points if places is None else places
    rows = np.diag(np.broadcast_to(sizes, points.shape))
    even = np.eye(len(points))
    for step in range(1, order + 1):
        rows = np.diff(rows, axis=0) / (points[step:] - points[:-step])[:, None]
        even = np.diff(even, axis=0) / (places[step:] - places[:-step])[:, None]
    lengths = np.linalg.norm(even, axis=1) * np.sqrt(places[order:] - places[:-order])
    rows *= (lengths / np.linalg.norm(rows, axis=1))[:, None]
    stretches, strengths, modes = svd(rows, full_matrices=False)
    stiffness = np.minimum((strengths / strengths[-1]) ** power, stiffest)
    return stretches * stiffness @ modes / np.sqrt(len(points))


class Curve(NamedTuple):
    """A curve's `values` at some points under the pilot fit, and their Jacobian in the sampler's coordinates.

    A simple formula makes `sizes` × `values` a polynomial in `points`.
    """

    values: Floats
    jacobian: Floats
    points: Floats
    sizes: Floats | float = 1.0


def drift_curve(coordinates: SplineCoordinates, centre: Floats, x: Floats, unit: float) -> Curve:
    """b over the pilot fit's σ, where each coefficient of α acts, so that it holds them all, even beyond the
    data. b is linear in θ but not in ξ. Linearised at the pilot fit, it leaves the prior Gaussian."""
    from raydiff.diffusion.diffusion import Diffusion

    basis, xi = replace(coordinates.splines.basis, transform=Line()), coordinates.xi(centre)
    states = Diffusion(basis, coordinates.theta(centre), xi).from_x(x)
    volatility = basis.volatility(xi, states)

    def drift(positions: Floats) -> Floats:
        natural = basis.drift(coordinates.theta(positions), coordinates.xi(positions), states) / volatility
        return natural * basis.potential.width / unit

    nudges = 1e-4 * np.eye(len(centre))
    jacobian = (drift(centre + nudges) - drift(centre - nudges)).T / 2e-4
    return Curve(drift(centre), jacobian, basis.lamperti.unit(states), volatility / volatility.mean())


def regions(count: int, size: int) -> Floats:
    """Overlapping weights on `size` residuals in a row, for `count` regions. Their squares sum to 1."""
    along = np.linspace(0, count - 1, size)
    return np.sqrt(np.maximum(1 - np.abs(along - np.arange(count)[:, None]), 0))

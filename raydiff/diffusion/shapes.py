"""The four shapes by which drivers change the potential. Their slopes γ change α, and are about 1 in size."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import Polynomial
from scipy.interpolate import CubicSpline

from raydiff.diffusion.course import SHAPES
from raydiff.diffusion.killing import PiecewisePolynomial
from raydiff.numerics.arrays import Floats

FADE = 0.25  # of the data's range, on each side
CIRCLE_SPANS = 12


def _slope(shape: int, side: int) -> Polynomial:
    """On one half of the data, which run from −1 to 1."""
    return Polynomial([(1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (-0.5, 0.0, 1.5), (0.0, -3.0, 4.0 * side)][shape])


@lru_cache(8)
def on_the_line(low: float, high: float) -> PiecewisePolynomial:
    """From `low` to `high`, γ is a tilt, a line and two bends. Beyond them it fades, so that Γ is bounded."""
    half, fade = (high - low) / 2, FADE * (high - low)
    origins = np.array([low - fade, low - fade, low, low + half, high, high + fade])
    table = np.zeros((len(origins), SHAPES, 4))
    for shape in range(SHAPES):
        sides = [_slope(shape, side)(Polynomial([start, 1 / half])) for side, start in ((-1, -1), (1, 0))]
        first, last = sides[0](0), sides[1](half)
        slopes, level = [Polynomial([0, first / fade]), *sides, Polynomial([last, -last / fade])], 0.0
        for row, slope in enumerate(slopes, 1):
            piece = slope.trim().integ(k=level)
            table[row, shape, : len(piece.coef)], level = piece.coef, piece(origins[row + 1] - origins[row])
        table[-1, shape, 0] = level
    # A constant in Γ changes nothing but the bounds, which are tightest about its middle.
    table[:, :, 0] -= (table[:, :, 0].max(axis=0) + table[:, :, 0].min(axis=0)) / 2
    return PiecewisePolynomial(table.reshape(len(origins), -1), origins, 0.0)


@lru_cache(8)
def on_the_circle(turn: float) -> PiecewisePolynomial:
    """Splines through the first two harmonics."""
    edges, angles = np.linspace(0, turn, CIRCLE_SPANS + 1), np.linspace(0, 2 * np.pi, CIRCLE_SPANS + 1)
    waves = (
        np.array([wave(k * angles) / k for k in (1, 2) for wave in (np.sin, np.cos)]).T * turn / (2 * np.pi)
    )
    waves[-1] = waves[0]
    inner = CubicSpline(edges, waves, bc_type="periodic").c[::-1].transpose(1, 2, 0)
    ends = inner[:1] * [1, 0, 0, 0]  # reached only by rounding
    table = np.concatenate([ends, inner, ends]).reshape(CIRCLE_SPANS + 2, -1)
    return PiecewisePolynomial(np.ascontiguousarray(table), np.r_[0.0, edges], CIRCLE_SPANS / turn)


def slopes_of(shapes: PiecewisePolynomial, x: Floats) -> Floats:
    """γ, with a last axis for the shapes."""
    rows = np.searchsorted(shapes.origins[1:], x, side="right")
    c, t = shapes.table.reshape(-1, SHAPES, 4)[rows], (x - shapes.origins[rows])[..., None]
    return (3 * c[..., 3] * t + 2 * c[..., 2]) * t + c[..., 1]

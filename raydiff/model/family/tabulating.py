"""A drift and a volatility given as functions, as the pair of splines that the kernels read.

η′ and α are interpolated by cubic splines on fine knots. Those of η span a window of values round the data.
Beyond the window both stay constant, which keeps the killing rate bounded.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.transforms import Transform
from raydiff.model.distributions import NamedBlock
from raydiff.model.family.protocol import FamilyBlock
from raydiff.model.family.spline_coordinates import SplineCoordinates
from raydiff.model.part import Values
from raydiff.numerics.arrays import Floats

NUDGE = 1e-7  # of a coordinate, for the Jacobian
SHIFT = 1e-5  # of the window, for σ′
FINE = 4  # points in each span of η, between which it is inverted


class Functions(Protocol):
    def drift_at(self, values: Values, states: ArrayLike) -> Floats: ...

    def volatility_at(self, values: Values, states: ArrayLike) -> Floats: ...


@np.errstate(all="ignore")
def slope_of(functions: Functions, transform: Transform, values: Values, u: Floats) -> Floats:
    """η′ on the transform's scale u. It is NaN where the volatility is not a positive number."""
    v = transform.inverse(u)
    slope = 1 / (functions.volatility_at(values, v) * transform.slope(v))
    return np.where((slope > 0) & (slope < np.inf), slope, np.nan)


@np.errstate(all="ignore")
def alpha_of(functions: Functions, transform: Transform, values: Values, u: Floats, shift: float) -> Floats:
    """α = b/σ − σ′/2, with σ′ from a difference over `shift` on the transform's scale."""
    count = u.shape[-1]
    v = transform.inverse(np.concatenate([u - shift, u, u + shift], axis=-1))
    volatility = functions.volatility_at(values, v)
    below, here, above = np.s_[..., :count], np.s_[..., count:-count], np.s_[..., -count:]
    rise = (volatility[above] - volatility[below]) / (v[above] - v[below])
    return functions.drift_at(values, v[here]) / volatility[here] - rise / 2


class Tabulator(NamedBlock, FamilyBlock):
    """The coordinates of named parameters, and the map from them to splines on `basis`."""

    def __init__(self, functions: Functions, priors: dict[str, str], basis: SplineBasis) -> None:
        super().__init__(priors)
        self._functions, self._transform, lamperti = functions, basis.transform, basis.lamperti
        self.detail, self.standard = min(self.size, 12), self.size
        self._prepare(basis)
        places = np.arange(len(lamperti.edges))
        self._fine = np.interp(np.linspace(0, places[-1], FINE * places[-1] + 1), places, lamperti.edges)
        self._fine_x, self._fine_slope = lamperti.design(self._fine), lamperti.design(self._fine, 1)
        self._nudges = NUDGE * np.vstack([np.zeros(self.size), np.eye(self.size), -np.eye(self.size)])

    def _prepare(self, basis: SplineBasis) -> None:
        """The points `_u` and `_x` at which η′ and α are interpolated, and the maps from their values."""
        lamperti = basis.lamperti
        self.splines = SplineCoordinates(basis, linear=True, level=False, shrinkage=np.zeros(lamperti.size))
        potential, self._shift = basis.potential, SHIFT * lamperti.width
        self._u, self._x = lamperti.centres(lamperti.degree), potential.centres(potential.degree - 1)
        self._u, self._x = (
            np.clip(self._u, *lamperti.edges[[0, -1]]),
            np.clip(self._x, *potential.edges[[0, -1]]),
        )
        self._to_weights = np.linalg.inv(lamperti.design(self._u, 1))
        design = BSpline.design_matrix(self._x, potential.knots[1:-1], potential.degree - 1).toarray()
        self._to_alpha = np.linalg.inv(design.T) * potential.width

    def paces(self, values: Values) -> Floats:
        """`Family.pace`."""
        return np.ones(1)

    def to_splines(self, position: Floats) -> Floats:
        return self._at(position[None, : self.size])[0]

    @np.errstate(all="ignore")  # A proposal that overflows is rejected.
    def linearised(self, position: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        # A rough gradient could only slow the sampler: acceptance uses the density itself. That must be
        # the very one that was bounded, so it is not read off the batch, which BLAS rounds otherwise.
        rows = self._at(position[: self.size] + self._nudges[1:])
        jacobian = (rows[: self.size] - rows[self.size :]) / (2 * NUDGE)
        return self.to_splines(position), np.errstate(all="ignore")(jacobian.dot)

    @np.errstate(all="ignore")
    def _at(self, positions: Floats) -> Floats:
        return self.tabulated(self.values(positions))

    @np.errstate(all="ignore")
    def tabulated(self, values: Values) -> Floats:
        """Spline coordinates for parameters with one leading axis. A row is NaN where the formulas fail."""
        weights = slope_of(self._functions, self._transform, values, self._u) @ self._to_weights
        weights = np.where(weights > 0, weights, np.nan)
        u = self._invert(weights @ self._fine_x, weights @ self._fine_slope)
        alpha = alpha_of(self._functions, self._transform, values, u, self._shift)
        return np.hstack([alpha @ self._to_alpha, weights])

    def _invert(self, x: Floats, slopes: Floats) -> Floats:
        """Where each row of η reaches the points of α, by Hermite's cubic, and held within the window."""
        cells = np.array([np.searchsorted(row, self._x) for row in x]).clip(1, len(self._fine) - 1)
        after = cells + len(self._fine) * np.arange(len(x))[:, None]
        start = x.take(after - 1)
        length, rise = x.take(after) - start, self._fine[cells] - self._fine[cells - 1]
        t = ((self._x - start) / length).clip(0, 1)
        early, late = length / slopes.take(after - 1) - rise, length / slopes.take(after) - rise
        return self._fine[cells - 1] + t * (rise + (1 - t) * (early * (1 - t) - late * t))

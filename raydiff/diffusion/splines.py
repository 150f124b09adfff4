"""The two spline bases, and their form as tables of polynomials, which is what the kernels read.

A table has a row for each knot span, and one more for either side of the outer knots. A row holds the
coefficients of a polynomial in the distance from the row's origin, lowest power first, padded with
zeros to a multiple of four.
"""

from functools import cached_property
from math import factorial

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

from raydiff.numerics.arrays import Floats, Integers


def clamped(edges: ArrayLike, degree: int) -> Floats:
    """The full knot vector for the given span edges."""
    return np.pad(np.asarray(edges, dtype=float), degree, mode="edge")


def combine(coefficients: ArrayLike, basis: Floats) -> Floats:
    """Σ coefficients[..., i] basis[i]. Unlike BLAS, it rounds a draw the same in a batch of any size."""
    weights = np.moveaxis(np.asarray(coefficients, dtype=float), -1, 0)
    total = np.zeros(weights.shape[1:] + basis.shape[1:])
    for weight, function in zip(weights, basis, strict=True):
        total += np.multiply.outer(weight, function)
    return total


def _tabulate(spline: BSpline, edges: Floats, outer_degree: int) -> Floats:
    """Tables (function, row, power) of a basis, continued outside the edges at `outer_degree`."""
    origins = np.r_[edges[0], edges]
    tables = np.zeros((spline.c.shape[1], len(origins), -(-(spline.k + 1) // 4) * 4))
    for power in range(spline.k + 1):
        tables[:, :, power] = spline(origins, nu=power).T / factorial(power)
    tables[:, [0, -1], outer_degree + 1 :] = 0
    return tables


class Basis:
    """B-splines on clamped knots."""

    def __init__(self, knots: ArrayLike, degree: int) -> None:
        self.knots = np.asarray(knots, dtype=float)
        self.degree = degree
        self.size = len(self.knots) - degree - 1
        self.edges = np.unique(self.knots)
        self.width = float(self.edges[-1] - self.edges[0])

    def rows(self, points: ArrayLike) -> Integers:
        return np.searchsorted(self.edges, points, side="right")

    def centres(self, degree: int) -> Floats:
        """Where each coefficient acts (its Greville abscissa), in the spline or in a derivative of it."""
        inner = self.knots[1 + self.degree - degree : -1 - self.degree + degree]
        return np.lib.stride_tricks.sliding_window_view(inner, degree).mean(axis=1)

    def design(self, points: ArrayLike, order: int = 0) -> Floats:
        """A derivative of each basis function at each point: (function, point)."""
        raise NotImplementedError

    def roughness(self, order: int) -> Floats:
        """The matrix of the integral, between the outer knots, of a squared derivative."""
        nodes, weights = np.polynomial.legendre.leggauss(self.degree + 2)
        half = np.diff(self.edges)[:, None] / 2
        values = self.design((self.edges[:-1, None] + half * (1 + nodes)).ravel(), order)
        return (values * (half * weights).ravel()) @ values.T


class Potential(Basis):
    """A = Σ θᵢ Bᵢ, whose slope α is the drift after the Lamperti transform."""

    @cached_property
    def _spline(self) -> BSpline:
        return BSpline(self.knots, np.eye(self.size), self.degree)

    @cached_property
    def origins(self) -> Floats:
        return np.r_[self.edges[0], self.edges]

    @cached_property
    def tables(self) -> Floats:
        """The table of α for each basis function."""
        return _tabulate(self._spline.derivative(), self.edges, outer_degree=0)

    @cached_property
    def density(self) -> float:
        """Spans per unit of x if the knots are even, so that a row is found by one product. Otherwise 0."""
        spans = np.diff(self.edges)
        return len(spans) / self.width if np.ptp(spans) <= 1e-13 * self.width else 0.0

    def design(self, points: ArrayLike, order: int = 0) -> Floats:
        return _continued(self._spline, self.edges, np.asarray(points, dtype=float), order)

    def slope(self, theta: ArrayLike, x: ArrayLike) -> Floats:
        """α at points (..., point), which may differ from draw to draw."""
        table, points = combine(theta, self.tables), np.atleast_1d(np.asarray(x, dtype=float))
        points = np.broadcast_to(points, np.broadcast_shapes((*table.shape[:-2], 1), points.shape))
        table = np.broadcast_to(table, points.shape[:-1] + table.shape[-2:])
        rows = self.rows(points)
        distance, total = points - self.origins[rows], np.zeros(points.shape)
        for power in reversed(range(self.degree)):
            total = total * distance + np.take_along_axis(table[..., power], rows, axis=-1)
        return total


class Lamperti(Basis):
    """η = Σ wᵢ (Iᵢ − Iᵢ(anchor)), with w = exp(ξ). `degree` is that of η′.

    Its tables are in the unit coordinate, which runs from 0 to 1 between the outer knots, so that
    they do not depend on the data's units or origin.
    """

    def __init__(self, knots: ArrayLike, degree: int, anchor: float) -> None:
        super().__init__(knots, degree)
        self.anchor = float(anchor)

    def unit(self, points: ArrayLike) -> Floats:
        return (np.asarray(points, dtype=float) - self.edges[0]) / self.width

    @cached_property
    def heights(self) -> Floats:
        """What turns wᵢ into the B-spline coefficient of η′ in the unit coordinate."""
        return (self.degree + 1) * self.width / (self.knots[self.degree + 1 :] - self.knots[: self.size])

    @cached_property
    def _spline(self) -> BSpline:
        spline = BSpline(self.unit(self.knots), np.diag(self.heights), self.degree).antiderivative()
        at_anchor = _continued(spline, self.origins[1:], self.unit([self.anchor]), 0)[:, 0]
        return BSpline(spline.t, spline.c - at_anchor, spline.k)

    @cached_property
    def origins(self) -> Floats:
        return np.r_[0.0, self.unit(self.edges)]

    @cached_property
    def tables(self) -> Floats:
        """The table of η for each basis function."""
        return _tabulate(self._spline, self.origins[1:], outer_degree=1)

    def design(self, points: ArrayLike, order: int = 0) -> Floats:
        return _continued(self._spline, self.origins[1:], self.unit(points), order) / self.width**order


def _continued(spline: BSpline, edges: Floats, points: Floats, order: int) -> Floats:
    """A derivative of a basis that goes on as straight lines outside the edges: (function, *points)."""
    inside = np.clip(points, edges[0], edges[-1])
    values = np.moveaxis(spline(inside, nu=order), -1, 0)
    if order == 0:
        return values + (points - inside) * np.moveaxis(spline(inside, nu=1), -1, 0)
    return values if order == 1 else values * (points == inside)

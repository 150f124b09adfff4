"""The diffusion that one draw of the parameters defines."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.bounds import enclose
from raydiff.diffusion.inverse import invert_at
from raydiff.diffusion.killing import PiecewisePolynomial
from raydiff.diffusion.splines import combine
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import kernel


@kernel
def _invert(table: Floats, origins: Floats, x: Floats, out: Floats) -> None:
    for index in range(len(x)):
        row, distance = invert_at(table, origins, x[index])
        out[index] = origins[row] + distance


class Diffusion:
    """Values v are in the data's units. X = η(V) has unit volatility and the drift α = A′."""

    def __init__(self, model: SplineBasis, theta: ArrayLike, xi: ArrayLike) -> None:
        self.model = model
        self.theta = np.asarray(theta, dtype=float)
        self.xi = np.asarray(xi, dtype=float)
        basis = model.potential
        self.pieces = PiecewisePolynomial(combine(self.theta, basis.tables), basis.origins, basis.density)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """A lower and an upper bound on the killing rate, true on the whole line."""
        return enclose(self.pieces, self.model.potential.degree - 1, 1e-4)[:2]

    def to_x(self, values: ArrayLike) -> Floats:
        return self.model.to_x(self.xi, np.ravel(values)).reshape(np.shape(values))

    def from_x(self, x: ArrayLike) -> Floats:
        lamperti, points = self.model.lamperti, np.array(x, dtype=float).ravel()
        if self.model.turn:
            points %= self.model.turn
        _invert(combine(np.exp(self.xi), lamperti.tables), lamperti.origins, points, points)
        return self.model.transform.inverse(lamperti.edges[0] + lamperti.width * points.reshape(np.shape(x)))

    def drift(self, values: ArrayLike) -> Floats:
        return self.model.drift(self.theta, self.xi, np.ravel(values)).reshape(np.shape(values))

    def volatility(self, values: ArrayLike) -> Floats:
        return self.model.volatility(self.xi, np.ravel(values)).reshape(np.shape(values))

    def potential(self, x: ArrayLike) -> Floats:
        """A."""
        return combine(self.theta, self.model.potential.design(x))

    def alpha(self, x: ArrayLike) -> Floats:
        return self.model.alpha(self.theta, np.ravel(x)).reshape(np.shape(x))

    def killing(self, x: ArrayLike) -> Floats:
        """G = (α² + α′)/2."""
        return (self.alpha(x) ** 2 + combine(self.theta, self.model.potential.design(x, 2))) / 2

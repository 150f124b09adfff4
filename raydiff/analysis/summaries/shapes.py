"""The shapes that textbook drifts and log-volatilities take, and the nearest member of each to a curve."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.optimize import linprog

from raydiff.numerics.arrays import Floats


@dataclass(frozen=True)
class Linear:
    """The curves `offset + coefficients @ basis`, given at some states."""

    basis: Floats
    offset: Floats | float = 0.0

    def project(self, curves: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """For each row of `curves`, the coefficients and the member that are nearest in least squares."""
        design, norms = self._design(scale)
        coefficients = np.linalg.lstsq(design, ((curves - self.offset) / scale).T)[0].T / norms
        return coefficients, self.offset + coefficients @ self.basis

    def tightest(self, centre: Floats, width: Floats) -> Floats:
        """The member whose greatest distance from `centre`, in units of `width`, is least."""
        (start,) = self.project(centre[None], width)[1]
        design, _ = self._design(width)
        gap, ones = (centre - start) / width, np.ones((len(centre), 1))
        cost = np.append(np.zeros(design.shape[1]), 1.0)
        limits = np.block([[design, -ones], [-design, -ones]])
        best = linprog(cost, limits, np.concatenate([gap, -gap]), bounds=(None, None))
        return start + width * (design @ best.x[:-1]) if best.success else start

    def _design(self, scale: Floats) -> tuple[Floats, Floats]:
        design = (self.basis / scale).T
        norms = np.linalg.norm(design, axis=0)
        return design / norms, norms


class TwoWells:
    """The cubics −k (v − left)(v − barrier)(v − right), with k ≥ 0 and all three zeros within `bounds`.

    Unconstrained, a cubic would pass for a straight line, and one well for two. Where the free fit
    breaks the constraint the best member lies on its boundary, and is sought on a lattice of zeros.
    """

    def __init__(self, states: Floats, bounds: tuple[float, float]) -> None:
        self.middle, self.half = (bounds[0] + bounds[1]) / 2, (bounds[1] - bounds[0]) / 2
        self.places = (states - self.middle) / self.half
        self.cubics = Linear(np.vander(self.places, 4).T)
        self.lattice = np.array(list(combinations_with_replacement(np.linspace(-1, 1, 25), 3)))

    def project(self, curves: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """For each row of `curves`, (k, left, barrier, right) and the member nearest in least squares."""
        shapes = self._shapes(self.lattice) / scale
        norms = np.linalg.norm(shapes, axis=1)
        overlap = (curves / scale) @ (shapes / norms[:, None]).T
        best = overlap.argmax(axis=1)
        strength, zeros = overlap.max(axis=1).clip(min=0) / norms[best], self.lattice[best]
        for row, cubic in enumerate(self.cubics.project(curves, scale)[0]):
            if (free := _three_zeros(cubic)) is not None:
                strength[row], zeros[row] = -cubic[0], free
        parameters = np.column_stack([strength / self.half**3, self.middle + self.half * zeros])
        return parameters, strength[:, None] * self._shapes(zeros)

    def tightest(self, centre: Floats, width: Floats) -> Floats:
        """The member whose greatest distance from `centre`, in units of `width`, is least."""
        free = self.cubics.tightest(centre, width)
        if _three_zeros(self.cubics.project(free[None], width)[0][0]) is not None:
            return free
        shapes, goal = self._shapes(self.lattice) / width, centre / width

        def distance(strength: Floats) -> Floats:
            return np.abs(strength[:, None] * shapes - goal).max(axis=1)

        # The distance is convex in k, and beyond `high` it exceeds that of k = 0.
        low, high = np.zeros(len(shapes)), 2 * np.abs(goal).max() / np.abs(shapes).max(axis=1)
        for _ in range(40):
            first, second = (2 * low + high) / 3, (low + 2 * high) / 3
            rising = distance(first) < distance(second)
            low, high = np.where(rising, low, first), np.where(rising, second, high)
        best = distance(low).argmin()
        return low[best] * shapes[best] * width

    def _shapes(self, zeros: Floats) -> Floats:
        return -(self.places - zeros[:, :, None]).prod(axis=1)


def _three_zeros(cubic: Floats) -> Floats | None:
    zeros = np.roots(cubic)
    if cubic[0] < 0 and np.isreal(zeros).all() and np.abs(zeros).max() <= 1:
        return np.sort(zeros.real)
    return None

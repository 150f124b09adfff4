"""A Brownian motion's deviations from its means over windows, as a linear map of white noise.

The unknowns are the deviations' running sums, which vanish at the end of each window. Steps of the path are
second differences of those, so their precision has only five diagonals.
"""

import numpy as np
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs

from raydiff.numerics.arrays import Floats


class WindowNoise:
    """For windows of so many `points`, with `durations` from node to node, and 0 between trajectories."""

    def __init__(self, durations: Floats, points: int) -> None:
        self._points = points
        self._inverses = np.divide(1, durations, out=np.zeros(len(durations)), where=durations > 0)
        before, here, after = (
            np.r_[0.0, self._inverses],
            np.r_[self._inverses, 0.0],
            np.r_[self._inverses[1:], 0.0, 0.0],
        )
        self._free = np.arange(len(here)) % points < points - 1
        bands = np.array([before + 4 * here + after, -2 * (here + after), after])
        bands[1, :-1] *= self._free[1:]
        bands[2, :-2] *= self._free[2:]
        bands[:, ~self._free] = [[1.0], [0.0], [0.0]]
        self._root = cholesky_banded(bands, lower=True, check_finite=False)
        self.log_jacobian = -float(np.log(self._root[0]).sum())

    def deviations(self, means: Floats, white: Floats) -> Floats:
        """(window, point)."""
        noise = np.zeros(len(self._free))
        noise[self._free] = white
        sums = self._solve(noise - self._pull(means), "T")
        return np.diff(sums, prepend=0.0).reshape(-1, self._points)

    def white(self, means: Floats, deviations: Floats) -> Floats:
        sums = np.cumsum(deviations, axis=1).ravel() * self._free
        noise = self._root[0] * sums + self._pull(means)
        noise[:-1] += self._root[1, :-1] * sums[1:]
        noise[:-2] += self._root[2, :-2] * sums[2:]
        return noise[self._free]

    def pull_back(self, on_deviations: Floats, on_white: Floats) -> Floats:
        """Writes the gradient on the white noise, and returns that on the means."""
        on_noise = self._solve(-np.diff(on_deviations.ravel(), append=0.0) * self._free, "N")
        on_white[:] = on_noise[self._free]
        steps = np.diff(self._solve(on_noise, "T"), 2, prepend=0.0) * self._inverses
        return np.diff(steps[self._points - 1 :: self._points], prepend=0.0, append=0.0)

    def _pull(self, means: Floats) -> Floats:
        rates = np.diff(np.repeat(means, self._points)) * self._inverses
        return self._solve(np.diff(rates, 2, prepend=0.0, append=(0.0, 0.0)) * self._free, "N")

    def _solve(self, right: Floats, transposed: str) -> Floats:
        return dtbtrs(self._root, right, "L", transposed)[0]

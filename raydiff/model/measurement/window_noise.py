"""A Brownian motion's deviations from its means over windows, as a linear map of white noise.

The unknowns are the deviations' running sums, which vanish at the end of each window. Steps of the path are
second differences of those, so their precision has only five diagonals.
"""

import numpy as np
from scipy.linalg import cholesky_banded

from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import compiled, inlined


@inlined
def _solve(bands: Floats, values: Floats, transposed: bool) -> None:
    """In place. `bands` has the inverse of the root's diagonal, or 0 at a window's end, then its other
    two."""
    last = before = 0.0
    if transposed:
        for at in range(len(values) - 1, -1, -1):
            last, before = (values[at] - bands[at, 2] * before - bands[at, 1] * last) * bands[at, 0], last
            values[at] = last
        return
    for at in range(len(values)):
        found = (values[at] + last) * bands[at, 0]
        values[at], last, before = found, before - bands[at, 1] * found, -bands[at, 2] * found


@compiled
def _pull(bands: Floats, inverses: Floats, means: Floats) -> Floats:
    """The white noise that would undo the means' effect on the sums."""
    found, points = np.zeros(len(bands)), len(bands) // len(means)
    for window in range(1, len(means)):
        rate = (means[window] - means[window - 1]) * inverses[window * points - 1]
        found[window * points - 2] += rate
        found[window * points] += rate
    _solve(bands, found, False)
    return found


@compiled
def _deviations(bands: Floats, pull: Floats, white: Floats, points: int) -> Floats:
    """They take the place of `pull`."""
    for window in range(len(pull) // points):
        for point in range(points - 1):
            pull[window * points + point] = (
                white[window * (points - 1) + point] - pull[window * points + point]
            )
    _solve(bands, pull, True)
    for at in range(len(pull) - 1, 0, -1):
        pull[at] -= pull[at - 1]
    return pull


@compiled
def _pull_back(bands: Floats, inverses: Floats, on_deviations: Floats, on_white: Floats) -> Floats:
    (count, points), found = on_deviations.shape, np.zeros(len(bands))
    for window in range(count):
        for point in range(points - 1):
            found[window * points + point] = on_deviations[window, point] - on_deviations[window, point + 1]
    _solve(bands, found, False)
    for window in range(count):
        for point in range(points - 1):
            on_white[window * (points - 1) + point] = found[window * points + point]
    _solve(bands, found, True)
    on_means = np.zeros(count)
    for window in range(1, count):
        step = (found[window * points - 2] + found[window * points]) * inverses[window * points - 1]
        on_means[window - 1] += step
        on_means[window] -= step
    return on_means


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
        self._bands = np.column_stack([self._free / self._root[0], *self._root[1:]])
        self.log_jacobian = -float(np.log(self._root[0]).sum())

    def deviations(self, means: Floats, white: Floats) -> Floats:
        """(window, point)."""
        pull = _pull(self._bands, self._inverses, means)
        return _deviations(self._bands, pull, white, self._points).reshape(-1, self._points)

    def white(self, means: Floats, deviations: Floats) -> Floats:
        sums = np.cumsum(deviations, axis=1).ravel() * self._free
        noise = self._root[0] * sums + _pull(self._bands, self._inverses, means)
        noise[:-1] += self._root[1, :-1] * sums[1:]
        noise[:-2] += self._root[2, :-2] * sums[2:]
        return noise[self._free]

    def pull_back(self, on_deviations: Floats, on_white: Floats) -> Floats:
        """Writes the gradient on the white noise, and returns that on the means."""
        return _pull_back(self._bands, self._inverses, on_deviations, on_white)

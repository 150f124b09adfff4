"""Averages: each true mean μ is that of the path's values at a few nodes, all of them latent.

The measurement of the means places μ, as if they were a path of their own. A Brownian motion with the window
means η(μ) then turns white noise into deviations d, which sum to zero in each window, and the values are
μ + σ(y)·d. So the constraint holds exactly. That construction only chooses coordinates: the density here is
the exact one, with its Jacobian.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from raydiff.data.series import Series
from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.inverse import invert_all
from raydiff.model.measurement.exact_density import ExactTerms
from raydiff.model.measurement.protocol import Measurement, Observed, Placed
from raydiff.model.measurement.table_points import Points, deposit, points_at
from raydiff.model.measurement.window_noise import WindowNoise
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import compiled

SMOOTHER = 0.75  # Steps between means have about this share of the variance of steps between points.


class _Means(NamedTuple):
    rows: Integers
    distances: Floats
    durations: Floats


class _Work(NamedTuple):
    """Of the observations, the true means and the nodes; and what the means' measurement kept."""

    lamperti: Floats
    seen: Points
    means: Points
    nodes: Points
    values: Floats
    deviations: Floats
    inner: Any


@compiled
def _inverse(table: Floats, origins: Floats, x: Floats) -> Floats:
    rows, found = np.empty(len(x), np.uint16), np.empty(len(x))
    invert_all(table, origins, x, rows, found)
    for at in range(len(x)):
        found[at] += origins[rows[at]]
    return found


class AveragedObservations:
    """A position is that of the means' measurement, and then the deviations' white noise."""

    def __init__(
        self, series: Series, basis: SplineBasis, placed: Placed, error: Measurement, points: int
    ) -> None:
        self._basis, self._transform, self._points, self._observed = (
            basis.lamperti,
            basis.transform,
            points,
            series.values,
        )
        self._gaps = SMOOTHER * np.diff(series.times) * series.linked
        means = _Means(placed.rows[::points], placed.distances[::points], self._gaps)
        self._inner = error.observe(replace(series, times=SMOOTHER * series.times), basis, means, True)
        self._whites = len(series) * (points - 1)
        self.latent, self.shifts = self._inner.latent + self._whites, np.zeros(1)
        self.exact, self._reach = (
            ExactTerms.of(placed, basis.lamperti, np.zeros(0)),
            self._slope(series.values),
        )
        self.retime(placed.durations)

    @np.errstate(all="ignore")  # Values outside the domain are rejected.
    def place(self, lamperti: Floats, position: Floats) -> tuple[Floats, _Work]:
        seen = means = self._at(lamperti, self._observed)
        centres, inner = self._observed, None
        if self._inner.latent:
            x, inner = self._inner.place(lamperti, position[: -self._whites])
            centres = self._values_at(lamperti, x)
            means = self._at(lamperti, centres)
        deviations = self._noise.deviations(means.x, position[-self._whites :])
        values = (centres[:, None] + deviations / (seen.slope * self._reach)[:, None]).ravel()
        nodes = self._at(lamperti, values)
        return nodes.x, _Work(lamperti, seen, means, nodes, values, deviations, inner)

    @np.errstate(all="ignore")
    def log_density(self, work: _Work, node_gradients: Floats | None, gradient: Floats) -> Observed:
        assert node_gradients is not None
        table, seen, means, nodes, values, deviations, _ = work
        moments, free, volatility = np.zeros(table.shape), self._points - 1, 1 / (seen.slope * self._reach)
        on_x = np.append(node_gradients[:, 0], 0.0)
        on_x[1:] += node_gradients[:, 1]
        value, on_values = self._path_terms(nodes, values, self._durations, 1.0, on_x, moments)
        on_values = on_values.reshape(deviations.shape)
        value += free * float(np.log(volatility).sum())
        on_volatility = np.einsum("ij,ij->i", on_values, deviations) * volatility + free
        on_means = self._noise.pull_back(on_values * volatility[:, None], gradient[-self._whites :])
        if not self._inner.latent:
            deposit(seen, on_means, -on_volatility / seen.slope, moments)
            return Observed(value if math.isfinite(value) else -math.inf, moments, values)
        deposit(seen, np.zeros(len(volatility)), -on_volatility / seen.slope, moments)
        # The means' measurement took them for a path, whose terms are taken out again.
        centres = values.reshape(deviations.shape).mean(axis=1)
        surplus, on_centres = self._path_terms(means, centres, self._gaps, -1.0, on_means, moments)
        on_nodes = (on_centres + on_values.sum(axis=1)) / (means.slope * self._slope(centres))
        deposit(means, -on_nodes, np.zeros(len(centres)), moments)
        pairs = np.column_stack(
            [on_nodes[:-1], np.eye(1, len(centres) - 1, len(centres) - 2)[0] * on_nodes[-1]]
        )
        inner = self._inner.log_density(work.inner, pairs, gradient[: -self._whites])
        assert inner.table_gradient is not None
        value += surplus + inner.log_density
        return Observed(value if math.isfinite(value) else -math.inf, moments + inner.table_gradient, values)

    def holding(self, lamperti: Floats, position: Floats, nodes: Floats) -> Floats:
        values = self._values_at(lamperti, nodes).reshape(-1, self._points)
        centres = values.mean(axis=1) if self._inner.latent else self._observed
        means, seen = self._at(lamperti, centres).x, self._at(lamperti, self._observed)
        white = self._noise.white(means, (values - centres[:, None]) * (seen.slope * self._reach)[:, None])
        return np.r_[self._inner.holding(lamperti, position[: -self._whites], means), white]

    def retime(self, durations: Floats) -> float:
        self._durations, self._noise = durations, WindowNoise(durations, self._points)
        return self._noise.log_jacobian - 0.5 * float(np.log(durations[durations > 0]).sum())

    def _path_terms(
        self, points: Points, values: Floats, durations: Floats, sign: float, on_x: Floats, moments: Floats
    ) -> tuple[float, Floats]:
        """`sign` times the log density of a Brownian motion's values. Carries its gradient, and `on_x`, back
        to the table and to the values."""
        counted, rises, stretch = (
            sign * np.append(False, durations > 0),
            np.diff(points.x),
            self._slope(values),
        )
        pulls = sign * np.divide(rises, durations, out=np.zeros(len(rises)), where=durations > 0)
        on_x = on_x + np.diff(pulls, prepend=0.0, append=0.0)
        deposit(points, on_x, counted / points.slope, moments)
        on_values = stretch * (on_x * points.slope + counted * points.second / points.slope)
        value = float(np.sum(counted * np.log(points.slope * stretch)) - 0.5 * np.sum(pulls * rises))
        return value, on_values + counted * self._transform.log_slope_derivative(values)

    def _at(self, table: Floats, values: Floats) -> Points:
        return points_at(table, self._basis.origins, self._basis.unit(self._transform.forward(values)))

    def _values_at(self, table: Floats, x: Any) -> Floats:
        basis = self._basis
        return self._transform.inverse(basis.edges[0] + basis.width * _inverse(table, basis.origins, x))

    def _slope(self, values: Floats) -> Floats:
        """Of η's unit coordinate in the value."""
        return self._transform.slope(values) / self._basis.width

"""Measurement error: yᵢ = Vᵢ + N(0, stated² + τ²), with a flat prior on each trajectory's first true value.

The nodes are latent. Their coordinates are the white noise of a smoother in which η(yᵢ) observes xᵢ with
variance sᵢ²η′(yᵢ)². That linearisation only chooses coordinates: the density here is the exact one, written
as the smoother's times a correction.
"""

import math
from typing import NamedTuple

import numpy as np

from raydiff.data.series import Series
from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.domain import untransform
from raydiff.diffusion.inverse import invert_all
from raydiff.diffusion.killing import polynomial_at, second_derivative_at
from raydiff.model.measurement.exact_density import ExactTerms
from raydiff.model.measurement.protocol import Observed, Placed
from raydiff.model.measurement.table_points import deposit_at
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import compiled, inlined
from raydiff.numerics.kalman import Smoother, filter_back, generate, pull_back, whiten
from raydiff.numerics.linear_algebra import add_log

LEAST_ERROR = 1e-7  # of the knots' range; below it, rounding would swamp the gradient


class Measured(NamedTuple):
    """`reach` turns a change in an observed value into one in the unit coordinate, to first order.

    Under a transform, `width` is the unit coordinate's length, and `shares` are the logit's proportions
    (0 for the logarithm). Without one `width` is 0.
    """

    values: Floats
    stated: Floats
    gaps: Floats
    rows: Integers
    distances: Floats
    reach: Floats
    shares: Floats
    origins: Floats
    width: float


def gaps_of(series: Series) -> Floats:
    return np.r_[np.inf, np.where(series.linked, np.diff(series.times), np.inf), np.inf]


@inlined
def _variance(data: Measured, node: int, tau: float) -> float:
    """Of the error, in the unit coordinate."""
    return max((data.stated[node] ** 2 + tau * tau) * data.reach[node] ** 2, LEAST_ERROR**2)


@compiled
def _place(data: Measured, table: Floats, tau: float, white: Floats, shifts: Floats) -> tuple[Floats, float]:
    """Rows of the smoother's four arrays, then η′ at the observations, then the nodes."""
    work = np.empty((6, len(white)))
    chain = Smoother(data.gaps, work[0], work[1], work[2], work[3])
    for node in range(len(white)):
        chain.seen[node], work[4, node] = polynomial_at(table, data.rows[node], data.distances[node])
        chain.seen[node] += shifts[node]
        chain.variances[node] = _variance(data, node, tau) * work[4, node] ** 2
    value = filter_back(chain)
    generate(chain, white, work[5])
    return work, value


@compiled
def _differentiate(
    data: Measured,
    table: Floats,
    tau: float,
    white: Floats,
    work: Floats,
    shifts: Floats,
    node_gradients: Floats,
    on_white: Floats,
) -> tuple[float, float, Floats, Floats]:
    """The correction to the log density, the gradient on τ² and on the table of η, and the true values."""
    count, slopes, nodes, space = len(white), work[4], work[5], np.empty((6, len(white)))
    chain, on = (
        Smoother(data.gaps, work[0], work[1], work[2], work[3]),
        Smoother(data.gaps, space[0], space[1], space[2], space[3]),
    )
    on_nodes, on_errors, moments, latent_values = space[4], space[5], np.zeros(table.shape), np.empty(count)
    value, on_noise, product, rows = 0.0, 0.0, 1.0, np.empty(count, np.uint16)
    for node in range(count):
        on_nodes[node] = nodes[node] - shifts[node]
    invert_all(table, data.origins, on_nodes, rows, latent_values)
    for node in range(count):
        row, distance = rows[node], latent_values[node]
        flatness, precision = 1 / polynomial_at(table, row, distance)[1], 1 / _variance(data, node, tau)
        move = (data.origins[row] - data.origins[data.rows[node]]) + (distance - data.distances[node])
        miss, stretch, log_rise = untransform(move, data.width, data.shares[node])
        linear = (chain.seen[node] - nodes[node]) / chain.variances[node]
        value, product = add_log(value, product, slopes[node])
        value -= 0.5 * (miss * miss * precision + white[node] ** 2)
        value += 0.5 * linear * linear * chain.variances[node]
        on_unit, on_slope = -miss * stretch * precision, 0.0
        if data.gaps[node] == np.inf:
            value += math.log(stretch * flatness)
            on_unit, on_slope = (
                on_unit + log_rise - second_derivative_at(table, row, distance) * flatness,
                -flatness,
            )
        deposit_at(moments, row, distance, -on_unit * flatness, on_slope)
        on_nodes[node] = on_unit * flatness - linear
        on_nodes[node] += (node_gradients[node, 0] if node < count - 1 else 0.0) + (
            node_gradients[node - 1, 1] if node else 0.0
        )
        on.seen[node], on.variances[node] = linear, -0.5 * linear * linear
        on_errors[node], latent_values[node] = (
            0.5 * (miss * precision) ** 2,
            data.values[node] + miss / data.reach[node],
        )
    pull_back(chain, white, nodes, on_nodes, on, on_white)
    for node in range(count):
        on_white[node] -= white[node]
        on_slope = (1 + 2 * on.variances[node] * chain.variances[node]) / slopes[node]
        deposit_at(moments, data.rows[node], data.distances[node], on.seen[node], on_slope)
        if _variance(data, node, tau) > LEAST_ERROR**2:
            on_noise += (on_errors[node] + on.variances[node] * slopes[node] ** 2) * data.reach[node] ** 2
    return value + math.log(product), on_noise, moments, latent_values


class NoisyObservations:
    """Places the latent nodes for a position, and carries the gradient on them back to it.

    A position is τ in the given `unit`, if τ is learned, and then the nodes' white noise.
    """

    def __init__(self, series: Series, basis: SplineBasis, placed: Placed, unit: float | None) -> None:
        lamperti, transform = basis.lamperti, basis.transform
        values = np.array(series.values, dtype=float)
        self.latent, self.exact = len(values), ExactTerms.of(placed, lamperti, np.zeros(0))
        self._learned, self._unit, self.shifts = int(unit is not None), unit or 0.0, np.zeros(len(values))
        self._data = Measured(
            values,
            np.zeros(len(values)) if series.errors is None else np.array(series.errors, dtype=float),
            gaps_of(series),
            placed.rows.astype(np.uint16),
            np.array(placed.distances),
            transform.slope(values) / lamperti.width,
            transform.shares(values),
            np.array(lamperti.origins),
            lamperti.width if transform.curved else 0.0,
        )

    def place(self, lamperti: Floats, position: Floats) -> tuple[Floats, tuple]:
        tau, white = float(position[0]) * self._unit, position[self._learned :]
        work, value = _place(self._data, lamperti, tau, white, self.shifts)
        return work[5], (lamperti, tau, white, work, value)

    def log_density(self, work: tuple, node_gradients: Floats | None, gradient: Floats) -> Observed:
        lamperti, tau, white, arrays, smoothed = work
        value, on_noise, moments, latent_values = _differentiate(
            self._data, lamperti, tau, white, arrays, self.shifts, node_gradients, gradient[self._learned :]
        )
        gradient[: self._learned] = 2 * tau * on_noise * self._unit
        return Observed(smoothed + value, moments, latent_values)

    def holding(self, lamperti: Floats, position: Floats, nodes: Floats) -> Floats:
        position, work = position.copy(), self.place(lamperti, position)[1][3]
        whiten(Smoother(self._data.gaps, *work[:4]), nodes, position[self._learned :])
        return position

    def retime(self, durations: Floats) -> float:
        gaps = self._data.gaps
        self._data = self._data._replace(gaps=np.where(gaps < np.inf, np.r_[0.0, durations, 0.0], np.inf))
        return 0.0

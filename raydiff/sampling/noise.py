"""Measurement error: yᵢ = Vᵢ + N(0, stated² + τ²), with a flat prior on each trajectory's first true value.

The nodes are latent. Their coordinates are the white noise of a smoother in which η(yᵢ) observes xᵢ with
variance sᵢ²η′(yᵢ)². That linearisation only chooses coordinates: the density here is the exact one, written
as the smoother's times a correction.
"""

import math
from typing import NamedTuple

import numpy as np

from raydiff.data.series import Series
from raydiff.diffusion.domain import untransform
from raydiff.diffusion.inverse import invert_all
from raydiff.diffusion.killing import polynomial_at
from raydiff.model.coordinates import Coordinates
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import compiled, inlined
from raydiff.numerics.kalman import Smoother, filter_back, generate, pull_back
from raydiff.numerics.linear_algebra import add_log
from raydiff.sampling.skeleton.layout import IntervalBlocks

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


@inlined
def _deposit(moments: Floats, row: int, distance: float, on_value: float, on_slope: float) -> None:
    for power in range(moments.shape[1]):
        moments[row, power] += on_value
        on_value, on_slope = on_value * distance + on_slope, on_slope * distance


@inlined
def _bend(table: Floats, row: int, distance: float) -> float:
    value = 0.0
    for power in range(table.shape[1] - 1, 1, -1):
        value = value * distance + power * (power - 1) * table[row, power]
    return value


@compiled
def _place(data: Measured, table: Floats, tau: float, white: Floats) -> tuple[Floats, float]:
    """Rows of the smoother's four arrays, then η′ at the observations, then the nodes."""
    work = np.empty((6, len(white)))
    chain = Smoother(data.gaps, work[0], work[1], work[2], work[3])
    for node in range(len(white)):
        chain.seen[node], work[4, node] = polynomial_at(table, data.rows[node], data.distances[node])
        chain.variances[node] = _variance(data, node, tau) * work[4, node] ** 2
    value = filter_back(chain)
    generate(chain, white, work[5])
    return work, value


@compiled
def _pull(
    data: Measured, table: Floats, tau: float, white: Floats, work: Floats, pulls: Floats, on_white: Floats
) -> tuple[float, float, Floats, Floats]:
    """The correction to the log density, the gradient on τ² and on the table of η, and the true values."""
    count, slopes, nodes, space = len(white), work[4], work[5], np.empty((6, len(white)))
    chain, on = (
        Smoother(data.gaps, work[0], work[1], work[2], work[3]),
        Smoother(data.gaps, space[0], space[1], space[2], space[3]),
    )
    on_nodes, on_errors, moments, truth = space[4], space[5], np.zeros(table.shape), np.empty(count)
    value, on_noise, product, rows = 0.0, 0.0, 1.0, np.empty(count, np.uint16)
    invert_all(table, data.origins, nodes, rows, truth)
    for node in range(count):
        row, distance = rows[node], truth[node]
        flatness, precision = 1 / polynomial_at(table, row, distance)[1], 1 / _variance(data, node, tau)
        move = (data.origins[row] - data.origins[data.rows[node]]) + (distance - data.distances[node])
        miss, stretch, bend = untransform(move, data.width, data.shares[node])
        linear = (chain.seen[node] - nodes[node]) / chain.variances[node]
        value, product = add_log(value, product, slopes[node])
        value -= 0.5 * (miss * miss * precision + white[node] ** 2)
        value += 0.5 * linear * linear * chain.variances[node]
        on_unit, on_slope = -miss * stretch * precision, 0.0
        if data.gaps[node] == np.inf:
            value += math.log(stretch * flatness)
            on_unit, on_slope = on_unit + bend - _bend(table, row, distance) * flatness, -flatness
        _deposit(moments, row, distance, -on_unit * flatness, on_slope)
        on_nodes[node] = on_unit * flatness - linear
        on_nodes[node] += (pulls[node, 0] if node < count - 1 else 0.0) + (
            pulls[node - 1, 1] if node else 0.0
        )
        on.seen[node], on.variances[node] = linear, -0.5 * linear * linear
        on_errors[node], truth[node] = (
            0.5 * (miss * precision) ** 2,
            data.values[node] + miss / data.reach[node],
        )
    pull_back(chain, white, nodes, on_nodes, on, on_white)
    for node in range(count):
        on_white[node] -= white[node]
        on_slope = (1 + 2 * on.variances[node] * chain.variances[node]) / slopes[node]
        _deposit(moments, data.rows[node], data.distances[node], on.seen[node], on_slope)
        if _variance(data, node, tau) > LEAST_ERROR**2:
            on_noise += (on_errors[node] + on.variances[node] * slopes[node] ** 2) * data.reach[node] ** 2
    return value + math.log(product), on_noise, moments, truth


class NoisyValues:
    """Places the latent nodes for a position, and carries the gradient on them back to it."""

    def __init__(self, series: Series, layout: IntervalBlocks, coordinates: Coordinates) -> None:
        basis, transform = coordinates.model.lamperti, coordinates.model.transform
        values = np.array(series.values, dtype=float)
        self._size, self._unit = coordinates.size, coordinates.noise_unit
        self._data = Measured(
            values,
            np.zeros(len(values)) if series.errors is None else np.array(series.errors, dtype=float),
            gaps_of(series),
            layout.rows.astype(np.uint16),
            np.array(layout.distances),
            transform.slope(values) / basis.width,
            transform.shares(values),
            np.array(basis.origins),
            basis.width if transform.curved else 0.0,
        )

    def place(self, lamperti: Floats, position: Floats) -> tuple[Floats, tuple]:
        tau, white = float(position[self._size - 1]) * self._unit, position[self._size :]
        work, value = _place(self._data, lamperti, tau, white)
        return work[5], (lamperti, tau, white, work, value)

    def pull(self, placed: tuple, pulls: Floats, gradient: Floats) -> tuple[float, Floats, Floats]:
        """Fill in the gradient on the noise and the latent path. Returns the log density, its gradient on
        the table of η, and the true values."""
        lamperti, tau, white, work, smoothed = placed
        value, on_noise, moments, truth = _pull(
            self._data, lamperti, tau, white, work, pulls, gradient[self._size :]
        )
        gradient[self._size - 1] = 2 * tau * on_noise * self._unit
        return smoothed + value, moments, truth

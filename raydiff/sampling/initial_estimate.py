"""A rough fit, as curves on a grid, from which to lay out knots and start a chain."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from raydiff.data.series import Series
from raydiff.diffusion.transforms import Transform
from raydiff.errors import UnfittableError
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import compiled
from raydiff.numerics.kalman import Smoother, filter_back, generate
from raydiff.sampling.noise import gaps_of

MOST_BINS, BIN_SIZE = 7, 40


class InitialEstimate(NamedTuple):
    """η′ and α on a `grid` that spans the true values, after any transform.

    `doubt` is the standard deviation of x at each end of the grid, and `path` holds the likely true values.
    """

    grid: Floats
    slope: Floats
    alpha: Floats
    path: Floats
    tau: float = 0.0
    doubt: tuple[float, float] = (0.0, 0.0)

    @property
    def x(self) -> Floats:
        return np.r_[0, np.cumsum(np.diff(self.grid) * (self.slope[1:] + self.slope[:-1]) / 2)]


def grid_over(values: Floats, low: float, high: float) -> Floats:
    """Points from `low` to `high`, closer where the values are, and none too close to tell apart."""
    inner = np.r_[np.linspace(0, 1, 200), (np.quantile(values, np.linspace(0, 1, 200)) - low) / (high - low)]
    return np.unique(low + (high - low) * np.unique(np.clip(inner, 0, 1).round(7)))


@compiled
def _smooth(gaps: Floats, seen: Floats, variances: Floats) -> tuple[float, Floats]:
    chain = Smoother(gaps, seen, variances, np.empty(len(seen)), np.empty(len(seen)))
    value, nodes = filter_back(chain), np.empty(len(seen))
    generate(chain, np.zeros(len(seen)), nodes)
    return value, nodes


def _denoise(series: Series, transform: Transform, noise: bool) -> tuple[Floats, float, float]:
    """The smoothed path, its volatility and τ, by maximum likelihood for a Brownian motion."""
    seen, gaps = transform.forward(series.values), gaps_of(series)
    middle, unit = seen.mean(), seen.std()
    seen, reach = (seen - middle) / unit, transform.slope(series.values) / unit
    stated = np.zeros(len(seen)) if series.errors is None else series.errors
    time = float(np.median(gaps[(gaps > 0) & (gaps < np.inf)]))
    typical = max(float(np.sqrt(np.mean(np.diff(seen)[series.linked] ** 2))), 1e-6)

    def smooth(logs: Floats) -> tuple[float, Floats, float, float]:
        volatility, tau = (
            typical * np.exp(logs[0]) / np.sqrt(time),
            noise * typical * np.exp(logs[1]) / reach.mean(),
        )
        variances = np.maximum((stated**2 + tau**2) * reach**2, 1e-12)
        return (*_smooth(gaps * volatility**2, seen, variances), volatility, tau)

    # A path that barely moves would leave no range for knots, and a τ near zero no gradient.
    limits = [(-0.5 * np.log(len(seen)) - 1, 3), (-2.5, 1)]
    best = minimize(
        lambda logs: -smooth(logs)[0], [-0.7, -0.7], method="Nelder-Mead", bounds=limits, tol=1e-3
    )
    _, path, volatility, tau = smooth(best.x)
    return middle + unit * path, volatility * unit, tau


def _local_volatility(path: Floats, rises: Floats, steps: Floats, grid: Floats) -> Floats:
    """From increments about their local trend, in a few bins of equal count."""
    bins = np.array_split(np.argsort(path, kind="stable"), np.clip(len(path) // BIN_SIZE, 1, MOST_BINS))
    variances = [
        np.mean((rises[b] - steps[b] * rises[b].sum() / steps[b].sum()) ** 2 / steps[b]) for b in bins
    ]
    logs = np.log(np.maximum(variances, 1e-6 * np.mean(rises**2 / steps))) / 2
    return np.exp(np.interp(grid, [np.median(path[b]) for b in bins], logs))


def first_guess(series: Series, transform: Transform, noise: bool) -> InitialEstimate:
    """Volatility from the increments, or from a smoother if they are noisy, and then a linear α."""
    steps, path, tau = np.diff(series.times), transform.forward(series.values), 0.0
    moves = series.linked & (steps > 0)
    if moves.sum() < 2 or not np.diff(path)[moves].any():
        raise UnfittableError(
            "The series hardly changes within any trajectory, so it says nothing of a drift or a volatility. "
            "Check --value and --id, or use a longer series."
        )
    if noisy := noise or series.errors is not None:
        path, constant, tau = _denoise(series, transform, noise)
    grid, steps = grid_over(path, path.min(), path.max()), steps[moves]
    middles, rises = (path[1:] + path[:-1])[moves] / 2, np.diff(path)[moves]
    volatility = np.full(len(grid), constant) if noisy else _local_volatility(middles, rises, steps, grid)
    guess = InitialEstimate(grid, 1 / volatility, np.zeros(len(grid)), path, tau)
    x = np.interp(path, grid, guess.x)
    starts, rises = x[:-1][moves], np.diff(x)[moves]
    middle = np.average(starts, weights=steps)
    spread = np.sum((starts - middle) ** 2 * steps) + 1e-6 * guess.x[-1] ** 2 * steps.sum()
    return guess._replace(
        alpha=rises.sum() / steps.sum() + (guess.x - middle) * np.sum((starts - middle) * rises) / spread
    )

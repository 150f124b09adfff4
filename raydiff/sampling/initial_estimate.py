"""The first rough fit of a series, before any chain has run."""

import numpy as np

from raydiff.data.series import Series
from raydiff.diffusion.transforms import Transform
from raydiff.errors import UnfittableError
from raydiff.model.estimate import InitialEstimate
from raydiff.model.measurement.protocol import Measurement
from raydiff.numerics.arrays import Floats

MOST_BINS, BIN_SIZE = 7, 40


def grid_over(values: Floats, low: float, high: float) -> Floats:
    """Points from `low` to `high`, closer where the values are, and none too close to tell apart."""
    inner = np.r_[np.linspace(0, 1, 200), (np.quantile(values, np.linspace(0, 1, 200)) - low) / (high - low)]
    return np.unique(low + (high - low) * np.unique(np.clip(inner, 0, 1).round(7)))


def _local_volatility(path: Floats, rises: Floats, steps: Floats, grid: Floats) -> Floats:
    """From increments about their local trend, in a few bins of equal count."""
    bins = np.array_split(np.argsort(path, kind="stable"), np.clip(len(path) // BIN_SIZE, 1, MOST_BINS))
    variances = [
        np.mean((rises[b] - steps[b] * rises[b].sum() / steps[b].sum()) ** 2 / steps[b]) for b in bins
    ]
    logs = np.log(np.maximum(variances, 1e-6 * np.mean(rises**2 / steps))) / 2
    return np.exp(np.interp(grid, [np.median(path[b]) for b in bins], logs))


def first_estimate(series: Series, transform: Transform, measurement: Measurement) -> InitialEstimate:
    """Volatility from the increments, or from a smoother if they are noisy, and then a linear α."""
    steps = durations = np.diff(series.times) * series.linked
    moves = series.linked & (steps > 0)
    if moves.sum() < 2 or not np.diff(series.values)[moves].any():
        raise UnfittableError(
            "The series hardly changes within any trajectory, so it says nothing of a drift or a volatility. "
            "Check --value and --id, or use a longer series."
        )
    path, constant, values = measurement.smoothed(series, transform)
    grid, steps = grid_over(path, path.min(), path.max()), steps[moves]
    middles, rises = (path[1:] + path[:-1])[moves] / 2, np.diff(path)[moves]
    volatility = np.full(len(grid), constant) if constant else _local_volatility(middles, rises, steps, grid)
    estimate = InitialEstimate(grid, 1 / volatility, np.zeros(len(grid)), path, durations, values)
    x = np.interp(path, grid, estimate.x)
    starts, rises = x[:-1][moves], np.diff(x)[moves]
    middle = np.average(starts, weights=steps)
    spread = np.sum((starts - middle) ** 2 * steps) + 1e-6 * estimate.x[-1] ** 2 * steps.sum()
    return estimate._replace(
        alpha=rises.sum() / steps.sum() + (estimate.x - middle) * np.sum((starts - middle) * rises) / spread
    )

"""`raydiff.simulate`: a series from given coefficients, or from a fitted model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raydiff.analysis.stepping import stepped_path
from raydiff.data.series import Series
from raydiff.errors import InputError


def simulate(
    drift: Any,
    volatility: Any = None,
    times: ArrayLike | None = None,
    *,
    start: float | None = None,
    noise: ArrayLike = 0.0,
    seed: int | np.random.Generator | None = None,
) -> Series:
    """Simulates dV = b(V) dt + σ(V) dW at `times`, from the value `start` at the first of them.

    `simulate(drift, volatility, times, start=...)` takes b and σ as functions or numbers, and chooses
    its own steps, however far apart the times are.

    `noise` is the standard deviation of measurement error to add: one number, or one for each time.
    The series does not state it, so pass `error=` or `noise=True` to the fit.
    """
    rng = np.random.default_rng(seed)
    if volatility is None or times is None or start is None:
        raise InputError(
            "simulate needs a drift, a volatility, times and a start, as in "
            "simulate(lambda v: -v, 1.0, times, start=0.0); or a run, as in simulate(run, times)."
        )
    grid = _checked_times(times)
    values = stepped_path(drift, volatility, grid, float(start), rng)
    return Series(grid, values + _checked_noise(noise, len(grid)) * rng.standard_normal(len(grid)))


def _checked_times(times: ArrayLike) -> NDArray[np.float64]:
    grid = np.array(times)
    if grid.dtype.kind not in "iuf" or grid.ndim != 1 or not grid.size or not np.isfinite(grid).all():
        raise InputError("times must be a list of finite numbers, such as numpy.arange(1000) * 0.1.")
    grid = grid.astype(float)
    if (backwards := np.flatnonzero(np.diff(grid) < 0)).size:
        raise InputError(f"times[{backwards[0] + 1}] is earlier than the time before it. Sort the times.")
    return grid


def _checked_noise(noise: ArrayLike, size: int) -> NDArray[np.float64]:
    spread = np.asarray(noise, dtype=float)
    if spread.shape not in ((), (size,)) or not (np.isfinite(spread) & (spread >= 0)).all():
        raise InputError(f"noise must be one standard deviation, or {size} of them, and none negative.")
    return spread

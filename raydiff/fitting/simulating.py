"""`raydiff.simulate`: a series from given coefficients, or from a fitted model."""

import math
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from raydiff.data.series import Series
from raydiff.errors import InputError
from raydiff.filtering.pacing import random_paces
from raydiff.filtering.parameters import at_random, each, generator, reaching, simulated_within
from raydiff.filtering.paths import exact_paths
from raydiff.filtering.stepping import stepped_path
from raydiff.filtering.windows import one_trajectory
from raydiff.model.model import Model
from raydiff.numerics.arrays import Floats

if TYPE_CHECKING:
    from raydiff.fitting.run import Run

USAGE = (
    "simulate needs a drift and a volatility (functions or numbers), times and a start, as in "
    "simulate(lambda v: -v, 1.0, times, start=0.0); or a run, as in simulate(run, times)."
)


def simulate(
    drift: Any,
    volatility: Any = None,
    times: ArrayLike | None = None,
    *,
    start: float | None = None,
    noise: ArrayLike | None = None,
    seed: int | np.random.Generator | None = None,
) -> Series:
    """Simulates dV = b(V) dt + σ(V) dW at `times`, from the value `start` at the first of them.

    `simulate(drift, volatility, times, start=...)` takes b and σ as functions or numbers, and chooses
    its own steps, however far apart the times are.

    `simulate(run, times)` is exact, under one of the run's draws taken at random. It starts by default
    at the first observation. `simulate(run)` makes a replica of the fitted series, with its times,
    trajectories and stated errors.

    `noise` is the standard deviation of measurement error to add: one number, or one for each time.
    The series does not state it, so pass `error=` or `noise=True` to the fit. For a run it defaults
    to the noise that was learned.
    """
    if start is not None and not (isinstance(start, Real) and math.isfinite(start)):
        raise InputError(f"start is {start!r}. Give one finite number.")
    if not _is_coefficient(drift):
        from raydiff.fitting.run import Run

        if not isinstance(drift, Run) or (volatility is not None and times is not None):
            raise InputError(USAGE)
        return _from_run(drift, volatility if times is None else times, start, noise, generator(seed))
    if not _is_coefficient(volatility) or times is None or start is None:
        raise InputError(USAGE)
    grid, rng = _checked_times(times), generator(seed)
    spread = _checked_noise(0.0 if noise is None else noise, len(grid))
    values = stepped_path(drift, volatility, grid, float(start), rng)
    return Series(grid, values + spread * rng.standard_normal(len(grid)))


def _from_run(
    run: "Run",
    times: ArrayLike | None,
    start: float | None,
    noise: ArrayLike | None,
    rng: np.random.Generator,
) -> Series:
    like = replace(run.series, notices=())
    picked = at_random(run.model, run.posterior, rng)
    draw = next(each(run.model, picked))
    denoised = run.denoised
    observed = like.values if denoised is None else denoised["mean"].to_numpy()
    if times is not None:
        grid = _checked_times(times)
        last = one_trajectory(like, None)
        drivers = tuple(
            each._replace(times=last.times) if each.times is None else each for each in last.drivers
        )
        like = replace(
            like,
            times=grid,
            values=grid,
            trajectory=None,
            errors=None,
            labels=(),
            dates=None,
            drivers=drivers,
        )
    spread = _checked_noise(draw.noise if noise is None else noise, len(like))
    spread = spread if like.errors is None else np.hypot(spread, like.errors)
    firsts = np.flatnonzero(np.r_[True, ~like.linked])
    starts = observed[firsts] if start is None else np.full(len(firsts), float(start))
    nodes = draw.measurement.nodes(like)
    (gaps, course), edges = draw.timing(nodes), np.flatnonzero(np.r_[True, ~nodes.linked, True])
    gaps = gaps * random_paces(draw, nodes, rng)

    def replica(model: Model) -> Floats:
        diffusion, found = next(each(model, picked)).diffusion, []
        for value, first, stop in zip(starts[:, None], edges, edges[1:], strict=False):
            own = slice(first, stop - 1)
            found.append(value[None])
            if stop - first > 1:
                found.append(
                    exact_paths(diffusion, value, np.cumsum(gaps[own]), rng, course and course.share(own))
                )
        return np.hstack(found)

    (path,) = simulated_within(reaching(run.model, run.posterior, starts), run.posterior, replica)
    values = path.reshape(len(like), -1).mean(axis=1) + spread * rng.standard_normal(len(like))
    return replace(like, values=run.model.domain.forward(values) if like.period else values)


def _is_coefficient(given: Any) -> bool:
    return callable(given) or isinstance(given, Real)


def _checked_times(times: ArrayLike) -> Floats:
    grid = np.array(times)
    if grid.dtype.kind not in "iuf" or grid.ndim != 1 or not grid.size or not np.isfinite(grid).all():
        raise InputError("times must be a list of finite numbers, such as numpy.arange(1000) * 0.1.")
    grid = grid.astype(float)
    if (backwards := np.flatnonzero(np.diff(grid) < 0)).size:
        raise InputError(f"times[{backwards[0] + 1}] is earlier than the time before it. Sort the times.")
    return grid


def _checked_noise(noise: ArrayLike, size: int) -> Floats:
    spread = np.asarray(noise)
    if (
        spread.dtype.kind not in "iuf"
        or spread.shape not in ((), (size,))
        or not (np.isfinite(spread) & (spread >= 0)).all()
    ):
        raise InputError(f"noise must be one standard deviation, or {size} of them, and none negative.")
    return spread.astype(float)

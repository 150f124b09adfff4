"""The path between observations, each sample of it under a draw from the posterior."""

from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from raydiff.data.series import Series
from raydiff.data.slicing import take
from raydiff.errors import InputError
from raydiff.filtering.forecasts import check_counts, summarised
from raydiff.filtering.guided_grid import lay_track
from raydiff.filtering.likelihood import filter_for
from raydiff.filtering.paced_particles import PacedFilter
from raydiff.filtering.pacing import at_paces
from raydiff.filtering.parameters import Draw, central, each, generator, pick
from raydiff.filtering.particles import Filter
from raydiff.filtering.windows import one_trajectory, reach
from raydiff.model.model import Model
from raydiff.numerics.arrays import Floats, Integers

DRAWS, FEWEST_DRAWS = 200, 40
PARTICLES = 64
FEWEST_PARTICLES = 16
WORK_BUDGET = 3e8  # Poisson points
LONG_GAP = 1.5  # times the median
LAST_GAPS = 20
MOST_TIMES = 1000


def impute(
    model: Model,
    series: Series,
    posterior: xr.Dataset,
    times: ArrayLike | None = None,
    *,
    paths: int = 400,
    trajectory: str | int | None = None,
    seed: int | None = 0,
) -> xr.Dataset:
    """`paths` (path, time) of the true value at `times`, given the observations on both sides.

    `times` are on the series' own axis. By default they fill its longest gaps. With measurement
    error, an observation's own time gives its denoised value.
    """
    if trajectory is None and not series.linked.all():
        raise InputError("This series has several trajectories. Say which to fill in, with trajectory=.")
    series, rng = one_trajectory(series, trajectory), generator(seed)
    wanted = _gap_times(series) if times is None else _checked(times, series)
    check_counts(times=len(wanted), paths=paths)
    middle = central(model, posterior)
    merged, places = _merged(middle, series, wanted)
    seen = middle.retimed(take(merged, ~np.isnan(merged.values)))
    work = filter_for(middle._replace(levels=None), middle.retimed(merged), FEWEST_PARTICLES * paths).work
    particles = int(np.clip(WORK_BUDGET / (work * paths), FEWEST_PARTICLES, PARTICLES))
    # Each draw of a random clock's paces takes a filter of its own.
    draws = np.clip(WORK_BUDGET / filter_for(middle, seen, 1).work / 8, FEWEST_DRAWS, DRAWS)
    picked = pick(model, posterior, min(paths, int(draws) if middle.levels else DRAWS))
    values = np.empty((paths, len(wanted)))
    for number, draw in enumerate(each(model, picked)):
        track, nodes = lay_track(draw, _timed(draw, merged, rng))
        made, rows = Filter(draw.diffusion, track), values[number :: picked.sizes["sample"]]
        rows[:] = draw.diffusion.from_x([made.path(particles, rng)[nodes[places]] for _ in rows])
    return summarised(values, wanted, series, middle, trajectory)


def _timed(draw: Draw, merged: Series, rng: np.random.Generator) -> Series:
    """On the diffusion's own time, with any random pace drawn given the observations."""
    merged, seen = draw.retimed(merged), ~np.isnan(merged.values)
    if not draw.levels:
        return merged
    paces = PacedFilter(draw, take(merged, seen)).paces(PARTICLES, rng)
    return at_paces(merged, paces[np.cumsum(seen)[:-1] - 1])


def _checked(times: ArrayLike, series: Series) -> Floats:
    wanted = np.atleast_1d(np.asarray(times))
    if wanted.dtype.kind not in "iuf" or wanted.ndim != 1 or not wanted.size:
        raise InputError("times must be a list of numbers, on the same axis as the series' `.times`.")
    first, last = series.times[0], series.times[-1]
    if (outside := ~((wanted >= first) & (wanted <= last))).any():
        raise InputError(
            f"The time {wanted[outside][0]:.10g} is outside the series, which runs from {first:.10g} to "
            f"{last:.10g}. Give times within it, or use forecast for later ones."
        )
    return wanted.astype(float)


def _gap_times(series: Series) -> Floats:
    """Times at about the usual spacing inside the longest gaps, or inside the last few where none is long."""
    gaps = np.diff(series.times)
    if not gaps.any():
        raise InputError("This trajectory has only one time, so it has no gap to fill.")
    usual = np.median(gaps[gaps > 0])
    chosen = np.flatnonzero(gaps > LONG_GAP * usual)
    if not chosen.size:
        chosen, usual = np.flatnonzero(gaps)[-LAST_GAPS:], usual / 10
    chosen = np.sort(chosen[np.argsort(-gaps[chosen], kind="stable")[: MOST_TIMES // 4]])
    pieces = np.maximum(np.rint(gaps[chosen] / max(usual, gaps[chosen].sum() / MOST_TIMES)), 2).astype(int)
    inside = (series.times[i] + gaps[i] * np.arange(1, n) / n for i, n in zip(chosen, pieces, strict=True))
    return np.concatenate(list(inside))


def _merged(draw: Draw, series: Series, wanted: Floats) -> tuple[Series, Integers]:
    """The stretches of the series that bear on the wanted times, with NaN values at those times."""
    before = np.searchsorted(series.times, wanted, side="right") - 1
    after = np.where(series.times[before] == wanted, before, before + 1)
    kept, joined = np.zeros((2, len(series)), dtype=bool)
    timed = draw.retimed(series)
    for low, high in np.unique(np.c_[before, after], axis=0):
        low, high = reach(draw, timed, low, -1), reach(draw, timed, high, 1)
        kept[low : high + 1] = joined[low + 1 : high + 1] = True
    near, stretch = take(series, kept), np.cumsum(~joined[kept]) - 1
    new = np.setdiff1d(wanted, near.times)
    slots = np.searchsorted(near.times, new)
    merged = replace(
        near,
        times=np.insert(near.times, slots, new),
        values=np.insert(near.values, slots, np.nan),
        errors=None if near.errors is None else np.insert(near.errors, slots, 0.0),
        trajectory=np.insert(stretch, slots, stretch[slots]),
        labels=(),
        dates=None,
    )
    return merged, np.searchsorted(merged.times, wanted, side="right") - 1

"""The path between observations, each sample of it under a draw from the posterior."""

from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from raydiff.data.series import Series
from raydiff.data.slicing import between, take
from raydiff.errors import InputError
from raydiff.filtering.choosing import check_work, filter_for
from raydiff.filtering.filter import Filter
from raydiff.filtering.forecasts import check_counts, summarised
from raydiff.filtering.parameters import Draw, central, each, generator, pick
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
    near = _near(middle, series, wanted)
    work = Filter(middle, _with_times(near, wanted)[0]).work
    check_work(work, FEWEST_PARTICLES * paths)
    particles = int(np.clip(WORK_BUDGET / (work * paths), FEWEST_PARTICLES, PARTICLES))
    # Each draw takes a filter of its own for whatever else the intervals hide.
    draws = np.clip(WORK_BUDGET / filter_for(middle, near, 1).work / 8, FEWEST_DRAWS, DRAWS)
    picked = pick(model, posterior, min(paths, int(draws)))
    values = np.empty((paths, len(wanted)))
    for number, draw in enumerate(each(model, picked)):
        (made, places), rows = _completed(draw, near, wanted, rng), values[number :: picked.sizes["sample"]]
        rows[:] = draw.diffusion.from_x([made.path(particles, rng)[made.nodes[places]] for _ in rows])
    return summarised(values, wanted, series, middle, trajectory)


def _completed(draw: Draw, near: Series, wanted: Floats, rng: np.random.Generator) -> tuple[Filter, Integers]:
    """A filter that is given one draw of any paces, turns and path within windows; and the wanted rows."""
    draw, near, paces, turns = filter_for(draw, near, 1).revealed(PARTICLES, rng)
    merged, places = _with_times(near, wanted)
    return Filter(draw, merged, paces[np.cumsum(~np.isnan(merged.values))[:-1] - 1], turns), places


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


def _near(draw: Draw, series: Series, wanted: Floats) -> Series:
    """The stretches of the series that bear on the wanted times, each as a trajectory."""
    before = np.searchsorted(series.times, wanted, side="right") - 1
    after = np.where(series.times[before] == wanted, before, before + 1)
    kept, joined = np.zeros((2, len(series)), dtype=bool)
    timed = draw.retimed(series)
    for low, high in np.unique(np.c_[before, after], axis=0):
        low, high = reach(draw, timed, low, -1), reach(draw, timed, high, 1)
        kept[low : high + 1] = joined[low + 1 : high + 1] = True
    return replace(take(series, kept), trajectory=np.cumsum(~joined[kept]) - 1, labels=(), dates=None)


def _with_times(near: Series, wanted: Floats) -> tuple[Series, Integers]:
    """With NaN values at the wanted times that it lacks; and the row of each wanted time."""
    new = np.setdiff1d(wanted, near.times)
    slots, rows = np.searchsorted(near.times, new), np.arange(float(len(near)))
    places = np.insert(rows, slots, np.interp(new, near.times, rows))
    merged = between(near, places, np.insert(near.times, slots, new))
    merged = replace(merged, values=np.insert(near.values, slots, np.nan))
    return merged, np.searchsorted(merged.times, wanted, side="right") - 1

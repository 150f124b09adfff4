"""Parts of a series."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raydiff.data.series import Series
from raydiff.errors import InputError, Notice


def take(series: Series, index: slice | NDArray) -> Series:
    """The observations at a slice, a mask or increasing positions. Trajectories are renumbered from 0."""
    trajectory, labels = series.trajectory, series.labels
    if trajectory is not None:
        kept, trajectory = np.unique(trajectory[index], return_inverse=True)
        labels = tuple(labels[number] for number in kept) if labels else ()
    return replace(
        series,
        times=series.times[index],
        values=series.values[index],
        trajectory=trajectory,
        errors=None if series.errors is None else series.errors[index],
        labels=labels,
        dates=None if series.dates is None else series.dates[index],
        drivers=tuple(
            each._replace(values=each.values[index]) if each.times is None else each
            for each in series.drivers
        ),
    )


def between(series: Series, places: NDArray[np.float64], times: NDArray[np.float64]) -> Series:
    """A series at other `times`. Each has the value and trajectory of the observation nearest to its place,
    which counts observations, and drivers that are interpolated there."""
    rows = np.arange(len(series))
    drivers = tuple(
        each._replace(values=np.interp(places, rows, each.values)) if each.times is None else each
        for each in series.drivers
    )
    return replace(take(series, np.rint(places).astype(np.int64)), times=times, dates=None, drivers=drivers)


def end_to_end(parts: list[Series]) -> Series:
    """The observations of some parts of one series, as one trajectory."""

    def joined(columns: list[Any]) -> Any:
        return None if columns[0] is None else np.concatenate(columns)

    drivers = tuple(
        each._replace(values=joined([part.drivers[k].values for part in parts]))
        if each.times is None
        else each
        for k, each in enumerate(parts[0].drivers)
    )
    columns = {
        name: joined([getattr(part, name) for part in parts])
        for name in ("times", "values", "errors", "dates")
    }
    return replace(parts[0], **columns, trajectory=None, labels=(), drivers=drivers)


def thin(series: Series, every: int) -> Series:
    """The first value of each trajectory, and every `every`-th after it, each at its own time."""
    if every == 1:
        return series
    position = np.arange(len(series))
    first = np.maximum.accumulate(np.where(np.r_[True, ~series.linked], position, 0))
    kept = take(series, (position - first) % every == 0)
    notice = Notice("every", f"Kept one value in {every:,}, which leaves {len(kept):,} of {len(series):,}.")
    return replace(kept, notices=(*kept.notices, notice))


def split(series: Series, test_fraction: float) -> tuple[Series, Series]:
    """Holds out the end of each trajectory.

    The test part starts with the last training value, so every increment is in exactly one part.
    """
    if not 0 < test_fraction < 1:
        raise InputError(f"test_fraction is {test_fraction}. Give a number between 0 and 1, such as 0.25.")
    starts = np.flatnonzero(np.r_[True, ~series.linked])
    lengths = np.diff(np.r_[starts, len(series)])
    # Rounding the running total keeps the fraction right when every trajectory is short.
    held_out = np.diff(np.rint(np.cumsum(np.r_[0, lengths - 1]) * test_fraction)).astype(np.int64)
    if not 0 < held_out.sum() < (lengths - 1).sum():
        raise InputError(
            f"A test_fraction of {test_fraction} leaves nothing to "
            f"{'train' if held_out.any() else 'test'} on among {len(series):,} observations. "
            "Give a fraction nearer to 0.25, or a longer series."
        )
    last_trained = np.repeat(starts + lengths - 1 - held_out, lengths)
    position = np.arange(len(series))
    tested = (position >= last_trained) & np.repeat(held_out > 0, lengths)
    return take(series, position <= last_trained), take(series, tested)

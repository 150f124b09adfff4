"""A measured series as the driver of another: on its time axis, and checked to cover it."""

import numpy as np
from numpy.typing import NDArray

from raydiff.data.series import Driver, Series
from raydiff.data.slicing import take
from raydiff.data.time_units import SECONDS
from raydiff.data.wording import count, date_text, quote
from raydiff.errors import InputError, Notice

LONGEST_GAP = 5  # times the driver's usual spacing


def aligned(name: str, found: Series, series: Series) -> tuple[Driver, list[Notice]]:
    """A driver with one trajectory serves all of the series'. Otherwise they are paired by their labels."""
    _check_kind(name, found, series)
    theirs, ours = _times_of(found, series), _times_of(series, series)
    if found.linked.all() and series.dates is None:
        missed = _check(name, theirs, ours, series)
        driver = Driver(name, found.values, theirs)
    else:
        driver, missed = Driver(name, np.empty(len(series))), 0
        for rows, own in _pairs(name, found, series):
            missed += _check(name, theirs[own], ours[rows], take(series, rows))
            driver.values[rows] = np.interp(ours[rows], theirs[own], found.values[own])
    message = (
        f"The driver {quote(name)} has no value at {count(missed, 'observation')}, and is taken to change "
        "evenly between its own times."
    )
    return driver, [Notice("driver", message)] * bool(missed)


def onwards(name: str, found: Series, series: Series) -> NDArray[np.float64]:
    """The times of a driver's future values, on the series' axis."""
    _check_kind(name, found, series)
    times = _times_of(found, series)
    if series.dates is None:
        return times
    days = _times_of(series, series)
    return series.times[-1] + (times - days[-1]) * np.ptp(series.times) / np.ptp(days)


def as_series(driver: Driver, series: Series) -> Series:
    """The reverse of `aligned`."""
    if driver.times is None:
        rows = series.times, driver.values, series.trajectory, None, series.labels
        return Series(*rows, driver.name, None, series.time_unit, series.time_origin, (), series.dates)
    return Series(driver.times, driver.values, time_unit=series.time_unit, time_origin=series.time_origin)


def _check_kind(name: str, found: Series, series: Series) -> None:
    if (found.time_origin is None) != (series.time_origin is None):
        kinds = ("numbers", "dates") if found.time_origin is None else ("dates", "numbers")
        raise InputError(
            f"The driver {quote(name)} has {kinds[0]} for times, and the series has {kinds[1]}. Write the "
            "times of both alike."
        )


def _times_of(one: Series, series: Series) -> NDArray[np.float64]:
    """On the series' axis. Against trading days, which have none between them, in calendar days."""
    if series.time_origin is None:
        known = one.time_unit in SECONDS and series.time_unit in SECONDS and one.time_unit != series.time_unit
        return (
            one.times * SECONDS[str(one.time_unit)] / SECONDS[str(series.time_unit)] if known else one.times
        )
    unit = SECONDS.get(str(series.time_unit), SECONDS["day"])
    if one.dates is None and (one.time_origin, one.time_unit) == (series.time_origin, series.time_unit):
        return one.times
    return (one.date(np.arange(len(one))) - np.datetime64(series.time_origin)) / np.timedelta64(1, "s") / unit


def _pairs(name: str, found: Series, series: Series) -> list[tuple[slice, slice]]:
    if found.linked.all():
        return [(slice(None), slice(None))]
    ours, theirs = _trajectories(series), _trajectories(found)
    for label in ours.keys() - theirs.keys():
        raise InputError(
            f"The driver {quote(name)} has several trajectories, but none called {quote(label)}. Give it a "
            "value in every trajectory of the series, or leave that one out with --where."
        )
    return [(rows, theirs[label]) for label, rows in ours.items()]


def _trajectories(series: Series) -> dict[str, slice]:
    edges = np.flatnonzero(np.r_[True, ~series.linked, True])
    labels = series.labels or [str(number) for number in range(len(edges) - 1)]
    return {label: slice(*edges[number : number + 2]) for number, label in enumerate(labels)}


def _check(name: str, theirs: NDArray[np.float64], ours: NDArray[np.float64], series: Series) -> int:
    """Returns how many observations fall between the driver's times."""
    steps = np.diff(theirs)
    usual = float(np.median(steps)) if len(steps) else 0.0

    def place(row: int) -> str:
        return f"time {series.times[row]:.10g}" if series.date(row) is None else date_text(series.date(row))

    # A value is taken to hold for one step beyond either end, as that of a whole month or year does.
    outside = np.flatnonzero((ours < theirs[0] - 1.05 * usual) | (ours > theirs[-1] + 1.05 * usual))
    if len(outside):
        raise InputError(
            f"The driver {quote(name)} does not cover the record: it misses "
            f"{count(len(outside), 'observation')}"
            f", the first at {place(outside[0])} and the last at {place(outside[-1])}. Extend the driver, or "
            "fit the period that it covers with --from and --to."
        )
    after = np.searchsorted(theirs, ours).clip(1, max(len(theirs) - 1, 1))
    if not len(steps):
        return 0
    inside = np.minimum(ours - theirs[after - 1], theirs[after] - ours) > 1e-6 * usual
    for row in np.flatnonzero(inside & (steps[after - 1] > LONGEST_GAP * usual))[:1]:
        rows = np.flatnonzero(inside & (after == after[row]))
        if len(rows) >= LONGEST_GAP:
            raise InputError(
                f"The driver {quote(name)} has a gap: no value for the {len(rows):,} observations from "
                f"{place(rows[0])} to {place(rows[-1])}. Fill it in, or leave those observations out."
            )
    return int(inside.sum())

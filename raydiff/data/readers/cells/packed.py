"""Rarer ways to pack a date or a time of day into one number. Each takes the column's finite numbers.

Taken at face value, such numbers would leap at the end of every year or hour.
"""

import numpy as np
from numpy.typing import NDArray

from raydiff.data.readers.cells.dates import microseconds


def dotted_periods(numbers: NDArray[np.float64]) -> NDArray | None:
    """1998.03, 03.1998, or 1998.3 for a quarter. Decimal years would not keep to the start of every year."""
    if not 1 < numbers.min() <= numbers.max() < 2200:
        return None
    whole, fraction = np.divmod(numbers, 1)
    for year, period, periods in (
        (whole, fraction * 100, 12),
        (fraction * 10_000, whole, 12),
        (whole, fraction * 10, 4),
    ):
        exact = np.allclose(year, np.rint(year), rtol=0, atol=1e-6)
        exact = exact and np.allclose(period, np.rint(period), rtol=0, atol=1e-6)
        year, period = np.rint(year), np.rint(period)
        if exact and _are_periods(year, period, periods) and len(np.unique(period)) >= 4:
            months = (year - 1970) * 12 + (period - 1) * 12 / periods
            return months.astype(np.int64).astype("M8[M]").astype("M8[us]")
    return None


def ordinal_days(numbers: NDArray[np.float64]) -> NDArray | None:
    """2020045, the 45th day of 2020."""
    year, day = np.divmod(numbers, 1000)
    return _new_year(year) + microseconds((day - 1) * 86400) if _are_periods(year, day, 366) else None


def numbered_weeks(numbers: NDArray[np.float64]) -> NDArray | None:
    """202045, as the Monday of that ISO week. The first week is the one that holds 4 January."""
    year, week = np.divmod(numbers, 100)
    if not _are_periods(year, week, 53):
        return None
    fourth = _new_year(year) + np.timedelta64(3, "D")
    return np.busday_offset(fourth, 0, "backward", weekmask="Mon") + microseconds((week - 1) * 7 * 86400)


def clock_seconds(numbers: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """HHMMSS or HHMM as seconds, if every number could be one. NaN stays NaN."""
    known = numbers[np.isfinite(numbers)]
    if not known.size or known.min() < 0 or known.max() > 240_000:
        return None
    hours, rest = np.divmod(numbers * (100 if known.max() <= 2400 else 1), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    return None if (minutes >= 60).any() or (seconds >= 60).any() else hours * 3600 + minutes * 60 + seconds


def packed_clocks(numbers: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """Seconds from HHMMSS or HHMM, where only that reading makes the steps even."""
    if len(numbers) < 20 or (numbers % 1 > 0).any() or (seconds := clock_seconds(numbers)) is None:
        return None
    raw, read = (np.diff(times[np.isfinite(times)]) for times in (numbers, seconds))
    even, as_written = (np.sum(steps == np.median(steps)) for steps in (read, raw))
    return seconds if even >= max(0.9 * len(read), as_written + 2) else None


def _are_periods(year: NDArray, period: NDArray, periods: int) -> bool:
    return bool(1600 <= year.min() < year.max() <= 2200 and 1 <= period.min() <= period.max() <= periods)


def _new_year(year: NDArray) -> NDArray:
    return (year - 1970).astype(np.int64).astype("M8[Y]").astype("M8[D]")

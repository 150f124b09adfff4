"""Time counted in trading days, in which a market's weekends and holidays do not exist."""

import numpy as np
from numpy.typing import NDArray

from raydiff.data.readers.rows import Rows
from raydiff.data.time_units import DAYS_IN, SECONDS, TRADING, standard_unit
from raydiff.data.wording import date_text, quote
from raydiff.errors import InputError, Notice

# A stored run's dates have to open in xarray, whose own reach is that of nanoseconds.
_EARLIEST, _LATEST = np.datetime64("1678"), np.datetime64("2262")


def trading_times(rows: Rows, wanted: str | None, notices: list[Notice]) -> tuple[NDArray[np.float64], str]:
    """The sorted rows' times, and their unit."""
    source = rows.places.source
    if not rows.dated:
        raise InputError(
            f"{source}: --trading-days needs dates, and the times are plain numbers. To put each row one "
            "step after the last, give --dt 1 instead."
        )
    unit = standard_unit((wanted or "day").removeprefix(TRADING))
    if unit not in DAYS_IN:
        raise InputError(f"--time-unit is {quote(wanted)}. With --trading-days, give {', '.join(DAYS_IN)}.")
    if not _EARLIEST <= rows.times.min() <= rows.times.max() < _LATEST:
        raise InputError(f"{source}: --trading-days takes dates from 1678 to 2261. Give --dt 1 instead.")
    usual = np.median(gaps) if len(gaps := _gaps_in_days(rows)) else 1.0
    if usual < 0.5:
        raise InputError(
            f"{source}: most rows are less than a day apart, so they cannot each be a trading day. Keep one "
            "row a day, or give the time between rows with --dt."
        )
    length = f" A {unit} has {DAYS_IN[unit]} of them." if unit != "day" else ""
    sparse = f" These are usually {usual:.3g} days apart." if usual > 3 else ""
    message = (
        f"Time is counted in trading days from {date_text(rows.local_times.min())}.{length} Each value is "
        f"one day after the last, whatever the dates.{sparse}"
    )
    notices.append(Notice("trading-days", message))
    days = _count_days(rows.times, rows.groups) if rows.days is None else np.rint(rows.days - rows.days.min())
    return days / DAYS_IN[unit], TRADING + unit


def _count_days(dates: NDArray, groups: NDArray) -> NDArray[np.int64]:
    """Each new date of a trajectory is one day on. It starts at its place among all trajectories' dates."""
    first = np.r_[True, np.diff(groups) != 0]
    days = np.cumsum(np.r_[False, dates[1:] != dates[:-1]])
    starts = np.searchsorted(np.unique(dates), dates[first]) - days[first]
    return days + starts[np.cumsum(first) - 1]


def note_weekdays(rows: Rows, notices: list[Notice]) -> None:
    if not rows.dated or not len(gaps := _gaps_in_days(rows)) or abs(np.median(gaps) - 1) > 0.1:
        return
    if (gaps > 2.5).sum() > 1 and np.is_busday(rows.local_times.astype("M8[D]")).mean() > 0.995:
        message = (
            "The dates are weekdays only, and each weekend counts as three days. A market moves far less "
            "than that while it is closed: --trading-days puts each value one day after the last."
        )
        notices.append(Notice("weekdays", message))


def _gaps_in_days(rows: Rows) -> NDArray[np.float64]:
    gaps = (np.diff(rows.times) / np.timedelta64(1, "s"))[np.diff(rows.groups) == 0] / SECONDS["day"]
    return gaps[gaps > 0]

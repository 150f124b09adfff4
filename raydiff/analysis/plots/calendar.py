"""An axis that keeps the series' own times as its coordinates, and shows them as dates where they were."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, Locator
from numpy.typing import NDArray

from raydiff.analysis.plots.style import time_label
from raydiff.data.series import Series
from raydiff.data.time_units import DAYS_IN, SECONDS, days_in
from raydiff.numerics.arrays import Floats

# Matplotlib knows the years 1 to 9999 alone, and holds a date as a float, which blurs microseconds.
EARLIEST, LATEST = dates.date2num(np.array(["0400", "9600"], dtype="datetime64[D]"))
SHORTEST = 1 / 86400


def time_axis(axes: Axes, series: Series) -> None:
    """Call it after plotting."""
    axes.set_xlabel(time_label(series))
    low, high = axes.get_xlim()
    axes.ticklabel_format(axis="x", scilimits=(-4, 8), useOffset=bool(high - low < 1e-7 * abs(high)))
    if series.dates is not None:
        locator = _trading_locator(series, series.dates)
    elif series.time_origin is not None and series.time_unit in SECONDS:
        origin = dates.date2num([np.datetime64(series.time_origin)])
        locator = _DateLocator(np.zeros(1), origin, SECONDS[series.time_unit] / 86400)
    else:
        return
    first, last = locator.days(axes.get_xlim())
    if first > EARLIEST and first + SHORTEST < last < LATEST:
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(_DateFormatter(locator))
        axes.set_xlabel("date")


class _DateLocator(Locator):
    """Dates are known at some `times`, and beyond those each `unit` of time lasts so many days."""

    def __init__(self, times: Floats, days: Floats, unit: float) -> None:
        self._times, self._days, self._unit = times, days, unit
        self.calendar = dates.AutoDateLocator(minticks=4)

    def days(self, times: Any) -> Any:
        return _continued(np.asarray(times), self._times, self._days, self._unit)

    def __call__(self) -> Any:
        assert self.axis is not None
        ends = dates.num2date(np.clip(self.days(self.axis.get_view_interval()), EARLIEST, LATEST))
        ticks = np.asarray(self.calendar.tick_values(*ends))
        return _continued(ticks, self._days, self._times, 1 / self._unit)


def _trading_locator(series: Series, labels: NDArray) -> _DateLocator:
    """Trajectories may give one time several dates. The first is taken, wherever that keeps them rising."""
    times, rows = np.unique(series.times, return_index=True)
    days, rising = np.unique(np.maximum.accumulate(dates.date2num(labels[rows])), return_index=True)
    return _DateLocator(times[rising], days, days_in(series.time_unit) * 365.25 / DAYS_IN["year"])


def _continued(points: Floats, known: Floats, values: Floats, slope: float) -> Floats:
    return np.interp(points, known, values) + slope * (points - np.clip(points, known[0], known[-1]))


class _DateFormatter(Formatter):
    def __init__(self, locator: _DateLocator) -> None:
        self.locator, self.concise = locator, dates.ConciseDateFormatter(locator.calendar)

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.concise.format_data_short(self.locator.days(x))

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        # Rounded to milliseconds, or midnight could come out as the last instant of the day before.
        return self.concise.format_ticks(np.round(self.locator.days(values) * 864e5) / 864e5)

    def get_offset(self) -> str:
        return self.concise.get_offset()

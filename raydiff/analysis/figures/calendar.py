"""An axis that keeps the series' own times as its coordinates, and shows them as dates where they were."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, Locator

from raydiff.analysis.figures.style import time_label
from raydiff.data.names import SECONDS
from raydiff.data.series import Series

# Matplotlib knows the years 1 to 9999 alone, and holds a date as a float, which blurs microseconds.
EARLIEST, LATEST = dates.date2num(np.array(["0400", "9600"], dtype="datetime64[D]"))
SHORTEST = 1 / 86400


def time_axis(axes: Axes, series: Series) -> None:
    """Call it after plotting."""
    axes.set_xlabel(time_label(series))
    low, high = axes.get_xlim()
    axes.ticklabel_format(axis="x", scilimits=(-4, 8), useOffset=bool(high - low < 1e-7 * abs(high)))
    if series.time_origin is None or series.time_unit not in SECONDS:
        return
    origin = float(dates.date2num(np.datetime64(series.time_origin)))
    locator = _DateLocator(origin, SECONDS[series.time_unit] / 86400)
    first, last = locator.days(axes.get_xlim())
    if first > EARLIEST and first + SHORTEST < last < LATEST:
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(_DateFormatter(locator))
        axes.set_xlabel("date")


class _DateLocator(Locator):
    def __init__(self, origin: float, unit: float) -> None:
        self.origin, self.unit, self.calendar = origin, unit, dates.AutoDateLocator(minticks=4)

    def days(self, times: Any) -> Any:
        return self.origin + self.unit * np.asarray(times)

    def __call__(self) -> Any:
        assert self.axis is not None
        ends = dates.num2date(np.clip(self.days(self.axis.get_view_interval()), EARLIEST, LATEST))
        return (np.asarray(self.calendar.tick_values(*ends)) - self.origin) / self.unit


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

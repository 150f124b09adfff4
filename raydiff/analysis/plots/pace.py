"""A random clock's pace along the series, with its largest bursts named."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from raydiff.analysis.plots.calendar import time_axis
from raydiff.analysis.plots.observations import MOST_POINTS, draw_series, outline
from raydiff.analysis.plots.panels import titled
from raydiff.analysis.plots.style import BAND_ALPHA, DATA, POSTERIOR, TRUTH, new_figure, plain
from raydiff.analysis.summaries.pace import largest_bursts, when
from raydiff.data.series import Series

NAMED = 5
LABEL_WIDTH = 0.07  # of the axis


def plot_pace(pace: xr.Dataset, series: Series) -> Figure:
    figure, (above, below) = new_figure(2, size=(10, 6.4))
    titled(above, "The series" + draw_series(above, series, None))
    rows = [burst["observation"] for burst in largest_bursts(pace, series)]
    above.plot(series.times[rows], series.values[rows], "o", color=TRUTH, mfc="none", ms=6)
    above.set_xlabel("")
    draw_pace(below, pace, series)
    below.set_xlim(above.get_xlim())
    titled(below, "The clock's pace")
    return figure


def draw_pace(axes: Axes, pace: xr.Dataset, series: Series) -> None:
    shown = pace.isel(observation=outline(pace["median"].to_numpy(), MOST_POINTS))
    times = shown.time.to_numpy()
    if (pace["burst"] != 1).any():
        axes.plot(times, shown["median"], ".", color=DATA, ms=2, mew=0, alpha=0.5, label="each step")
    if (pace["spell"] != pace["spell"][0]).any():
        rows = shown.observation.to_numpy()
        breaks = 1 + np.flatnonzero(np.diff(np.r_[0, np.cumsum(~series.linked)][rows]))
        times, low, middle, high = (
            np.insert(np.asarray(each), breaks, np.nan)
            for each in (times, shown["spell_lower"], shown["spell"], shown["spell_upper"])
        )
        axes.fill_between(times, low, high, color=POSTERIOR, alpha=1.5 * BAND_ALPHA, lw=0)
        axes.plot(times, middle, color=POSTERIOR, lw=0.9, label="spell, with its 95% band")
    axes.axhline(1, color="black", lw=0.5, zorder=0)
    axes.set(yscale="log", ylabel="pace / average pace")
    axes.margins(x=0.01, y=0.12)
    bottom, top = axes.get_ylim()
    axes.set_ylim(min(bottom, 0.08), max(top, 12))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    _name_bursts(axes, pace, series)
    time_axis(axes, series)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, frameon=False, fontsize=9)


def _name_bursts(axes: Axes, pace: xr.Dataset, series: Series) -> None:
    first, last = axes.get_xlim()
    taken: list[float] = []
    bursts = largest_bursts(pace, series)
    places = [(each["time"], float(pace["median"].sel(observation=each["observation"]))) for each in bursts]
    for rank, (burst, place) in enumerate(zip(bursts, places, strict=True)):
        axes.plot(*place, "o", color=TRUTH, mfc="none", ms=6, label=None if rank else "largest bursts")
        share = (place[0] - first) / (last - first)
        if len(taken) < NAMED and all(abs(share - other) > 1.5 * LABEL_WIDTH for other in taken):
            taken.append(share)
            side = "left" if share < LABEL_WIDTH else "right" if share > 1 - LABEL_WIDTH else "center"
            near = (y for x, y in places if abs(x - place[0]) < LABEL_WIDTH / 2 * (last - first))
            offset, level = (0, 6), "baseline"
            if any(place[1] < y < 2 * place[1] for y in near):  # Another ring is where the name would go.
                offset, side, level = (
                    ((-6, 0), "right", "center") if share > 0.5 else ((6, 0), "left", "center")
                )
            name = plain(when(burst))
            axes.annotate(
                name, place, offset, textcoords="offset points", ha=side, va=level, size=8, color=TRUTH
            )

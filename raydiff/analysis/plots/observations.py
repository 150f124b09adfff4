"""The series itself, and over it the denoised path where measurement error was fitted."""

from statistics import NormalDist

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raydiff.analysis.plots.calendar import time_axis
from raydiff.analysis.plots.panels import shared_legend, titled
from raydiff.analysis.plots.style import DATA, PALETTE, POSTERIOR, new_figure, value_label
from raydiff.analysis.summaries.bands import LEVEL
from raydiff.data.series import Series
from raydiff.numerics.arrays import Floats, Integers

MOST_TRAJECTORIES = 40
MOST_BANDS = 4
MOST_POINTS = 12_000
CLOSE_UP = 120  # observations
REACH = NormalDist().inv_cdf((1 + LEVEL) / 2)
# The band holds at the observations alone. It is not drawn across a gap this many times the usual
# one, if that gap is also a visible share of the axis.
LONG_GAP, VISIBLE = 5, 1 / 150


def plot_data(series: Series, denoised: xr.Dataset | None = None) -> Figure:
    """`denoised` holds the `mean` and `sd` of the true value behind each observation."""
    edges = _edges(series)
    longest = int(np.argmax(np.diff(edges)))
    first, stop = edges[longest : longest + 2]
    if denoised is None or stop - first < 3 * CLOSE_UP:
        figure, whole = new_figure(size=(10, 3.6))
    else:
        figure, (whole, close) = new_figure(2, size=(10, 6))
        start = max(first, (first + stop - CLOSE_UP) // 2)
        rows = np.arange(start, min(start + CLOSE_UP, stop))
        _draw_denoised(close, series, _path(denoised), rows, POSTERIOR)
        _label(close, series)
        titled(close, "A stretch from the middle")
        whole.axvspan(*series.times[rows[[0, -1]]], color="0.92", zorder=0, lw=0)
    note = draw_series(whole, series, denoised)
    titled(whole, ("The series" if denoised is None else "Denoised path") + note)
    if denoised is not None:
        shared_legend(whole)
    return figure


def draw_series(axes: Axes, series: Series, denoised: xr.Dataset | None) -> str:
    """Returns what a title should add, if some trajectories are left out."""
    edges, path = _edges(series), None if denoised is None else _path(denoised)
    total = len(edges) - 1
    picks = np.linspace(0, total - 1, min(total, MOST_TRAJECTORIES if path is None else MOST_BANDS)).astype(
        int
    )
    for k, pick in enumerate(picks):
        first, stop = edges[pick : pick + 2]
        rows = first + outline(series.values[first:stop], MOST_POINTS // len(picks))
        colour = PALETTE[k % len(PALETTE)]
        if path is None:
            style = (
                "." if series.period else ".-" if len(series) < 300 else "-"
            )  # a line would cross at each wrap
            axes.plot(
                series.times[rows],
                series.values[rows],
                style,
                color=colour,
                lw=0.6,
                ms=3 if len(series) < 300 else 1.5,
            )
        else:
            _draw_denoised(axes, series, path, rows, colour)
    _label(axes, series)
    return f" ({len(picks)} of {total:,} trajectories)" if len(picks) < total else ""


def _draw_denoised(axes: Axes, series: Series, path: Floats, rows: Integers, colour: str) -> None:
    times, mean, reach = series.times[rows], path[0, rows], REACH * path[1, rows]
    size = 3.5 if len(rows) <= 3 * CLOSE_UP else 2.2
    axes.plot(times, series.values[rows], "o", color=DATA, ms=size, mew=0, alpha=0.6, label="observations")
    gaps = np.diff(times)
    usual = np.median(gaps[gaps > 0]) if gaps.any() else 0.0
    long = gaps > max(LONG_GAP * usual, VISIBLE * np.ptp(times))
    alone = np.r_[True, long] & np.r_[long, True]
    axes.vlines(times[alone], (mean - reach)[alone], (mean + reach)[alone], color=colour, alpha=0.35, lw=2)
    times, mean, reach = (np.insert(each, np.flatnonzero(long) + 1, np.nan) for each in (times, mean, reach))
    axes.fill_between(times, mean - reach, mean + reach, color=colour, alpha=0.3, lw=0, label="95% band")
    axes.plot(times, mean, color=colour, lw=0.9, label="denoised path")


def _label(axes: Axes, series: Series) -> None:
    axes.set_ylabel(value_label(series))
    axes.margins(x=0.01)
    time_axis(axes, series)


def _path(denoised: xr.Dataset) -> Floats:
    return denoised[["mean", "sd"]].to_dataarray().to_numpy()


def _edges(series: Series) -> Integers:
    return np.concatenate([[0], np.flatnonzero(~series.linked) + 1, [len(series)]])


def outline(values: Floats, limit: int) -> Integers:
    """About `limit` rows that draw the same picture as all: the highest and lowest of each stretch."""
    if len(values) <= limit:
        return np.arange(len(values))
    width = -(-2 * len(values) // limit)
    starts = np.arange(0, len(values), width)
    stretches = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    return np.unique([0, *(starts + stretches.argmin(1)), *(starts + stretches.argmax(1)), len(values) - 1])

"""The series itself, and over it the denoised path where measurement error was fitted."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy.stats import norm

from raydiff.analysis.bands import LEVEL
from raydiff.analysis.figures.calendar import time_axis
from raydiff.analysis.figures.panels import shared_legend
from raydiff.analysis.figures.style import DATA, PALETTE, POSTERIOR, new_figure, value_label
from raydiff.arrays import Floats, Integers
from raydiff.data.series import Series

MOST_TRAJECTORIES = 40
MOST_POINTS = 12_000


def plot_data(series: Series, denoised: xr.Dataset | None = None) -> Figure:
    """`denoised` holds the `mean` and `sd` of the true value behind each observation."""
    figure, axes = new_figure(size=(10, 3.6))
    edges = np.concatenate([[0], np.flatnonzero(~series.linked) + 1, [len(series)]])
    total = len(edges) - 1
    picks = np.linspace(0, total - 1, min(total, MOST_TRAJECTORIES)).astype(int)
    path = None if denoised is None else denoised[["mean", "sd"]].to_dataarray().to_numpy()
    for k, pick in enumerate(picks):
        first, stop = edges[pick : pick + 2]
        rows = first + _outline(series.values[first:stop], MOST_POINTS // len(picks))
        times, values = series.times[rows], series.values[rows]
        colour = POSTERIOR if total == 1 else PALETTE[k % len(PALETTE)]
        if path is None:
            axes.plot(times, values, ".-" if len(series) < 300 else "-", color=colour, lw=0.6, ms=3)
            continue
        mean, reach = path[0, rows], norm.ppf((1 + LEVEL) / 2) * path[1, rows]
        axes.plot(times, values, "o", color=DATA, ms=2, mew=0, alpha=0.55, zorder=1, label="observations")
        axes.fill_between(times, mean - reach, mean + reach, color=colour, alpha=0.35, lw=0, label="95% band")
        axes.plot(times, mean, color=colour, lw=0.7, label="denoised path")
    if len(picks) < total:
        axes.set_title(f"{len(picks)} of {total:,} trajectories", loc="left", fontsize=10)
    axes.set_ylabel(value_label(series))
    axes.margins(x=0.01)
    time_axis(axes, series)
    if path is not None:
        shared_legend(axes)
    return figure


def _outline(values: Floats, limit: int) -> Integers:
    """About `limit` rows that draw the same picture as all: the highest and lowest of each stretch."""
    if len(values) <= limit:
        return np.arange(len(values))
    width = -(-2 * len(values) // limit)
    starts = np.arange(0, len(values), width)
    stretches = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    return np.unique([0, *(starts + stretches.argmin(1)), *(starts + stretches.argmax(1)), len(values) - 1])

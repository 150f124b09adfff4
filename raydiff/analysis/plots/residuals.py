"""Residuals through the fitted transition law: their distribution and their dependence."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import betaincinv, ndtri

from raydiff.analysis.plots.style import DATA, PALETTE, POSTERIOR, new_figure, plain
from raydiff.numerics.arrays import Floats

MOST_POINTS = 6000
BINS = 20
REACH = 1.96  # standard deviations, for the grey bands
EXPECTED: dict[str, Any] = {"color": DATA, "alpha": 0.18, "lw": 0}


def plot_residuals(found: xr.Dataset) -> Figure:
    """Six panels. In each, a diffusion's residuals would stay in the grey 95% of the time."""
    figure, (top, bottom) = new_figure(2, 3, size=(11, 6))
    scores = found.residual.to_numpy()
    _scatter(top[0], found.time, scores, "Along the series")
    _scatter(bottom[0], found.previous, scores, "Against the value before")
    _histogram(top[1], found.pit.to_numpy())
    _quantiles(bottom[1], scores)
    _correlations(top[2], found.autocorrelation, found.pairs, "Correlation of residuals", POSTERIOR)
    _correlations(
        bottom[2], found.size_autocorrelation, found.pairs, "Correlation of their sizes", PALETTE[2]
    )
    figure.supxlabel("Grey: where 95% would fall if the series were the fitted diffusion", fontsize=9)
    return figure


def _title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", fontsize=11)


def _scatter(axes: Axes, along: xr.DataArray, scores: Floats, title: str) -> None:
    # Thinning must not hide the jumps.
    rows = np.union1d(
        np.arange(0, len(scores), 1 + len(scores) // MOST_POINTS), np.argsort(abs(scores))[-20:]
    )
    axes.axhspan(-REACH, REACH, **EXPECTED)
    size = 3.5 if len(rows) < 500 else 2
    axes.plot(along.to_numpy()[rows], scores[rows], "o", color=POSTERIOR, ms=size, mew=0, alpha=0.7)
    axes.set(xlabel=plain(along.attrs.get("long_name", str(along.name))), ylabel="residual")
    axes.locator_params(axis="x", nbins=5)
    _title(axes, title)


def _histogram(axes: Axes, pit: Floats) -> None:
    bins = int(np.clip(len(pit) // 15, 4, BINS))
    reach = REACH * math.sqrt((bins - 1) / len(pit))
    axes.axhspan(max(1 - reach, 0), 1 + reach, **EXPECTED)
    axes.stairs(*np.histogram(pit, bins, (0, 1), density=True), color=POSTERIOR, lw=1.6)
    axes.set(xlabel="probability integral transform", ylabel="density", xlim=(0, 1), ylim=(0, None))
    axes.set_ylim(top=1.1 * axes.get_ylim()[1])
    _title(axes, "Uniformity")


def _quantiles(axes: Axes, scores: Floats) -> None:
    count = len(scores)
    from_an_end = np.geomspace(1, count / 2 + 1, 200).astype(int) - 1
    ranks = np.union1d(from_an_end, count - 1 - from_an_end)
    low, middle, high = ndtri(betaincinv(ranks + 1, count - ranks, [[0.025], [0.5], [0.975]]))
    axes.fill_between(middle, low, high, **EXPECTED)
    axes.plot(middle, np.sort(scores)[ranks], "o", color=POSTERIOR, ms=2.5, mew=0)
    axes.set(xlabel="normal quantile", ylabel="residual")
    _title(axes, "Tails")


def _correlations(axes: Axes, sizes: xr.DataArray, pairs: xr.DataArray, title: str, colour: str) -> None:
    lags, reach = sizes.lag.to_numpy(), REACH / np.sqrt(pairs.where(sizes.notnull()).to_numpy())
    axes.bar(lags, 2 * reach, bottom=-reach, width=1, **EXPECTED)
    axes.bar(lags, sizes, width=0.55, color=colour)
    axes.axhline(0, color=DATA, lw=0.6)
    axes.use_sticky_edges = False
    axes.set(xlabel="lag (observations)", ylabel="correlation", xlim=(0.3, lags[-1] + 0.7))
    _title(axes, title)

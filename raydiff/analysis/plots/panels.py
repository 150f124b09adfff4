"""Pieces that several figures are made of."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator, StrMethodFormatter
from numpy.typing import ArrayLike, NDArray

from raydiff.analysis.plots.style import BAND_ALPHA, POSTERIOR, with_unit
from raydiff.analysis.summaries.bands import interval
from raydiff.data import units
from raydiff.data.series import Series

WIDE = 20  # the ratio of its ends beyond which a logarithmic axis shows more


def band(axes: Axes, x: ArrayLike, draws: xr.DataArray, colour: str = POSTERIOR, **line: Any) -> NDArray:
    """Draws the median and the 95% band, and returns the rows lower, median and upper."""
    ends = interval(draws).to_numpy()
    axes.fill_between(x, ends[0], ends[2], color=colour, alpha=BAND_ALPHA, lw=0, label="95% band")
    axes.plot(x, ends[1], **{"color": colour, "lw": 1.8, "label": "median", **line})
    return ends


def titled(axes: Axes, title: str, size: float = 11) -> None:
    axes.set_title(title, loc="left", fontsize=size)


def state_axis(axes: Axes, label: str, ends: ArrayLike, transform: str | None) -> None:
    """Labels a horizontal axis of states, on the transform's scale where that shows more."""
    low, high = np.asarray(ends)
    crowded = max(abs(low), abs(high)) > 100 * (high - low)  # the labels then have many digits
    if transform == "log" and high > WIDE * low:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    elif transform == "logit" and 0 < min(low, 1 - high) < 1e-3:
        axes.set_xscale("logit")
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:.10g}"))
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4 if crowded else "auto", steps=[1, 2, 5, 10]))
    axes.set(xlabel=label, xlim=(low, high))


def spans_decades(transform: str | None, states: NDArray, volatility: NDArray) -> bool:
    """If so, σ is drawn on a logarithmic scale and b as b(v) / v, or small values would not show."""
    return bool(
        transform == "log" and states[-1] > WIDE * states[0] and volatility.max() > WIDE * volatility.min()
    )


def drift_label(series: Series, relative: bool) -> str:
    if relative:
        return with_unit("b(v) / v", f"1 / {units.time_unit(series)}")
    return with_unit("b(v)", units.drift_unit(series))


def histogram_of_times(axes: Axes, times: xr.DataArray, label: str) -> None:
    """The posterior of one positive time, on a logarithmic axis if it spans much."""
    draws = times.to_numpy().ravel()
    draws = draws[np.isfinite(draws) & (draws > 0)]
    axes.set(xlabel=label, ylabel="posterior density", yticks=[])
    if draws.size == 0:
        return
    low, high = np.quantile(draws, [0.002, 0.998]) * [0.98, 1.02]
    wide = high > 10 * low
    axes.hist(
        draws, (np.geomspace if wide else np.linspace)(low, high, 36).tolist(), color=POSTERIOR, alpha=0.6
    )
    if wide:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())


def shared_legend(axes: Axes, *others: Axes) -> None:
    """One row of labels under the whole figure, without repeats."""
    entries: dict[str, Any] = {}
    for panel in (axes, *others):
        handles, labels = panel.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure: Any = axes.figure
    figure.legend(
        entries.values(), list(entries), loc="outside lower center", ncols=6, frameon=False, fontsize=9
    )

"""Fan charts: a forecast beyond the series, and the path inside its gaps."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raydiff.analysis.plots.calendar import time_axis
from raydiff.analysis.plots.panels import shared_legend
from raydiff.analysis.plots.style import DATA, POSTERIOR, new_figure, plain, value_label
from raydiff.data.series import Series
from raydiff.data.slicing import take
from raydiff.filtering.windows import one_trajectory

SHOWN_PATHS = 3
PAST_HORIZONS = 2
FEWEST_POINTS = 20
MOST_POINTS = 5000
MOST_GAPS = 300
BRIDGED = 4  # noisy observations that one fan may pass between two of its times
LONG_GAP = 8  # times the median; no line is drawn across it


def plot_forecast(forecast: xr.Dataset, series: Series) -> Figure:
    """The end of the series, and the forecast's median, central 50% and 90%, and a few paths."""
    figure, axes = new_figure(size=(9, 3.8))
    series = _trajectory(axes, forecast, series)
    now, horizon = series.times[-1], float(forecast.time[-1])
    first = min(np.searchsorted(series.times, now - PAST_HORIZONS * horizon), len(series) - FEWEST_POINTS)
    _observations(axes, take(series, slice(max(first, 0), None)), joined=not forecast.attrs["filtered"])
    fan = forecast.assign_coords(time=now + forecast.time)
    _fan(axes, fan if forecast.attrs["filtered"] else _pinned(fan, series, [len(series) - 1]))
    axes.axvline(now, color=DATA, lw=0.6, ls=":")
    return _finished(figure, axes, series)


def plot_imputation(imputed: xr.Dataset, series: Series) -> Figure:
    """The observations round the imputed times, and a fan over each run of those times."""
    figure, axes = new_figure(size=(9, 3.8))
    series, imputed = _trajectory(axes, imputed, series), imputed.sortby("time")
    times, filtered = imputed.time.to_numpy(), imputed.attrs["filtered"]
    after = np.searchsorted(series.times, times)
    margin = max(FEWEST_POINTS // 2, (after[-1] - after[0]) // 8)
    _observations(axes, take(series, slice(max(after[0] - margin, 0), after[-1] + margin)), joined=False)
    runs = np.split(np.arange(len(times)), np.flatnonzero(np.diff(after) > (BRIDGED if filtered else 1)) + 1)
    for rows in runs[:: 1 + len(runs) // MOST_GAPS]:
        fan = imputed.isel(time=rows)
        if not filtered:
            fan = _pinned(fan, series, range(max(after[rows[0]] - 1, 0), after[rows[-1]] + 1))
        _fan(axes, fan)
    return _finished(figure, axes, series)


def _trajectory(axes: Axes, result: xr.Dataset, series: Series) -> Series:
    name = result.attrs.get("trajectory")
    if name is not None:
        axes.set_title(plain(f"Trajectory {name}"), loc="left", fontsize=10)
    return one_trajectory(series, name)


def _observations(axes: Axes, series: Series, *, joined: bool) -> None:
    series = take(series, np.arange(len(series))[:: -1 - len(series) // MOST_POINTS][::-1])
    gaps = np.diff(series.times)
    breaks = np.flatnonzero(gaps > LONG_GAP * np.median(gaps if len(gaps) else 0.0)) + 1
    times, values = (np.insert(each, breaks, np.nan) for each in (series.times, series.values))
    size = 3 if len(series) < 300 else 0 if joined else 1.8
    style = "o-" if joined else "o"
    axes.plot(times, values, style, color=DATA, zorder=3, lw=0.6, ms=size, mew=0, label="observations")


def _pinned(fan: xr.Dataset, series: Series, rows: range | list[int]) -> xr.Dataset:
    """The fan, closed on the exact observations that it touches."""
    known = xr.DataArray(series.values[rows], coords={"time": series.times[rows]})
    pins = fan.map(lambda each: known.expand_dims({d: n for d, n in each.sizes.items() if d != "time"}))
    return xr.concat([fan, pins], "time").sortby("time")


def _fan(axes: Axes, fan: xr.Dataset) -> None:
    times = fan.time.to_numpy()
    for low, high, alpha, label in (("q05", "q95", 0.18, "central 90%"), ("q25", "q75", 0.3, "central 50%")):
        if len(times) > 1:
            axes.fill_between(times, fan[low], fan[high], color=POSTERIOR, alpha=alpha, lw=0, label=label)
        else:
            axes.vlines(times, fan[low], fan[high], color=POSTERIOR, alpha=alpha, lw=5, label=label)
    paths = fan.paths.transpose("time", "path").to_numpy()[:, :SHOWN_PATHS]
    axes.plot(times, paths, color=POSTERIOR, lw=0.5, alpha=0.6)[0].set_label("sample paths")
    axes.plot(times, fan.q50, "-" if len(times) > 1 else "_", color=POSTERIOR, lw=1.8, label="median")


def _finished(figure: Figure, axes: Axes, series: Series) -> Figure:
    axes.set_ylabel(value_label(series))
    axes.margins(x=0.01)
    time_axis(axes, series)
    shared_legend(axes)
    return figure

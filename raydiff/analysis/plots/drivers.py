"""How drivers change the dynamics: the drift at a few times, and the stable state through time."""

import re
from dataclasses import replace

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from raydiff.analysis.plots.calendar import time_axis
from raydiff.analysis.plots.observations import MOST_POINTS, outline
from raydiff.analysis.plots.panels import band, drift_label, state_axis, titled
from raydiff.analysis.plots.style import (
    BAND_ALPHA,
    DATA,
    PALETTE,
    POSTERIOR,
    new_figure,
    time_label,
    value_label,
    with_unit,
)
from raydiff.analysis.summaries import curves
from raydiff.analysis.summaries.bands import LEVEL
from raydiff.analysis.summaries.numbers import number
from raydiff.analysis.summaries.recovery import recovery
from raydiff.data import units
from raydiff.data.series import Series
from raydiff.model.draws import thinned
from raydiff.model.model import Model

DRAWS = 400


def plot_drivers(
    model: Model, series: Series, posterior: xr.Dataset, times: ArrayLike | None = None
) -> Figure:
    """Four panels along the record, and four over a period, as far as the model has drivers of each kind."""
    kinds = sorted({each.recurs for each in model.drivers.influences}) or [False]
    views = [recovery(model, series, posterior, seasonal=kind) for kind in kinds]
    figure, axes = new_figure(2 * len(views), 2, size=(10, 6.6 * len(views)))
    for view, panels, letters in zip(views, axes.reshape(-1, 4), ("abcd", "efgh"), strict=False):
        _drifts(panels[0], model, series, thinned(posterior[model.curve_names], DRAWS).compute(), view, times)
        _through_time(panels[1:], series, view)
        where = " over a period" * ("period" in view.attrs)
        titles = (
            "Drift at chosen times",
            f"Stable state{where}",
            f"Recovery rate{where}",
            f"Volatility there{where}",
        )
        for panel, letter, title in zip(panels, letters, titles, strict=True):
            titled(panel, f"({letter}) {title}")
    return figure


def draw_recovery(axes: Axes, series: Series, view: xr.Dataset) -> None:
    _band(axes, series, view, "rate", with_unit("−b′", f"1 / {units.time_unit(series)}"))
    axes.axhline(0, color="black", lw=0.5, zorder=0)


def _drifts(
    axes: Axes, model: Model, series: Series, draws: xr.Dataset, view: xr.Dataset, given: ArrayLike | None
) -> None:
    period, along = view.attrs.get("period"), view.time.to_numpy()
    usual = along[0] + period * np.arange(4) / 4 if period else np.quantile(along, [0, 0.5, 1])
    times = usual if given is None else curves.as_states(given, "time")
    states = curves.grid(model, draws, curves.shown_range(model, series), 120)
    for k, row in enumerate(
        curves.functions_at(model, series, times, bool(period) if given is None else None)
    ):
        drift = curves.evaluate(model, draws, states, ("drift",), row).drift
        band(
            axes,
            states,
            drift,
            PALETTE[k % len(PALETTE)],
            label=_when(series, times[k], None if given is not None else period),
        )
    axes.axhline(0, color="black", lw=0.5, zorder=0)
    state_axis(axes, f"v = {value_label(series)}", states[[0, -1]], model.transform.name)
    axes.set_ylabel(drift_label(series, False))
    axes.legend(handles=axes.lines[: len(times)], frameon=False, fontsize=9)


def _when(series: Series, time: float, period: float | None) -> str:
    if period:
        phase = re.sub(r"\.0+$", "", number(round(time / period, 6) % 1 * period, period / 100))
        return f"{units.duration(phase, series)} into the period"
    if series.date(0) is not None and series.dates is None:
        return str(replace(series, times=np.array([time])).date(0))[:10]
    return f"time {number(time, np.ptp(series.times) / 200).replace(',', '')}"  # It may be a year.


def _through_time(panels: list[Axes], series: Series, view: xr.Dataset) -> None:
    rows, period = outline(series.values, MOST_POINTS // 3), view.attrs.get("period")
    times = series.times[rows] % period if period else series.times[rows]
    panels[0].plot(times, series.values[rows], ".", color=DATA, ms=2, mew=0, alpha=0.3)
    # Where most draws have no stable state, none is drawn.
    known = view.assign(state=view.state.where(view.state.notnull().mean(("chain", "draw")) > 0.5))
    _band(panels[0], series, known, "state", value_label(series))
    draw_recovery(panels[1], series, view)
    _band(panels[2], series, view, "volatility", with_unit("σ", units.volatility_unit(series)))
    panels[2].set_ylim(0, None)


def _band(axes: Axes, series: Series, view: xr.Dataset, name: str, label: str) -> None:
    times, draws = view.time.to_numpy(), view[name].to_numpy().reshape(-1, view.sizes["time"])
    ends = np.full((3, len(times)), np.nan)
    some = np.isfinite(draws).any(axis=0)
    ends[:, some] = np.nanquantile(draws[:, some], [(1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2], axis=0)
    if series.period and name == "state":
        ends[:, np.abs(np.diff(ends[1], prepend=ends[1, 0])) > series.period / 2] = np.nan
    places = times - times[0] if "period" in view.attrs else times
    axes.fill_between(places, ends[0], ends[2], color=POSTERIOR, alpha=BAND_ALPHA, lw=0)
    axes.plot(places, ends[1], color=POSTERIOR, lw=1.8)
    axes.set(ylabel=label, xlim=places[[0, -1]])
    if "period" in view.attrs:
        axes.set_xlabel(time_label(series) + ", within the period")
    else:
        time_axis(axes, series)

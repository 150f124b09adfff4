"""The paper's four panels: the Lamperti transform η, the drift α of X = η(V), σ and b."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox, TransformedBbox
from scipy.integrate import cumulative_trapezoid

from raydiff.analysis.plots.drivers import draw_recovery
from raydiff.analysis.plots.observations import draw_series
from raydiff.analysis.plots.pace import draw_pace
from raydiff.analysis.plots.panels import (
    band,
    drift_label,
    shared_legend,
    spans_decades,
    state_axis,
    titled,
)
from raydiff.analysis.plots.style import DATA, POSTERIOR, TRUTH, new_figure, value_label, with_unit
from raydiff.analysis.summaries.curves import grid, shown_range, usable_values, visited
from raydiff.analysis.summaries.recovery import recovery
from raydiff.data import units
from raydiff.data.series import Series
from raydiff.errors import InputError
from raydiff.model.draws import as_values, spread
from raydiff.model.model import Model
from raydiff.numerics.arrays import Floats

Truth = tuple[Callable, Callable] | Mapping[str, Callable]

BAND_DRAWS = 1000
SHOWN_DRAWS = 30
CLOUD_POINTS = 3000
STRIP = 0.1  # of a panel's height


def plot_fit(
    model: Model,
    series: Series,
    posterior: xr.Dataset,
    truth: Truth | None = None,
    denoised: xr.Dataset | None = None,
    paces: xr.Dataset | None = None,
) -> Figure:
    """`truth` is a pair of functions, drift and volatility. `denoised` and `paces` each add a panel."""
    draws = as_values(spread(posterior[model.curve_names], BAND_DRAWS))
    (theta, xi), pace = model.family.coefficients(draws), model.pace(draws) * model.family.pace(draws)
    speed = np.sqrt(pace)  # At this pace, X / speed has unit volatility.
    path = visited(series, denoised)
    values = usable_values(model, path)
    states = grid(model, posterior, shown_range(model, path), 240)
    lamperti = model.to_x(xi, states) / speed
    x = np.median(lamperti, axis=0)
    cloud = np.random.default_rng(0).choice(
        visited(series, None).values, min(len(series), CLOUD_POINTS), replace=False
    )
    cloud = cloud[(cloud >= states[0]) & (cloud <= states[-1])]
    low, high = np.quantile(values, [0.02, 0.98])
    dense = (states >= states[states <= low].max(initial=states[0])) & (states <= high)
    dense[np.searchsorted(states, low).clip(max=len(states) - 1)] = True

    figure, axes = _canvas(
        series, denoised, paces, recovery(model, path, posterior) if model.drivers.influences else None
    )
    root = units.root_time_unit(series)
    x_label, v_label = with_unit("x = η(v)", root), f"v = {value_label(series)}"
    volatility = model.volatility(xi, states) * speed
    relative = spans_decades(model.transform.name, states, np.median(volatility, axis=0))
    divisor = states if relative else 1.0
    alpha = model.alpha(theta, x * speed) * speed
    panels = (
        ("(a) Lamperti transform", x_label, lamperti),
        ("(b) Drift of the transformed process", with_unit("α(x)", f"1 / {root}"), alpha),
        ("(c) Volatility", with_unit("σ(v)", units.volatility_unit(series)), volatility),
        (
            "(d) Drift" + ", relative to the value" * relative,
            drift_label(series, relative),
            model.drift(theta, xi, states) * pace / divisor,
        ),
    )
    true_curves = None
    if truth is not None:
        *others, true_drift = _true_curves(model, states, truth)
        true_curves = (*others, true_drift / divisor)
    for k, (panel, (title, label, curves)) in enumerate(zip(axes.flat, panels, strict=True)):
        if k == 1:
            places, dots = x, np.interp(cloud, states, x)
            state_axis(panel, x_label, x[[0, -1]], None)
        else:
            places, dots = states, cloud
            state_axis(panel, v_label, states[[0, -1]], model.transform.name)
        lower, median, upper = _posterior(panel, places, curves)
        heights = [lower[dense], upper[dense], _within_reach(median, lower[dense], upper[dense])]
        if true_curves is not None:
            panel.plot(true_curves[0] if k == 1 else states, true_curves[k], "--", color=TRUTH, label="truth")
            heights.append(true_curves[k][dense])
        if k == 2 and relative:
            panel.set_yscale("log")
        if k in (1, 3):
            panel.axhline(0, color="black", lw=0.5, zorder=0)
        _frame(panel, np.concatenate(heights), positive=k == 2 and not relative)
        _cloud(panel, dots)
        titled(panel, title)
        panel.set_ylabel(label)
    shared_legend(axes[0, 0])
    return figure


def _canvas(
    series: Series, denoised: xr.Dataset | None, paces: xr.Dataset | None, rates: xr.Dataset | None
) -> tuple[Figure, Any]:
    wide: list[tuple[str, Any, Callable]] = [
        ("Denoised path", denoised, lambda axes, found: draw_series(axes, series, found)),
        ("The clock's pace", paces, lambda axes, found: draw_pace(axes, found, series)),
        (
            "Recovery rate. The curves above are for the drivers at their means.",
            rates,
            lambda axes, found: draw_recovery(axes, series, found),
        ),
    ]
    wide = [each for each in wide if each[1] is not None]
    figure, axes = new_figure(
        2 + len(wide), 2, size=(10, 7.2 + 2.8 * len(wide)), height_ratios=(1, 1, *[0.75] * len(wide))
    )
    for row, (title, found, draw) in enumerate(wide, 2):
        axes[row, 1].remove()
        axes[row, 0].set_subplotspec(axes[row, 0].get_gridspec()[row, :])
        titled(axes[row, 0], f"({'cdefg'[row]}) {title}" + (draw(axes[row, 0], found) or ""))
    return figure, axes[:2]


def _posterior(panel: Axes, places: Floats, curves: Floats) -> Floats:
    shown = curves[np.linspace(0, len(curves) - 1, min(SHOWN_DRAWS, len(curves))).astype(int)]
    lines = panel.plot(places, shown.T, color=POSTERIOR, lw=0.5, alpha=0.35)
    lines[0].set_label(f"{len(shown)} draws")
    return band(panel, places, xr.DataArray(curves, dims=("sample", "state")))


def _within_reach(median: Floats, lower: Floats, upper: Floats) -> Floats:
    """The median may stretch the scale that the well-observed states set, but only so far."""
    reach = 0.5 * (upper.max() - lower.min())
    return median.clip(lower.min() - reach, upper.max() + reach)


def _frame(panel: Axes, heights: Floats, positive: bool) -> None:
    """Vertical limits that hold `heights`, above a strip that is kept clear for the cloud."""
    scale = panel.yaxis.get_transform()
    heights = scale.transform(heights[np.isfinite(heights)])
    low, high = heights.min(), heights.max()
    margin = 0.07 * ((high - low) or abs(high) or 1.0)
    low, high = max(low - margin, 0) if positive else low - margin, high + margin
    bottom, floor, top = scale.inverted().transform(
        np.array([low - (high - low) * STRIP / (1 - STRIP), low, high])
    )
    panel.set_ylim(bottom, top)
    panel.spines["left"].set_bounds(floor, top)
    for minor in (False, True):
        ticks = panel.get_yticks(minor=minor)
        panel.yaxis.set_ticks(ticks[(ticks >= floor) & (ticks <= top)], minor=minor)
    above = TransformedBbox(Bbox.from_extents(0, STRIP, 1, 1), panel.transAxes)
    for artist in (*panel.lines, *panel.collections):
        artist.set_clip_box(above)


def _cloud(panel: Axes, places: Floats) -> None:
    jitter = np.random.default_rng(0).uniform(0.012, STRIP - 0.02, len(places))
    alpha = float(np.clip(700 / max(len(places), 1), 0.25, 0.7))
    style: dict[str, Any] = {"color": DATA, "ms": 2, "mew": 0, "alpha": alpha, "label": "observations"}
    panel.plot(places, jitter, "o", transform=panel.get_xaxis_transform(), scaley=False, **style)


def _true_curves(model: Model, states: Floats, truth: Any) -> tuple[Floats, Floats, Floats, Floats]:
    """η, α, σ and b at the states, with η zero at the model's anchor."""
    pair = (truth.get("drift"), truth.get("volatility")) if isinstance(truth, Mapping) else truth
    if not isinstance(pair, tuple | list) or len(pair) != 2 or not all(map(callable, pair)):
        raise InputError("truth must be a pair of functions of the value: (drift, volatility).")
    drift, volatility = (np.vectorize(function, otypes=[float]) for function in pair)
    approach = np.linspace(model.transform.inverse(np.asarray(model.lamperti.anchor)), states[0], 400)
    sigma, b = volatility(states), drift(states)
    x = np.trapezoid(1 / volatility(approach), approach) + cumulative_trapezoid(1 / sigma, states, initial=0)
    return x, b / sigma - np.gradient(sigma, states, edge_order=2) / 2, sigma, b

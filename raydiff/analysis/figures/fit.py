"""The paper's four panels: the Lamperti transform η, the drift α of X = η(V), σ and b."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.integrate import cumulative_trapezoid

from raydiff.analysis import units
from raydiff.analysis.curves import grid, shown_range, usable_values
from raydiff.analysis.draws import spread
from raydiff.analysis.figures.panels import band, shared_legend, state_axis
from raydiff.analysis.figures.style import DATA, POSTERIOR, TRUTH, new_figure, plain, value_label
from raydiff.arrays import Floats
from raydiff.data.series import Series
from raydiff.errors import InputError
from raydiff.model.model import Model

Truth = tuple[Callable, Callable] | Mapping[str, Callable]

BAND_DRAWS = 1000
SHOWN_DRAWS = 30
CLOUD_POINTS = 3000
CLOUD_HEIGHT = 0.09


def plot_fit(model: Model, series: Series, posterior: xr.Dataset, truth: Truth | None = None) -> Figure:
    """`truth` is a pair of functions, the drift and the volatility, to draw for comparison."""
    draws = spread(posterior[["theta", "xi"]], BAND_DRAWS)
    theta, xi = draws.theta.to_numpy(), draws.xi.to_numpy()
    values = usable_values(model, series)
    states = grid(model, posterior, shown_range(model, series), 240)
    lamperti = model.to_x(xi, states)
    x = np.median(lamperti, axis=0)
    cloud = np.random.default_rng(0).choice(values, min(len(values), CLOUD_POINTS), replace=False)
    cloud = cloud[(cloud >= states[0]) & (cloud <= states[-1])]
    low, high = np.quantile(values, [0.02, 0.98])
    dense = (states >= states[states <= low].max(initial=states[0])) & (states <= high)
    dense[np.searchsorted(states, low).clip(max=len(states) - 1)] = True

    figure, axes = new_figure(2, 2, size=(10, 7.2))
    root = units.root_time_unit(series)
    panels = (
        ("Lamperti transform", f"x = η(v)  ({root})", lamperti),
        ("Drift of the transformed process", f"α(x)  (1 / {root})", model.alpha(theta, x)),
        ("Volatility", f"σ(v)  ({units.volatility_unit(series)})", model.volatility(xi, states)),
        ("Drift", f"b(v)  ({units.drift_unit(series)})", model.drift(theta, xi, states)),
    )
    true_curves = _true_curves(model, states, truth) if truth is not None else None
    for k, (panel, (title, label, curves)) in enumerate(zip(axes.flat, panels, strict=True)):
        if k == 1:
            places, dots = x, np.interp(cloud, states, x)
            state_axis(panel, plain(f"x = η(v)  ({root})"), x[[0, -1]], None)
        else:
            places, dots = states, cloud
            state_axis(panel, f"v: {value_label(series)}", states[[0, -1]], model.transform.name)
        lower, median, upper = _posterior(panel, places, curves)
        heights = [lower[dense], upper[dense], _within_reach(median, lower[dense], upper[dense])]
        if true_curves is not None:
            panel.plot(true_curves[0] if k == 1 else states, true_curves[k], "--", color=TRUTH, label="truth")
            heights.append(true_curves[k][dense])
        if k == 2 and panel.get_xscale() == "log" and median.max() > 30 * median.min():
            panel.set_yscale("log")
        if k in (1, 3):
            panel.axhline(0, color="black", lw=0.5, zorder=0)
        _frame(panel, np.concatenate(heights), positive=k == 2)
        _cloud(panel, dots)
        panel.set_title(title, loc="left", fontsize=11)
        panel.set_ylabel(plain(label))
    shared_legend(axes[0, 0])
    return figure


def _posterior(panel: Axes, places: Floats, curves: Floats) -> Floats:
    shown = curves[np.linspace(0, len(curves) - 1, min(SHOWN_DRAWS, len(curves))).astype(int)]
    lines = panel.plot(places, shown.T, color=POSTERIOR, lw=0.5, alpha=0.35)
    lines[0].set_label(f"{len(shown)} draws")
    return band(panel, places, xr.DataArray(curves, dims=("sample", "state")))


def _within_reach(median: Floats, lower: Floats, upper: Floats) -> Floats:
    """The median may stretch the scale that the well-observed states set, but only so far."""
    reach = 0.4 * (upper.max() - lower.min())
    return median.clip(lower.min() - reach, upper.max() + reach)


def _frame(panel: Axes, heights: Floats, positive: bool) -> None:
    """Vertical limits that hold `heights`, with a strip below for the cloud."""
    scale = panel.yaxis.get_transform()
    heights = scale.transform(heights[np.isfinite(heights)])
    low, high = heights.min(), heights.max()
    span = (high - low) or abs(high) or 1.0
    panel.set_ylim(*scale.inverted().transform(np.array([low - 0.22 * span, high + 0.08 * span])))
    if positive and panel.get_ylim()[0] < 0:
        panel.set_yticks([tick for tick in panel.get_yticks() if 0 <= tick <= panel.get_ylim()[1]])


def _cloud(panel: Axes, places: Floats) -> None:
    jitter = np.random.default_rng(0).uniform(0.01, CLOUD_HEIGHT, len(places))
    style: dict[str, Any] = {"color": DATA, "ms": 2, "mew": 0, "alpha": 0.45, "label": "observations"}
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

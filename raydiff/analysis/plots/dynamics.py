"""Figures of the stationary law, its wells and the process's time scales."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from raydiff.analysis.plots.panels import band, histogram_of_times, shared_legend, state_axis, titled
from raydiff.analysis.plots.style import (
    DATA,
    PALETTE,
    POSTERIOR,
    TRUTH,
    duration_label,
    new_figure,
    value_label,
    with_unit,
)
from raydiff.analysis.summaries.bands import interval
from raydiff.analysis.summaries.curves import visited
from raydiff.analysis.summaries.landscape import effective_potential, likeliest, wells
from raydiff.analysis.summaries.numbers import number
from raydiff.analysis.summaries.timescales import relaxation_time
from raydiff.data import units
from raydiff.data.series import Series


def plot_landscape(
    curves: xr.Dataset,
    series: Series,
    transform: str | None = None,
    denoised: xr.Dataset | None = None,
    results: tuple[xr.Dataset, xr.DataArray] | None = None,
) -> Figure:
    """The stationary density over the data's histogram, the potential, its wells and the relaxation time.

    `results` are the wells and relaxation times of `curves`, if they are at hand.
    """
    found, relaxation = results or (wells(curves), relaxation_time(curves))
    figure, ((top_left, top_right), (counts, times)) = new_figure(2, 2, size=(10, 6.6), height_ratios=(3, 2))
    states, potential = curves.state.to_numpy(), effective_potential(curves)
    values = visited(series, denoised).values
    for panel in (top_left, top_right):
        state_axis(panel, f"v = {value_label(series)}", states[[0, -1]], transform)
    scale = top_left.xaxis.get_transform()
    first, last = scale.transform(states[[0, -1]])
    bins = int(np.clip(np.sqrt(len(series)), 10, 50))
    edges = scale.inverted().transform(np.linspace(first, last, bins + 1))
    heights = np.histogram(values, edges)[0] / np.diff(edges) / len(series)
    name = "observations" if denoised is None else "denoised values"
    top_left.stairs(heights, edges, color=DATA, lw=0.8, label=name)
    _, median, upper = band(top_left, states, potential.copy(data=np.exp(-potential.to_numpy())))
    bulk = np.quantile(values, np.linspace(0.02, 0.98, 200))
    peak = max(np.interp(bulk, states, upper).max(), np.interp(bulk, edges[:-1], heights).max())
    top_left.set(ylabel=with_unit("p(v)", f"1 / {units.value_unit(series)}"), ylim=(0, 1.08 * peak))

    # Measured from the median's lowest point, since its level depends on the units.
    lower, median, upper = band(top_right, states, potential - interval(potential)[1].min())
    limits = np.interp(bulk, states, lower).min() - 0.3, max(1.4 * np.interp(bulk, states, upper).max(), 2)
    top_right.set(ylabel=with_unit("−log p(v)", "kT"), ylim=limits)
    for places, name, fill in zip(likeliest(found), ("stable", "unstable"), (TRUTH, "white"), strict=True):
        if places.size:
            low, middle, high = interval(places).to_numpy()
            heights, reach = np.interp(middle, states, median), [middle - low, high - middle]
            top_right.errorbar(middle, heights, xerr=reach, fmt="o", color=TRUTH, mfc=fill, label=name)

    counts.bar_label(
        counts.bar(found.wells, found.probability, color=POSTERIOR, alpha=0.6), fmt="{:.2f}", fontsize=9
    )
    counts.set(xlabel="number of wells", ylabel="posterior probability", xticks=found.wells, ylim=(0, 1.12))
    histogram_of_times(times, relaxation, duration_label("time", series))
    titles = ("(a) Stationary density", "(b) Effective potential", "(c) Wells", "(d) Relaxation time")
    for panel, title in zip((top_left, top_right, counts, times), titles, strict=True):
        titled(panel, title)
    shared_legend(top_left, top_right)
    return figure


def plot_passage(times: xr.DataArray, series: Series, transform: str | None = None) -> Figure:
    """Mean first-passage times along whichever of `start` and `target` has more states."""
    figure, axes = new_figure(size=(7, 3.8))
    label = duration_label("mean first-passage time", series)
    times = times.expand_dims([dim for dim in ("start", "target") if dim not in times.dims])
    along, each = sorted(("start", "target"), key=lambda dim: -times.sizes[dim])
    if times.sizes[along] == 1:
        histogram_of_times(axes, times, label)
        return figure
    times = times.sortby(along)
    places = times[along].to_numpy()
    for k, fixed in enumerate(times[each].to_numpy()):
        name = f"{'from' if each == 'start' else 'to'} {number(fixed, np.ptp(places) / 100)}"
        band(axes, places, times.isel({each: k}), PALETTE[k % len(PALETTE)], label=name)
    state_axis(axes, f"{along}: {value_label(series)}", places[[0, -1]], transform)
    axes.set(ylabel=label, ylim=(0, None))
    shared_legend(axes)
    return figure

"""Each textbook family's nearest member against the simultaneous band."""

import xarray as xr
from matplotlib.figure import Figure

from raydiff.analysis.plots.panels import drift_label, shared_legend, spans_decades, state_axis
from raydiff.analysis.plots.style import BAND_ALPHA, POSTERIOR, TRUTH, new_figure, value_label, with_unit
from raydiff.analysis.summaries.families import FAMILIES, FUNCTIONS
from raydiff.data import units
from raydiff.data.series import Series


def plot_families(found: xr.Dataset, series: Series, transform: str | None = None) -> Figure:
    names, states = found.family.to_numpy(), found.state.to_numpy()
    size = (max(2.2 * len(names), 8), 5.4)
    figure, axes = new_figure(2, len(names), size=size, sharex=True, sharey="row", squeeze=False)
    relative = spans_decades(transform, states, found.band_upper.sel(function="volatility").to_numpy())
    for name, column in zip(names, axes.T, strict=True):
        for function, panel in zip(FUNCTIONS, column, strict=True):
            part = found.sel(family=name, function=function)
            curves = part[["band_lower", "band_upper", "member"]]
            curves = curves / part.state if relative and function == "drift" else curves
            style = {"color": POSTERIOR, "alpha": 1.5 * BAND_ALPHA, "lw": 0}
            panel.fill_between(
                states, curves.band_lower, curves.band_upper, label="simultaneous 95% band", **style
            )
            panel.plot(states, curves.member, color="black", lw=1.2, label="nearest member")
            outside = curves.member.where(part.outside)
            panel.plot(
                states, outside, "o", color=TRUTH, ms=3.5, clip_on=False, in_layout=False, label="outside"
            )
        verdict, colour = ("kept", "black") if found.kept.sel(family=name) else ("ruled out", TRUTH)
        column[0].set_title(f"{FAMILIES[name].title}\n{verdict}", fontsize=9.5, color=colour)
        state_axis(column[1], "", states[[0, -1]], transform)
    # Only once, since a long name would run into its neighbours.
    axes[1, (len(names) - 1) // 2].set_xlabel(f"v = {value_label(series)}")
    axes[0, 0].set_ylabel(drift_label(series, relative))
    if relative:
        axes[1, 0].set_yscale("log")
    axes[1, 0].set_ylabel(with_unit("σ(v)", units.volatility_unit(series)))
    figure.align_ylabels()
    shared_legend(axes[0, 0])
    return figure

"""Trace and rank plots, for the quantities that show best whether the chains have mixed."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterSciNotation
from scipy.stats import binom, rankdata

from raydiff.analysis.diagnostics.convergence import JUDGED, diagnose
from raydiff.analysis.plots.panels import shared_legend, titled
from raydiff.analysis.plots.style import PALETTE, new_figure, plain
from raydiff.analysis.summaries.numbers import number
from raydiff.model.draws import thinned

SHOWN_DRAWS = 4000
COLUMNS, MOST_PANELS = 3, 6
MOST_LABELS = len(PALETTE)


def plot_trace(posterior: xr.Dataset, diagnostics: xr.Dataset | None = None) -> Figure:
    figure, panels = _panels(posterior, diagnostics)
    for panel, draws in panels:
        for k, chain in enumerate(draws):
            panel.plot(draws.draw, chain, lw=0.5, alpha=0.75, **_style(k, draws))
        if draws.name == "roughness" and (draws > 0).all():
            panel.set_yscale("log")
            panel.yaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(0, 0.4)))
        panel.margins(x=0)
    _label_bottom(panels, "draw")
    shared_legend(panels[0][0])
    return figure


def plot_ranks(posterior: xr.Dataset, diagnostics: xr.Dataset | None = None) -> Figure:
    """Each chain's share of the pooled ranks, which is flat if the chains agree."""
    figure, panels = _panels(posterior, diagnostics)
    for panel, draws in panels:
        draws = _halves(draws) if draws.sizes["chain"] == 1 < draws.sizes["draw"] else draws
        ranks = (rankdata(draws).reshape(draws.shape) - 0.5) / draws.size
        edges, length = np.linspace(0, 1, 11), draws.sizes["draw"]
        low, high = np.array(binom.interval(0.95, length, 0.1)) / (0.1 * length)
        panel.axhspan(low, high, color="0.9", label="95% range of independent draws")
        for k, chain in enumerate(ranks):
            panel.stairs(
                np.histogram(chain, edges, density=True)[0], edges, baseline=None, **_style(k, draws)
            )
        panel.set(xlim=(0, 1), ylim=(0, max(2, panel.get_ylim()[1])))
    _label_bottom(panels, "rank among all draws")
    for panel, _ in panels[::COLUMNS]:
        panel.set_ylabel("density")
    shared_legend(panels[0][0])
    return figure


def _halves(draws: xr.DataArray) -> xr.DataArray:
    """A lone chain's ranks are flat whatever it does, so its halves stand in for chains."""
    values = draws.to_numpy()[0, draws.sizes["draw"] % 2 :].reshape(2, -1)
    return xr.DataArray(values, dims=draws.dims, coords={"chain": ["0, first half", "0, second half"]})


def _label_bottom(panels: list, label: str) -> None:
    for panel, _ in panels[-COLUMNS:]:
        panel.set_xlabel(label)


def _style(k: int, draws: xr.DataArray) -> dict:
    label = f"chain {draws.chain.to_numpy()[k]}" if draws.sizes["chain"] <= MOST_LABELS else None
    return {"color": PALETTE[k % len(PALETTE)], "label": label or "chains"}


def _panels(posterior: xr.Dataset, diagnostics: xr.Dataset | None) -> tuple[Figure, list]:
    """Drift and volatility at their middle and slowest states, single numbers, and the slowest scales."""
    diagnostics = diagnose(posterior) if diagnostics is None else diagnostics
    draws = thinned(posterior[list(diagnostics.data_vars)], SHOWN_DRAWS).compute()
    states = draws.state.to_numpy()
    chosen: list[tuple[str, str, dict]] = []
    for name in JUDGED:
        ess = diagnostics[name].sel(statistic=["ess_bulk", "ess_tail"]).min("statistic").fillna(0)
        for k, role in ((len(states) // 2, "middle"), (int(ess.argmin("state")), "slowest")):
            place = number(states[k], np.ptp(states) / 50)
            chosen.append((name, f"{name} at {place} ({role})", {"state": k}))
    numbers = [str(name) for name, each in draws.items() if each.ndim == 2]
    chosen += [(name, plain(name), {}) for name in numbers[: MOST_PANELS - len(chosen)]]
    if "roughness" in draws:
        slowest = np.argsort(diagnostics.roughness.sel(statistic="ess_bulk").to_numpy())
        for k in slowest[: MOST_PANELS - len(chosen)]:
            penalty = str(draws.penalty.to_numpy()[k]).replace("_", " ")
            chosen.append(("roughness", f"roughness: {penalty}", {"penalty": k}))

    rows = -(-len(chosen) // COLUMNS)
    figure, axes = new_figure(rows, COLUMNS, size=(10, 0.8 + 2.1 * rows))
    for panel, (name, title, index) in zip(axes.flat, chosen, strict=False):
        rhat, ess = diagnostics[name].isel(index).sel(statistic=["rhat", "ess_bulk"]).to_numpy()
        figures = f"\nR-hat {rhat:.3f}, bulk ESS {ess:,.0f}" if np.isfinite([rhat, ess]).all() else ""
        titled(panel, title + figures, 9)
    for spare in axes.flat[len(chosen) :]:
        spare.remove()
    return figure, [
        (panel, draws[name].isel(index)) for panel, (name, _, index) in zip(axes.flat, chosen, strict=False)
    ]

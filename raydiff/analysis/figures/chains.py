"""Trace and rank plots, for the quantities that show best whether the chains have mixed."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy.stats import binom, rankdata

from raydiff.analysis.convergence import JUDGED, diagnose
from raydiff.analysis.draws import thinned
from raydiff.analysis.figures.panels import shared_legend
from raydiff.analysis.figures.style import PALETTE, new_figure, plain
from raydiff.analysis.numbers import number

SHOWN_DRAWS = 4000
MOST_LABELS = len(PALETTE)


def plot_trace(posterior: xr.Dataset, diagnostics: xr.Dataset | None = None) -> Figure:
    figure, panels = _panels(posterior, diagnostics)
    for panel, draws in panels:
        for k, chain in enumerate(draws):
            panel.plot(draws.draw, chain, lw=0.5, alpha=0.75, **_style(k, draws))
        if draws.name == "roughness" and (draws > 0).all():
            panel.set_yscale("log")
        panel.set_xlabel("draw")
        panel.margins(x=0)
    shared_legend(panels[0][0])
    return figure


def plot_ranks(posterior: xr.Dataset, diagnostics: xr.Dataset | None = None) -> Figure:
    """Each chain's share of the pooled ranks, which is flat if the chains agree."""
    figure, panels = _panels(posterior, diagnostics)
    for panel, draws in panels:
        ranks = (rankdata(draws).reshape(draws.shape) - 0.5) / draws.size
        edges, length = np.linspace(0, 1, 11), draws.sizes["draw"]
        low, high = np.array(binom.interval(0.95, length, 0.1)) / (0.1 * length)
        panel.axhspan(low, high, color="0.9", label="95% range of independent draws")
        for k, chain in enumerate(ranks):
            panel.stairs(
                np.histogram(chain, edges, density=True)[0], edges, baseline=None, **_style(k, draws)
            )
        panel.set(xlabel="rank among all draws", ylabel="density", xlim=(0, 1))
        panel.set_ylim(0, max(2, panel.get_ylim()[1]))
    shared_legend(panels[0][0])
    return figure


def _style(k: int, draws: xr.DataArray) -> dict:
    label = f"chain {draws.chain.to_numpy()[k]}" if draws.sizes["chain"] <= MOST_LABELS else None
    return {"color": PALETTE[k % len(PALETTE)], "label": label or "chains"}


def _panels(posterior: xr.Dataset, diagnostics: xr.Dataset | None) -> tuple[Figure, list]:
    """A titled panel for drift and volatility at their slowest and middle states, and for each scale."""
    diagnostics = diagnose(posterior) if diagnostics is None else diagnostics
    draws = thinned(posterior[list(diagnostics.data_vars)], SHOWN_DRAWS).compute()
    states = draws.state.to_numpy()
    chosen: list[tuple[str, str, dict]] = []
    for name in JUDGED:
        ess = diagnostics[name].sel(statistic=["ess_bulk", "ess_tail"]).min("statistic").fillna(0)
        for k, role in ((len(states) // 2, "middle"), (int(ess.argmin("state")), "slowest")):
            place = number(states[k], np.ptp(states) / 50)
            chosen.append((name, f"{name} at {place} ({role})", {"state": k}))
    if "roughness" in draws:
        penalties = enumerate(draws.penalty.to_numpy())
        chosen += [("roughness", f"roughness: {penalty}", {"penalty": k}) for k, penalty in penalties]
    if "noise" in draws:
        chosen.append(("noise", "noise", {}))

    rows = -(-len(chosen) // 2)
    figure, axes = new_figure(rows, 2, size=(10, 0.5 + 2 * rows))
    for panel, (name, title, index) in zip(axes.flat, chosen, strict=False):
        rhat, ess = diagnostics[name].isel(index).sel(statistic=["rhat", "ess_bulk"]).to_numpy()
        figures = f":  R-hat {rhat:.3f}, bulk ESS {ess:,.0f}" if np.isfinite([rhat, ess]).all() else ""
        panel.set_title(plain(title + figures), loc="left", fontsize=9)
    for spare in axes.flat[len(chosen) :]:
        spare.remove()
    return figure, [
        (panel, draws[name].isel(index)) for panel, (name, _, index) in zip(axes.flat, chosen, strict=False)
    ]

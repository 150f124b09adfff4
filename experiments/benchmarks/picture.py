"""One case of the accuracy benchmark: the truth, raydiff's posterior, and each peer at its best setting."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

import raydiff
from experiments.benchmarks import peers
from experiments.benchmarks.cases import FUNCTIONS, Case
from raydiff.analysis.plots import style

TITLES = {"drift": "Drift b(v)", "volatility": "Volatility σ(v)"}
LABELS = {"SFI-linear": "SFI, linear", "SFI-parametric": "SFI, parametric", "kramersmoyal": "kramersmoyal"}


def draw(case: Case, seed: int, run: raydiff.Run, among: Sequence[str], cache: Path, path: Path) -> None:
    sample = case.sample(seed)
    states = sample.states
    figure, panels = style.new_figure(1, 2, size=(10, 4.2))
    for panel, name in zip(panels, FUNCTIONS, strict=True):
        draws = getattr(run, name)(states)
        lower, upper = draws.quantile([0.025, 0.975], ("chain", "draw"))
        band = panel.fill_between(states, lower, upper, color=style.POSTERIOR, alpha=style.BAND_ALPHA, lw=0)
        (mean,) = panel.plot(states, draws.mean(("chain", "draw")), color=style.POSTERIOR, lw=2.2, zorder=3)
        (truth,) = panel.plot(states, sample.truth[name], "k--", lw=1.4, zorder=4)
        legend = {"truth": truth, "raydiff, with its 95% band": (band, mean)}
        for (prefix, label), colour in zip(LABELS.items(), style.PALETTE[1:], strict=False):
            tried = [peers.estimates(case, seed, peer, cache) for peer in among if peer.startswith(prefix)]
            if curves := [curve for each in tried for curve in each[name].values()]:
                closest = curves[np.nanargmin([sample.error(name, curve) for curve in curves])]
                (legend[label],) = panel.plot(states, closest, color=colour, lw=1.4)
        panel.set_title(TITLES[name], loc="left", fontsize=11)
        panel.set_xlabel("v")
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=5, frameon=False)
    figure.suptitle(
        f"{len(sample.series):,} values, {case.gap / case.diffusion.relaxation:.2g} relaxation time apart. "
        "Each peer has the setting that comes closest to the truth.",
        fontsize=11,
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    style.save(figure, path)

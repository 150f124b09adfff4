"""The heat map of a sweep's held-out scores, and the likelihood across a run's draws."""

import itertools
import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from raydiff.analysis.plots.style import POSTERIOR, TRUTH, new_figure, plain
from raydiff.analysis.summaries.ranking import rank

COLOURS = "Blues_r"
MOST_PANELS = 24
MOST_LABELLED = 200
MOST_TICKS = 40
MARKS: dict[str, dict[str, Any]] = {
    "best": {"edgecolor": TRUTH, "lw": 2.8},
    "cannot be told from the best": {"edgecolor": "#E69F00", "lw": 1.6, "ls": "--"},
    "did not converge": {"edgecolor": "#99999980", "lw": 0, "hatch": "///"},
}


def plot_scores(scores: xr.Dataset) -> Figure:
    """Each cell's distance from the best score, with its Monte Carlo error.

    The two longest keys of the grid span a panel, and there is one panel for each setting of the others.
    """
    cells = scores[["score", "score_se", "converged"]]
    cells = cells if cells.score.dims else cells.expand_dims(cell=[""])
    names = {str(dim): [_name(each) for each in cells[dim].to_numpy()] for dim in cells.score.dims}
    table = rank(cells.assign_coords({dim: np.arange(len(each)) for dim, each in names.items()}))
    across, *others = sorted(names, key=lambda dim: -len(names[dim]))
    up, facets = (others[0], others[1:]) if others else (None, [])
    every = list(itertools.product(*(range(len(names[dim])) for dim in facets)))
    # The table is ranked, so where there are too many panels, those with the highest cells stay.
    panels = sorted(list(dict.fromkeys(map(tuple, table[facets].to_numpy())))[:MOST_PANELS])
    columns = len(panels) if len(panels) < 3 else math.ceil(math.sqrt(len(panels)))
    rows = math.ceil(len(panels) / columns)
    width, height = min(0.85 * len(names[across]), 12), min(0.55 * len(names[up]), 9) if up else 0.8
    size = max(2.2 + columns * (width + 0.6), 6.5), max(0.9 + rows * (height + 0.7), 2.8)
    figure, axes = new_figure(rows, columns, size, squeeze=False)

    behind = table["behind"][np.isfinite(table["behind"])]
    # One hopeless cell must not wash out the differences near the top.
    worst = max(float(behind.quantile(0.9)) if len(behind) else 0.0, 1.0)
    colours = ScalarMappable(PowerNorm(0.6, 0, worst, clip=True), COLOURS)
    for panel, place in itertools.zip_longest(axes.flat, panels):
        if place is None:
            panel.set_visible(False)
            continue
        _panel(panel, table[(table[facets].to_numpy() == place).all(axis=1)], across, up, colours)
        _ticks(panel, names, across, up)
        title = "\n".join(f"{dim} = {names[dim][k]}" for dim, k in zip(facets, place, strict=True))
        panel.set_title(plain(title) if len(facets) < 2 else title.replace("$", ""), loc="left", fontsize=9)
    bar = figure.colorbar(colours, ax=axes, label="behind the best", aspect=6 * size[1])
    bar.set_ticks([tick for tick in MaxNLocator(5).tick_values(0, worst) if tick <= worst])
    bar.ax.invert_yaxis()
    best = table.loc[table["best"], "score"]
    title = (
        f"Held-out log-likelihood, less the best ({best.iloc[0]:,.2f})"
        if len(best)
        else "No cell has a score"
    )
    title += f": the best {len(panels)} of {len(every)} panels" if len(panels) < len(every) else ""
    figure.suptitle(title, fontsize=11)
    marks = [Patch(fill=False, label=label, **style) for label, style in MARKS.items()]
    figure.legend(handles=marks, loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def _name(setting: Any) -> str:
    text = f"{setting:g}" if isinstance(setting, float | np.floating) else str(setting)
    return text if len(text) <= 28 else text[:27] + "…"


def _panel(axes: Axes, cells: pd.DataFrame, across: str, up: str | None, colours: ScalarMappable) -> None:
    box = partial(Rectangle, in_layout=False)  # Measuring each of thousands would take seconds.
    for cell in cells.to_dict("records"):
        x, y, scored = cell[across], cell[up] if up else 0, math.isfinite(cell["behind"])
        colour: Any = colours.to_rgba(cell["behind"]) if scored else "white"
        axes.add_artist(box((x - 0.5, y - 0.5), 1, 1, facecolor=colour, edgecolor="white"))
        flags = cell["best"], cell["tied"] and not cell["best"], scored and not cell["converged"]
        for style in itertools.compress(MARKS.values(), flags):
            axes.add_artist(box((x - 0.46, y - 0.45), 0.92, 0.9, fill=False, **style))
        if len(cells) <= MOST_LABELLED:
            text = f"{_short(0.0 - cell['behind'])}\n± {_short(cell['score_se'])}" if scored else "no score"
            ink = "white" if scored and sum(colour[:3]) < 1.7 else "black"
            axes.text(x, y, text, ha="center", va="center", fontsize=8, color=ink)


def _short(number: float) -> str:
    size = abs(number)
    return format(number, ".2f" if size < 10 else ".1f" if size < 1000 else ".2g").replace("-", "−")


def _ticks(axes: Axes, names: dict[str, list[str]], across: str, up: str | None) -> None:
    labels, rows = (
        [plain(each) for each in names[across]],
        [plain(each) for each in names[up]] if up else [""],
    )
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if max(map(len, labels)) > 9 else {}
    every_x, every_y = (math.ceil(len(each) / MOST_TICKS) for each in (labels, rows))
    axes.set_xticks(range(0, len(labels), every_x), labels[::every_x], **slant)
    axes.set_yticks(range(0, len(rows), every_y), rows[::every_y])
    axes.set(xlabel=plain(across), xlim=(-0.5, len(labels) - 0.5))
    axes.set(ylabel=plain(up or ""), ylim=(-0.5, len(rows) - 0.5))
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)


def plot_likelihood(found: xr.Dataset) -> Figure:
    """The draws' log-likelihoods in rising order, each with two Monte Carlo errors either side."""
    figure, axes = new_figure(size=(7, 3.6))
    values, errors = (np.ravel(found[name]) for name in ("log_likelihood", "log_likelihood_se"))
    order, shares = np.argsort(values), (np.arange(len(values)) + 0.5) / len(values)
    axes.errorbar(values[order], shares, xerr=2 * errors[order], fmt="o", color=POSTERIOR, ms=3, lw=0.8)
    axes.set(xlabel="log-likelihood, ± 2 Monte Carlo errors", ylabel="share of draws below", ylim=(0, 1))
    axes.ticklabel_format(axis="x", useOffset=False)
    return figure

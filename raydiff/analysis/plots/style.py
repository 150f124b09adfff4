"""What all figures share: colours, labels, and a canvas that needs no pyplot and no display."""

import io
import textwrap
import warnings
from pathlib import Path
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from raydiff.data import units
from raydiff.data.series import Series

# Okabe and Ito's palette, which colour-blind readers can tell apart.
POSTERIOR = "#0072B2"
TRUTH = "#D55E00"
DATA = "#555555"
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000", "#999999")
BAND_ALPHA = 0.2
LABEL_WIDTH = 34  # the characters that fit along a panel's height
# Names from a file must never reach LaTeX, whatever the user's own settings. Journals ask for real fonts.
SETTINGS: Any = {"text.usetex": False, "text.parse_math": True, "pdf.fonttype": 42}


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        save(self, buffer, format="png")
        return buffer.getvalue()


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, as `pyplot.subplots` returns them. `size` is in inches."""
    size = size or (2.4 + 4.0 * columns, 0.8 + 3.0 * rows)
    figure = NotebookFigure(figsize=size, dpi=140)
    FigureCanvasAgg(figure)
    figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.07)
    with matplotlib.rc_context(SETTINGS):
        axes = figure.subplots(rows, columns, **options)
    for panel in np.ravel(axes):
        restyle(panel)
    return figure, axes


def restyle(panel: Axes) -> None:
    panel.spines[["top", "right"]].set_visible(False)
    panel.tick_params(labelsize=9)
    panel.ticklabel_format(scilimits=(-4, 6))
    for axis in (panel.xaxis, panel.yaxis):
        axis.get_offset_text().set_fontsize(9)


def save(figure: Figure, target: str | Path | IO[bytes], **options: Any) -> None:
    with warnings.catch_warnings(), matplotlib.rc_context(SETTINGS):
        # A column may be named in a script that the default font lacks; that is no fault of the fit.
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        figure.savefig(target, **options)


def plain(text: str) -> str:
    """Text that Matplotlib will not take for mathematics."""
    return units.clean(text, 200).replace("$", r"\$")


def with_unit(name: str, unit: str) -> str:
    """Square brackets, since names such as σ(v) have round ones of their own. A long unit goes below."""
    label = f"{name}  [{plain(unit)}]"
    if len(label) <= LABEL_WIDTH:
        return label
    joined = f"[{plain(unit)}]".replace("/ ", "/\N{NO-BREAK SPACE}")
    return "\n".join([name, *textwrap.wrap(joined, LABEL_WIDTH, break_long_words=False)])


def value_label(series: Series) -> str:
    name = plain(units.clean(series.name))
    return with_unit(name, units.value_unit(series)) if series.value_unit else name


def duration_label(name: str, series: Series) -> str:
    return with_unit(name, units.duration("", series)) if series.time_unit else name


def time_label(series: Series) -> str:
    name, _, unit = units.time_name(series).partition(" (")
    return with_unit(name, unit.removesuffix(")")) if unit else name

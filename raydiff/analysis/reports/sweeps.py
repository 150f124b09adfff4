"""The report of a sweep: the verdict, the ranking, and then the fit that it chose."""

import json
import shlex
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import xarray as xr
from matplotlib.figure import Figure

from raydiff import __version__
from raydiff.analysis.fitted import Fitted
from raydiff.analysis.reports import brief, html
from raydiff.analysis.reports.runs import sections
from raydiff.analysis.summaries import wording


class Chosen(NamedTuple):
    """The run that a sweep's page shows."""

    title: str
    stored: Fitted
    summary: wording.Summary


class Outcome(NamedTuple):
    """`cells` is the sweep's Dataset of scores, and `failures` maps a cell's name to its error."""

    name: str
    settings: Mapping[str, Any]
    cells: xr.Dataset
    verdict: list[str]
    table: wording.Table
    failures: Mapping[str, str]
    heat_maps: list[Figure]
    chosen: Chosen | None


def sweep_page(outcome: Outcome) -> str:
    others = list(outcome.verdict)
    first = others.pop(1 if outcome.heat_maps else 0)  # the winner, or else how many cells converged
    parts = [html.banner(_tone(outcome), first, others), *_cells(outcome)]
    if outcome.chosen:
        title, stored, summary = outcome.chosen
        findings, body = sections(stored, summary, diagnosis=False)
        parts += [html.heading(title), brief.verdict(summary, findings)]
        more = f"For its residuals and chains, run `raydiff report {shlex.quote(str(stored.path))}`."
        parts += [html.paragraph(f"{wording.extent(summary)} {more}"), *body]
    parts.append(html.heading("The sweep's settings"))
    parts.append(html.folded("As given", json.dumps(outcome.settings, indent=2, ensure_ascii=False)))
    parts.append(html.paragraph(f"Reported by raydiff {__version__}."))
    return html.page(f"raydiff sweep: {outcome.name}", parts)


def _tone(outcome: Outcome) -> str:
    cells = outcome.cells
    if not cells.converged.any():
        return "bad"
    # A high score does not make a model right, so any cell's warning counts.
    sound = cells.converged & (cells.status == "finished") & (cells.warnings == "")
    return "good" if sound.all() else "doubtful"


def _cells(outcome: Outcome) -> Iterator[str]:
    yield html.heading("The ranking" if outcome.heat_maps else "The cells")
    if outcome.heat_maps:
        yield html.paragraph(
            "Each cell was fitted to the start of the series. Its score is the logarithm of the likelihood "
            "that its posterior gives to the rest, so higher is better. The errors are those of the "
            "computation alone: another stretch of data could order close cells differently."
        )
    for number, heat_map in enumerate(outcome.heat_maps):
        if len(outcome.heat_maps) > 1:
            yield html.paragraph(f"Test set {number}:")
        yield html.image(heat_map, "The cells' held-out scores")
    yield html.table(outcome.table)
    if outcome.failures:
        yield html.heading("Cells that failed")
        yield html.items(f"{name}: {message}" for name, message in outcome.failures.items())

"""A summary in plain words and small tables, the same for the terminal, the notebook and the report."""

import re
import textwrap
from typing import Any, NamedTuple

import numpy as np

from raydiff.analysis.diagnostics.misfits import MISFITS
from raydiff.analysis.summaries.bands import ENDS
from raydiff.analysis.summaries.choice import choice_sentences
from raydiff.analysis.summaries.headlines import sentences
from raydiff.analysis.summaries.numbers import counted, estimate, number, rhat
from raydiff.analysis.summaries.pace import when
from raydiff.data.units import clean

Summary = dict[str, Any]


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def verdict(summary: Summary) -> tuple[str, str]:
    """How far the run can be trusted: `good`, `doubtful` or `bad`, and a sentence or two."""
    others = [warning for warning in summary["warnings"] if warning["code"] != "not-converged"]
    if not any(summary["draws_done"]):
        return "bad", "This run holds no draws yet."
    if not summary["converged"]:
        return "bad", "The chains have not converged, so do not rely on these results yet."
    if any(warning["code"] in MISFITS for warning in others):
        return "doubtful", "The chains have converged, but the data depart from the fitted diffusion."
    if others:
        return (
            "doubtful",
            f"The chains have converged, but mind the warning{'s' * (len(others) > 1)} below.",
        )
    if not summary["checked"]:
        return "doubtful", "The chains have converged. Whether a diffusion suits the data is not yet checked."
    return "good", "The chains have converged, and the checks found nothing against a diffusion."


def extent(summary: Summary) -> str:
    """What was fitted, and with how many draws."""
    data = f"{clean(summary['name'])}: {counted(summary['observations'], 'observation')}"
    if summary["trajectories"] > 1:
        data += f" in {summary['trajectories']:,} trajectories"
    done = summary["draws_done"]
    draws = counted(max(done), "draw") if min(done) == max(done) else f"{min(done):,} to {max(done):,} draws"
    text = f"{data}; {counted(len(done), 'chain')} of {draws}" + (
        "" if summary["finished"] else " (unfinished)"
    )
    if None not in (summary["max_rhat"], summary["min_ess"]):
        text += f"; R-hat ≤ {rhat(summary['max_rhat'])}, ESS ≥ {int(summary['min_ess']):,}"
    return text + "."


def curve_table(summary: Summary) -> Table:
    """Drift and volatility at five states across the bulk of the data, as medians with 95% intervals."""
    states, unit = summary["state"], summary["units"]
    value = clean(summary["name"], 30) + (f" ({clean(unit['value'], 30)})" if unit["value"] else "")
    picks = np.unique(np.round(np.linspace(1 / 12, 11 / 12, 5) * (len(states) - 1)).astype(int))
    gaps = np.diff(np.unique([states[k] for k in picks]))
    rows = [
        [number(states[k], gaps.min() / 4 if gaps.size else 0)]
        + [estimate(summary["estimates"][name][end][k] for end in ENDS) for name in ("drift", "volatility")]
        for k in (picks if summary["estimates"] else ())
    ]
    return Table([value, f"drift ({unit['drift']})", f"volatility ({unit['volatility']})"], rows)


def remarks(summary: Summary) -> list[str]:
    """What goes under `curve_table`."""
    if not summary["estimates"]:
        return []
    lines = ["Posterior medians, with 95% intervals."]
    for name, about in summary["parameters"].items():
        amount = estimate(summary["estimates"][name][end] for end in ENDS)
        lines.append(f"{clean(about['title'])}: {amount} {clean(about['unit'] or '')}".rstrip() + ".")
    if bursts := summary["bursts"][:3]:
        lines.append(
            "The largest bursts: " + "; ".join(f"{when(b)} ({b['step']:+.3g})" for b in bursts) + "."
        )
    return lines + sentences(summary) + [remark["message"] for remark in summary["remarks"]]


def as_text(summary: Summary, width: int | None = None) -> str:
    """The whole short summary, for a terminal. Sentences are wrapped if its `width` is given."""
    header, rows = curve_table(summary)
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    table = ["  " + "   ".join(map(str.rjust, row, widths)) for row in ([header, *rows] if rows else [])]
    warnings = [f"Warning ({each['code']}): {clean(each['message'], 2000)}" for each in summary["warnings"]]
    closing = [_wrapped(line, width) for line in (verdict(summary)[1], *warnings)]
    choice = [_wrapped(clean(line, 2000), width) for line in choice_sentences(summary)]
    blocks = [[_wrapped(extent(summary), width)], table, remarks(summary), choice, closing]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _wrapped(line: str, width: int | None) -> str:
    """A quoted command stays on one line, so that it can be copied."""
    if width is None:
        return line
    glued = re.sub(r"`[^`]*`", lambda command: command[0].replace(" ", "\0"), line)
    options: dict[str, Any] = {
        "subsequent_indent": "  ",
        "break_long_words": False,
        "break_on_hyphens": False,
    }
    return textwrap.fill(glued, width, **options).replace("\0", " ")

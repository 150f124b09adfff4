"""A sweep's results in plain words and one table, for the terminal, the notebook and the report."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from raydiff.analysis.summaries.numbers import counted
from raydiff.analysis.summaries.wording import Table
from raydiff.data.wording import listing, printable
from raydiff.paths import Location

MOST_FAILURES = 10


def describe(labels: Mapping[str, Any]) -> str:
    """A cell, as its place in the grid."""
    return ", ".join(f"{key} = {label_text(label)}" for key, label in labels.items()) or "the only cell"


def label_text(label: Any) -> str:
    if isinstance(label, float):
        return f"{label:.6g}"
    text = str(label).lower() if isinstance(label, bool) else printable(str(label))
    return text if len(text) <= 60 else f"{text[:29]}…{text[-30:]}"


def ranking_table(ranked: pd.DataFrame, keys: list[str]) -> Table:
    rows = [
        [
            *(label_text(row[key]) for key in keys),
            *(_fixed(row[name], 2) for name in ("score", "score_se", "behind")),
            row["run"],
            row["verdict"] if row["status"] == "finished" else row["status"],
        ]
        for row in ranked.to_dict("records")
    ]
    return Table([*keys, "score", "±", "behind", "run", "verdict"], rows)


def cell_table(cells: pd.DataFrame, keys: list[str]) -> Table:
    rows = [
        [
            *(label_text(row[key]) for key in keys),
            f"{row['draws']:,}" if row["draws"] else "–",
            _fixed(row["max_rhat"], 3),
            _fixed(row["min_ess"], 0),
            row["run"],
            _state(row),
        ]
        for row in cells.to_dict("records")
    ]
    return Table([*keys, "draws", "R-hat", "ESS", "run", "verdict"], rows)


def extent(cells: pd.DataFrame) -> str:
    counts = cells["status"].value_counts()
    parts = [
        f"{counts[status]:,} {status}" for status in ("finished", "failed", "unfinished") if status in counts
    ]
    return f"{counted(len(cells), 'cell')}: {', '.join(parts)}."


def choice(ranked: pd.DataFrame, grid: dict[str, list[Any]]) -> list[str]:
    """Which cell won, and how firmly."""
    winners = ranked[ranked["best"]].to_dict("records")
    if not winners:
        return ["No cell has a score."]
    if ranked.loc[ranked["test_set"] >= 0, "test_set"].nunique() > 1:
        return ["The cells hold out different data, so each is ranked only among those with the same data."]
    (best,) = winners
    so_far = " so far" if (ranked["status"] == "unfinished").any() else ""
    lines = [
        f"The best{so_far} is {describe({key: best[key] for key in grid})} ({best['run']}), with a held-out "
        f"log-likelihood of {best['score']:.2f} ± {best['score_se']:.2f}."
    ]
    others = ranked[~ranked["best"] & ranked["score"].notna()]
    if tied := list(others.loc[others["tied"], "run"]):
        lines.append(
            f"{counted(len(tied), 'other cell')} cannot be told from it within Monte Carlo error: "
            f"{listing(tied)}."
        )
    if len(higher := others[others["behind"] < 0]):
        lines.append(
            f"The best may change with more draws, since {counted(len(higher), 'cell')} scored higher, by up "
            f"to {-higher['behind'].min():.2f}, but did not converge: {listing(higher['run'])}."
        )
    rivals = ranked[ranked["tied"]]
    for key, labels in grid.items():
        ordered = key.startswith("model.") and len(labels) > 2 and not isinstance(labels[0], str)
        at_edge = ordered and best[key] in (min(labels), max(labels)) and best[key] != 0
        if at_edge and (rivals[key] == best[key]).all():
            lines.append(f"The best {key} is at the edge of the grid. Add values beyond it, and run again.")
    return lines


def cautions(cells: pd.DataFrame, keys: list[str]) -> list[str]:
    """The cells that did not converge, drew warnings, failed or are still to come."""
    lines, finished = [], cells[cells["status"] == "finished"]
    if doubtful := list(finished.loc[~finished["converged"], "run"]):
        lines.append(
            f"{counted(len(doubtful), 'cell')} did not converge: {listing(doubtful)}. Raise draws in [fit] "
            "and run the sweep again, which extends them."
        )
    codes = Counter(code for found in finished["warnings"] for code in found.split(",") if code)
    if warned := [f"{code} in {counted(n, 'cell')}" for code, n in codes.items() if code != "not-converged"]:
        lines.append(f"Warnings: {', '.join(warned)}. `raydiff summary` on a cell's run explains them.")
    failed = cells[cells["status"] == "failed"].to_dict("records")
    for row in failed[:MOST_FAILURES]:
        place = describe({key: row[key] for key in keys})
        lines.append(f"{row['run']} ({place}) failed: {printable(row['error'])}")
    if len(failed) > MOST_FAILURES:
        lines.append(f"{len(failed) - MOST_FAILURES:,} more failed. The reasons are `error` in scores.zarr.")
    unfinished = cells[cells["status"] == "unfinished"]
    for reason, lost in unfinished[unfinished["error"] != ""].groupby("error"):
        lines.append(f"{listing(lost['run'])}: {reason} If this folder is a copy, copy it again.")
    if len(unfinished):
        lines.append("The sweep is unfinished: wait for it, or if it has stopped, run it again.")
    return lines


def refit(run: Location, outcome: Mapping[str, Any]) -> str:
    """How the fit of the best settings to all the data stands."""
    if outcome.get("status") == "finished":
        doubt = "" if outcome["converged"] else " It did not converge."
        return f"The best settings fitted to all the data are in {run}.{doubt}"
    again = "" if outcome.get("status") == "failed" else "Run the sweep again with --refit."
    reason = " ".join(filter(None, [outcome.get("error"), again]))
    return f"The fit of the best settings to all the data, {run}, is unfinished. {reason}"


def as_text(table: Table, sentences: list[str]) -> str:
    widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
    lines = ["  ".join([*map(str.rjust, row[:-1], widths), row[-1]]) for row in (table.header, *table.rows)]
    return "\n".join([*lines, "", *sentences])


def _state(row: Mapping[Any, Any]) -> str:
    if row["status"] != "finished":
        return row["status"]
    return "converged" if row["converged"] else "did not converge"


def _fixed(value: float, decimals: int) -> str:
    return "–" if math.isnan(value) else f"{value:,.{decimals}f}"

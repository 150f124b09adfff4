"""Rows that share a time."""

from dataclasses import replace

import numpy as np

from raydiff.data.options import Options
from raydiff.data.rows import Rows
from raydiff.data.wording import count
from raydiff.errors import InputError, Notice


def merge_bins(rows: Rows, notices: list[Notice]) -> Rows:
    """Means listed at both edges of their bins, for drawing as stairs, become one value at the middle.

    Averaging the rows that share an edge would smooth the series and shrink its volatility.
    """
    for first in (0, 1):
        stop = first + (len(rows) - first) // 2 * 2
        tops, bottoms = rows.take(slice(first, stop, 2)), rows.take(slice(first + 1, stop, 2))
        if len(tops) < 3 or not np.array_equal(tops.values, bottoms.values, equal_nan=True):
            continue
        touching = np.mean(bottoms.times[:-1] == tops.times[1:])
        if touching > 0.5 and (tops.times != bottoms.times).all() and (tops.groups == bottoms.groups).all():
            lone = len(rows) - 2 * len(tops)
            unpaired = f", leaving out {count(lone, 'unpaired row')}" if lone else ""
            message = (
                f"Each value is listed twice, at both edges of its bin. The {len(tops):,} means are placed "
                f"at the middles of their bins{unpaired}."
            )
            notices.append(Notice("bins", message))
            times = tops.times.astype("M8[us]") if rows.dated else tops.times
            return replace(tops, times=times + (bottoms.times - times) / 2)
    return rows


def settle_repeats(rows: Rows, options: Options, hint: str, notices: list[Notice]) -> Rows:
    """The rows are sorted by group and time."""
    repeats = (rows.times[1:] == rows.times[:-1]) & (rows.groups[1:] == rows.groups[:-1])
    if not repeats.any():
        return rows
    amount = count(repeats.sum(), "row")
    if options.duplicates is None and (options.noise or rows.errors is not None):
        notices.append(
            Notice("repeated-times", f"Kept {amount} with a repeated time, as repeated measurements.")
        )
        return rows
    starts = np.flatnonzero(np.r_[True, ~repeats])
    sizes = np.diff(np.r_[starts, len(rows)])
    if options.duplicates is None:
        for row in np.flatnonzero(repeats & (rows.values[1:] != rows.values[:-1]))[:1]:
            others = f", and {amount} in all repeat a time" if repeats.sum() > 1 else ""
            raise InputError(
                f"{rows.places(row, row + 1)}: both have the time {rows.time_text(row)}{others}. Average "
                "such rows with --duplicates mean, or treat them as repeated measurements with --noise. "
                + (hint or "If they belong to different trajectories, name the column of labels with --id.")
            )
        notices.append(Notice("duplicates", f"Left out {amount} with the same time and value as another."))
        return rows.take(starts)
    notices.append(
        Notice("duplicates", f"Took the {options.duplicates} value at each repeated time, losing {amount}.")
    )
    if options.duplicates != "mean":
        return rows.take(starts if options.duplicates == "first" else starts + sizes - 1)
    errors = None if rows.errors is None else np.hypot.reduceat(rows.errors, starts) / sizes
    means = np.add.reduceat(rows.values / np.repeat(sizes, sizes), starts)
    return replace(rows.take(starts), values=means, errors=errors)

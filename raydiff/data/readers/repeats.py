"""Rows that share a time."""

from dataclasses import replace

import numpy as np

from raydiff.data.options import Options
from raydiff.data.readers.rows import Rows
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
    rounding = _rounding(rows, options)
    if rounding and not (repeats.any() and options.duplicates is None and not _is_noisy(rows, options)):
        notices.append(Notice("rounded-times", rounding))
    if not repeats.any():
        return rows
    amount = count(repeats.sum(), "row")
    if options.duplicates is None and _is_noisy(rows, options):
        notices.append(
            Notice("repeated-times", f"Kept {amount} with a repeated time, as repeated measurements.")
        )
        return rows
    starts = np.flatnonzero(np.r_[True, ~repeats])
    sizes = np.diff(np.r_[starts, len(rows)])
    if options.duplicates is None:
        # A simulation that goes on in a new table prints its last step again, at times with other values.
        restarts = repeats & np.isin(rows.places.numbers[1:], rows.places.restarts)
        for row in np.flatnonzero(repeats & ~restarts & (rows.values[1:] != rows.values[:-1]))[:1]:
            others = f", and {amount} in all repeat a time" if repeats.sum() > 1 else ""
            remedy = (
                "Average such rows with --duplicates mean, or treat them as repeated measurements with "
                "--noise. "
                + (hint or "If they belong to different trajectories, name the column of labels with --id.")
            )
            raise InputError(
                f"{rows.places(row, row + 1)}: both have the time {rows.time_text(row)}{others}. "
                + (f"{rounding} Otherwise: {remedy}" if rounding else remedy)
            )
        what = (
            "that repeat the time at which a table ended"
            if restarts.any()
            else "with the same time and value as another"
        )
        notices.append(Notice("duplicates", f"Left out {amount} {what}."))
        return rows.take(starts)
    notices.append(
        Notice("duplicates", f"Took the {options.duplicates} value at each repeated time, losing {amount}.")
    )
    if options.duplicates != "mean":
        return rows.take(starts if options.duplicates == "first" else starts + sizes - 1)
    errors = None if rows.errors is None else np.hypot.reduceat(rows.errors, starts) / sizes
    means = np.add.reduceat(rows.values / np.repeat(sizes, sizes), starts)
    return replace(rows.take(starts), values=means, errors=errors)


def _is_noisy(rows: Rows, options: Options) -> bool:
    return options.noise or rows.errors is not None


def _rounding(rows: Rows, options: Options) -> str:
    """Says so if the times are even ones, printed with so few digits that their steps are far from even."""
    if options.dt or len(rows) < 10 or rows.groups[0] != rows.groups[-1]:
        return ""
    times = (rows.times - rows.times[0]) / np.timedelta64(1, "s") if rows.dated else rows.times
    steps, position = np.abs(np.diff(times)), np.arange(len(times)) - (len(times) - 1) / 2
    step, digit = float(position @ (times - times.mean()) / (position @ position)), np.ptp(steps)
    # Rounded steps differ by one of the last digit, and no time lies much over half of one from its place.
    if not digit > 0.2 * abs(step) or np.abs(times - times.mean() - step * position).max() > 0.7 * digit:
        return ""
    jittered = len(np.unique(np.round(steps / digit, 3))) > 12
    gapped = steps.min() > 0 and (len(steps) < 20 or np.mean(steps > steps.min() + digit / 2) < 0.1)
    if jittered or gapped or (rows.dated and digit > 60):
        return ""
    unit = " --time-unit second" if rows.dated else ""
    return (
        "The times seem to be even ones, printed with too few digits. If so, leave out --time and give the "
        f"true step, which is about --dt {abs(step):.4g}{unit}."
    )

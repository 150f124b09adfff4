"""From Rows to a Series: complete observations, in forward time and in one unit."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from raydiff.data.options import Options
from raydiff.data.readers.extracting import Meaning
from raydiff.data.readers.repeats import merge_bins, settle_repeats
from raydiff.data.readers.rows import Rows
from raydiff.data.readers.trading import note_weekdays, trading_times
from raydiff.data.readers.windows import keep_window
from raydiff.data.series import Series
from raydiff.data.slicing import thin
from raydiff.data.time_units import SECONDS, standard_unit
from raydiff.data.wording import count, date_text, quote
from raydiff.errors import InputError, Notice

# Squares of steps must not overflow.
_LARGEST = 1e150


def assemble(rows: Rows, meaning: Meaning, options: Options, notices: list[Notice]) -> Series:
    age = meaning.age if options.age is None else options.age
    if age and rows.dated:
        raise InputError(f"{rows.places.source}: the times are dates, not ages. Leave out --age.")
    rows = _complete(merge_bins(rows, notices), notices)
    rows = keep_window(rows, options, meaning.time_unit, age, notices)
    rows = _check_errors(rows, options, notices)
    _check_magnitudes(rows)
    if age:
        message = "The times are ages, so time is minus the age and the oldest value comes first."
        notices.append(Notice("age", message + (" --no-age undoes this." if options.age is None else "")))
    rows = settle_repeats(_in_order(rows, age, notices), options, meaning.hint, notices)
    times, unit, origin = _time_axis(rows, meaning.time_unit, options, notices)
    trajectory, labels = None, ()
    if meaning.labels:
        kept, trajectory = np.unique(rows.groups, return_inverse=True)
        labels = tuple(meaning.labels[group] for group in kept)  # type: ignore[assignment]
    series = Series(
        0.0 - times if age else np.array(times),
        np.ascontiguousarray(rows.values),
        trajectory,
        None if rows.errors is None else np.ascontiguousarray(rows.errors),
        labels,
        meaning.name,
        meaning.value_unit,
        unit,
        origin,
        tuple(notices),
        rows.local_times.astype("M8[us]") if options.trading_days else None,
        meaning.period,
    )
    return thin(series, options.every)


def _complete(rows: Rows, notices: list[Notice]) -> Rows:
    valued = np.isfinite(rows.values)
    kept = valued
    for lacking, what in ((~np.isfinite(rows.times), "time"), (rows.groups < 0, "trajectory")):
        if (lost := np.flatnonzero(kept & lacking)).size:
            first = f"{rows.places.word} {rows.places.numbers[lost[0]]}"
            notices.append(
                Notice("missing", f"Left out {count(len(lost), 'value')} with no {what}, from {first}.")
            )
        kept = kept & ~lacking
    if not kept.any():
        lack = "no row has both a time and a value" if valued.any() else "every value is missing"
        raise InputError(f"{rows.places.source}: {lack}. Check the columns given to --time and --value.")
    return rows.take(kept)


def _check_errors(rows: Rows, options: Options, notices: list[Notice]) -> Rows:
    if rows.errors is None:
        return rows
    absent = np.isnan(rows.errors)
    if absent.any() and "error" in options.missing and not absent.all():
        notices.append(Notice("missing", f"Left out {count(absent.sum(), 'value')} with no stated error."))
        return _check_errors(rows.take(~absent), options, notices)
    for row in np.flatnonzero(absent)[:1]:
        raise InputError(
            f"{rows.places(row)}: the value {rows.values[row]:g} has a missing error "
            f"({count(absent.sum(), 'row')} in all). Fill it in, leave such rows out with --missing error, "
            "or learn the error with --noise alone."
        )
    for row in np.flatnonzero(rows.errors < 0)[:1]:
        raise InputError(
            f"{rows.places(row)}: the error {rows.errors[row]:g} is negative, but an error is a standard "
            "deviation. Correct it, or check what --error names."
        )
    if not rows.errors.any():
        notices.append(Notice("zero-errors", "Every stated error is zero, so none is used."))
        return replace(rows, errors=None)
    for row in np.flatnonzero((rows.errors == 0) & (not options.noise))[:1]:
        raise InputError(
            f"{rows.places(row)}: the error is zero, while other rows have one. Give it a positive error, "
            "or add a learned error to every row with --noise."
        )
    return rows


def _check_magnitudes(rows: Rows) -> None:
    for numbers in (rows.values, rows.errors, None if rows.dated else rows.times):
        if numbers is not None and abs(numbers[row := np.abs(numbers).argmax()]) > _LARGEST:
            raise InputError(
                f"{rows.places(row)}: {numbers[row]:g} is too large to compute with. Change its unit, or if "
                f"it marks a missing value, give --missing {float(numbers[row])!r}."
            )


def _in_order(rows: Rows, age: bool, notices: list[Notice]) -> Rows:
    times = rows.times.view(np.int64) if rows.dated else -rows.times if age else rows.times
    if (np.diff(rows.groups) < 0).any():
        order = np.argsort(rows.groups, kind="stable")
        rows, times = rows.take(order), times[order]
    steps = np.diff(times)[np.diff(rows.groups) == 0]
    if not (steps < 0).any():
        return rows
    if (steps > 0).any():
        first = np.flatnonzero(
            (np.diff(times) * np.sign(np.median(steps) or 1) < 0) & (np.diff(rows.groups) == 0)
        )[0]
        where = f"{rows.places.word} {rows.places.numbers[first + 1]}"
        message = f"The rows are out of order, first at {where}, and were sorted by time."
        if min((steps < 0).sum(), (steps > 0).sum()) < len(steps) / 10:
            message += " That is wrong if a time is mistyped there, or if the clock starts again (see --id)."
        notices.append(Notice("sorted", message))
    elif not age:
        notices.append(
            Notice(
                "reversed",
                "The newest row comes first, so the order was reversed. If the times are ages, give --age.",
            )
        )
    return rows.take(np.lexsort((times, rows.groups)))


def _time_axis(
    rows: Rows, stated: str | None, options: Options, notices: list[Notice]
) -> tuple[NDArray[np.float64], str | None, str | None]:
    """The times as numbers, their unit, and the date of time 0."""
    wanted = options.time_unit
    if options.trading_days:
        return *trading_times(rows, wanted, notices), date_text(rows.local_times.min())
    note_weekdays(rows, notices)
    unit = standard_unit(wanted) if wanted else None
    if rows.dated:
        if wanted and unit is None:
            raise InputError(f"--time-unit is {quote(wanted)}. For dates, give one of {', '.join(SECONDS)}.")
        unit, origin = unit or "day", rows.times.min()
        hint = "" if wanted else " --time-unit chooses another unit."
        notices.append(
            Notice("time-unit", f"Time is counted from {date_text(origin)}, in units of one {unit}.{hint}")
        )
        return (rows.times - origin) / np.timedelta64(1, "s") / SECONDS[unit], unit, date_text(origin)
    if unit and stated in SECONDS and unit != stated:
        notices.append(Notice("time-unit", f"The unit of time is converted from {stated} to {unit}."))
        return rows.times * SECONDS[stated] / SECONDS[unit], unit, None
    return rows.times, unit or wanted or stated, None

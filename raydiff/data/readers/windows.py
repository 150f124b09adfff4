"""--from and --to."""

from typing import Any, NamedTuple

import numpy as np

from raydiff.data.options import Options
from raydiff.data.readers.cells.coded import WEEKS, compact_dates
from raydiff.data.readers.cells.dates import parse_dates
from raydiff.data.readers.cells.spellings import parse_stamp
from raydiff.data.readers.rows import Rows
from raydiff.data.readers.table import TEXT
from raydiff.data.wording import Places, count, quote
from raydiff.errors import InputError, Notice

_INSTANT = np.timedelta64(1, "us")
_UNITS_BY_DIGITS = {4: "Y", 6: "M", 8: "D", 10: "h", 12: "us", 14: "us"}


class _Period(NamedTuple):
    """From its `first` instant until the one `following` it. A bound with no zone is in local time."""

    first: np.datetime64
    following: np.datetime64
    in_utc: bool = False


def keep_window(rows: Rows, options: Options, unit: str | None, age: bool, notices: list[Notice]) -> Rows:
    """Both ends are kept. They are written as the source writes its times."""
    if options.from_ is None and options.to is None:
        return rows
    if rows.dated:
        kept = np.ones(len(rows), dtype=bool)
        if options.from_ is not None:
            times, first, _ = _period(rows, options.from_, "--from", options.dayfirst)
            kept &= times >= first
        if options.to is not None:
            times, _, last = _period(rows, options.to, "--to", options.dayfirst)
            kept &= times <= last
    else:
        low, high = _number(options.from_, "--from", unit, -np.inf), _number(options.to, "--to", unit, np.inf)
        given = [bound for bound in (low, high) if np.isfinite(bound)]
        if age and given and max(given) <= 0 and min(given) < min(rows.times.min(), 0):  # times, not ages
            low, high = -high, -low
        elif age:
            low, high = sorted((low, high))
        # Times made as multiples of dt may miss a bound by a rounding error.
        kept = (rows.times >= low - abs(low) * 1e-15) & (rows.times <= high + abs(high) * 1e-15)
    word = "ages" if age else "times"
    if not kept.any():
        raise InputError(
            f"{rows.places.source}: no observation lies between --from and --to. Its {word} run from "
            f"{_span(rows)}."
        )
    window = rows.take(kept)
    notices.append(
        Notice(
            "window",
            f"Kept {len(window):,} of {count(len(rows), 'value')}, with {word} from {_span(window)}.",
        )
    )
    return window


def _span(rows: Rows) -> str:
    return f"{rows.time_text(rows.times.argmin())} to {rows.time_text(rows.times.argmax())}"


def _period(rows: Rows, bound: Any, option: str, dayfirst: bool | None) -> tuple[np.ndarray, Any, Any]:
    """The times to compare, and the first and last instants of the period or moment that a bound names."""
    text = str(bound).strip()
    if rows.code == WEEKS and len(text) == 6 and text.isdecimal():
        text = f"{text[:4]}-W{text[4:]}"
    period = _named_period(text, option, dayfirst)
    if period is None:
        raise InputError(
            f"{option} is {quote(bound)}, but the times are dates. Give a date, such as {rows.time_text(0)}."
        )
    times = rows.times if period.in_utc else rows.local_times
    return times.astype("M8[us]"), period.first, period.following - _INSTANT


def _named_period(text: str, option: str, dayfirst: bool | None) -> _Period | None:
    if text.isdecimal():
        unit = _UNITS_BY_DIGITS.get(len(text))
        found = compact_dates(np.array([float(text)])) if len(text) > 4 else np.array([int(text) - 1970])
        if unit is None or found is None:
            return None
        first = found.astype(f"M8[{unit}]")[0]
        return _Period(first.astype("M8[us]"), (first + np.ones((), f"m8[{unit}]")).astype("M8[us]"))
    stamp = parse_stamp(text)
    if stamp is None or stamp.day is None:
        return None
    try:
        dates = parse_dates(np.array([text], dtype=TEXT), Places(option, "", np.zeros(1, int)), dayfirst)
    except InputError as error:
        raise InputError(f"{option}: {str(error).partition(': ')[2]}") from None
    first = dates.instants[0].astype("M8[us]")
    length = _INSTANT if stamp.timed else np.timedelta64(stamp.day.length, "D")
    return _Period(first, first + length, in_utc=dates.offsets is not None)


def _number(bound: Any, option: str, unit: str | None, default: float) -> float:
    if bound is None:
        return default
    try:
        if not np.isnan(number := float(bound)):
            return number
    except (TypeError, ValueError):
        stamp = parse_stamp(str(bound))
        if stamp and stamp.day is None and unit == "second":
            return stamp.seconds
        if unit == "year" and (period := _named_period(str(bound), option, None)):
            # Just short of the end, by more than a float's rounding, since the next period starts there.
            last = max(period.first, period.following - np.timedelta64(1, "s"))
            return _decimal_year(period.first if option == "--from" else last)
    raise InputError(
        f"{option} is {quote(bound)}, but the times are plain numbers. Give a number in their unit."
    )


def _decimal_year(instant: np.datetime64) -> float:
    year = instant.astype("M8[Y]")
    start, end = year.astype("M8[D]"), (year + np.timedelta64(1, "Y")).astype("M8[D]")
    return float(1970 + year.astype(np.int64) + (instant - start) / (end - start))

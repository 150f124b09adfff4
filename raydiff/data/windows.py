"""--from and --to."""

from typing import Any

import numpy as np
import pandas as pd

from raydiff.data.cells.coded import compact_dates
from raydiff.data.cells.dates import parse_dates
from raydiff.data.cells.kinds import Kind, cell_kind
from raydiff.data.cells.spellings import parse_stamp
from raydiff.data.options import Options
from raydiff.data.rows import Rows
from raydiff.data.table import TEXT
from raydiff.data.wording import Places, count, quote
from raydiff.errors import InputError, Notice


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
    """The times to compare, and the first and last instants of the year, month, day or moment named."""
    text = str(bound).strip()
    local = rows.times if rows.offsets is None else rows.times + rows.offsets
    if len(text) == 4 and text.isdecimal():
        first, length = np.datetime64(int(text) - 1970, "Y"), "Y"
    elif text.isdecimal() and (compact := compact_dates(np.array([float(text)]))) is not None:
        first, length = compact[0], {6: "M", 8: "D"}.get(len(text), "us")
    elif cell_kind(text) is Kind.DATE:
        try:
            dates = parse_dates(
                np.array([text], dtype=TEXT), Places(option, "", np.zeros(1, dtype=int)), dayfirst
            )
        except InputError as error:
            raise InputError(f"{option}: {str(error).partition(': ')[2]}") from None
        first, local = dates.instants[0], local if dates.offsets is None else rows.times
        months = sum(part.isalnum() for part in text.replace("-", " ").replace("/", " ").split()) == 2
        length = "us" if ":" in text else "M" if months else "D"
        if "Q" in text.upper():
            return local, first, (first.astype("M8[M]") + np.timedelta64(3, "M")) - np.timedelta64(1, "us")
    else:
        raise InputError(
            f"{option} is {quote(text)}, but the times are dates. Give a date, such as {rows.time_text(0)}."
        )
    following = first.astype(f"M8[{length}]") + np.timedelta64(1, length)  # type: ignore[call-overload]
    return local.astype("M8[us]"), first, following - np.timedelta64(1, "us")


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
        if stamp and stamp.day and stamp.day.settled and unit == "year":
            day = pd.to_datetime("{}-{}-{}".format(*stamp.day), errors="coerce")
            if not pd.isna(day):
                days = 365 + day.is_leap_year
                return day.year + (day.day_of_year - (1 if option == "--from" else 1e-6)) / days
    raise InputError(
        f"{option} is {quote(bound)}, but the times are plain numbers. Give a number in their unit."
    )

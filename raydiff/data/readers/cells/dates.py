"""Columns of dates: the order of day and month, and centuries."""

import re
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raydiff.data.readers.cells.kinds import MARK
from raydiff.data.readers.cells.numbers import BATCH
from raydiff.data.readers.cells.spellings import Day, parse_stamp
from raydiff.data.readers.cells.zones import zone_offsets
from raydiff.data.wording import Places, count, quote
from raydiff.errors import InputError, Notice

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?", re.ASCII)
# Where the year, the month and the day stand among three numbers.
_ORDERS = {"day first": [2, 1, 0], "month first": [2, 0, 1], "year first": [0, 1, 2]}
_PER_YEAR = {unit: 365.25 * 86400 * 1000**power for power, unit in enumerate(("s", "ms", "us", "ns"))}
_FURTHEST = 140_000  # years, so that the difference of two dates fits in 64 bits of microseconds
_NO_DAY = Day(1970, 1, 1)


class Dates(NamedTuple):
    """Instants, NaT where missing. With time zones they are in UTC, and `offsets` restores local time.

    `code` names the way in which they were packed into numbers, if they were.
    """

    instants: NDArray
    offsets: NDArray | None = None
    notices: tuple[Notice, ...] = ()
    code: str = ""


def parse_dates(
    cells: NDArray, places: Places, dayfirst: bool | None = None, missing: Iterable[str] = ()
) -> Dates:
    if (instants := _plain_iso(cells)) is not None:
        return Dates(instants)
    fields, seconds, zones = _stamps(cells, places, missing, clock=False)
    notices = []
    unsettled = np.flatnonzero(fields[:, 3] == 0)
    if len(unsettled):
        order = _choose_order(fields[unsettled], cells[unsettled], places.take(unsettled), dayfirst)
        fields[unsettled, :3] = fields[unsettled][:, _ORDERS[order]]
        notices.append(Notice("date-order", f"Dates such as {quote(cells[unsettled[0]])} are read {order}."))
        notices += _undo_swaps(fields, seconds)
    _check_years(fields, cells, places)
    days = calendar_days(fields[:, :3], fields[:, 4] == 1)
    for row in np.flatnonzero(np.isnat(days))[:1]:
        raise InputError(f"{places(row)}: the calendar has no day {quote(cells[row])}. Correct it.")
    if len(short := days[fields[:, 4] == 1]):
        span = f"Two-digit years are placed so that the dates run from {short.min()} to {short.max()}."
        notices.append(Notice("century", span))
    instants = days + microseconds(seconds)
    offsets, told = zone_offsets(zones, places)
    return Dates(instants if offsets is None else instants - offsets, offsets, (*notices, *told))


def parse_clocks(cells: NDArray, places: Places, missing: Iterable[str] = ()) -> Dates:
    """Times of day, or durations, as timedelta64. They stay local, whatever their `offsets`."""
    _, seconds, zones = _stamps(cells, places, missing, clock=True)
    return Dates(microseconds(seconds), *zone_offsets(zones, places))


def _plain_iso(cells: NDArray) -> NDArray | None:
    instants = np.empty(len(cells), dtype="M8[us]")
    for start in range(0, len(cells), BATCH):
        batch = cells[start : start + BATCH].tolist()
        if not all(map(_ISO.fullmatch, batch)):
            return None
        try:
            instants[start : start + BATCH] = batch
        except ValueError:
            return None
    return instants


def _stamps(
    cells: NDArray, places: Places, missing: Iterable[str], clock: bool
) -> tuple[NDArray, NDArray, dict[str, list[NDArray]]]:
    """Each cell's Day as a row of numbers, its seconds (NaN if missing), and the rows in each zone."""
    fields, seconds = np.empty((len(cells), len(_NO_DAY)), dtype=np.int16), np.empty(len(cells))
    zones: dict[str, list[NDArray]] = {}
    for start in range(0, len(cells), BATCH):
        batch = cells[start : start + BATCH].tolist()
        stamps = [None if cell in missing else parse_stamp(cell) for cell in batch]
        rows: dict[str, list[int]] = {}
        for row, (cell, stamp) in enumerate(zip(batch, stamps, strict=True), start):
            if stamp and (stamp.day is None) == clock:
                rows.setdefault(stamp.zone, []).append(row)
            elif cell not in missing and not MARK.fullmatch(cell):
                raise InputError(
                    f"{places(row)}: {quote(cell)} is not a {'time of day' if clock else 'date'} like the "
                    f"rest of its column. Correct it, or leave such rows out with --missing {quote(cell)}."
                )
        fields[start : start + BATCH] = [(stamp and stamp.day) or _NO_DAY for stamp in stamps]
        seconds[start : start + BATCH] = [stamp.seconds if stamp else np.nan for stamp in stamps]
        for zone, found in rows.items():
            zones.setdefault(zone, []).append(np.array(found))
    return fields, seconds, zones


def _undo_swaps(fields: NDArray, seconds: NDArray) -> list[Notice]:
    """A spreadsheet set to another country converts 02/12 to the wrong day, and leaves 13/12 as text."""
    converted = (fields[:, 3] == 1) & np.isfinite(seconds)
    if not converted.any() or fields[converted, 2].max() > 12:
        return []
    swapped = np.where(converted[:, None], fields[:, [0, 2, 1]], fields[:, :3])

    def in_order(days: NDArray) -> bool:
        steps = np.diff(days[np.isfinite(seconds)].astype(np.int64) @ [10_000, 100, 1])
        return bool((steps >= 0).all() or (steps <= 0).all())

    if in_order(fields[:, :3]) or not in_order(swapped):
        return []
    fields[:, :3] = swapped
    message = (
        f"Day and month seem swapped in {count(converted.sum(), 'date')} that a spreadsheet converted, and "
        "were swapped back, which puts all the rows in order."
    )
    return [Notice("date-order", message)]


def _check_years(fields: NDArray, cells: NDArray, places: Places) -> None:
    """01-Mar may be March 2001, but not where 02-Mar follows, and April comes after 31-Mar."""
    years, months, days = fields[fields[:, 4] == 1, :3].T
    if len(years) > 2 and (days == 1).all() and years.max() <= 31 and np.ptp(months):
        same_month, same_year = np.diff(months) == 0, np.diff(years) == 0
        if np.mean(same_month & ~same_year) > 0.5:
            row = fields[:, 4].argmax()
            raise InputError(
                f"{places(row)}: dates such as {quote(cells[row])} have no year. Write them with one, or "
                "give the time between rows with --dt."
            )


def _choose_order(fields: NDArray, cells: NDArray, places: Places, dayfirst: bool | None) -> str:
    short = fields[:, 4] == 1
    days = {order: calendar_days(fields[:, columns], short) for order, columns in _ORDERS.items()}
    if dayfirst is not None:
        order = "day first" if dayfirst else "month first"
        for row in np.flatnonzero(np.isnat(days[order]))[:1]:
            raise InputError(
                f"{places(row)}: {quote(cells[row])} is not a date when read {order}. "
                f"Correct it, or leave out --{order.replace(' ', '')}."
            )
        return order
    valid = [order for order in _ORDERS if not np.isnat(days[order]).any()]
    if not valid:
        one, other = (np.isnat(days[order]).argmax() for order in ("day first", "month first"))
        if one == other:
            raise InputError(f"{places(one)}: the calendar has no day {quote(cells[one])}. Correct it.")
        raise InputError(
            f"{places(one, other)}: {quote(cells[one])} cannot be read day first, and {quote(cells[other])} "
            "cannot be read month first. Write all the dates one way."
        )
    # Taking years for days makes the dates leap about, so the calmer reading is the true one.
    if min(valid, key=lambda order: np.abs(np.diff(days[order])).sum()) == "year first":
        return "year first"
    if {"day first", "month first"} <= set(valid):
        # The first of every month, year after year, is no record of twelve days in each January.
        for order, (year, month, day) in list(_ORDERS.items())[:2]:
            monthly = (fields[:, day] == 1).all() and len(np.unique(fields[:, month])) in (4, 12)
            if monthly and len(np.unique(days[order])) > 12 and np.ptp(fields[:, year]):
                return order
        for row in np.flatnonzero(days["day first"] != days["month first"])[:1]:
            raise InputError(
                f"{places(row)}: {quote(cells[row])} is {days['day first'][row]} with --dayfirst and "
                f"{days['month first'][row]} with --monthfirst, and no other date settles it. Give one of "
                "them."
            )
    return valid[0]


def calendar_days(fields: NDArray, short_year: NDArray[np.bool_]) -> NDArray:
    """Rows of year, month and day as dates, NaT where the calendar has none."""
    year, month, day = fields.astype(np.int64).T
    if short_year.any():
        year[short_year] = _full_years(year[short_year])
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    real = (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months) & (year > 0) & (year < 10**4)
    return np.where(real, days, np.datetime64("NaT", "D"))


def _full_years(years: NDArray[np.int64]) -> NDArray[np.int64]:
    """The record ends before its longest run of absent years, and at most ten years from now."""
    present = np.unique(years)
    last = present[np.diff(np.r_[present, present[0] + 100]).argmax()]
    latest = date.today().year + 10
    end = latest - (latest - last) % 100
    return end - (end - years) % 100


def microseconds(seconds: NDArray) -> NDArray:
    return np.rint(seconds * 1e6).astype("m8[us]")


def safe_to_subtract(times: NDArray, source: str) -> NDArray:
    """Dates or durations in a unit that holds their differences. NumPy would let those wrap around."""
    known = times[~np.isnat(times)]
    unit = np.datetime_data(times.dtype)[0]
    if not len(known) or unit not in _PER_YEAR:
        return times
    low, high = (int(end.astype(np.int64)) / _PER_YEAR[unit] for end in (known.min(), known.max()))
    if times.dtype.kind == "M" and max(-low, high) > _FURTHEST:
        raise InputError(
            f"{source}: a date lies more than {_FURTHEST:,} years from now, which dates cannot hold. Give "
            "the times as numbers, such as years."
        )
    # Over centuries, a time as a float cannot tell nanoseconds apart anyway.
    return times.astype(f"{times.dtype.kind}8[us]") if unit == "ns" and high - low > 100 else times

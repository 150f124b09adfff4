"""Dates that are written as numbers."""

import numpy as np
from numpy.typing import NDArray

from raydiff.data.readers import names
from raydiff.data.readers.cells import packed
from raydiff.data.readers.cells.dates import calendar_days, microseconds
from raydiff.data.time_units import standard_unit
from raydiff.data.wording import Places
from raydiff.errors import InputError

WEEKS = "years and weeks"
_SPREADSHEET_ZERO = np.datetime64("1899-12-30")


def coded_dates(numbers: NDArray[np.float64], name: str, places: Places) -> tuple[NDArray, str] | None:
    """The instants that a column of numbers stands for, and the name of its code, if it has one."""
    words = set(names.words(name))
    known = numbers[np.isfinite(numbers)]
    timed = standard_unit(names.split_unit(name)[1] or "")
    if not known.size or names.is_age(name) or names.time_rank(name) == 1 or timed:
        return None
    dated = names.is_date(name) and not names.stated_time_unit(name)
    # 200001, 200002 could be a plain counter. A column that skips from 200012 to 200101 is not.
    skips = dated or bool(words & {"month", "day"}) or known.max() - known.min() > 12
    for likely, decode, code in (
        ("week" in words, packed.numbered_weeks, WEEKS),
        (skips, compact_dates, "dates, year first"),
        (dated or bool(words & {"doy", "day"}), packed.ordinal_days, "years and days of the year"),
        (True, packed.dotted_periods, "years with their months or quarters"),
    ):
        if likely and (found := decode(known)) is not None:
            instants = np.full(len(numbers), "NaT", dtype="M8[us]")
            instants[np.isfinite(numbers)] = found
            return instants, code
    monthly = numbers >= 1e5
    if len(np.unique(numbers[monthly] // 100)) > 1 and 1600 < known.min() < 2200:
        _refuse_years_among_months(numbers, monthly, places)
    if dated and "julian" not in words and 10_000 < known.min() <= known.max() < 75_000:
        return _SPREADSHEET_ZERO + microseconds(np.round(numbers * 86400, 3)), "a spreadsheet's serial dates"
    return None


def with_slashes(numbers: NDArray[np.float64], name: str) -> NDArray | None:
    """Dates such as 310120 or 31012020 as text, which leaves their order to be settled like any other."""
    known = np.isfinite(numbers)
    whole = numbers[known]
    if not names.is_date(name) or names.stated_time_unit(name) or not whole.size or (whole % 1).any():
        return None
    if not 100 < whole.min() <= whole.max() < 1e8 or whole.max() < 75_000:
        return None
    size = 100 if whole.max() < 1e6 else 10_000
    front, last = np.divmod(whole.astype(np.int64), size)
    first, middle = np.divmod(front, 100)
    if not 1 <= middle.min() <= middle.max() <= 31 or (
        size > 100 and not 1600 < last.min() <= last.max() < 2200
    ):
        return None
    cells = np.full(len(numbers), "", dtype=np.dtypes.StringDType())
    cells[known] = [f"{a:02}/{b:02}/{c:02}" for a, b, c in zip(first, middle, last, strict=True)]
    return cells


def _refuse_years_among_months(numbers: NDArray[np.float64], monthly: NDArray, places: Places) -> None:
    if compact_dates(numbers[monthly]) is not None and np.nanmax(numbers[~monthly]) < 2200:
        rows = sorted((monthly.argmax(), (numbers < 2200).argmax()))
        raise InputError(
            f"{places(*rows)}: {numbers[rows[0]]:.15g} and {numbers[rows[1]]:.15g} mix years with months or "
            "days, as if two tables were joined. Put a header above the second, and choose with --table."
        )


def compact_dates(numbers: NDArray[np.float64]) -> NDArray | None:
    """Numbers such as 20240131 or 202401311200 as instants, if every one of them is such a date."""
    known = np.isfinite(numbers)
    whole = numbers[known]
    if not whole.size or not 1e5 <= whole.min() <= whole.max() < 1e14 or (whole % 1).any():
        return None
    digits = len(str(int(whole[0])))
    if digits % 2:
        return None
    padded = whole.astype(np.int64) * 10 ** (14 - digits) + (10**6 if digits == 6 else 0)
    year = padded // 10**10
    month, day, hour, minute, second = (padded // 10**power % 100 for power in (8, 6, 4, 2, 0))
    if year.min() < 1600 or year.max() > 2200 or hour.max() > 24 or max(minute.max(), second.max()) > 59:
        return None
    days = calendar_days(np.c_[year, month, day], np.zeros(len(year), dtype=bool))
    instants = np.full(len(numbers), "NaT", dtype="M8[us]")
    instants[known] = days + microseconds(hour * 3600.0 + minute * 60 + second)
    return None if np.isnat(days).any() else instants


def dates_from_parts(parts: list[NDArray[np.float64]], places: Places, division: str | None) -> NDArray:
    """Instants from columns of year, month and, as far as given, day, hour, minute and second.

    The `division` of the year may be a quarter or a day of the year, in place of a month.
    """
    if division == "quarter":
        parts = [parts[0], 3 * parts[1] - 2, *parts[2:]]
    if division == "day of year":
        for row in np.flatnonzero((parts[1] < 1) | (parts[1] >= 367))[:1]:
            raise InputError(f"{places(row)}: a year has no day {parts[1][row]:g}. Count its days from 1.")
        first = np.ones(len(parts[0]))
        new_year = dates_from_parts([parts[0], first, first, *parts[2:]], places, "month")
        return new_year + microseconds((parts[1] - 1) * 86400)
    known = np.isfinite(parts).all(axis=0)
    filled = [np.where(known, part, 1) for part in parts] + [np.ones(len(parts[0]))] * (len(parts) < 3)
    fields = np.clip(np.column_stack(filled[:3]), -1, 10**4).astype(np.int64)
    days = calendar_days(fields, known & (fields[:, 0] < 100) & (fields[known, 0] < 100).all())
    seconds = filled[2] % 1 * 86400 + sum(
        part * size for part, size in zip(filled[3:], (3600, 60, 1), strict=False)
    )
    for row in np.flatnonzero(np.isnat(days) | (filled[0] % 1 + filled[1] % 1 > 0) | (abs(seconds) > 86401))[
        :1
    ]:
        written = " ".join(f"{part[row]:g}" for part in parts)
        raise InputError(f"{places(row)}: {written} is not a date. Correct it, or name the time with --time.")
    return days + microseconds(np.where(known, seconds, np.nan))

"""Which column holds what. A guess is made only where one column stands out."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from raydiff.data import names
from raydiff.data.cells.kinds import Kind
from raydiff.data.cells.spellings import parse_stamp
from raydiff.data.options import Options
from raydiff.data.table import Column, Table
from raydiff.data.wording import listing, quote
from raydiff.errors import InputError, Notice


@dataclass
class Roles:
    """`time` is empty with dt or times, and has several columns for a date that is split among them."""

    time: list[Column]
    value: Column
    error: Column | None
    id: Column | None
    where: dict[Column, list[str]]

    @property
    def columns(self) -> list[Column]:
        return list(dict.fromkeys(filter(None, [*self.time, self.value, self.error, self.id, *self.where])))


def choose_roles(table: Table, options: Options) -> Roles:
    value = None if options.value is None else find_column(table, options.value, "--value")
    label = None if options.id is None else find_column(table, options.id, "--id")
    error = _error_column(table, options.error)
    where: dict[Column, list[str]] = {}
    for key, text in options.where:
        where.setdefault(find_column(table, key, "--where"), []).append(text)
    free = [column for column in table.columns if column not in (value, label, error, *where)]
    time = []
    if options.time is not None:
        time = _named_time(table, options.time)
    elif options.dt is None and options.times is None:
        time = _guess_time(table, free, spare=value is None)
    elif ignored := [column for column in free if _time_rank(column) > 0]:
        table.notices.append(Notice("time-column", f"The times given replace those in {ignored[0]}."))
    value = value or _guess_value(table, [column for column in free if column not in time], bool(time))
    if value in (*time, label, error):
        raise InputError(
            f"{table.source}: {value} is given two roles. Choose another with --value: "
            f"{_menu(table.columns)}."
        )
    if value.kind in (Kind.DATE, Kind.CLOCK):
        raise InputError(
            f"{table.source}: {value} holds {value.kind.value}. Give --value a column of numbers: "
            f"{_menu(table.columns)}."
        )
    return Roles(time, value, error, label, where)


def find_column(table: Table, key: Any, option: str) -> Column:
    """By its name as written, in any letter case or without its unit; failing that, by its number from 1."""
    if not isinstance(key, str | Integral):
        raise InputError(f"{option} must be a column's name or number, not a {type(key).__name__}.")
    found = _matches(table, key)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{table.source} has several columns {quote(key)}. Give {option} a number: {_menu(found)}."
        )
    raise InputError(
        f"{table.source} has no column {quote(key)}. Give {option} a name or a number from 1: "
        f"{_menu(table.columns)}."
    )


def _matches(table: Table, key: str | Integral) -> list[Column]:
    text = " ".join(str(key).split())
    for spell in (str, str.casefold, lambda name: names.split_unit(name)[0].casefold()):
        target = text if spell is str else text.casefold()
        if found := [column for column in table.columns if column.name and spell(column.name) == target]:
            return found
    return [column for column in table.columns if str(column.number) == text]


def _error_column(table: Table, error: Any) -> Column | None:
    """None where the error is a number or an array. A whole number is a column, if there are any to spare."""
    if isinstance(error, str) and not error.strip().isdecimal() and not _matches(table, error):
        try:
            float(error)
        except ValueError:
            return find_column(table, error, "--error")
        return None
    spare = sum(not column.is_index for column in table.columns) > 1
    named = isinstance(error, str | Integral)
    return find_column(table, error, "--error") if named and (spare or not str(error).isdecimal()) else None


def _named_time(table: Table, key: Any) -> list[Column]:
    if isinstance(key, str) and "," in key and not _matches(table, key):
        key = key.split(",")
    if isinstance(key, list | tuple) and 0 < len(key) <= 6:
        return [find_column(table, part, "--time") for part in key]
    if not isinstance(key, str | Integral):
        raise InputError("time= names a column. Pass the times themselves as times=.")
    return _with_clock(table, find_column(table, key, "--time"))


def _with_clock(table: Table, column: Column) -> list[Column]:
    """A column of dates and a column of times of day beside it belong together."""
    for left, right in zip(table.columns, table.columns[1:], strict=False):
        paired = column in (left, right) and (left.kind, right.kind) == (Kind.DATE, Kind.CLOCK)
        if paired and _is_whole_days(left):
            return [left, right]
    return [column]


def _is_whole_days(column: Column) -> bool:
    return not any(stamp.seconds for cell in column.sample[:50] if (stamp := parse_stamp(str(cell)[:26])))


def _time_rank(column: Column) -> int:
    if column.kind in (Kind.DATE, Kind.CLOCK):
        return 3
    if column.kind is not Kind.NUMBER:
        return 0
    return names.time_rank(column.name)


def _guess_time(table: Table, free: list[Column], spare: bool) -> list[Column]:
    """`spare` says that one of the free columns must be left for the values."""
    varying = [column for column in free if _varies(column)] or free
    ranked = [column for column in varying if _time_rank(column)]
    # T may be a temperature, and Age a measurement: where some candidates run in order, only they count.
    ranked = [
        column for column in ranked if column.kind is not Kind.NUMBER or _runs_in_order(column)
    ] or ranked
    best = max(ranked, key=lambda column: (_time_rank(column), column.is_index), default=None)
    parts = [free[place] for place in names.date_parts([column.name for column in free])]
    indexes = [column for column in free if column.is_index and column.kind is Kind.NUMBER]
    numeric = [column for column in free if column.kind is Kind.NUMBER and not _numbers_rows(column, table)]
    if parts and (best is None or _time_rank(best) < 3):
        time = parts
    elif best and (len(free) > spare):
        time = _with_clock(table, best)
    elif len(indexes) == 1:
        time = indexes
    elif len(numeric) > spare and _runs_in_order(numeric[0]) and not names.is_label(numeric[0].name):
        time = numeric[:1]
    else:
        raise InputError(
            f"{table.source}: no column looks like time. Give the time between rows with --dt (in Python, "
            f"dt= or times=), or name the column with --time: {_menu(table.columns)}."
        )
    rivals = [column for column in ranked if column not in time and _time_rank(column) == 3]
    other = f" --time chooses another, such as {rivals[0]}." if rivals else ""
    table.notices.append(Notice("time-column", f"Time is taken from {listing(map(str, time))}.{other}"))
    return time


def _guess_value(table: Table, free: list[Column], timed: bool) -> Column:
    candidates = [column for column in free if column.kind is Kind.NUMBER and not column.is_index]
    empty = [column for column in free if column.kind is Kind.MISSING]
    if not candidates and len(empty) == 1:
        return empty[0]  # a value may hide between the sampled rows, and if none does, that is reported
    if not candidates:
        raise InputError(
            f"{table.source} has no column of numbers{' besides the time' if timed else ''}. "
            f"Name the values with --value: {_menu(table.columns)}."
        )
    parts = [free[place] for place in names.date_parts([column.name for column in free])]
    for unlikely in (
        lambda column: column.name.lower() not in ("value", "values", "obs_value"),
        lambda column: (
            names.is_label(column.name) or names.is_flag(column.name) or _numbers_rows(column, table)
        ),
        lambda column: column in parts or (_time_rank(column) > 0 and _runs_in_order(column)),
        lambda column: names.is_error(column.name),
        lambda column: not _varies(column),
    ):
        candidates = [column for column in candidates if not unlikely(column)] or candidates
    if len(candidates) > 1:
        raise InputError(
            f"{table.source}: several columns could be the values. Choose one with --value: "
            f"{_menu(candidates)}."
        )
    if len(table.columns) > 1:
        table.notices.append(Notice("value-column", f"Values are taken from {candidates[0]}."))
    return candidates[0]


def _varies(column: Column) -> bool:
    return len(column.sample) < 2 or bool((column.sample != column.sample[0]).any())


def _runs_in_order(column: Column) -> bool:
    """Nearly always rising or falling, or the points of an even grid in any order."""
    numbers = column.numbers
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(numbers)
        steps = steps[steps != 0]
        if len(steps) < max(1, len(numbers) / 5):
            return len(numbers) == 1
        grid = np.diff(np.sort(numbers))
        even = len(grid) > 4 and grid[0] > 0 and np.allclose(grid, grid[0], rtol=1e-3, atol=0)
    return bool(even or max(np.mean(steps > 0), np.mean(steps < 0)) >= 0.9)


def _numbers_rows(column: Column, table: Table) -> bool:
    """The nameless counter that pandas and R write before the named columns."""
    others = [other for other in table.columns[1:] if other.name and other.kind is not Kind.TEXT]
    return (
        column.number == 1
        and not column.name
        and len(others) > 1
        and column.numbers[:2].tolist() in ([0, 1], [1, 2])
    )


def _menu(columns: list[Column]) -> str:
    def entry(column: Column) -> str:
        example = next((cell for cell in column.sample if str(cell)), "")
        return (
            f"{column.number} {quote(column.name)}"
            if column.name
            else f"{column.number} (such as {quote(example)})"
        )

    return listing(map(entry, columns), limit=20)

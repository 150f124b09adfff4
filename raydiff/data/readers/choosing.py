"""Which column holds what. A guess is made only where one column stands out."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

from raydiff.data.options import Options
from raydiff.data.readers import names
from raydiff.data.readers.cells.kinds import LIMIT_SIGNS, Kind
from raydiff.data.readers.table import Column, Table, menu
from raydiff.data.readers.times import (
    clock_suffixes,
    date_parts,
    frame_counter,
    guess_time,
    numbers_rows,
    time_rank,
    with_clock,
)
from raydiff.data.wording import quote
from raydiff.errors import InputError, Notice


@dataclass
class Roles:
    """`time` has several columns for a date split among them. With dt it is empty, or numbers the frames.

    `suffixes` continue the cells of the last of those, with AM or PM or a time zone.
    """

    time: list[Column]
    suffixes: list[Column]
    value: Column
    error: Column | None
    id: Column | None
    where: dict[Column, list[str]]
    limit: Column | None

    @property
    def columns(self) -> list[Column]:
        used = [*self.time, *self.suffixes, self.value, self.error, self.id, *self.where, self.limit]
        return list(dict.fromkeys(filter(None, used)))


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
        time = guess_time(table, free, value)
    elif len(free) > (value is None):
        time = frame_counter(table, free, usable=options.dt is not None)
    suffixes = clock_suffixes(free, time[-1]) if time else []
    rest = [column for column in free if column not in time + suffixes]
    value = value or _guess_value(table, rest, bool(time))
    if value in (*time, label, error):
        raise InputError(
            f"{table.source}: {value} is given two roles. Choose another with --value: {menu(table.columns)}."
        )
    if value.kind in (Kind.DATE, Kind.CLOCK):
        raise InputError(
            f"{table.source}: {value} holds {value.kind.value}. Give --value a column of numbers: "
            f"{menu(table.columns)}."
        )
    return Roles(time, suffixes, value, error, label, where, _limit_column(table, value))


def find_column(table: Table, key: Any, option: str) -> Column:
    """By its name as written, in any letter case or without its unit; failing that, by its number from 1."""
    if not isinstance(key, str | Integral):
        raise InputError(f"{option} must be a column's name or number, not a {type(key).__name__}.")
    found = matching_columns(table, key)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{table.source} has several columns {quote(key)}. Give {option} a number: {menu(found)}."
        )
    raise InputError(
        f"{table.source} has no column {quote(key)}. Give {option} a name or a number from 1: "
        f"{menu(table.columns)}."
    )


def matching_columns(table: Table, key: Any) -> list[Column]:
    text = " ".join(str(key).split())
    named = [column for column in table.columns if column.name]
    if found := [column for column in named if column.name == text]:
        return found
    spelled = [(column, names.spellings(column.name)) for column in named]
    for spelling in range(len(names.spellings(""))):
        if found := [column for column, spellings in spelled if spellings[spelling] == text.casefold()]:
            return found
    return [column for column in table.columns if str(column.number) == text]


def _error_column(table: Table, error: Any) -> Column | None:
    """None where the error is a number or an array. A whole number is a column, if there are any to spare."""
    if isinstance(error, str) and not error.strip().isdecimal() and not matching_columns(table, error):
        try:
            float(error)
        except ValueError:
            return find_column(table, error, "--error")
        return None
    spare = sum(not column.is_index for column in table.columns) > 1
    named = isinstance(error, str | Integral)
    return find_column(table, error, "--error") if named and (spare or not str(error).isdecimal()) else None


def _named_time(table: Table, key: Any) -> list[Column]:
    if isinstance(key, str) and "," in key and not matching_columns(table, key):
        key = key.split(",")
    if isinstance(key, list | tuple) and 0 < len(key) <= 6:
        return [find_column(table, part, "--time") for part in key]
    if not isinstance(key, str | Integral):
        raise InputError("time= names a column. Pass the times themselves as times=.")
    return with_clock(table, find_column(table, key, "--time"))


def _guess_value(table: Table, free: list[Column], timed: bool) -> Column:
    candidates = [column for column in free if column.kind is Kind.NUMBER and not column.is_index]
    empty = [column for column in free if column.kind is Kind.MISSING]
    if not candidates and len(empty) == 1:
        return empty[0]  # a value may hide between the sampled rows, and if none does, that is reported
    if not candidates:
        raise InputError(
            f"{table.source} has no column of numbers{' besides the time' if timed else ''}. "
            f"Name the values with --value: {menu(table.columns)}."
        )
    parts = date_parts(free)
    for unlikely in (
        lambda column: column.name.lower() not in ("value", "values", "obs_value"),
        lambda column: (
            names.is_label(column.name) or names.is_flag(column.name) or numbers_rows(column, table)
        ),
        lambda column: column in parts or (time_rank(column) > 0 and column.runs_in_order),
        lambda column: names.is_error(column.name),
        lambda column: not column.varies,
        lambda column: column.is_counter or ("depth" in names.words(column.name) and column.runs_in_order),
    ):
        candidates = [column for column in candidates if not unlikely(column)] or candidates
    if len(candidates) > 20 and len(candidates[0].sample) < 5:
        raise InputError(
            f"{table.source} has {len(table.columns):,} columns and few rows, so its series seems to run "
            "along a row. Transpose it to give one observation a row."
        )
    if len(candidates) > 1:
        raise InputError(
            f"{table.source}: several columns could be the values. Choose one with --value: "
            f"{menu(candidates)}."
        )
    if len(table.columns) > 1:
        table.notices.append(Notice("value-column", f"Values are taken from {candidates[0]}."))
    return candidates[0]


def _limit_column(table: Table, value: Column) -> Column | None:
    """Catalogues and laboratories write the < or > of a limit in a column before the number."""
    if not (place := table.columns.index(value)):
        return None
    before = table.columns[place - 1]
    signs = {str(cell) for cell in before.sample} - {"", "=", "nan", "None"}
    return before if before.name == f"l_{value.name}" or (signs and signs <= set(LIMIT_SIGNS)) else None

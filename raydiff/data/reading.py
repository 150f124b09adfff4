"""Files, frames and arrays, as a Series."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from raydiff.data.options import OPTIONS, Options, parse_options
from raydiff.data.readers.assembling import assemble
from raydiff.data.readers.extracting import extract
from raydiff.data.readers.joining import join
from raydiff.data.readers.revising import revise
from raydiff.data.readers.sources.files import file_table
from raydiff.data.readers.sources.objects import object_table
from raydiff.data.readers.table import Table
from raydiff.data.series import Series
from raydiff.data.wording import printable
from raydiff.errors import InputError

__all__ = ["OPTIONS", "read"]


def read(source: Any, **options: Any) -> Series:
    """Reads a series, and lists each guess that it made in the result's `notices`.

    `source` is a path, an open file, an array, a pandas or xarray object, a Series, or a list of
    these, one for each trajectory. A column is given by its name, or by its number from 1.

    time, value, id: the columns of times, of values and of trajectory labels.
    dt, times: the time between rows, or an array of times, where no column holds them.
    where: "COLUMN=TEXT", a list of these or a mapping. Only matching rows are kept.
    from_ (or start), to: the first and last time to keep, written as in the source.
    time_unit: the unit to count time in, such as "day" (the default for dates) or "year".
    age: whether the times are ages, which become the time −age.
    duplicates: "mean", "first" or "last", for rows that share a time.
    missing: one or more further marks of a missing value.
    dayfirst: whether 01/02/2024 is in February.
    decimal: "." or ",".
    sheet: a workbook's sheet, by name or number.
    table: which of a file's tables, by its number from 1; or several with the same columns, to join.
    every: keeps one value in so many, after the other options have chosen the rows.
    trading_days: puts each value one day after the last, and keeps the dates in the result's `dates`.
    error: standard deviations of measurement, as a column, an array or one float.
    noise: whether a measurement error is to be learned. Like `error`, it lets times repeat.

    Raises InputError, with the option that settles it, where the source is ambiguous.
    """
    parsed = parse_options(options)
    if _holds_records(source):
        source = pd.DataFrame(source, columns=getattr(source[0], "_fields", [""] * len(source[0])))
    if isinstance(source, list | tuple) and any(map(_is_source, source[:1])):
        parts = [_read_one(part, _share(parsed, number, source)) for number, part in enumerate(source)]
        labels = [
            printable(Path(part).name) if isinstance(part, str | PathLike) else str(number)
            for number, part in enumerate(source, 1)
        ]
        return parts[0] if len(parts) == 1 else join(parts, labels)
    return _read_one(source, parsed)


def _read_one(source: Any, options: Options) -> Series:
    if isinstance(source, Series):
        return revise(source, options)
    keys = [options.time, options.value, options.id, options.error, *(key for key, _ in options.where)]
    wanted = {key.strip().casefold() for key in keys if isinstance(key, str) and not key.isdecimal()}
    if isinstance(source, str | PathLike) or hasattr(source, "readline"):
        with file_table(source, options, wanted) as table:
            return _read_table(table, options)
    if options.table:
        raise InputError("table= chooses among the tables of a file. Leave it out for data in memory.")
    return _read_table(object_table(source, wanted), options)


def _read_table(table: Table, options: Options) -> Series:
    # Absurd magnitudes overflow in the guessing, and are refused afterwards with their place.
    with np.errstate(over="ignore", invalid="ignore"):
        rows, meaning = extract(table, options)
        return assemble(rows, meaning, options, table.notices)


def _holds_records(source: Any) -> bool:
    """Many short tuples, as zip or a database gives them, are rows and not trajectories."""
    if not isinstance(source, list) or not source or not all(isinstance(row, tuple) for row in source):
        return False
    widths = set(map(len, source))
    return len(widths) == 1 and 0 < widths.pop() < min(len(source), 10)


def _is_source(item: Any) -> bool:
    return isinstance(item, str | PathLike | Series) or hasattr(item, "readline") or _is_sequence(item)


def _is_sequence(item: Any) -> bool:
    return hasattr(item, "__len__") and not isinstance(item, str) and getattr(item, "ndim", 1) > 0


def _share(options: Options, number: int, sources: list | tuple) -> Options:
    """`times` and `error` hold either one array for each trajectory, or one for all."""
    for name in ("times", "error"):
        given = getattr(options, name)
        if (
            isinstance(given, list | tuple | np.ndarray)
            and _is_sequence(given)
            and any(map(_is_sequence, given[:1]))
        ):
            if len(given) != len(sources):
                raise InputError(
                    f"There are {len(sources)} trajectories, but {name}= has {len(given)} arrays. Give one "
                    "for each."
                )
            options = replace(options, **{name: given[number]})
    return options

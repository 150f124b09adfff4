"""Files, frames and arrays, as a Series."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from raydiff.data.options import READING, Options, by_name, parse_options, with_keywords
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


@with_keywords(READING)
def read(source: Any, **options: Any) -> Series:
    """Reads a series, and lists each guess that it made in the result's `notices`.

    `source` is a path, an open file, an array, a pandas or xarray object, a Series, or a list of
    these, one for each trajectory. A column is given by its name, or by its number from 1.

    Raises InputError, with the option that settles it, where the source is ambiguous.
    """
    parsed = parse_options(by_name(options, READING, read))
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
    """An option such as `times` holds either one array for each trajectory, or one for all."""
    for name in (name for name, option in READING.items() if option.holds == "array"):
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

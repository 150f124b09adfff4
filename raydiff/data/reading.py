"""Files, frames and arrays, as a Series."""

from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from raydiff.data.declaring import by_name, with_keywords
from raydiff.data.drivers import aligned, as_series
from raydiff.data.options import READING, Options, parse_options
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
        parts = [
            _with_own_drivers(part, _share(parsed, number, source)) for number, part in enumerate(source)
        ]
        labels = [
            printable(Path(part).name) if isinstance(part, str | PathLike) else str(number)
            for number, part in enumerate(source, 1)
        ]
        series = parts[0] if len(parts) == 1 else join(parts, labels)
    else:
        series = _with_own_drivers(source, parsed)
    series = _driven(series, _separate_drivers(parsed))
    return series if parsed.wrap in (None, series.period) else replace(series, period=parsed.wrap or None)


def _with_own_drivers(source: Any, options: Options) -> Series:
    """A driver that goes with the source's rows is read from it again, in the place of the values."""
    own = [each for each in options.driver if not _has_times(each[1]) and not _in_the_file(each[1], options)]
    if own and hasattr(source, "readline"):
        raise InputError("A driver's column cannot be read from an open file. Give the file's path.")
    series, again = _read_one(source, options), _for_a_driver(options)
    found: list[tuple[Any, Series]] = []
    if isinstance(source, Series) and series is not source:
        series = replace(series, period=source.period, drivers=())
        found += [(each.name, as_series(each, source)) for each in source.drivers]
    for name, given in own:
        if isinstance(given, str | int):
            if isinstance(source, Series):
                raise InputError(
                    f"A Series has no column {given!r}. Give driver= to raydiff.read, or as an array."
                )
            found.append((name, _driver_column(source, again, given)))
        else:
            found.append((name or getattr(given, "name", None) or "", _read_one(source, again, given)))
    return _driven(series, found)


def _separate_drivers(options: Options) -> list[tuple[str | None, Series]]:
    plain = Options(duplicates="mean", age=options.age, dayfirst=options.dayfirst, missing=options.missing)
    found = [
        (name, _read_one(given, plain))
        if _has_times(given)
        else (name, _driver_column(options.driver_file, plain, given))
        for name, given in options.driver
        if _has_times(given) or _in_the_file(given, options)
    ]
    if options.driver_file is not None and not any(_in_the_file(each, options) for _, each in options.driver):
        found.append((None, _driver_column(options.driver_file, plain, None)))
    return found


def _driver_column(source: Any, options: Options, column: Any) -> Series:
    """It is read as the values are, but the user chooses it with another option."""
    try:
        return _read_one(source, replace(options, value=column))
    except InputError as error:
        raise InputError(str(error).replace("--value", "--driver")) from None


def _for_a_driver(options: Options) -> Options:
    """All the rows, by the calendar: a driver's values beyond the record serve its forecasts."""
    whole: dict[str, Any] = {"from_": None, "to": None, "every": 1, "trading_days": False}
    return replace(options, **whole, error=None, noise=False, duplicates="mean")


def _has_times(driver: Any) -> bool:
    return isinstance(driver, Series) or isinstance(getattr(driver, "index", None), pd.DatetimeIndex)


def _in_the_file(driver: Any, options: Options) -> bool:
    return options.driver_file is not None and isinstance(driver, str | int)


def _driven(series: Series, found: list[tuple[Any, Series]]) -> Series:
    """A driver replaces one of the same name."""
    for number, (given, one) in enumerate(found, 1):
        name = str(given or (one.name if given is None and one.name != "value" else f"driver {number}"))
        driver, notices = aligned(name, one, series)
        others = tuple(each for each in series.drivers if each.name != name)
        told = tuple(dict.fromkeys((*series.notices, *notices)))
        series = replace(series, drivers=(*others, driver), notices=told)
    return series


def _read_one(source: Any, options: Options, values: Any = None) -> Series:
    """`values`, one for each row, take the place of the source's own."""
    if isinstance(source, Series):
        return revise(source if values is None else _with_values(source, values), options)
    keys = [options.time, options.value, options.id, options.error, *(key for key, _ in options.where)]
    wanted = {key.strip().casefold() for key in keys if isinstance(key, str) and not key.isdecimal()}
    if isinstance(source, str | PathLike) or hasattr(source, "readline"):
        with file_table(source, options, wanted) as table:
            return _read_table(table, options, values)
    if options.table:
        raise InputError("table= chooses among the tables of a file. Leave it out for data in memory.")
    return _read_table(object_table(source, wanted), options, values)


def _with_values(series: Series, values: Any) -> Series:
    if np.shape(values) != (len(series),) or np.asarray(values).dtype.kind not in "biuf":
        raise InputError(f"The Series has {len(series):,} values. Give driver= one number for each.")
    return replace(series, values=np.asarray(values, dtype=float), errors=None, drivers=())


def _read_table(table: Table, options: Options, values: Any) -> Series:
    # Absurd magnitudes overflow in the guessing, and are refused afterwards with their place.
    with np.errstate(over="ignore", invalid="ignore"):
        rows, meaning = extract(table, options, values)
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
    return replace(options, driver=tuple(_shared_drivers(options.driver, number, len(sources))))


def _shared_drivers(
    drivers: tuple[tuple[Any, Any], ...], number: int, count: int
) -> Iterator[tuple[Any, Any]]:
    """As many arrays as there are trajectories, under one name or none, are one driver."""
    if len(drivers) == count and all(name is None and _is_sequence(each) for name, each in drivers):
        drivers = drivers if _has_times(drivers[number][1]) else drivers[number : number + 1]
    for name, each in drivers:
        apart = isinstance(each, list | tuple) and len(each) == count and _is_sequence(each[0])
        yield name, each[number] if apart else each

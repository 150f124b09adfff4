"""The reading options. The command's help imports this file, so keep it light."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from typing import Annotated, Any

from raydiff.data.declaring import Option, declared
from raydiff.errors import InputError

ON_OR_OFF = (True, False)


def _step(dt: Any) -> float:
    try:
        step = float(dt)
    except (TypeError, ValueError):
        step = math.nan
    if not 0 < step < math.inf:
        raise InputError(f"--dt is {dt!r}. Give the time between rows as a positive number.")
    return step


def _stride(every: Any) -> int:
    if not re.fullmatch(r"[1-9]\d{0,17}(?:\.0)?", str(every)):
        raise InputError(
            f"--every is {every!r}. Give a whole number from 1, such as 5 for every fifth value."
        )
    return int(str(every).removesuffix(".0"))


def _tables(table: Any) -> tuple[range, ...]:
    parts = [part.strip() for each in _several(table) for part in str(each).split(",")]
    found = [re.fullmatch(r"([1-9]\d{0,8})(?:-([1-9]\d{0,8}))?", part) for part in parts]
    spans = tuple(range(int(match[1]), int(match[2] or match[1]) + 1) for match in found if match)
    if len(spans) < len(parts) or not all(spans):
        raise InputError(f"--table is {table!r}. Give a number from 1, or several to join, as in 2,3 or 2-5.")
    return spans


def _several(option: Any) -> list[Any]:
    return list(option) if isinstance(option, Iterable) and not isinstance(option, str) else [option]


def _conditions(where: Any) -> tuple[tuple[Any, str], ...]:
    if isinstance(where, Mapping):
        return tuple((column, str(text)) for column, texts in where.items() for text in _several(texts))
    conditions = []
    for condition in _several(where):
        column, equals, text = str(condition).partition("=")
        if not equals or not column.strip():
            raise InputError(f"--where is {condition!r}. Write it as COLUMN=TEXT, such as Filter=g.")
        conditions.append((column.strip(), text.strip()))
    return tuple(conditions)


def _marks(missing: Any) -> tuple[str, ...]:
    return tuple(str(mark).strip() for mark in _several(missing))


def _unit(name: Any) -> str:
    if not isinstance(name, str):
        raise InputError(f"--time-unit is {name!r}. Give a name, such as day or year.")
    return name


def parse_period(wrap: Any) -> float:
    """A number, or a multiple of pi."""
    number, pi = re.fullmatch(r"(.*?)\s*\*?\s*(pi|π)?", str(wrap).strip(), re.DOTALL).groups()  # type: ignore[union-attr]
    with suppress(ValueError):
        period = float(number or (1 if pi else "")) * (math.pi if pi else 1)
        if 0 <= period < math.inf:
            return period
    raise InputError(f"--wrap is {wrap!r}. Give the length of a whole turn, such as 360 or 2pi.")


def _drivers(driver: Any) -> tuple[tuple[str | None, Any], ...]:
    """Each one's name, if it is given one, and the column or the data."""
    if isinstance(driver, Mapping):
        return tuple((str(name), each) for name, each in driver.items())
    several = isinstance(driver, list | tuple) and not any(isinstance(each, float) for each in driver)
    # A few whole numbers are columns, and more of them are one driver's values.
    counts = several and len(driver) > 12 and all(isinstance(each, Integral) for each in driver)
    return tuple((None, each) for each in (driver if several and not counts else [driver]))


def _column_or_number(text: str) -> str | float:
    """A whole number is a column's. Any other number is the error of every observation."""
    if not text.strip().isdecimal() and any(map(str.isdecimal, text)):
        with suppress(ValueError):
            return float(text)
    return text


@dataclass(frozen=True, kw_only=True)
class SharedOptions:
    """The options that both the reader and the fit are given. A sweep file has them under [fit]."""

    noise: Annotated[
        bool, Option("Learn an unknown measurement error. Times may then repeat.", choices=ON_OR_OFF)
    ] = False
    wrap: Annotated[
        float | None,
        Option(
            "The values are angles, with this whole turn: 360, 2pi. 0 overrules the file.",
            "PERIOD",
            accepts=Any,
            check=parse_period,
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class Options(SharedOptions):
    """The reading options, checked. None leaves a choice to be guessed."""

    time: Annotated[
        Any, Option("The times: a column's name, or its number from 1.", "COLUMN", of_source=True)
    ] = None
    value: Annotated[
        Any, Option("The values.", "COLUMN", python_help="The column of values.", of_source=True)
    ] = None
    dt: Annotated[
        float | None,
        Option("The time between rows, if no column holds times.", "STEP", check=_step, of_source=True),
    ] = None
    times: Annotated[
        Any,
        Option(
            "An array of times, if no column holds them.", holds="array", of_source=True, on_command=False
        ),
    ] = None
    id: Annotated[
        Any,
        Option(
            "Labels that tell trajectories apart.",
            "COLUMN",
            python_help="The column of labels that tell trajectories apart.",
            of_source=True,
        ),
    ] = None
    where: Annotated[
        tuple[tuple[Any, str], ...],
        Option(
            "Keep only such rows. May be repeated.",
            "COLUMN=TEXT",
            python_help='"COLUMN=TEXT", a list of these or a mapping. Only matching rows are kept.',
            accepts=Any,
            check=_conditions,
            holds="table",
            of_source=True,
            repeatable=True,
        ),
    ] = ()
    from_: Annotated[
        Any,
        Option(
            "The first time to keep.",
            "TIME",
            python_help="The first time to keep, written as in the source. It may also be given as `start`.",
            aliases=("from", "start"),
        ),
    ] = None
    to: Annotated[Any, Option("The last time to keep.", "TIME")] = None
    time_unit: Annotated[
        str | None,
        Option(
            "The unit to count time in: day, year and so on.",
            "UNIT",
            python_help='The unit to count time in, such as "day" (the default for dates) or "year".',
            check=_unit,
        ),
    ] = None
    age: Annotated[
        bool | None,
        Option(
            "Whether the times are ages, which run backwards.",
            python_help="Whether the times are ages, which become the time −age.",
            choices=ON_OR_OFF,
            of_source=True,
            flags=("--age/--no-age",),
        ),
    ] = None
    duplicates: Annotated[
        str | None,
        Option(
            "What to keep where times repeat.",
            "mean|first|last",
            python_help='What to keep where times repeat: "mean", "first" or "last".',
            choices=("mean", "first", "last"),
        ),
    ] = None
    missing: Annotated[
        tuple[str, ...],
        Option(
            "A mark of a missing value. May be repeated.",
            "MARK",
            python_help="One or more further marks of a missing value.",
            accepts=Any,
            check=_marks,
            of_source=True,
            repeatable=True,
        ),
    ] = ()
    dayfirst: Annotated[
        bool | None,
        Option(
            "How to read 01/02/2024.",
            python_help="Whether 01/02/2024 is in February.",
            choices=ON_OR_OFF,
            flags=("--dayfirst/--monthfirst",),
        ),
    ] = None
    decimal: Annotated[
        str | None,
        Option(
            "The decimal mark.",
            ".|,",
            python_help='The decimal mark, "." or ",".',
            choices=(".", ","),
            of_source=True,
        ),
    ] = None
    sheet: Annotated[
        str | int | None, Option("A workbook's sheet, by name or number.", "NAME", of_source=True)
    ] = None
    table: Annotated[
        tuple[range, ...],
        Option(
            "Which of the file's tables. 2-4 joins three.",
            "N",
            python_help="Which of a file's tables, by its number from 1; or several with the same columns, "
            "to join.",
            accepts=Any,
            check=_tables,
            of_source=True,
        ),
    ] = ()
    every: Annotated[
        int,
        Option(
            "Keep every K-th value.",
            "K",
            python_help="Keep one value in so many, after the other options have chosen the rows.",
            check=_stride,
        ),
    ] = 1
    trading_days: Annotated[
        bool,
        Option(
            "Put each value one day after the last, whatever the dates.",
            python_help="Put each value one day after the last, and keep the dates in the series' `dates`.",
            choices=ON_OR_OFF,
        ),
    ] = False
    error: Annotated[
        Any,
        Option(
            "Standard deviations of measurement: a column, or one number such as 0.5.",
            "COLUMN",
            python_help="Standard deviations of measurement, as a column, an array or one float. Times may "
            "then repeat.",
            holds="array",
            from_text=_column_or_number,
            sweep_aliases=("fit.error",),
        ),
    ] = None
    driver: Annotated[
        tuple[tuple[str | None, Any], ...],
        Option(
            "A measured series that the dynamics follow. May be repeated.",
            "COLUMN",
            python_help="A measured series that the dynamics follow: a column, an array with a value for "
            "each row, or a Series at its own times. Several go in a list, or in a mapping by name.",
            accepts=Any,
            check=_drivers,
            repeatable=True,
            sweep_aliases=("fit.driver",),
        ),
    ] = ()
    driver_file: Annotated[
        Any,
        Option(
            "The file of the drivers' columns, at its own times.", "FILE", sweep_aliases=("fit.driver_file",)
        ),
    ] = None


SHARED, READING = declared(SharedOptions), declared(Options)


def parse_options(given: Mapping[str, Any]) -> Options:
    """`given` holds values by the names in READING."""
    chosen = {name: READING[name].checked(value) for name, value in given.items() if value is not None}
    clocks = [label for label in ("--time", "--dt", "times=") if label.strip("-=") in chosen]
    if len(clocks) > 1:
        raise InputError(f"{' and '.join(clocks)} each set the times. Give only one of them.")
    if "dt" in chosen and chosen.get("trading_days"):
        raise InputError("--dt and --trading-days each set the time between rows. Give only one of them.")
    return Options(**chosen)

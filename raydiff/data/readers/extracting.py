"""From a Table to Rows: the chosen columns of the chosen rows, as numbers."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from raydiff.data.options import Options, parse_period
from raydiff.data.readers import names
from raydiff.data.readers.cells.kinds import LIMIT_SIGNS, MARK, Kind
from raydiff.data.readers.cells.numbers import Numbers
from raydiff.data.readers.choosing import Roles, choose_roles
from raydiff.data.readers.converting import Converter
from raydiff.data.readers.reshaping import reshape
from raydiff.data.readers.rows import Rows
from raydiff.data.readers.sources.objects import as_cells
from raydiff.data.readers.table import TEXT, Column, Table, spread
from raydiff.data.readers.timing import TimeConverter
from raydiff.data.wording import count, listing, printable, quote
from raydiff.errors import InputError, Notice


class Meaning(NamedTuple):
    """What the source says of its numbers. `hint` suggests how to part series that share it."""

    name: str = "value"
    value_unit: str | None = None
    time_unit: str | None = None
    age: bool = False
    labels: tuple[str, ...] = ()
    hint: str = ""
    period: float | None = None


def extract(table: Table, options: Options, driver: Any = None) -> tuple[Rows, Meaning]:
    """Missing times and values are still in the rows, as NaN or NaT. A `driver` replaces the values."""
    table = reshape(table, options)
    roles = choose_roles(table, options)
    places, cells = table.load(roles.columns)
    time_columns, error_column = roles.time, roles.error
    if options.times is not None:
        time_columns = [_given(table, options.times, "times", cells, len(places.numbers))]
    if options.error is not None and error_column is None:
        error_column = _given(table, options.error, "error", cells, len(places.numbers))
    value_column = (
        roles.value if driver is None else _given(table, driver, "driver", cells, len(places.numbers))
    )
    for column, texts in roles.where.items():
        kept = _matching(table, column, cells[column], texts)
        places, cells = places.take(kept), {column: found[kept] for column, found in cells.items()}
    convert = TimeConverter(table, options, places)
    groups, labels = np.zeros(len(places.numbers), dtype=np.int64), ()
    if roles.id:
        groups, labels = _groups(roles.id, cells[roles.id], convert)  # type: ignore[assignment]

    values = convert.numbers(value_column, cells.pop(value_column), measured=True)
    if roles.limit:
        limited = np.isin(cells[roles.limit].astype(TEXT), LIMIT_SIGNS) & np.isfinite(values.values)
        values.values[limited] = np.nan
        values.limits += int(limited.sum())
    _note_missing(table, values)
    errors = _errors(error_column, cells[error_column], values, convert) if error_column else None
    meaning = Meaning(
        names.split_unit(roles.value.name)[0] or "value",
        roles.value.unit or values.symbol,
        labels=labels,
        hint=_pooling_hint(table, roles, options),
        period=_declared_period(table, roles.value) if options.wrap is None else None,
    )
    if options.dt is not None:
        if roles.time:
            position = convert.frames(roles.time[0], cells[roles.time[0]], groups)
        elif roles.id:
            position = pd.Series(groups).groupby(groups).cumcount().to_numpy()
        else:
            position = np.arange(len(groups), dtype=np.float64)
        return Rows(places, position * options.dt, values.values, groups, errors), meaning

    for suffix in roles.suffixes:
        clocks = np.strings.add(cells[roles.time[-1]], np.strings.add(" ", cells[suffix].astype(TEXT)))
        cells[roles.time[-1]] = np.where(cells[roles.time[-1]] == "", "", np.strings.rstrip(clocks))
    times, offsets, _, code = convert.times(time_columns, [cells[column] for column in time_columns])
    clock = time_columns[0]
    if times.dtype.kind == "m":
        times, meaning = times / np.timedelta64(1, "s"), meaning._replace(time_unit="second")
    elif times.dtype.kind == "f":
        unit = names.stated_time_unit(clock.unit, clock.name, clock.description) or clock.unit
        meaning = meaning._replace(time_unit=unit, age=_counts_back(table, clock, times, unit, options))
    return Rows(places, times, values.values, groups, errors, offsets, code), meaning


def _declared_period(table: Table, column: Column) -> float | None:
    """PLUMED gives the ends of a periodic variable, in lines such as `#! SET min_psi -pi`."""
    pattern = re.compile(rf"\bSET\s+(min|max)_{re.escape(column.name)}\s+([-+]?)(\S+)")
    try:
        ends = {
            found[1]: parse_period(found[3]) * (-1 if found[2] == "-" else 1)
            for found in pattern.finditer("\n".join(table.prose))
        }
    except InputError:
        return None
    if len(ends) < 2 or not (period := ends["max"] - ends["min"]) > 0:
        return None
    message = (
        f"The header says that {column} wraps, with a whole turn of {period:.6g}. --wrap 0 overrules it."
    )
    table.notices.append(Notice("wrap", message))
    return period


def _counts_back(table: Table, clock: Column, times: NDArray, unit: str | None, options: Options) -> bool:
    """Times that are all negative already run forwards, whatever they are called."""
    if not (times > 0).any():
        return False
    age = names.is_age(clock.name, clock.unit, clock.description)
    if not age and unit in ("kyr", "Myr") and options.age is None:
        message = f"Time in {clock} is taken to run forwards. If it counts back from the present, give --age."
        table.notices.append(Notice("not-age", message))
    return age


def _errors(column: Column, cells: NDArray, values: Numbers, convert: Converter) -> NDArray[np.float64]:
    errors = convert.numbers(column, cells, measured=True)
    if errors.symbol == "%" != values.symbol:
        raise InputError(
            f"{convert.table.source}: {column} is in per cent, and the values are not. Give --error "
            "standard deviations in the unit of the values."
        )
    return errors.values


def _given(table: Table, data: Any, name: str, cells: dict[Column, NDArray], length: int) -> Column:
    """Adds an array, or one number for every row, as one more column."""
    if name == "error" and np.ndim(data) == 0:
        data = np.full(length, data if not isinstance(data, str) else float(data))
    found = as_cells(f"{name}=", getattr(data, "values", data) if hasattr(data, "dims") else data)
    if len(found) != length:
        raise InputError(
            f"{table.source} has {count(length, 'row')}, but {name}= has {len(found):,}. Give one for each."
        )
    column = Column(len(table.columns) + 1, found[spread(length)], name)
    cells[column] = found
    return column


def _labels(cells: NDArray) -> tuple[NDArray[np.int64], list[str]]:
    """Each cell's place among the distinct cells, in order of appearance, and those as text."""
    # Runs are collapsed first, since a Python string for each of ten million rows is costly.
    starts = np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]])
    heads = cells[starts]
    codes, distinct = pd.factorize(
        heads.astype(object) if heads.dtype == TEXT else heads, use_na_sentinel=False
    )
    texts = [str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell) for cell in distinct]
    return np.repeat(codes, np.diff(np.r_[starts, len(cells)])).astype(np.int64), texts


def _matching(table: Table, column: Column, cells: NDArray, wanted: list[str]) -> NDArray[np.bool_]:
    codes, texts = _labels(cells)
    chosen = []
    for text in wanted:
        # Letter case is tried last, because the bands r and R differ.
        for spell in (str, _as_number, str.casefold):
            if found := [code for code, cell in enumerate(texts) if spell(cell) == spell(text)]:
                chosen += found
                break
        else:
            raise InputError(
                f"{table.source}: no row has {quote(text)} in {column}. Give --where one of "
                f"{listing(map(quote, texts))}."
            )
    kept = np.isin(codes, chosen)
    table.notices.append(
        Notice(
            "where",
            f"Kept the {kept.sum():,} of {count(len(kept), 'row')} with {listing(map(quote, wanted))} in "
            f"{column}.",
        )
    )
    return kept


def _as_number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _groups(column: Column, cells: NDArray, convert: Converter) -> tuple[NDArray[np.int64], tuple[str, ...]]:
    """Rows without a label, such as spots in no track, get the group -1."""
    codes, texts = _labels(cells)
    blank = [
        code
        for code, text in enumerate(texts)
        if text in ("", "nan", "NaN", "None", *convert.options.missing)
        or (column.kind is Kind.NUMBER and MARK.fullmatch(text))
    ]
    unlabelled = np.isin(codes, blank)
    once = (~unlabelled).sum() == len(texts) - len(blank)
    if unlabelled.mean() > (0.4 if once else 0.8):
        raise InputError(
            f"{convert.places(unlabelled.argmax())}: {column} is empty here and in most rows. "
            "Write each trajectory's label in every one of its rows."
        )
    return np.where(unlabelled, -1, codes), tuple(map(printable, texts))


def _note_missing(table: Table, values: Numbers) -> None:
    if values.marks:
        marks = listing(
            (quote(mark) if mark else "an empty cell" for mark, _ in values.marks.most_common()), 5
        )
        message = f"Left out {count(values.marks.total(), 'missing value')} ({marks}), leaving gaps in time."
        table.notices.append(Notice("missing", message))
    if values.limits:
        message = f"Left out {count(values.limits, 'limit')} (written with < or >), leaving gaps in time."
        table.notices.append(Notice("limits", message))


def _pooling_hint(table: Table, roles: Roles, options: Options) -> str:
    """Points out unused columns that may hold errors, or part the rows into several series."""
    unused = [column for column in table.columns[:100] if column not in roles.columns]
    errors = [column for column in unused if column.kind is Kind.NUMBER and names.is_error(column.name)]
    if errors and options.error is None:
        message = f"Stated errors are not used unless --error names them: see {listing(map(str, errors), 3)}."
        table.notices.append(Notice("unused-errors", message))
    if roles.id:
        return ""
    groupings = []
    for column in unused:
        codes, texts = _labels(column.sample)
        labelled = names.is_label(column.name) or names.is_band(column.name) or column.is_index
        whole = column.kind is Kind.NUMBER and not column.name and all(text.isdigit() for text in texts)
        few = sum(map(bool, texts)) > 1 and len(texts) <= len(codes) / 3 and not names.part_name(column.name)
        if few and names.is_track(column.name) and not roles.where:
            raise InputError(
                f"{table.source}: {column} names several trajectories ({listing(map(quote, texts), 3)}). "
                f"Fit them together with --id {column.number}, or keep one with --where."
            )
        if few and not names.is_flag(column.name) and (labelled or whole or column.kind is Kind.TEXT):
            groupings.append(f"{column} has {listing(map(quote, texts), 3)}")
    if not groupings:
        return ""
    hint = (
        f"If these are several series ({'; '.join(groupings[:3])}), part them with --id, or keep one with "
        "--where."
    )
    table.notices.append(Notice("pooled", f"The rows are read as one series. {hint}"))
    return hint

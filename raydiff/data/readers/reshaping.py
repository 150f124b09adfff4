"""Wide tables, with a column for each month, season, quarter, year or date, as long ones."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raydiff.data.options import Options
from raydiff.data.readers import limits, names
from raydiff.data.readers.cells.kinds import Kind
from raydiff.data.readers.cells.periods import period_labels
from raydiff.data.readers.cells.spellings import month_number
from raydiff.data.readers.choosing import matching_columns
from raydiff.data.readers.table import TEXT, Column, Loaded, Table
from raydiff.data.wording import count, listing, quote
from raydiff.errors import InputError, Notice

# A season of two months stands at its second.
_PAIRS = {"djfmamjjasond"[month - 1 : month + 1]: month for month in range(1, 13)}


class Wide(NamedTuple):
    """The `columns` that hold one series between them, and their `labels`, which become the column `name`."""

    columns: list[Column]
    labels: list[str]
    name: str
    year: Column | None = None


def reshape(table: Table, options: Options) -> Table:
    """A wide table as a long one, unless --value picks one of its columns as they are."""
    if matching_columns(table, "value" if options.value is None else options.value):
        return table
    wide = _parts_of_a_year(table) or _periods(table) or _nameless_months(table)
    if wide is None:
        return table
    keys = [options.id, *(key for key, _ in options.where)]
    named = [column for key in keys if key is not None for column in matching_columns(table, key)]
    others = [column for column in table.columns if column not in wide.columns]
    parts = [wide.year] if wide.year else [column for column in others if names.part_name(column.name)]
    kept = [column for column in others if column.kind is Kind.TEXT or column in named + parts]
    if not parts and not named and len(table.columns[0].sample) > 1:
        raise _several_rows(table, wide, others)
    if wide.year:
        wide.year.name = "year"
    first, last = (
        quote(column.name) if column.name else column.number
        for column in wide.columns[:: len(wide.columns) - 1]
    )
    message = (
        f"All {len(wide.columns):,} columns, {first} to {last}, are read as one series, with a value for "
        f"each {wide.name}. --value keeps one of them alone."
    )
    table.notices.append(Notice("months" if wide.name == "month" else "wide", message))
    return _melted(table, wide, kept)


def _parts_of_a_year(table: Table) -> Wide | None:
    years = (
        column for column in table.columns if names.part_name(column.name) == "year" or _are_years(column)
    )
    year = next(years, None)
    for name, size, number in (("month", 12, _month), ("quarter", 4, _quarter)):
        numbers = [number(column.name) for column in table.columns]
        for start in range(len(numbers) - size + 1) if year else ():
            if numbers[start : start + size] == list(range(1, size + 1)):
                return Wide(
                    table.columns[start : start + size], [str(n + 1) for n in range(size)], name, year
                )
    return None


def _month(name: str) -> int | None:
    """Jan, DJF, DJ, DECJAN, M01 or 1."""
    doubled = len(name) == 6 and all(month_number(half).isdecimal() for half in (name[:3], name[3:]))
    text = month_number(name[3:] if doubled else name)
    numbered = re.fullmatch(r"(?:m|month ?)?(\d\d?)", text.lower())
    return int(numbered[1]) if numbered else _PAIRS.get(text.lower())


def _quarter(name: str) -> int | None:
    numbered = re.fullmatch(r"(?:q|qtr ?|quarter ?)([1-4])", name.lower())
    return int(numbered[1]) if numbered else None


def _periods(table: Table) -> Wide | None:
    labels = period_labels([column.name for column in table.columns])
    if not labels:
        return None
    name = "year" if all(len(label) == 4 for label in labels.values()) else "date"
    return Wide([table.columns[place] for place in labels], list(labels.values()), name)


def _nameless_months(table: Table) -> Wide | None:
    """A year and twelve numbers a row, and perhaps their mean or sum."""
    year, *rest = table.columns
    if len(rest) not in (12, 13) or any(column.name for column in rest) or not _are_years(year):
        return None
    if any(column.kind is not Kind.NUMBER for column in rest) or (len(rest) == 13 and not _totals(rest)):
        return None
    return Wide(rest[:12], [str(month) for month in range(1, 13)], "month", year)


def _are_years(column: Column) -> bool:
    if column.kind is not Kind.NUMBER or len(years := column.numbers) < 2 or (years % 1).any():
        return False
    return 1000 <= years.min() <= years.max() <= 2500 and bool(np.mean(abs(np.diff(years)) == 1) > 0.8)


def _totals(columns: list[Column]) -> bool:
    rows = min(len(column.numbers) for column in columns)
    months, last = np.array([column.numbers[:rows] for column in columns[:12]]), columns[12].numbers[:rows]
    near = 0.1 * months.std(axis=0)
    return any(np.mean(abs(last / size - months.mean(axis=0)) <= near) > 0.7 for size in (1, 12))


def _several_rows(table: Table, wide: Wide, others: list[Column]) -> InputError:
    opening = f"{table.source} has a column for each {wide.name}, and so a series in each row."
    if not others:
        return InputError(f"{opening} Add a column of labels, or save the row that you want by itself.")
    label = max(others, key=lambda column: (column.kind is Kind.TEXT, len(set(column.sample.tolist()))))
    key = label.name or label.number
    return InputError(
        f"{opening} Keep one, as with --where {quote(f'{key}={label.sample[0]}')}, or fit them together with "
        f"--id {quote(key)}. The labels include {listing(map(quote, label.sample), 6)}."
    )


def _melted(table: Table, wide: Wide, kept: list[Column]) -> Table:
    """Kept columns keep their numbers, so that an option means what the user saw in the file."""
    labels = np.array(wide.labels, dtype=TEXT)

    def long(cells: dict[Column, NDArray], source: Column | None) -> NDArray:
        if source is not None:
            return np.repeat(cells[source], len(labels))
        values = [cells[column] for column in wide.columns]
        if len({column.dtype == TEXT for column in values}) > 1:
            values = [column.astype(TEXT) for column in values]
        return np.stack(values, axis=1).ravel()

    samples = {column: column.sample for column in table.columns}
    rows = len(wide.columns[0].sample)
    some = np.unique(np.linspace(0, rows - 1, max(3000 // len(labels), 3)).astype(np.int64))
    samples = {column: sample[some] for column, sample in samples.items()}
    sources = {replace(column, sample=long(samples, column), is_index=False): column for column in kept}
    label = Column(
        len(table.columns) + 1, np.tile(labels, len(some)), wide.name, origin=f"each column's {wide.name}"
    )
    value = Column(
        len(table.columns) + 2, long(samples, None), "value", origin=f"the columns of {wide.name}s"
    )

    def load(chosen: list[Column]) -> Loaded:
        places, cells = table.load([*(sources[each] for each in chosen if each in sources), *wide.columns])
        rows = len(places.numbers)
        limits.check_shape(
            f"{table.source}, with a row for each of its {count(len(labels), wide.name)},", rows * len(labels)
        )
        found = {
            each: np.tile(labels, rows) if each is label else long(cells, sources.get(each))
            for each in chosen
        }
        return places.take(np.repeat(np.arange(rows), len(labels))), found

    return replace(table, columns=[*sources, label, value], load=load)

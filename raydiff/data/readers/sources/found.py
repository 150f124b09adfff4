"""The tables that a file holds, and the choice of one. Every format lists its tables in this way."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from raydiff.data.options import Options
from raydiff.data.readers.names import spellings
from raydiff.data.readers.table import Table
from raydiff.data.wording import count, listing, quote
from raydiff.errors import InputError, Notice

FEW_ROWS = 10  # A table with fewer cannot be fitted, so it gives way to any longer one.
DOMINANT = 2  # A table is chosen unasked if it has this many times the rows of any other.


@dataclass
class Found:
    """A table that is not read yet. `place` says where it lies, and `rows` may be an estimate.

    `open` takes the `part` of one table, or of several with the same `family`, which it joins. A table
    that `continues` the last one of its family is joined to it unasked. Tables of one `record` follow
    each other in time with different columns, so none of them is the whole series.
    """

    place: str
    names: list[str]
    rows: int
    open: Callable[[list[Any]], Table]
    part: Any = None
    family: object = field(default_factory=object)
    continues: bool = False
    record: object = field(default_factory=object)
    sheet: str | None = None

    @classmethod
    def of(cls, table: Table, rows: int, place: str = "") -> "Found":
        return cls(place, [column.name for column in table.columns], rows, lambda _: table)


def choose_table(source: str, found: list[Found], options: Options, wanted: Collection[str]) -> Table:
    """`wanted` are the column names that the user gave, in lower case."""
    numbers = _asked(source, found, options.table) if options.table else _guessed(source, found, wanted)
    first = found[numbers[0] - 1]
    table = first.open([found[number - 1].part for number in numbers])
    if not options.table and (len(found) > 1 or (first.sheet is not None and options.sheet is None)):
        table.notices.insert(0, _notice(found, numbers))
    return table


def _asked(source: str, found: list[Found], spans: tuple[range, ...]) -> list[int]:
    if max(span[-1] for span in spans) > len(found):
        raise InputError(
            f"{source} holds {count(len(found), 'table')}. Give --table one of: "
            f"{_menu(found, [[number] for number in range(1, len(found) + 1)])}."
        )
    numbers = sorted({number for span in spans for number in span})
    if len({found[number - 1].family for number in numbers}) > 1:
        raise InputError(
            f"{source}: only tables of one text, with the same columns, can be joined. Give --table one of: "
            f"{_menu(found, [[number] for number in numbers])}."
        )
    return numbers


def _guessed(source: str, found: list[Found], wanted: Collection[str]) -> list[int]:
    groups: list[list[int]] = []
    latest: dict[object, list[int]] = {}
    for number, table in enumerate(found, 1):
        if not table.continues:
            groups.append([])
            latest[table.family] = groups[-1]
        latest[table.family].append(number)

    def rank(group: list[int]) -> tuple[int, int]:
        names = {spelling for name in found[group[0] - 1].names for spelling in spellings(name)}
        return len(names.intersection(wanted)), _rows(found, group) >= FEW_ROWS

    best = max(map(rank, groups))
    rivals = [group for group in groups if rank(group) == best]
    longest = max(rivals, key=lambda group: _rows(found, group))
    rivals = [
        group
        for group in rivals
        if _rows(found, group) * DOMINANT > _rows(found, longest)
        or found[group[0] - 1].record is found[longest[0] - 1].record
    ]
    if len(rivals) == 1:
        return rivals[0]
    sheets = [found[group[0] - 1].sheet for group in rivals]
    if None not in sheets and len(set(sheets)) == len(sheets):
        raise InputError(
            f"{source} has data on several sheets: {listing(map(quote, sheets))}. Choose one with --sheet, "
            f"or with --table {' or '.join(map(_numbered, rivals[:12]))}."
        )
    raise InputError(f"{source} holds several tables. Choose one with --table: {_menu(found, rivals)}.")


def _notice(found: list[Found], numbers: list[int]) -> Notice:
    first = found[numbers[0] - 1]
    if first.sheet is not None and len({table.sheet for table in found}) == len(found):
        return Notice("sheet", f"The data are on the sheet {quote(first.sheet)}. --sheet chooses another.")
    others = [[number] for number in sorted(set(range(1, len(found) + 1)).difference(numbers))]
    read = f"table {_menu(found, [numbers])} is read"
    if len(numbers) > 1:
        read = f"tables {_menu(found, [numbers])} go on from one another, and are read as one"
    rest = f"another: {_menu(found, others, 4)}" if others else "one alone"
    return Notice("table", f"Of {len(found):,} tables, {read}. --table chooses {rest}.")


def _rows(found: list[Found], group: list[int]) -> int:
    return sum(found[number - 1].rows for number in group)


def _menu(found: list[Found], groups: list[list[int]], limit: int = 12) -> str:
    def entry(group: list[int]) -> str:
        first = found[group[0] - 1]
        names = listing((quote(name, 24) for name in first.names if name), 4)
        facts = [first.place, count(_rows(found, group), "row"), names]
        return f"{_numbered(group)} ({'; '.join(filter(None, facts))})"

    return listing(map(entry, groups), limit)


def _numbered(group: list[int]) -> str:
    """As --table takes them."""
    runs = [[number for _, number in run] for _, run in groupby(enumerate(group), lambda at: at[1] - at[0])]
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)

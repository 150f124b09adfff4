"""A sheet of an Excel or OpenDocument workbook as a Table."""

import re
import zipfile
from collections.abc import Collection
from datetime import timedelta
from typing import IO, Any

from python_calamine import CalamineWorkbook

from raydiff.data import limits
from raydiff.data.sources import headers
from raydiff.data.sources.bodies import Body
from raydiff.data.sources.delimiters import COMMENT
from raydiff.data.sources.headers import Heading
from raydiff.data.sources.layout import Row, find_layout, find_start, no_table, sample_rows
from raydiff.data.sources.streams import plain_letters
from raydiff.data.sources.text import describe_layout, sample_columns
from raydiff.data.table import Column, Loaded, Table
from raydiff.data.wording import listing, printable, quote
from raydiff.errors import InputError, Notice

_CELL = re.compile(rb"""\br=["']([A-Za-z]{1,7})(\d{1,10})["']""")
_FEW_ROWS = 10


def workbook_table(source: str, stream: IO[bytes], sheet: str | int | None, wanted: Collection[str]) -> Table:
    workbook = CalamineWorkbook.from_filelike(stream)
    names = workbook.sheet_names
    tables, prose = {}, []
    for name in names if sheet is None else [_named_sheet(source, names, sheet)]:
        cells = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        rows = [[_text(cell) for cell in row] for row in cells]
        try:
            tables[name] = _sheet_table(f"{source}, sheet {quote(name)}", rows, wanted)
        except InputError:
            if sheet is not None or len(names) == 1:
                raise
        if name not in tables or len(tables[name].columns[0].sample) < _FEW_ROWS:
            prose += ["\t".join(row) for row in rows[:200]]
    name = _choose_sheet(source, tables, wanted)
    table = tables[name]
    headers.annotate_columns(table.columns, table.prose + prose)
    if sheet is None and len(names) > 1:
        table.notices.insert(
            0, Notice("sheet", f"The data are on the sheet {quote(name)}. --sheet chooses another.")
        )
    return table


def check_extent(source: str, archive: zipfile.ZipFile) -> None:
    """A sheet is held as a full rectangle, so two far-apart cells could exhaust the memory."""
    for member in archive.namelist():
        if not re.search(r"sheets/[^/]*\.xml$", member):
            continue
        rows = columns = 0
        with archive.open(member) as stream:
            carried = b""
            while block := stream.read(2**20):
                found = _CELL.findall(carried + block)
                carried = block[-32:]
                rows = max([rows, *(int(row) for _, row in found)])
                columns = max([columns, *map(_column_number, {letters for letters, _ in found})])
        if rows * columns > limits.MAX_SHEET_CELLS:
            raise InputError(
                f"{source} has a sheet of {rows:,} rows by {columns:,} columns, and the limit is "
                f"{limits.MAX_SHEET_CELLS:,} cells. Save the series as CSV."
            )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _named_sheet(source: str, names: list[str], sheet: str | int) -> str:
    for name in names:
        if isinstance(sheet, str) and name.strip().casefold() == sheet.strip().casefold():
            return name
    if str(sheet).isdecimal() and 0 < int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(
        f"{source} has no sheet {quote(sheet)}. Give --sheet a number from 1, or one of "
        f"{listing(map(quote, names))}."
    )


def _choose_sheet(source: str, tables: dict[str, Table], wanted: Collection[str]) -> str:
    def rank(name: str) -> tuple[int, int]:
        columns = tables[name].columns
        return sum(column.name.casefold() in wanted for column in columns), min(
            len(columns[0].sample), _FEW_ROWS
        )

    if not tables:
        raise no_table(source)
    best = [name for name in tables if rank(name) == max(map(rank, tables))]
    if len(best) > 1:
        raise InputError(
            f"{source} has data on several sheets: {listing(map(quote, best))}. Choose one with --sheet."
        )
    return best[0]


def _sheet_table(source: str, cells: list[Row], wanted: Collection[str]) -> Table:
    rows = [[] if row and COMMENT.match(row[0]) else row for row in cells]
    layout = find_layout(source, rows, ragged=False)
    start = find_start(source, rows, layout)
    headings = [Heading(number, row, not rows[number]) for number, row in enumerate(cells[:start])]
    heading = headers.choose_heading(headings, layout, wanted)
    columns = sample_columns(
        [row for row in sample_rows(rows[start:]) if any(row) and layout.holds_data(row)], layout
    )
    headers.name_columns(columns, heading, headings)
    notices = [Notice("layout", describe_layout("row", start, heading))]

    def load(chosen: list[Column]) -> Loaded:
        body = Body(source, "row", layout, heading.cells if heading else [], chosen)
        body.add(start + 1, rows[start:])
        return body.finish(notices)

    return Table(source, columns, load, notices, ["\t".join(row) for row in cells[:start]])


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal keeps a true 1.234 from ever being taken for grouped digits.
        return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return printable(plain_letters(str(cell)))

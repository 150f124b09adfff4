"""The tables on the sheets of an Excel or OpenDocument workbook."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any

from python_calamine import CalamineWorkbook

from raydiff.data.readers.sources import headers
from raydiff.data.readers.sources.delimiters import CELLS
from raydiff.data.readers.sources.found import FEW_ROWS, Found
from raydiff.data.readers.sources.layout import no_table
from raydiff.data.readers.sources.opened import Opened
from raydiff.data.readers.sources.streams import plain_letters, sheet_text
from raydiff.data.readers.sources.text import text_tables
from raydiff.data.readers.table import Table
from raydiff.data.wording import listing, printable, quote
from raydiff.errors import InputError


def workbook_tables(file: Opened) -> list[Found]:
    with file.opener() as stream:
        workbook = CalamineWorkbook.from_filelike(stream)
    names, sheet = workbook.sheet_names, file.options.sheet
    found: list[Found] = []
    prose: list[str] = []
    for name in names if sheet is None else [_named_sheet(file.source, names, sheet)]:
        cells = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        lines = [CELLS.join(map(_text, row)) for row in cells]
        try:
            text = sheet_text(f"{file.source}, sheet {quote(name)}", lines, CELLS)
            own = text_tables(text, file.options, file.wanted, f"sheet {quote(name)}")
        except InputError:
            if sheet is not None or len(names) == 1:
                raise
            own = []
        if all(table.rows < FEW_ROWS for table in own):
            prose += lines[:200]
        found += [replace(table, sheet=name, open=partial(_annotated, table.open, prose)) for table in own]
    if not found:
        raise no_table(file.source)
    return found


def _annotated(read: Callable[[list[Any]], Table], prose: list[str], parts: list[Any]) -> Table:
    """Sheets of notes often give the unit."""
    table = read(parts)
    headers.annotate_columns(table.columns, table.prose + prose)
    return table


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


def _text(cell: Any) -> str:
    if cell == "":
        return ""
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal keeps a true 1.234 from ever being taken for grouped digits.
        return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return printable(plain_letters(str(cell)))

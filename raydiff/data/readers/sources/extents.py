"""How large a workbook's sheets would be in memory. A small file can describe a vast sheet."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO
from xml.parsers import expat

from raydiff.data.readers import limits
from raydiff.errors import InputError

CELL_BYTES = 32  # a filled cell, apart from its text; an empty one takes a quarter of that
_CELL = re.compile(rb"""\br=["']([A-Za-z]{1,7})(\d{1,10})["']([^<>]*)>\s*(?:<(?:\w+:)?v>(\d{1,9})<)?""")
_SHARED = re.compile(rb"""\bt=["']s["']""")


@dataclass
class Extent:
    """The rectangle that holds a sheet's filled cells, and the bytes of their content."""

    rows: int = 0
    columns: int = 0
    content: int = 0


def check_extents(source: str, archive: zipfile.ZipFile, stored: int) -> None:
    size = 0
    for extent in _open_document(archive) if "content.xml" in archive.namelist() else _excel(archive):
        if extent.rows * extent.columns > limits.MAX_SHEET_CELLS:
            raise InputError(
                f"{source} has a sheet of {extent.rows:,} rows by {extent.columns:,} columns, and the limit "
                f"is {limits.MAX_SHEET_CELLS:,} cells. Save the series as CSV."
            )
        size += extent.rows * extent.columns * CELL_BYTES // 4 + extent.content
        limits.check_size(source, size, stored)


def _excel(archive: zipfile.ZipFile) -> Iterator[Extent]:
    """A cell may refer to a shared text, of which it gets a copy."""
    lengths: list[int] = []
    for member in filter(re.compile(r"sharedStrings\.xml$", re.IGNORECASE).search, archive.namelist()):
        with archive.open(member) as stream:
            lengths = _text_lengths(stream)
    for member in filter(re.compile(r"sheets/[^/]*\.xml$").search, archive.namelist()):
        extent, carried = Extent(), b""
        with archive.open(member) as stream:
            while block := stream.read(2**20):
                cells = [cell for cell in _CELL.findall(carried + block) if not cell[2].endswith(b"/")]
                carried = block[-128:]
                extent.rows = max([extent.rows, *(int(cell[1]) for cell in cells)])
                extent.columns = max([extent.columns, *map(_column_number, {cell[0] for cell in cells})])
                shared = (int(cell[3]) for cell in cells if cell[3] and _SHARED.search(cell[2]))
                extent.content += sum(lengths[index] for index in shared if index < len(lengths))
        yield extent


def _text_lengths(stream: IO[bytes]) -> list[int]:
    lengths = [0]

    def end(name: str) -> None:
        if name.rpartition(":")[2] == "si":
            lengths.append(0)

    def text(letters: str) -> None:
        lengths[-1] += len(letters)

    parser = expat.ParserCreate()
    parser.EndElementHandler, parser.CharacterDataHandler = end, text
    parser.ParseFile(stream)
    return lengths


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


class _OpenDocument:
    """Rows, cells and spaces may each be repeated. Empty ones at the end of a sheet cost nothing."""

    def __init__(self) -> None:
        self.extents = [Extent()]
        self._row = self._column = 0
        self._rows = self._columns = 1  # how often the present row and cell are repeated

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "table:table":
            self.extents.append(Extent())
            self._row = 0
        elif name == "table:table-row":
            self._rows = int(attributes.get("table:number-rows-repeated", 1))
            self._row, self._column = self._row + self._rows, 0
        elif name in ("table:table-cell", "table:covered-table-cell"):
            self._columns = int(attributes.get("table:number-columns-repeated", 1))
            self._column += self._columns
            if any(key.startswith("office:") for key in attributes):
                self._fill(CELL_BYTES + len(attributes.get("office:string-value", "")))
        elif name == "text:s":
            self._fill(int(attributes.get("text:c", 1)))

    def text(self, letters: str) -> None:
        if not letters.isspace():
            self._fill(len(letters))

    def _fill(self, size: int) -> None:
        extent = self.extents[-1]
        extent.rows, extent.columns = self._row, max(extent.columns, self._column)
        extent.content += size * self._rows * self._columns


def _open_document(archive: zipfile.ZipFile) -> list[Extent]:
    document, parser = _OpenDocument(), expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler = document.start, document.text
    with archive.open("content.xml") as stream:
        parser.ParseFile(stream)
    return document.extents

"""The rows of data, parted from the notes among and below them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from raydiff.data.readers.cells.kinds import DATA, Kind, cell_kind
from raydiff.data.readers.sources.alignment import Span, place_cells
from raydiff.data.readers.sources.layout import Layout, Row
from raydiff.data.readers.table import TEXT, Column, Loaded
from raydiff.data.wording import Places, count, quote
from raydiff.errors import InputError, Notice

_MAX_NOTES = 10_000
_FOOTER = 3  # lines of notes, from which the table is taken to have ended
_WIDE = 4  # columns, from which a lone number like this is no row, but the mark of a missing value
_MARK = re.compile(r"-\d{1,9}(?:\.\d*)?|9{2,9}(?:\.\d*)?")
_TOUCHING = re.compile(r"(?<=\d)(?=-\d*\.\d)")


@dataclass
class Body:
    """Collects the chosen columns from rows that arrive in order, and any `marks` of missing values below."""

    source: str
    word: str
    layout: Layout
    header: Row
    columns: list[Column]
    spans: list[Span] | None = None
    marks: list[float] = field(default_factory=list)
    _numbers: list[NDArray[np.int64]] = field(default_factory=list)
    _cells: dict[Column, list[NDArray]] = field(default_factory=dict)
    _pending: list[tuple[int, Row]] = field(default_factory=list)
    _skipped: int = 0
    _first_skipped: tuple[int, Row] | None = None
    _short: int = 0
    _cut_short: InputError | None = None

    def add_regular(self, first: int, cells: list[str]) -> None:
        """Rows known to be complete data, end to end in one list."""
        width = self.layout.width
        self._keep(self._settle_pending())
        numbers = np.arange(first, first + len(cells) // width)
        self._store(numbers, (cells[column.number - 1 :: width] for column in self.columns))

    def add(self, first: int, rows: list[Row], lines: Sequence[str]) -> None:
        kept = []
        for number, (row, line) in enumerate(zip(rows, lines, strict=True), first):
            if self.layout.ragged and 0 < len(row) < self.layout.width:
                row = self._parted(row)
            if not row:
                if self.layout.width == 1 and not line.strip():
                    kept.append((number, [""]))
            elif row == self.header:
                continue
            elif self._is_data(number, row):
                kept += self._settle_pending()
                try:
                    kept.append((number, self._fitted(number, row, line)))
                except InputError as error:
                    if len(row) > self.layout.width:
                        raise
                    # A program that is still running, or was killed, leaves its last line unfinished.
                    self._cut_short, self._short = error, self._short - 1
                    self._pending.append((number, row))
            else:
                self._pending.append((number, row))
                if len(self._pending) > _MAX_NOTES:
                    raise InputError(
                        f"{self._place(self._pending[0][0])}: the table gives way to more than "
                        f"{_MAX_NOTES:,} rows of something else. Put the series in a file of its own."
                    )
        self._keep(kept)

    def end_part(self) -> None:
        """What is pending was a footer."""
        for note in self._pending:
            self._skip(note)
        self._pending, self._cut_short = [], None

    def finish(self, notices: list[Notice]) -> Loaded:
        self.end_part()
        if self._first_skipped:
            number, row = self._first_skipped
            message = f"Skipped {count(self._skipped, self.word)} of notes among or below the data"
            notices.append(Notice("notes", f"{message}, from {self.word} {number}: {quote(' '.join(row))}."))
        if self._short:
            how = "placed by the column that they stand under" if self.spans else "taken from the left"
            notices.append(Notice("short-rows", f"Cells in {count(self._short, 'short row')} are {how}."))
        places = Places(self.source, self.word, np.concatenate(self._numbers))
        cells = {column: np.concatenate(self._cells.pop(column)) for column in self.columns}
        if self.layout.width > 1:
            return places, cells
        index = _without_spacing(places.numbers, cells[self.columns[0]])
        return places.take(index), {column: found[index] for column, found in cells.items()}

    def _is_data(self, number: int, row: Row) -> bool:
        """Notes hold numbers too. After one, only a full row goes on with the table; after many, only two."""
        if not self.layout.holds_data(row):
            return False
        if len(row) == 1 < _WIDE <= self.layout.width and _MARK.fullmatch(row[0]):
            self.marks.append(float(row[0]))
            return False
        if not self._pending or not self.layout.ragged or self._cut_short:
            return True
        last, before = self._pending[-1]
        resumed = len(self._pending) < _FOOTER or (last == number - 1 and self._is_full(before))
        return self._is_full(row) and resumed

    def _is_full(self, row: Row) -> bool:
        return len(row) == self.layout.width and Kind.TEXT not in self.layout.found(row)

    def _settle_pending(self) -> list[tuple[int, Row]]:
        """More data follow, so these were no footer. A damaged row is kept, for its fault to be reported."""
        if self._cut_short:
            raise self._cut_short
        damaged = []
        for number, row in self._pending:
            found = self.layout.found(row)
            # Split at spaces, any sentence of the right length has a cell for each column.
            least = len(found) / 2 if self.layout.ragged else 1
            if len(row) == self.layout.width and (
                len(found) == 1 or sum(kind in DATA for kind in found) >= least
            ):
                damaged.append((number, row))
            elif (
                len(self._pending) < _FOOTER
                and len(row) <= self.layout.width + 1
                and found.count(Kind.TEXT) == len(self.layout.measured) > 1
            ):
                raise InputError(
                    f"{self._place(number)}: {quote(' '.join(row))} looks like the header of a second "
                    "table. If it is one, put an empty line above it and choose with --table. If it is a "
                    "note, start it with #."
                )
            else:
                self._skip((number, row))
        self._pending = []
        return damaged

    def _parted(self, row: Row) -> Row:
        """In fixed-width output a long negative number touches the one before it."""
        cells = [part for cell in row for part in _TOUCHING.split(cell)]
        numeric = len(cells) == self.layout.width and all(cell_kind(cell) is Kind.NUMBER for cell in cells)
        return cells if numeric else row

    def _fitted(self, number: int, row: Row, line: str) -> Row:
        width = self.layout.width
        if len(row) >= width:
            extra = next(filter(None, row[width:]), "")
            if cell_kind(extra) not in DATA:
                return row
        else:
            self._short += 1
            placed = place_cells(line, self.spans) if self.spans else None
            if placed and ("  " in line or "\t" in line or len(row) == 1):
                return placed
            if not self.layout.ragged or len(row) == 1 or len(row) > self.layout.measured[-1]:
                return row + [""] * (width - len(row))
        raise InputError(
            f"{self._place(number)}: {quote(line or ' '.join(row))} has {count(len(row), 'cell')} where "
            f"other rows have {width}, so its columns are in doubt. "
            + (
                "Write NaN for a missing value."
                if len(row) < width
                else "Correct it, or quote cells that hold a separator."
            )
        )

    def _skip(self, note: tuple[int, Row]) -> None:
        self._skipped += 1
        self._first_skipped = self._first_skipped or note

    def _keep(self, rows: list[tuple[int, Row]]) -> None:
        numbers = np.array([number for number, _ in rows], dtype=np.int64)
        self._store(numbers, ([row[column.number - 1] for _, row in rows] for column in self.columns))

    def _store(self, numbers: NDArray[np.int64], columns: Iterable[list[str]]) -> None:
        self._numbers.append(numbers)
        for column, cells in zip(self.columns, columns, strict=True):
            self._cells.setdefault(column, []).append(np.array(cells, dtype=TEXT))

    def _place(self, number: int) -> str:
        return f"{self.source}, {self.word} {number}"


def _without_spacing(numbers: NDArray[np.int64], cells: NDArray) -> NDArray[np.int64]:
    """In a lone column an empty line is a missing value, unless it ends the file or all is double-spaced."""
    order = np.argsort(numbers, kind="stable")
    filled = np.flatnonzero((cells != "")[order])
    if len(filled) < 2 or np.diff(filled).min() > 1:
        return order[filled]
    return order[: filled[-1] + 1]

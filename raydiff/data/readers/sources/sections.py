"""Cuts a text at its headers, in one pass, so that each table in it can be read by itself."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from raydiff.data.readers.cells.kinds import DATA, Kind, cell_kind
from raydiff.data.readers.names import time_rank
from raydiff.data.readers.sources.delimiters import (
    COMMENT,
    NAMES,
    SPACES,
    WIDE_SPACES,
    find_delimiter,
    split_line,
    split_names,
)
from raydiff.data.readers.sources.found import FEW_ROWS
from raydiff.data.readers.sources.layout import Row
from raydiff.data.readers.sources.streams import Text

KEPT = 2000  # lines at each end of a section, from which it is described
LOOK_BACK = 64  # lines from a first row up to its header, comments included
HEADER_LINES = 4  # names, units and the like

_NUMBER = r"""["']?[-+]?\.?\d[-+.,:/\deETZ]*["']?"""
# A number that opens the line or fills a cell, or else two in a row, or a decimal: not "Lo 10".
_NUMERIC = re.compile(
    rf"^\s*{_NUMBER}(?![^\s,;|])|[,;|\t\x1f] *{_NUMBER} *(?:[,;|\t\x1f]|$)|  {_NUMBER}(?!\S)"
    rf"| {_NUMBER} {_NUMBER}(?!\S)| [-+]?\d+\.\d+(?:[eE][-+]?\d+)?(?:$| [^\W\d]+$)"
)
# A line that neither opens with a number nor has one between delimiters. Most blocks of data have none.
_DOUBTFUL = re.compile(rf"""\n(?![ \t"']*[-+]?\.?\d|.*?[,;\t]{_NUMBER}(?![^,;\t\n]))""")
_FIELDS = re.compile(r"#!\s*FIELDS\s(.*)")
_WORD = re.compile(r"\w")


@dataclass(eq=False)
class Section:
    """The lines from `start` up to `stop`, which follow a header or open the text. Lines count from 1.

    `first` and `last` are the first few rows of data and the last, and `rows` spans their lines.
    """

    start: int
    names: Row = field(default_factory=list)
    delimiter: str | None = None
    stop: int = 0
    rows: range = range(0)
    first: list[Row] = field(default_factory=list)
    last: Row = field(default_factory=list)
    _head: list[str] = field(default_factory=list)
    _tail: list[str] = field(default_factory=list)

    @property
    def is_table(self) -> bool:
        """A few rows that each open with a name of their own are a list of properties or timings."""
        if len(self.rows) < (2 if self.names else 3):
            return False
        listed = cell_kind(self.last[0]) is Kind.TEXT and self.first[0][0] != self.last[0]
        return len(self.rows) >= FEW_ROWS or not listed or Kind.DATE in map(cell_kind, self.last)

    def add(self, lines: list[str]) -> None:
        self._head += lines[: KEPT - len(self._head)]
        self._tail = (self._tail + lines[-KEPT:])[-KEPT:]

    def close(self, stop: int, overrun: int = 0) -> None:
        """Describe the section, without the last `overrun` lines that were added, which belong to the next.

        Its shape is that of the longest run of like rows, so notes with numbers in them do not count.
        """
        self.stop, head, tail = stop, self._head[: stop - self.start], self._tail[: len(self._tail) - overrun]
        self._head, self._tail = [], []
        delimiter = self.delimiter or find_delimiter(head)
        rows = [
            (number, _as_row(line, delimiter)) for number, line in enumerate(head) if not _is_filler(line)
        ]
        runs = [list(run) for width, run in groupby(rows, lambda each: len(each[1])) if width]
        if not runs:
            return
        run = max(runs, key=len)
        width = len(run[0][1])
        run = next(each for each in runs if len(each[0][1]) == width and len(each) >= min(len(run), 2))
        self.first, (end, self.last) = [row for _, row in run[:3]], run[-1]
        end += self.start
        for number in range(len(tail) - 1, 0, -1):
            pair = (_as_row(tail[each], delimiter) for each in (number, number - 1))
            if all(len(row) == width for row in pair):
                end, self.last = stop - len(tail) + number, _as_row(tail[number], delimiter)
                break
        self.rows = range(self.start + run[0][0], end + 1)


def find_sections(text: Text) -> list[Section]:
    """Empty if there is no header. One that is merely repeated, as on each page, starts no section."""
    sections, before, stop = [Section(1, delimiter=text.delimiter)], list[str](), 1
    for number, lines in text.numbered():
        window, offset, taken = before + lines, number - len(before), len(before)
        for at, names, delimiter in _headers(window, len(before), text.delimiter):
            if offset + at < sections[-1].start or _stays_inside(sections[-1], window, at, names, delimiter):
                continue
            sections[-1].add(window[taken:at])
            sections[-1].close(offset + at, overrun=max(taken - at, 0))
            sections.append(Section(offset + at + 1, names, delimiter))
            taken = at + 1
        sections[-1].add(window[taken:])
        before, stop = window[-LOOK_BACK:], number + len(lines)
    if len(sections) == 1:
        return []
    sections[-1].close(stop)
    return sections


def _headers(lines: list[str], fresh: int, fixed: str | None) -> Iterator[tuple[int, Row, str]]:
    """Each line of names above a row of data, for the rows from `fresh` on."""
    if not _DOUBTFUL.search("\n" + "\n".join(lines)):
        return
    above: list[int] = []
    for number, line in enumerate(lines):
        if line.startswith("#!") and (declared := _FIELDS.match(line)):
            if number >= fresh:
                yield number, declared[1].split(), SPACES
        elif _NUMERIC.search(line) and not COMMENT.match(line):
            if above and number >= fresh:
                fits = (_fit(lines[at], at, line, fixed) for at in above[: -HEADER_LINES - 1 : -1])
                yield from [fit for fit in fits if fit][:1]
            above = []
        elif not _is_filler(line):
            above.append(number)


def _fit(header: str, at: int, line: str, fixed: str | None) -> tuple[int, Row, str] | None:
    for delimiter in [fixed] if fixed else NAMES:
        if len(row := _as_row(line, delimiter)) < 2:
            continue
        if _as_row(header, delimiter):  # a row whose numbers are missing, or spelled in a rare way
            return None
        spaced = delimiter in (SPACES, WIDE_SPACES)
        for names in split_names(header) if spaced else [split_line(header, delimiter)]:
            # Only the first column may lack a name, and only a delimiter shows that later ones are empty.
            kinds = list(map(cell_kind, names))
            fits = len(names) == len(row) or (len(names) > len(row) and not spaced)
            over = [kind for kind, cell in zip(kinds[1:], row[1:], strict=False) if cell_kind(cell) in DATA]
            if fits and not set(kinds) & set(DATA) and set(over or kinds[:1]) == {Kind.TEXT}:
                return at, names, delimiter
    return None


def _stays_inside(section: Section, lines: list[str], at: int, names: Row, delimiter: str) -> bool:
    """Whether the line is the table's own header again, or a note among its rows that only looks like one."""
    above = next((number for number in range(at - 1, -1, -1) if not _is_filler(lines[number])), None)
    row = [] if above is None else _as_row(lines[above], delimiter)
    if names == section.names:
        return bool(row) and (len(row) == len(names) or delimiter != SPACES)
    familiar = set(names) & set(section.names) or any(map(time_rank, names))
    return bool(section.names) and above == at - 1 and len(row) == len(names) and not familiar


def _as_row(line: str, delimiter: str) -> Row:
    """The line's cells, or none unless it may be a row of data. Prose also splits at spaces."""
    row = [] if COMMENT.match(line) else split_line(line, delimiter)
    data = sum(cell_kind(cell) in DATA for cell in row[:200])
    if delimiter in (SPACES, WIDE_SPACES):
        return row if data > sum(cell_kind(cell) is Kind.TEXT for cell in row[:200]) else []
    return row if data and len(row) > 1 else []


def _is_filler(line: str) -> bool:
    """Blank, a comment or a rule."""
    return not _WORD.search(line.replace("_", "")) or bool(COMMENT.match(line))

"""Delimited or aligned text as a Table."""

import re
from collections.abc import Collection

import numpy as np

from raydiff.data.cells.kinds import Kind, cell_kind
from raydiff.data.sources import delimiters, headers
from raydiff.data.sources.alignment import column_spans
from raydiff.data.sources.bodies import Body
from raydiff.data.sources.delimiters import COMMENT, SPACES, WIDE_SPACES, split_line, split_lines
from raydiff.data.sources.headers import Heading
from raydiff.data.sources.layout import Layout, Row, find_layout, find_start, sample_rows
from raydiff.data.sources.streams import Text
from raydiff.data.table import TEXT, Column, Loaded, Table, spread
from raydiff.data.wording import count, quote
from raydiff.errors import InputError, Notice

_MARKUP = re.compile(r"\s*(?:<(?:!doctype|html|\?xml)|%PDF|\{\s*\"|\[\s*[\[{])", re.IGNORECASE)
_PLAIN_KEYS = re.compile(r"[-+.,:/\d\nTZeE ]*")


def text_table(text: Text, wanted: Collection[str] = (), decimal: str | None = None) -> Table:
    """`wanted` are the column names that the user gave, in lower case: they help to find the header."""
    if _MARKUP.match("\n".join(text.head[:5])):
        raise InputError(
            f"{text.source} is a web page, JSON or another document, not a table. Export the series as CSV."
        )
    lines = text.head + text.later
    delimiter = delimiters.find_delimiter(lines, decimal)
    rows = split_lines(lines, delimiter)
    layout = find_layout(text.source, rows, ragged=delimiter in (SPACES, WIDE_SPACES))
    start = find_start(text.source, rows[: len(text.head)], layout)
    full = [row for row in range(start, len(rows)) if len(rows[row]) == layout.width]
    sample = [row for row in sample_rows([rows[row] for row in full]) if layout.holds_data(row)]

    headings = headers.text_headings(lines[:start], delimiter, layout)
    headings += _narrow_heading(text, start, delimiter, layout, sample)
    heading = headers.choose_heading(headings, layout, wanted)
    columns = sample_columns(sample, layout)
    headers.name_columns(columns, heading, headings)
    headers.annotate_columns(columns, lines[:start])

    spans = None
    if delimiter == SPACES:
        chosen = [full[place] for place in spread(len(full), len(sample) * 4)]
        spans = column_spans([lines[row] for row in chosen if layout.holds_data(rows[row])])
    separated = f"Cells are separated by {delimiters.NAMES[delimiter]}. " if layout.width > 1 else ""
    notices = [*text.notices, Notice("layout", separated + describe_layout("line", start, heading))]

    def load(chosen: list[Column]) -> Loaded:
        body = Body(text.source, "line", layout, rows[heading.number] if heading else [], chosen, spans)
        number = 1
        for block in text.blocks():
            block_lines = block.split("\n")
            if "FIELDS" in block and heading and heading.commented:
                _check_fields(text.source, number, block_lines, heading)
            skip = min(max(start + 1 - number, 0), len(block_lines))
            _add_lines(body, number + skip, block_lines[skip:], delimiter)
            number += len(block_lines)
        return body.finish(notices)

    return Table(text.source, columns, load, notices, lines[:start], delimiter)


def sample_columns(sample: list[Row], layout: Layout) -> list[Column]:
    return [
        Column(number + 1, np.array([row[number] for row in sample], dtype=TEXT))
        for number in range(layout.width)
    ]


def describe_layout(word: str, start: int, heading: Heading | None) -> str:
    header = f"the header is {word} {heading.number + 1}" if heading else "no header was found"
    between = start - heading.number - 1 if heading else 0
    skipped = f" Skipped {count(between, word)} between them." if between else ""
    return f"The data start at {word} {start + 1}, and {header}.{skipped}"


def _check_fields(source: str, first: int, lines: list[str], heading: Heading) -> None:
    """PLUMED names the columns again at each restart, and they may have changed."""
    for number, line in enumerate(lines, first):
        words = line.split()
        if number > heading.number and words[:2] == ["#!", "FIELDS"] and words[2:] != heading.cells:
            raise InputError(
                f"{source}, line {number}: the columns change to {quote(' '.join(words[2:]))}. Put the "
                "part that you want in a file of its own."
            )


def _add_lines(body: Body, first: int, lines: list[str], delimiter: str) -> None:
    cells = _regular_cells(lines, delimiter, body.layout)
    if cells is None:
        body.add(first, split_lines(lines, delimiter), lines)
    else:
        body.add_regular(first, cells)


def _regular_cells(lines: list[str], delimiter: str, layout: Layout) -> list[str] | None:
    """All cells end to end, if each line is plainly a full row. Large files thus skip most checks."""
    whole = "\n".join(lines)
    if delimiter == WIDE_SPACES or not whole.isascii() or any(letter in whole for letter in "\"'#%@!&\\"):
        return None
    if delimiter == SPACES:
        widths, cells = set(map(len, map(str.split, lines))), whole.split()
    else:
        widths = {line.count(delimiter) + 1 for line in lines}
        cells = whole.replace("\n", delimiter).split(delimiter)
        if " " in whole or "\t" in whole:
            cells = list(map(str.strip, cells))
    keys = cells[layout.measured[0] :: layout.width]
    plain = widths == {layout.width} and "//" not in whole and _PLAIN_KEYS.fullmatch("\n".join(keys))
    return cells if plain else None


def _narrow_heading(
    text: Text, start: int, delimiter: str, layout: Layout, sample: list[Row]
) -> list[Heading]:
    """A header with fewer cells than the data: R's row names, or numbers cut at their decimal commas."""
    line = text.head[start - 1] if start else ""
    cells = [] if COMMENT.match(line) else split_line(line, delimiter)
    if not 0 < len(cells) < layout.width or headers.fit_heading(cells, layout):
        return []
    if any(cell_kind(cell) is not Kind.TEXT for cell in cells):
        return []
    if len(cells) == layout.width - 1 and text.head[start].startswith('"') and line.startswith('"'):
        return [Heading(start - 1, ["", *cells])]
    if delimiter == "," and any(
        all(re.fullmatch(r"-?\d+,\d+", f"{row[left]},{row[left + 1]}") for row in sample)
        for left in range(layout.width - 1)
    ):
        raise InputError(
            f"{text.source}, line {start + 1}: {quote(text.head[start])} has {layout.width} cells under a "
            f"header of {count(len(cells), 'name')}. If commas are also its decimal marks, give --decimal , "
            "for a single column, or save it with semicolons between the cells. Otherwise name every "
            "column."
        )
    return []

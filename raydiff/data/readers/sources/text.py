"""The tables in delimited or aligned text, or in a sheet."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from raydiff.data.options import Options
from raydiff.data.readers.cells.kinds import Kind, cell_kind
from raydiff.data.readers.sources import delimiters, headers
from raydiff.data.readers.sources.alignment import column_spans
from raydiff.data.readers.sources.bodies import Body
from raydiff.data.readers.sources.delimiters import (
    CELLS,
    COMMENT,
    NAMES,
    SPACES,
    WIDE_SPACES,
    split_line,
    split_lines,
)
from raydiff.data.readers.sources.found import Found
from raydiff.data.readers.sources.headers import Heading
from raydiff.data.readers.sources.layout import Layout, Row, find_layout, find_start, sample_rows
from raydiff.data.readers.sources.sections import Section, find_sections
from raydiff.data.readers.sources.sequels import goes_on
from raydiff.data.readers.sources.streams import Text
from raydiff.data.readers.table import SAMPLE_ROWS, TEXT, Column, Loaded, Table, spread
from raydiff.data.wording import count, quote
from raydiff.errors import InputError, Notice

ABOVE = 2000  # lines above a header that may still describe its table
_MARKUP = re.compile(r"\s*(?:<(?:!doctype|html|\?xml)|%PDF)", re.IGNORECASE)
_PLAIN_KEYS = re.compile(r"[-+.,:/\d\nTZeE ]*")


def text_tables(text: Text, options: Options, wanted: Collection[str], place: str = "") -> list[Found]:
    """`wanted` are the column names that the user gave, in lower case: they help to find the header."""
    if _MARKUP.match("\n".join(text.head[:5])):
        raise InputError(f"{text.source} is a web page or another document, not a table. Export it as CSV.")
    tables = _tables(find_sections(text))
    if not tables:
        table = _read(text, 0, options.decimal, wanted)
        return [
            Found.of(table, text.lines if text.lines > SAMPLE_ROWS else len(table.columns[0].sample), place)
        ]

    def read(sections: list[Section]) -> Table:
        first = sections[0]
        top = max(
            [1, first.start - ABOVE, *(other.rows.stop for other, _ in tables if other.stop < first.start)]
        )
        parts = [range(top, first.stop), *(range(other.start, other.stop) for other in sections[1:])]
        whole = parts == [range(1, text.lines + 1)]
        table = _read(text if whole else text.excerpt(parts), first.start - top, options.decimal, wanted)
        if top > 1:  # What the file says at its top, such as its mark of a missing value, holds for all.
            table.prose += text.head[: min(tables[0][0].start, ABOVE)]
        return table

    found: list[Found] = []
    for number, (section, continues) in enumerate(tables):
        at = ", ".join(filter(None, [place, f"from {_word(text)} {section.rows.start}"]))
        family = (text.source, *section.names)
        found.append(Found(at, section.names, len(section.rows), read, section, family, continues))
        earlier = tables[number - 1][0]
        if number and section.names[:1] == earlier.names[:1] and goes_on(earlier, section):
            found[-1].record = found[-2].record
    return found


def _tables(sections: list[Section]) -> list[tuple[Section, bool]]:
    """The sections that are tables, and whether each continues the last one with its header.

    Any other section stays with the table above it, as notes. So nothing in it is lost unseen.
    """
    tables: list[tuple[Section, bool]] = []
    latest: dict[tuple[str, ...], Section] = {}
    for section in sections:
        earlier = latest.get(tuple(section.names))
        continues = earlier is not None and goes_on(earlier, section)
        # Even one row must not pass for a row of the table above, if its header only looks the same.
        related = continues or bool(tables and set(section.names) & set(tables[-1][0].names))
        if section.is_table or (related and section.rows):
            tables.append((section, continues))
            latest[tuple(section.names)] = section
        elif tables:
            tables[-1][0].stop = section.stop
    return tables


def _read(text: Text, preamble: int, decimal: str | None, wanted: Collection[str]) -> Table:
    """The one table in a text, or in an excerpt. No row of it is among the first `preamble` lines."""
    lines, top, word = text.head + text.later, text.parts[0].start, _word(text)
    delimiter = text.delimiter or delimiters.find_delimiter(lines[preamble:], decimal)
    rows = [*[list[str]()] * preamble, *split_lines(lines[preamble:], delimiter)]
    layout = find_layout(text.source, rows, ragged=delimiter in (SPACES, WIDE_SPACES))
    start = find_start(text.source, rows[: len(text.head)], layout)
    full = [row for row in range(start, len(rows)) if len(rows[row]) == layout.width]
    sample = [row for row in sample_rows([rows[row] for row in full]) if any(row) and layout.holds_data(row)]

    headings = headers.text_headings(lines[:start], delimiter, layout)
    headings += _narrow_heading(text, start, delimiter, layout, sample)
    heading = headers.choose_heading(headings, layout, wanted)
    columns = [
        Column(number + 1, np.array([row[number] for row in sample], dtype=TEXT))
        for number in range(layout.width)
    ]
    headers.name_columns(columns, heading, headings)
    headers.annotate_columns(columns, lines[:start])

    spans = None
    if delimiter == SPACES:
        chosen = [full[place] for place in spread(len(full), len(sample) * 4)]
        spans = column_spans([lines[row] for row in chosen if layout.holds_data(rows[row])])
    separated = (
        f"Cells are separated by {NAMES[delimiter]}. " if layout.width > 1 and delimiter in NAMES else ""
    )
    notices = [*text.notices, Notice("layout", separated + _describe(word, top, start, heading))]
    header = split_line(lines[heading.number], delimiter) if heading else []
    marks: list[float] = []

    def load(chosen: list[Column]) -> Loaded:
        body = Body(text.source, word, layout, header, chosen, spans, marks)
        starts = {part.start for part in text.parts[1:]}
        for number, run in text.numbered():
            if number in starts:
                body.end_part()
            skip = max(top + start - number, 0)
            if run[skip:]:
                _add_lines(body, number + skip, run[skip:], delimiter)
        places, cells = body.finish(notices)
        firsts = np.searchsorted(places.numbers, sorted(starts)).clip(max=len(places.numbers) - 1)
        return replace(places, restarts=tuple(places.numbers[firsts].tolist())), cells

    prose = [line.replace(CELLS, "\t") for line in lines[:start]]
    return Table(text.source, columns, load, notices, prose, delimiter, marks)


def _word(text: Text) -> str:
    return "row" if text.delimiter == CELLS else "line"


def _describe(word: str, top: int, start: int, heading: Heading | None) -> str:
    header = f"the header is {word} {top + heading.number}" if heading else "no header was found"
    between = start - heading.number - 1 if heading else 0
    skipped = f" Skipped {count(between, word)} between them." if between else ""
    return f"The data start at {word} {top + start}, and {header}.{skipped}"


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
            f"{text.source}, line {text.parts[0].start + start}: {quote(text.head[start])} has "
            f"{layout.width} cells under a header of {count(len(cells), 'name')}. If commas are also its "
            "decimal marks, give --decimal , for a single column, or save it with semicolons between the "
            "cells. Otherwise name every column."
        )
    return []

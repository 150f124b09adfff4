"""Column names and units, from whatever stands above the data."""

import re
from collections.abc import Collection
from typing import NamedTuple

from raydiff.data.readers.cells.kinds import DATA, Kind, cell_kind
from raydiff.data.readers.names import looks_like_unit, spellings, split_unit, time_rank
from raydiff.data.readers.sources.delimiters import CELLS, COMMENT, SPACES, split_line, split_names
from raydiff.data.readers.sources.layout import Layout, Row
from raydiff.data.readers.table import Column
from raydiff.data.wording import printable

_PREFIX = re.compile(r"^\s*(?:#!\s*FIELDS|[#%!/]+(?:\s*(?:columns?|fields)\s*:)?) *", re.IGNORECASE)
_DESCRIBED = re.compile(r"^\W*col(?:umn|\.)?\s*(\d{1,5})\s*[:=.)-]\s*(.+)", re.IGNORECASE)
_GRACE = re.compile(r'^@\s*(?:([xy])axis\s+label|s(\d{1,5})\s+legend|(title))\s+"(.*)"')
_UNIT_LINE = re.compile(
    r"^\W*(?:units?|einheit|unité|unidad)\"?\s*[:;,=\t][\s\",;]*([^;,\t\"]{1,40})", re.IGNORECASE
)
_FRED_TITLE = re.compile(r".*, ([^,]+), (?:Daily|Weekly|Biweekly|Monthly|Quarterly|Annual)\b")


class Heading(NamedTuple):
    """A row above the data that has a cell for each column."""

    number: int
    cells: Row
    commented: bool = False


def text_headings(lines: list[str], delimiter: str, layout: Layout) -> list[Heading]:
    """The lines above the data that could name the columns."""
    if delimiter == CELLS:
        return [
            Heading(at, line.split(CELLS), bool(COMMENT.match(line))) for at, line in enumerate(lines) if line
        ]
    worded = [(number, line) for number, line in enumerate(lines) if re.search(r"\w", line)]
    declared = [(number, line) for number, line in worded if re.match(r"#!\s*FIELDS", line)]
    if any(_GRACE.match(line) for _, line in worded):
        return []
    headings = []
    # Any sentence of the right length splits at spaces, so there only the nearest lines count.
    for number, line in declared[-1:] or worded[-3 if layout.ragged else -40 :]:
        commented = bool(COMMENT.match(line))
        bare = _PREFIX.sub("", line) if commented else line
        options = [split_line(bare, delimiter)]
        if layout.ragged:
            options = split_names(bare)
        elif commented:
            options += [split_line(line, delimiter), split_line(bare, SPACES)]
        exact = [cells for cells in options if len(cells) == layout.width]
        fitted = exact or [cells for option in options[::-1] if (cells := fit_heading(option, layout))]
        if fitted and not (layout.ragged and (bare.rstrip().endswith(":") or _DESCRIBED.match(line))):
            headings.append(Heading(number, fitted[0], commented))
    return headings


def fit_heading(cells: Row, layout: Layout) -> Row | None:
    """A heading with as many cells as the data, where the difference has a plain cause."""
    lacking = layout.width - len(cells)
    if 0 < lacking < 4 and layout.ragged and Kind.CLOCK in layout.kinds[1:]:  # one name for date and time
        clock = layout.kinds.index(Kind.CLOCK, 1)
        if lacking == 1 or layout.kinds[clock + lacking - 1 :][:1] == [Kind.TEXT]:  # and for their zone
            return [*cells[:clock], *[""] * lacking, *cells[clock:]]
    if lacking > 0:
        return cells + [""] * lacking if set(layout.kinds[len(cells) :]) == {Kind.MISSING} else None
    return cells[: layout.width] if lacking == 0 or (not layout.ragged and layout.width > 1) else None


def choose_heading(headings: list[Heading], layout: Layout, wanted: Collection[str]) -> Heading | None:
    """The likeliest of several: titles, metadata and units may stand on either side of the names."""

    def rank(heading: Heading) -> tuple[float, ...]:
        cells = heading.cells
        names = {cell for cell in cells[1:] or cells if cell}
        return (
            len({name for cell in cells for name in spellings(cell)} & set(wanted)),
            not heading.commented,
            len(names),
            any(time_rank(cell) for cell in cells) and not _is_units(cells),
            not any(cell_kind(cell) in DATA for cell in cells),
            not _is_units(cells),
            heading.number,
        )

    named = [heading for heading in headings if any(heading.cells[column] for column in layout.measured)]
    return max(named, key=rank, default=None)


def name_columns(columns: list[Column], heading: Heading | None, headings: list[Heading]) -> None:
    if heading is None:
        return
    below = [other.cells for other in headings if other.number > heading.number and _is_units(other.cells)]
    for column, cell, unit in zip(columns, heading.cells, below[0] if below else heading.cells, strict=False):
        column.name = printable(cell)
        stated = printable(unit).strip("()[] -") if below else None
        column.unit = split_unit(column.name)[1] or stated or None


def annotate_columns(columns: list[Column], prose: list[str]) -> None:
    """Adds what the text around a table says: "Column 2: …", plotting directives, a line of units."""
    prose = [line[:500].replace(CELLS, "\t") for line in prose]
    _apply_grace(columns, prose)
    measured = [column for column in columns if column.kind is Kind.NUMBER and not time_rank(column.name)]
    for line in prose:
        if (described := _DESCRIBED.match(line)) and 0 < int(described[1]) <= len(columns):
            column = columns[int(described[1]) - 1]
            column.description = printable(described[2])
            name, unit = split_unit(column.description)
            last = column.description.rpartition(",")[2].strip()
            column.name = column.name or name.partition(",")[0]
            column.unit = column.unit or unit or (last if looks_like_unit(last) else None)
        elif (stated := _UNIT_LINE.match(line)) and len(measured) == 1:
            measured[0].unit = measured[0].unit or printable(stated[1])
        elif titled := _FRED_TITLE.match(line):
            for column in measured:
                if column.name and line.split()[0] == column.name:
                    column.unit = column.unit or printable(titled[1])


def _is_units(cells: Row) -> bool:
    filled = [cell for cell in cells if cell]
    return sum(map(looks_like_unit, filled)) * 2 >= max(len(filled), 1) and cells[0].lower() not in (
        "year",
        "day",
    )


def _apply_grace(columns: list[Column], prose: list[str]) -> None:
    """The directives of an .xvg file, as GROMACS writes them."""
    found = {
        match[1] or match[2] or match[3]: printable(re.sub(r"\\[a-zA-Z]", "", match[4]))
        for match in map(_GRACE.match, prose)
        if match
    }
    if not found:
        return
    quantity, unit = split_unit(found.get("y", ""))
    units = re.findall(r"\(([^()]*)\)", found.get("y", ""))
    columns[0].name = found.get("x", "")
    columns[0].unit = split_unit(columns[0].name)[1]
    for number, column in enumerate(columns[1:]):
        alone = (quantity or found.get("title", "")) if len(columns) == 2 else ""
        column.name = found.get(str(number), alone)
        listed = units[number] if len(units) == len(columns) - 1 else unit if len(units) < 2 else None
        column.unit = split_unit(column.name)[1] or listed

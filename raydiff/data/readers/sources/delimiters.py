"""Lines to cells."""

import csv
import re
from collections import Counter

from raydiff.data.readers.cells.kinds import DATA, cell_kind
from raydiff.data.readers.table import spread

SPACES, WIDE_SPACES = " ", "  "
CELLS = "\x1f"  # between the cells of a sheet, where nothing else has a meaning
NAMES = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    ",": "commas",
    SPACES: "spaces",
    WIDE_SPACES: "two or more spaces",
}
# Spreadsheet errors such as #N/A are cells, not comments.
COMMENT = re.compile(r"^[ \t]*(?:#(?!N/A|NV\b|[A-Z/0]+[!?])|[%@!&\\]|//)", re.MULTILINE)
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
TOKEN = re.compile(
    rf'(?:"[^"]*"|[<>] -?\d[\d.]*|(?:\d\d? {_MONTH}|{_MONTH}  ?\d\d?,?) \d{{4}})(?!\S)|[^ \t]+'
)
_WIDE = re.compile(r"\s{2,}|\t")
_BRACKETED_NAME = re.compile(r'"[^"]*"|\S+(?:\s[(\[][^()\[\]]*[)\]])?')
_QUOTED_LINES = 20


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == CELLS:
        return line.split(CELLS) if line else []
    if not line.strip():
        return []
    if delimiter == SPACES:
        return [token.strip('"') for token in TOKEN.findall(line)]
    if delimiter == WIDE_SPACES:
        return _WIDE.split(line.strip())
    cells = line.split(delimiter)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line.replace("\n", " ")], delimiter=delimiter, skipinitialspace=True))
        # A spreadsheet that took each line for one cell saves it in quotes.
        if len(cells) == 1 and cell_kind(cells[0]) not in DATA:
            cells = next(csv.reader(cells, delimiter=delimiter, skipinitialspace=True)) or cells
    return [_unwrapped(cell.strip()) for cell in cells]


def split_names(line: str) -> list[list[str]]:
    """The ways to split a header above columns that spaces separate. Names may have spaces of their own."""
    ways = [split_line(line, other) for other in ("\t", WIDE_SPACES, ",")]
    ways.append(split_line(line.strip().strip("|"), "|"))
    ways.append([name.strip('"') for name in _BRACKETED_NAME.findall(line)])
    return [*ways, split_line(line, SPACES)]


def split_lines(lines: list[str], delimiter: str) -> list[list[str]]:
    """One row a line. Comments, and lines that only continue a quoted cell, give empty rows."""
    if delimiter == CELLS:
        return [[] if COMMENT.match(line) else split_line(line, CELLS) for line in lines]
    whole = "\n".join(lines)
    if "# " in whole or COMMENT.search(whole):
        lines = ["" if COMMENT.match(line) else _without_remark(line) for line in lines]
    if '"' in whole and delimiter not in (SPACES, WIDE_SPACES):
        lines = _join_quoted(lines, delimiter)
    return [split_line(line, delimiter) for line in lines]


def find_delimiter(lines: list[str], decimal: str | None = None) -> str:
    """The first delimiter, in order of rarity, that leaves about the most digits in readable cells."""
    lines = [_without_remark(line) for line in lines if not COMMENT.match(line) and re.search(r"\d", line)]
    size = min(200, max(2, 200_000 // max(map(len, lines), default=1)))
    lines = [lines[row] for row in spread(len(lines), size)]
    scores, widths = {}, {}
    for delimiter in NAMES:
        digits: Counter[int] = Counter()
        for line in lines:
            row = split_line(line, delimiter)
            data = "".join(cell for cell in row[:200] if cell_kind(cell) in DATA)
            if data and (len(row) > 1 or delimiter in (SPACES, WIDE_SPACES)):
                digits[len(row)] += sum(map(str.isdigit, data))
        scores[delimiter], widths[delimiter] = max(digits.values(), default=0), len(digits)
    if decimal == "," and not any('"' in line for line in lines):
        scores[","] = 0
    if widths["\t"] > 1 and widths[SPACES] == 1:  # tabs that only line the columns up
        scores["\t"] = 0
    if any(scores[other] and widths[other] == 1 and _glues(other, lines) for other in ";,"):
        scores[SPACES] = scores[WIDE_SPACES] = 0
    best = max(scores.values())
    return next(delimiter for delimiter in NAMES if scores[delimiter] >= 0.9 * best) if best else SPACES


def _glues(delimiter: str, lines: list[str]) -> bool:
    """Whether splitting at spaces would leave a word and a number in one cell, as in `CEST,1.25`."""
    glued = re.compile(rf"[^\W\d][)\]]?{delimiter}[-+]?\.?\d|\d{delimiter}[^\W\d]")
    return sum(bool(glued.search(line)) for line in lines) > 0.8 * len(lines)


def _without_remark(line: str) -> str:
    data, _, remark = line.partition(" # ")
    return line if any(letter in remark for letter in '\t,;"') else data


def _unwrapped(cell: str) -> str:
    """Without the wrappings that keep a spreadsheet from converting a cell."""
    if cell[:1] == "'":
        return cell.strip("'")
    return cell[2:-1] if cell[:2] == '="' and cell[-1] == '"' else cell


def _join_quoted(lines: list[str], delimiter: str) -> list[str]:
    """A quote that is never closed, or that would swallow rows of data, ends with its line."""
    lines = list(lines)
    opening = re.compile(rf'(?:^|{re.escape(delimiter)})"(?:[^"]|"")*$')
    for first, line in enumerate(lines):
        if line.count('"') % 2 == 0 or not opening.search(line):
            continue
        for last in range(first + 1, min(first + _QUOTED_LINES, len(lines))):
            inside = lines[last].split('"')[0].split(delimiter)
            if len(inside) > 1 and cell_kind(inside[0].strip()) in DATA:
                break
            if lines[last].count('"') % 2:
                lines[first : last + 1] = [" ".join(lines[first : last + 1])] + [""] * (last - first)
                break
    return lines

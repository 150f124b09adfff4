"""Where in a grid of cells the data start, and what shape they have."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property

from raydiff.data.readers import limits
from raydiff.data.readers.cells.kinds import DATA, Kind, cell_kind, commonest_kind
from raydiff.data.readers.cells.periods import period_labels
from raydiff.data.readers.table import spread
from raydiff.errors import InputError

Row = list[str]


@dataclass
class Layout:
    """The kind of each column. In a `ragged` grid, split at spaces, a blank cell shifts those after it."""

    kinds: list[Kind]
    ragged: bool = False

    @property
    def width(self) -> int:
        return len(self.kinds)

    @cached_property
    def measured(self) -> list[int]:
        return [column for column, kind in enumerate(self.kinds) if kind in DATA]

    def found(self, row: Row) -> list[Kind]:
        """What the row holds in the columns of data."""
        return [cell_kind(row[column]) for column in self.measured if column < len(row)]

    def holds_data(self, row: Row) -> bool:
        """A row that starts like data counts even if a later cell is bad, so that the fault is reported."""
        found = self.found(row)
        if not found or found[0] is Kind.TEXT:
            return False
        if Kind.TEXT not in found:
            return True
        if found[0] is Kind.MISSING:
            return any(kind in DATA for kind in found)
        return not self.ragged or len(row) == self.width or found.count(Kind.TEXT) * 2 < len(found)

    def is_typical(self, row: Row) -> bool:
        first = self.measured[0]
        complete = len(row) > self.measured[-1] or len(row) > max(1, first)
        return complete and cell_kind(row[first]) is self.kinds[first] and self.holds_data(row)


def sample_rows(rows: list[Row]) -> list[Row]:
    size = min(600, max(20, 30_000 // max(map(len, rows), default=1)))
    return [rows[row] for row in spread(len(rows), size)]


def find_layout(source: str, rows: list[Row], ragged: bool) -> Layout:
    rows = [row for row in rows if any(row)]
    if not rows:
        raise InputError(
            f"{source} holds no data: it is empty, or all comments. Check that it is the right file."
        )
    limits.check_shape(source, columns=max(map(len, rows)))
    sample = sample_rows(rows)
    data = [sum(cell_kind(cell) in DATA for cell in row) for row in sample]
    widths: dict[int, float] = defaultdict(float)
    for row, amount in zip(sample, data, strict=True):
        widths[len(row)] += amount / len(row) if ragged else min(amount, 2)
    width = max(widths, key=widths.__getitem__)
    if ragged:  # blank cells may make most rows shorter than the table
        full = Counter(len(row) for row, amount in zip(sample, data, strict=True) if amount == len(row))
        width = max([width, *(length for length, times in full.items() if times > max(2, len(sample) / 100))])
    body = [row for row, amount in zip(sample, data, strict=True) if amount and len(row) == width]
    layout = Layout([commonest_kind(list(column)) for column in zip(*body, strict=True)], ragged)
    if not layout.measured:
        raise no_table(source)
    return layout


def find_start(source: str, rows: list[Row], layout: Layout) -> int:
    """The first row of data."""
    numbers = [number for number, row in enumerate(rows) if any(row)]
    rows = [rows[number] for number in numbers]
    start = next((place for place, row in enumerate(rows) if layout.is_typical(row)), None)
    if start is None:
        raise no_table(source)
    start += _counts_rows(rows[start : start + 2], layout)
    while start and _is_full_data(rows[start - 1], layout):
        start -= 1
    return numbers[start + _is_numeric_header(rows[start : start + 2])]


def no_table(source: str) -> InputError:
    return InputError(
        f"{source} holds no table of numbers. Give one observation a row, with its time and value "
        "separated by commas, semicolons, tabs or spaces."
    )


def _counts_rows(rows: list[Row], layout: Layout) -> bool:
    """Whether the first row only gives the table's size or its range of years, above far wider rows."""
    first, wide = rows[0], len(rows) > 1 and len(rows[1]) == layout.width > 2 * len(rows[0])
    return layout.ragged and wide and len(first) <= 3 and all(map(str.isdecimal, first))


def _is_full_data(row: Row, layout: Layout) -> bool:
    if len(row) != layout.width or not layout.holds_data(row):
        return False
    return any(row[column].strip("-=_*") for column in layout.measured)  # not a rule under the header


def _is_numeric_header(rows: list[Row]) -> bool:
    """Whether the first row names its columns by years or dates, or by numbers as pandas does."""
    if len(rows) < 2:
        return False
    first, second = rows
    if period_labels(first) and not period_labels(second):
        return True
    counting = [str(number) for number in range(len(first))]
    if first == ["", *counting[:-1]]:
        return len(first) > 1
    return first == counting and len(first) > 1 and second[0] in ("0.0", "0") and "." in second[-1]

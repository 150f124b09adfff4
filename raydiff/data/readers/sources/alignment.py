"""Blank cells in columns that are lined up with spaces."""

from itertools import pairwise

from raydiff.data.readers.sources.delimiters import TOKEN

Span = tuple[int, int]


def column_spans(full_lines: list[str]) -> list[Span] | None:
    """The characters that each column occupies in lines with no blank cell, or None if they overlap."""
    tokens = [_spans(line) for line in full_lines]
    spans = [
        (min(start for start, _ in column), max(end for _, end in column))
        for column in zip(*tokens, strict=True)
    ]
    lined_up = spans and all(left[1] <= right[0] for left, right in pairwise(spans))
    return spans if lined_up else None


def place_cells(line: str, spans: list[Span]) -> list[str] | None:
    """Each cell in the one column that it stands under, or None if that is in doubt."""
    line = line.expandtabs()
    row = [""] * len(spans)
    for start, end in _spans(line):
        under = [column for column, (left, right) in enumerate(spans) if start < right and end > left]
        if len(under) != 1 or row[under[0]]:
            return None
        row[under[0]] = line[start:end].strip('"')
    return row


def _spans(line: str) -> list[Span]:
    return [token.span() for token in TOKEN.finditer(line.expandtabs())]

"""What sort of thing a cell, or a column, holds."""

import re
from collections import Counter
from enum import Enum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from raydiff.data.readers.cells.spellings import parse_stamp


class Kind(Enum):
    NUMBER = "numbers"
    DATE = "dates"
    CLOCK = "times of day"
    TEXT = "text"
    MISSING = "nothing"


DATA = (Kind.NUMBER, Kind.DATE, Kind.CLOCK)

MARK = re.compile(
    r"[-–—−.:?*_/…]*|[-+]?(?:nan(?:\(ind\))?|inf|infinity|∞|1\.#\w+)|n[./]?[adv]\.?|n\.?\s?a\.?|k\.\s?a\.|<na>|nat"
    r"|n/e|(?-i:MM)|(?:bank )?holiday|null|none|nil|missing|no ?data|undefined|indef|\\n"
    r"|#(?:n/a(?: n/a)?|na|nv|[\w/]+[!?])",
    re.IGNORECASE,
)
LIMIT_SIGNS = ("<", ">", "<=", ">=", "≤", "≥")
# Estimated, provisional, revised or questionable, as statistical offices and data archives mark them.
_FLAGGED = re.compile(r"[?*]?(?P<number>-?[\d.,]*\d)(?:\*{1,2}|#| \(?[bepr]{1,3}\)?)?")
LIMIT = re.compile(r"(?:[<>]=?|[≤≥])\s*[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?")
NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+−–]?)(?P<before>[$€£¥]?) ?(?P<late_sign>[-−]?)"
    r"(?P<digits>\d{1,3}(?:[ '’\xa0\u202f\u2009]\d{3})+(?:[.,]\d+)?"
    r"|\d{1,3}(?:(?:,\d\d)*(?:,\d{3})+(?:\.\d*)?|(?:\.\d{3})+(?:,\d*)?)"
    r"|\d+(?:[.,]\d*)?|[.,]\d+)"
    r"(?:[eEdD](?P<exponent>[-+−]?\d+))?(?P<trailing_sign>-?)\s?(?P<after>°[CF]?|[%‰$€£¥]?)(?(open)\))"
)


def unflagged(cell: str) -> str:
    return match["number"] if (match := _FLAGGED.fullmatch(cell)) else cell


@lru_cache(maxsize=2**14)
def cell_kind(cell: str) -> Kind:
    if len(cell) > 100:
        return Kind.TEXT
    if NUMBER.fullmatch(cell) or NUMBER.fullmatch(unflagged(cell)):
        return Kind.NUMBER
    if MARK.fullmatch(cell) or LIMIT.fullmatch(cell):
        return Kind.MISSING
    stamp = parse_stamp(cell)
    if stamp is None:
        return Kind.TEXT
    return Kind.DATE if stamp.day else Kind.CLOCK


def commonest_kind(cells: list[str]) -> Kind:
    """Text wins only over few or no data, since one repeated word may mark missing values."""
    kinds = Counter(map(cell_kind, cells))
    best = max(DATA, key=kinds.__getitem__)
    words = len({cell for cell in cells if cell_kind(cell) is Kind.TEXT})
    if kinds[best] >= max(words, kinds[Kind.TEXT] / 4, 1):
        return best
    return Kind.TEXT if words else Kind.MISSING


def column_kind(sample: NDArray) -> Kind:
    if sample.dtype.kind == "T":
        return commonest_kind(sample.tolist())
    if sample.dtype.kind == "f" and np.isnan(sample).all():
        return Kind.MISSING
    return {"M": Kind.DATE, "m": Kind.CLOCK}.get(sample.dtype.kind, Kind.NUMBER)

"""Columns of numbers, with decimal commas, grouped digits, limits and marks for missing values."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from raydiff.data.readers.cells.kinds import LIMIT, MARK, NUMBER, unflagged
from raydiff.data.wording import Places, quote
from raydiff.errors import InputError

BATCH = 2**16
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_BARE_COMMA = re.compile(r"[-+\d,eE]*")


@dataclass
class Numbers:
    """`values` is NaN where a cell held none; `marks` counts what such cells held instead."""

    values: NDArray[np.float64]
    marks: Counter[str] = field(default_factory=Counter)
    limits: int = 0
    flagged: int = 0
    symbol: str | None = None


def decimal_shown(cell: str) -> str | None:
    """The decimal mark that a number proves. 1,234 and 1.234 prove none."""
    match = NUMBER.fullmatch(cell)
    digits = match["digits"] if match else ""
    marks = [letter for letter in digits if letter in ".,"]
    if not match or not marks or (_EITHER.fullmatch(digits) and not match["exponent"]):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return marks[-1]


def commonest_decimal(cells: Iterable[str]) -> str | None:
    shown = Counter(filter(None, map(decimal_shown, cells)))
    return shown.most_common(1)[0][0] if shown else None


def spelled_number(cell: str, decimal: str) -> float:
    """NaN if it is none."""
    match = NUMBER.fullmatch(cell)
    if match is None or decimal_shown(cell) not in (None, decimal):
        return np.nan
    digits = re.sub(rf"[^\d{decimal}]", "", match["digits"]).replace(",", ".")
    negative = match["open"] or match["sign"].strip("+") or match["late_sign"] or match["trailing_sign"]
    return float(f"{'-' if negative else ''}{digits}e{(match['exponent'] or '0').replace('−', '-')}")


def parse_numbers(cells: NDArray, places: Places, decimal: str = ".", missing: Iterable[str] = ()) -> Numbers:
    """Raises InputError at the first cell that is neither a number nor a known mark."""
    if cells.dtype.kind != "T":
        numbers = Numbers(cells.astype(np.float64))
    else:
        numbers = Numbers(np.empty(len(cells)))
        marks = {mark.casefold() for mark in missing}
        for start in range(0, len(cells), BATCH):
            batch = cells[start : start + BATCH].tolist()
            values = numbers.values[start : start + BATCH]
            values[:] = _plain(batch, decimal)
            for row in np.flatnonzero(~np.isfinite(values)).tolist():
                values[row] = _unusual(batch[row], decimal, marks, numbers, places, start + row)
    absent = ~np.isfinite(numbers.values)
    if unmarked := int(absent.sum()) - numbers.marks.total() - numbers.limits:
        numbers.marks["inf" if np.isinf(numbers.values).any() else "NaN"] += unmarked
    numbers.values[absent] = np.nan
    return numbers


def _plain(cells: list[str], decimal: str) -> list[float]:
    if decimal == ",":
        cells = [cell.replace(",", ".") if _BARE_COMMA.fullmatch(cell) else "" for cell in cells]
    if "_" not in "".join(cells):  # Python would take 1_000 for a number
        with suppress(ValueError):
            return list(map(float, cells))
    return [_float(cell) for cell in cells]


def _float(cell: str) -> float:
    try:
        return np.nan if "_" in cell else float(cell)
    except ValueError:
        return np.nan


def _unusual(cell: str, decimal: str, marks: set[str], numbers: Numbers, places: Places, row: int) -> float:
    if MARK.fullmatch(cell) or cell.casefold() in marks:
        numbers.marks[cell] += 1
        return np.nan
    if LIMIT.fullmatch(cell):
        numbers.limits += 1
        return np.nan
    if len(cell) <= 100 and (bare := unflagged(cell)) != cell and NUMBER.fullmatch(bare):
        numbers.flagged += 1
        cell = bare
    match = NUMBER.fullmatch(cell) if len(cell) <= 100 else None
    if match is None:
        raise InputError(
            f"{places(row)}: {quote(cell)} is not a number. Correct it, or if it marks a missing "
            f"value, give --missing {quote(cell)}."
        )
    if decimal_shown(cell) not in (None, decimal):
        raise InputError(
            f"{places(row)}: {quote(cell)} does not fit the decimal mark {quote(decimal)} of its column. "
            "Write all its numbers one way, or name the mark with --decimal."
        )
    numbers.symbol = match["before"] or match["after"] or numbers.symbol
    return spelled_number(cell, decimal)

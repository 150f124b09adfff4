"""Cells to numbers, with a notice for each guess."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from raydiff.data.options import Options
from raydiff.data.readers.cells.kinds import NUMBER, unflagged
from raydiff.data.readers.cells.numbers import Numbers, commonest_decimal, parse_numbers
from raydiff.data.readers.cells.sentinels import declared_sentinels, find_sentinels
from raydiff.data.readers.table import Column, Table, spread
from raydiff.data.wording import Places, count, quote
from raydiff.errors import InputError, Notice


@dataclass
class Converter:
    table: Table
    options: Options
    places: Places

    def numbers(self, column: Column, cells: NDArray, measured: bool = False) -> Numbers:
        """Numbers mark missing values only in a `measured` column: --missing 0 must not drop time 0."""
        if cells.dtype.kind in "mM":
            raise InputError(
                f"{self.table.source}: {column} holds times, not numbers. Choose another column."
            )
        decimal = self._decimal(column, cells) if cells.dtype.kind == "T" else "."
        numbers = parse_numbers(cells, self.places, decimal, self.options.missing)
        if numbers.flagged:
            message = f"Kept {count(numbers.flagged, 'number')} in {column} with a flag, such as * or p."
            self.note("flags", message)
        for mark in _marked_numbers(self.options) if measured else []:
            _blank(numbers, mark)
        if measured and "none" not in self.options.missing:
            stated = [mark for mark in dict.fromkeys(self.table.marks) if _is_extreme(mark, numbers.values)]
            found = find_sentinels(numbers.values, declared_sentinels(self.table.prose))
            for mark in dict.fromkeys(stated + found):
                _blank(numbers, mark)
                message = f"{mark:g} in {column} is taken to mark a missing value. --missing none keeps it."
                self.note("sentinel", message)
        return numbers

    def _decimal(self, column: Column, cells: NDArray) -> str:
        if self.options.decimal:
            return self.options.decimal
        commas = np.flatnonzero(np.strings.find(cells, ",") >= 0)
        sample = cells[np.union1d(spread(len(cells), 2000), commas[spread(len(commas))])].tolist()
        marked = [
            cell for cell in map(unflagged, sample) if NUMBER.fullmatch(cell) and ("," in cell or "." in cell)
        ]
        if not marked:
            return "."
        example = next((cell for cell in marked if "," in cell), marked[0])
        decimal = commonest_decimal(marked) or self._decimal_from_context(sample, example)
        if decimal is None:
            raise InputError(
                f"{self.places(commas[0])}: {quote(example)} is {example.replace(',', '.')} with --decimal "
                f", and {example.replace(',', '')} with --decimal . and no other number settles it. Give "
                "one of them."
            )
        if decimal == "," or "," in example:
            mark = "a decimal comma" if decimal == "," else "commas between thousands"
            self.note("decimal", f"Numbers such as {quote(example)} in {column} are read with {mark}.")
        elif self.table.delimiter == ";" and not commonest_decimal(marked):
            self.note(
                "decimal",
                f"Numbers such as {quote(example)} in {column} are read with a decimal point. If it marks "
                "thousands, give --decimal ,",
            )
        return decimal

    def _decimal_from_context(self, sample: list[str], example: str) -> str | None:
        """For a column whose only marks are like those of 1,234 or 1.234."""
        others = [column for column in self.table.columns[:50] if column.sample.dtype.kind == "T"]
        elsewhere = commonest_decimal(cell for column in others for cell in column.sample[:200].tolist())
        hundreds = any(len(digits := cell.lstrip("-")) == 3 and digits.isdigit() for cell in sample)
        semicolons = self.table.delimiter == ";"
        if "," not in example:
            return elsewhere or ("," if hundreds and semicolons else ".")
        return elsewhere or ("." if hundreds else "," if semicolons else None)

    def note(self, code: str, message: str) -> None:
        self.table.notices.append(Notice(code, message))


def _marked_numbers(options: Options) -> list[float]:
    marks = []
    for mark in options.missing:
        try:
            marks.append(float(mark.replace(",", ".").replace("−", "-")))
        except ValueError:
            continue
    return marks


def _is_extreme(mark: float, values: NDArray[np.float64]) -> bool:
    return bool((values == mark).any()) and mark in (np.nanmin(values), np.nanmax(values))


def _blank(numbers: Numbers, mark: float) -> None:
    with np.errstate(over="ignore"):
        found = (numbers.values == mark) | (numbers.values == float(np.float32(mark)))
    if found.any():
        numbers.marks[f"{mark:g}"] += int(found.sum())
        numbers.values[found] = np.nan

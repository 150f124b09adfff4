"""Cells to numbers and times, with a notice for each guess."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from raydiff.data import names
from raydiff.data.cells.coded import coded_dates, dates_from_parts
from raydiff.data.cells.dates import Dates, microseconds, parse_clocks, parse_dates
from raydiff.data.cells.kinds import NUMBER, Kind, unflagged
from raydiff.data.cells.numbers import Numbers, commonest_decimal, parse_numbers
from raydiff.data.cells.sentinels import declared_sentinels, find_sentinels
from raydiff.data.cells.spellings import month_number
from raydiff.data.options import Options
from raydiff.data.table import TEXT, Column, Table, spread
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
            self._note("flags", message)
        for mark in _marked_numbers(self.options) if measured else []:
            _blank(numbers, mark)
        if measured and "none" not in self.options.missing:
            for mark in find_sentinels(numbers.values, declared_sentinels(self.table.prose)):
                _blank(numbers, mark)
                message = f"{mark:g} in {column} is taken to mark a missing value. --missing none keeps it."
                self._note("sentinel", message)
        return numbers

    def times(self, columns: list[Column], cells: list[NDArray]) -> Dates:
        """Its instants are numbers, datetime64 or timedelta64."""
        if [column.kind for column in columns] == [Kind.DATE, Kind.CLOCK]:
            days = self._dates(columns[0], cells[0])
            return days._replace(instants=days.instants + self._clocks(cells[1]))
        if len(columns) == 2 and names.part_name(columns[1].name) == "hour":
            days = self.times(columns[:1], cells[:1])
            if days.instants.dtype.kind == "M":
                hours = self.numbers(columns[1], cells[1]).values
                hours = np.where(np.nanmax(hours, initial=0) > 25, hours // 100 + hours % 100 / 60, hours)
                return days._replace(instants=days.instants + microseconds(hours * 3600))
        if len(columns) > 1:
            return Dates(self._from_parts(columns, cells))
        column = columns[0]
        if column.kind is Kind.DATE:
            return self._dates(column, cells[0])
        if column.kind is Kind.CLOCK:
            return Dates(self._unwrapped(cells[0]))
        return Dates(self._numeric_times(column, cells[0]))

    def _from_parts(self, columns: list[Column], cells: list[NDArray]) -> NDArray:
        division = names.part_name(columns[1].name)
        if columns[1].kind is Kind.TEXT:
            texts = cells[1].tolist()
            division = "quarter" if texts[0].startswith("Q") else "month"
            numbers = [month_number(re.sub(r"^[MQ](?=\d)", "", text)) for text in texts]
            cells[1] = np.array(numbers, dtype=TEXT)
        parts = [self.numbers(column, part).values for column, part in zip(columns, cells, strict=True)]
        if division == "period" and np.nanmax(parts[1], initial=0) <= 4:
            division = "quarter"
        return dates_from_parts(parts, self.places, division)

    def _dates(self, column: Column, cells: NDArray) -> Dates:
        if column.zone is not None:
            self._note("time-zone", "Times with a time zone are converted to UTC.")
            local = pd.DatetimeIndex(cells, tz="UTC").tz_convert(column.zone).tz_localize(None)
            return Dates(cells, local.to_numpy() - cells)
        if cells.dtype.kind == "M":
            return Dates(cells)
        dates = parse_dates(cells, self.places, self.options.dayfirst, self.options.missing)
        self.table.notices += dates.notices
        return dates

    def _clocks(self, cells: NDArray) -> NDArray:
        return cells if cells.dtype.kind == "m" else parse_clocks(cells, self.places, self.options.missing)

    def _unwrapped(self, cells: NDArray) -> NDArray:
        """Times of day without dates, carried over midnight."""
        clocks = self._clocks(cells)
        if cells.dtype.kind == "m":
            return clocks
        if cells[0].count(":") == 1 and "." not in cells[0]:
            self._note("clock", f"Times such as {quote(cells[0])} are read as hours and minutes.")
        known = np.flatnonzero(~np.isnat(clocks))
        hours = clocks[known] / np.timedelta64(1, "h")
        steps = np.diff(hours)
        orderly = ((steps < 0) == (steps < -12)).all() or ((steps > 0) == (steps > 12)).all()
        if orderly and (abs(steps) > 12).any() and hours.max() <= 24 and self.options.id is None:
            clocks[known[1:]] += np.cumsum(np.rint(-steps / 24).astype(np.int64)).astype("m8[D]")
            self._note("clock", "The times of day are taken to run on past midnight.")
        return clocks

    def _numeric_times(self, column: Column, cells: NDArray) -> NDArray:
        if cells.dtype.kind in "iu" and cells.max() > 2**53:
            self._note("time-origin", f"Times count from {cells.min()}, to keep their precision.")
            return (cells - cells.min()).astype(np.float64)
        numbers = self.numbers(column, cells).values
        guessed = [] if "none" in self.options.missing else find_sentinels(numbers[:100_000])
        for mark in guessed:
            if mark < 0 and (numbers < 0).sum() == (numbers == mark).sum():
                numbers[numbers == mark] = np.nan
                self._note(
                    "sentinel",
                    f"{mark:g} in {column} is taken to mark a missing time. --missing none keeps it.",
                )
        coded = None if self.options.age else coded_dates(numbers, column.name, self.places)
        if coded is None:
            return numbers
        self._note(
            "coded-dates", f"Numbers such as {np.nanmin(numbers):.15g} in {column} are read as {coded[1]}."
        )
        return coded[0]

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
            self._note("decimal", f"Numbers such as {quote(example)} in {column} are read with {mark}.")
        elif self.table.delimiter == ";" and not commonest_decimal(marked):
            self._note(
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

    def _note(self, code: str, message: str) -> None:
        self.table.notices.append(Notice(code, message))


def _marked_numbers(options: Options) -> list[float]:
    marks = []
    for mark in options.missing:
        try:
            marks.append(float(mark.replace(",", ".").replace("−", "-")))
        except ValueError:
            continue
    return marks


def _blank(numbers: Numbers, mark: float) -> None:
    with np.errstate(over="ignore"):
        found = (numbers.values == mark) | (numbers.values == float(np.float32(mark)))
    if found.any():
        numbers.marks[f"{mark:g}"] += int(found.sum())
        numbers.values[found] = np.nan

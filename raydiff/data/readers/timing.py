"""Cells to times, with a notice for each guess."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from raydiff.data.readers import names
from raydiff.data.readers.cells.coded import coded_dates, dates_from_parts, with_slashes
from raydiff.data.readers.cells.dates import Dates, microseconds, parse_clocks, parse_dates, safe_to_subtract
from raydiff.data.readers.cells.kinds import Kind
from raydiff.data.readers.cells.packed import clock_seconds, packed_clocks
from raydiff.data.readers.cells.sentinels import find_sentinels
from raydiff.data.readers.cells.spellings import month_number
from raydiff.data.readers.converting import Converter
from raydiff.data.readers.table import TEXT, Column
from raydiff.data.wording import quote
from raydiff.errors import InputError


@dataclass
class TimeConverter(Converter):
    def times(self, columns: list[Column], cells: list[NDArray]) -> Dates:
        """Its instants are numbers, datetime64 or timedelta64."""
        if len(columns) > 1:
            cells = [*map(self._filled_down, columns[:-1], cells[:-1]), cells[-1]]
            dated = len(columns) == 2 and (columns[0].kind is Kind.DATE or names.is_date(columns[0].name))
            if dated or columns[-1].kind is Kind.CLOCK:
                return self._days_and_clocks(columns, cells)
            return Dates(self._from_parts(columns, cells))
        column, found = columns[0], cells[0]
        if column.kind is Kind.DATE:
            return self._dates(column, found)
        if column.kind is not Kind.CLOCK:
            return self._numeric_times(column, found)
        if found.dtype.kind == "m":
            return Dates(safe_to_subtract(found, self.table.source))
        if found[0].count(":") == 1 and "." not in found[0]:
            self.note("clock", f"Times such as {quote(found[0])} are read as hours and minutes.")
        return Dates(self._past_midnight(self._clocks(found).instants))

    def frames(self, column: Column, cells: NDArray, groups: NDArray) -> NDArray[np.float64]:
        """Frame numbers from 0, in units of their commonest step, which is the one that --dt gives."""
        frames = self.numbers(column, cells).values
        order = np.lexsort((frames, groups))
        steps = np.diff(frames[order])[np.diff(groups[order]) == 0]
        sizes, counts = np.unique(steps[steps > 0], return_counts=True)
        step = sizes[counts.argmax()] if len(sizes) else 1.0
        message = f"--dt is the time for a step of {step:g} in {column}, so absent frames leave gaps."
        self.note("time-column", message)
        return (frames - np.nanmin(frames, initial=np.inf)) / step

    def _filled_down(self, column: Column, cells: NDArray) -> NDArray:
        """Spreadsheets often give a year or a day only in its first row."""
        blank = cells == "" if cells.dtype.kind == "T" else pd.isna(cells)
        if blank[0] or blank.mean() < 0.4:
            return cells
        self.note("filled-down", f"Empty cells in {column} are taken to repeat the cell above.")
        return cells[np.maximum.accumulate(np.where(blank, 0, np.arange(len(cells))))]

    def _days_and_clocks(self, columns: list[Column], cells: list[NDArray]) -> Dates:
        days, clocks = self.times(columns[:-1], cells[:-1]), None
        if columns[-1].kind is Kind.CLOCK:
            clocks = self._clocks(cells[-1])
        else:
            numbers = self.numbers(columns[-1], cells[-1]).values
            seconds = clock_seconds(numbers) if (numbers > 25).any() else numbers * 3600
            clocks = None if seconds is None else Dates(microseconds(seconds))
        if clocks is None or days.instants.dtype.kind != "M":
            raise InputError(
                f"{self.table.source}: {columns[0]} and {columns[-1]} are not a date and a time of day. "
                "Give --time one column, or those of year, month, day and so on."
            )
        if clocks.offsets is None or days.offsets is not None:
            return days._replace(instants=days.instants + clocks.instants)
        self.table.notices += clocks.notices
        return Dates(days.instants + clocks.instants - clocks.offsets, clocks.offsets)

    def _from_parts(self, columns: list[Column], cells: list[NDArray]) -> NDArray:
        division = names.part_name(columns[1].name)
        if columns[1].kind is Kind.TEXT:
            texts = cells[1].tolist()
            division = "quarter" if texts[0].startswith("Q") else "month"
            cells[1] = np.array(
                [month_number(re.sub(r"^[MQ](?=\d)", "", text)) for text in texts], dtype=TEXT
            )
        parts = [self.numbers(column, part).values for column, part in zip(columns, cells, strict=True)]
        if division == "period" and np.nanmax(parts[1], initial=0) <= 4:
            division = "quarter"
        return dates_from_parts(parts, self.places, division)

    def _dates(self, column: Column, cells: NDArray) -> Dates:
        if cells.dtype.kind == "M":
            cells = safe_to_subtract(cells, self.table.source)
        if column.zone is not None:
            self.note("time-zone", "Times with a time zone are converted to UTC.")
            local = pd.DatetimeIndex(cells, tz="UTC").tz_convert(column.zone).tz_localize(None)
            return Dates(cells, local.to_numpy() - cells)
        if cells.dtype.kind == "M":
            return Dates(cells)
        dates = parse_dates(cells, self.places, self.options.dayfirst, self.options.missing)
        self.table.notices += dates.notices
        return dates

    def _clocks(self, cells: NDArray) -> Dates:
        return (
            Dates(cells)
            if cells.dtype.kind == "m"
            else parse_clocks(cells, self.places, self.options.missing)
        )

    def _past_midnight(self, clocks: NDArray) -> NDArray:
        """Times of day without dates, carried over into the following days."""
        known = np.flatnonzero(~np.isnat(clocks))
        hours = clocks[known] / np.timedelta64(1, "h")
        steps = np.diff(hours)
        orderly = ((steps < 0) == (steps < -12)).all() or ((steps > 0) == (steps > 12)).all()
        if orderly and (abs(steps) > 12).any() and hours.max() <= 24 and self.options.id is None:
            clocks[known[1:]] += np.cumsum(np.rint(-steps / 24).astype(np.int64)).astype("m8[D]")
            self.note("clock", "The times of day are taken to run on past midnight.")
        return clocks

    def _numeric_times(self, column: Column, cells: NDArray) -> Dates:
        if cells.dtype.kind in "iu" and cells.max() > 2**53:
            self.note("time-origin", f"Times count from {cells.min()}, to keep their precision.")
            # The difference may pass the largest signed integer, but never the largest unsigned one.
            return Dates((cells - cells.min()).astype(np.uint64).astype(np.float64))
        numbers = self.numbers(column, cells).values
        guessed = [] if "none" in self.options.missing else find_sentinels(numbers[:100_000])
        for mark in guessed:
            if mark < 0 and (numbers < 0).sum() == (numbers == mark).sum():
                numbers[numbers == mark] = np.nan
                message = f"{mark:g} in {column} is taken to mark a missing time. --missing none keeps it."
                self.note("sentinel", message)
        return Dates(numbers) if self.options.age else self._decoded(column, numbers)

    def _decoded(self, column: Column, numbers: NDArray[np.float64]) -> Dates:
        coded = coded_dates(numbers, column.name, self.places)
        if coded is None and (slashed := with_slashes(numbers, column.name)) is not None:
            coded = self._dates(column, slashed).instants, "dates"
        plain = names.time_rank(column.name) == 3 and not (column.unit or names.is_age(column.name))
        if coded is None and plain and (seconds := packed_clocks(numbers)) is not None:
            coded = self._past_midnight(microseconds(seconds)), "times of day, written without colons"
        if coded is None:
            return Dates(numbers)
        example = f"{np.nanmin(numbers):.15g}"
        self.note("coded-dates", f"Numbers such as {example} in {column} are read as {coded[1]}.")
        return Dates(coded[0], code=coded[1])

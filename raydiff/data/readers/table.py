"""Columns of cells whose roles are still to be chosen: what every source becomes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from raydiff.data.readers.cells.kinds import Kind, column_kind
from raydiff.data.readers.cells.numbers import commonest_decimal, spelled_number
from raydiff.data.wording import Places, listing, quote
from raydiff.errors import Notice

TEXT = np.dtypes.StringDType()
SAMPLE_ROWS = 600


@dataclass(eq=False)
class Column:
    """`number` counts from 1. `sample` holds cells from all over the column, in order.

    A column that the source does not have as such says where it comes from, in `origin`.
    """

    number: int
    sample: NDArray
    name: str = ""
    unit: str | None = None
    description: str = ""
    is_index: bool = False
    zone: tzinfo | None = None
    origin: str = ""

    @cached_property
    def kind(self) -> Kind:
        return column_kind(self.sample)

    @cached_property
    def numbers(self) -> NDArray[np.float64]:
        """Those of the sample, read well enough to tell their order."""
        if self.sample.dtype == TEXT:
            cells = self.sample.tolist()
            decimal = commonest_decimal(cells) or "."
            numbers = np.array([spelled_number(cell, decimal) for cell in cells])
        else:
            numbers = self.sample.astype(np.float64)
        return numbers[np.isfinite(numbers)]

    @property
    def varies(self) -> bool:
        return len(self.sample) < 2 or bool((self.sample != self.sample[0]).any())

    @property
    def runs_in_order(self) -> bool:
        """Nearly always rising or falling, or the points of an even grid in any order."""
        steps = np.diff(self.numbers)
        steps = steps[steps != 0]
        if len(steps) < max(1, len(self.numbers) / 5):
            return len(self.numbers) == 1
        grid = np.diff(np.sort(self.numbers))
        even = len(grid) > 4 and grid[0] > 0 and np.allclose(grid, grid[0], rtol=1e-3, atol=0)
        return bool(even or max(np.mean(steps > 0), np.mean(steps < 0)) >= 0.9)

    @property
    def is_counter(self) -> bool:
        return len(self.numbers) > 10 and bool(np.mean(np.diff(self.numbers) == 1) > 0.8)

    def __str__(self) -> str:
        return self.origin or f"column {self.number}" + (f" ({quote(self.name)})" if self.name else "")


Loaded = tuple[Places, dict[Column, NDArray]]


@dataclass
class Table:
    """`load` reads whole columns, so that those not chosen cost no memory. It may add notices.

    It may also add `marks`: numbers that the file gives, on a line of their own, for a missing value.
    """

    source: str
    columns: list[Column]
    load: Callable[[list[Column]], Loaded]
    notices: list[Notice] = field(default_factory=list)
    prose: list[str] = field(default_factory=list)
    delimiter: str | None = None
    marks: list[float] = field(default_factory=list)


def spread(length: int, size: int = SAMPLE_ROWS) -> NDArray[np.int64]:
    """About `size` increasing positions, in runs of neighbours so that steps can be seen too."""
    if length <= size:
        return np.arange(length)
    run = max(size // 20, 1)
    starts = np.linspace(0, length - run, size // run).astype(np.int64)
    return np.unique(starts[:, None] + np.arange(run))


def menu(columns: list[Column]) -> str:
    """The columns as an option would name them."""

    def entry(column: Column) -> str:
        example = next((cell for cell in column.sample if str(cell)), "")
        label = quote(column.name) if column.name else f"(such as {quote(example)})"
        return f"{column.number} {label}"

    return listing(map(entry, columns), limit=20)

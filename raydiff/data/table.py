"""Columns of cells whose roles are still to be chosen: what every source becomes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from raydiff.data.cells.kinds import Kind, column_kind
from raydiff.data.cells.numbers import commonest_decimal, spelled_number
from raydiff.data.wording import Places, quote
from raydiff.errors import Notice

TEXT = np.dtypes.StringDType()
SAMPLE_ROWS = 600


@dataclass(eq=False)
class Column:
    """`number` counts from 1. `sample` holds cells from all over the column, in order."""

    number: int
    sample: NDArray
    name: str = ""
    unit: str | None = None
    description: str = ""
    is_index: bool = False
    zone: tzinfo | None = None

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

    def __str__(self) -> str:
        return f"column {self.number}" + (f" ({quote(self.name)})" if self.name else "")


Loaded = tuple[Places, dict[Column, NDArray]]


@dataclass
class Table:
    """`load` reads whole columns, so that those not chosen cost no memory. It may add notices."""

    source: str
    columns: list[Column]
    load: Callable[[list[Column]], Loaded]
    notices: list[Notice] = field(default_factory=list)
    prose: list[str] = field(default_factory=list)
    delimiter: str | None = None


def spread(length: int, size: int = SAMPLE_ROWS) -> NDArray[np.int64]:
    """About `size` increasing positions, in runs of neighbours so that steps can be seen too."""
    if length <= size:
        return np.arange(length)
    run = max(size // 20, 1)
    starts = np.linspace(0, length - run, size // run).astype(np.int64)
    return np.unique(starts[:, None] + np.arange(run))

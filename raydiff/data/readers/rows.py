"""Observations on their way to a Series."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from raydiff.data.wording import Places, date_text


@dataclass(frozen=True)
class Rows:
    """`times` are numbers or datetime64, as the source states them. `offsets` turn UTC into local time.

    `code` names the way in which the source packs dates into numbers, if it does. `days` are the trading
    days, if they were counted before: counting again would close the gaps that --every has left.
    """

    places: Places
    times: NDArray
    values: NDArray[np.float64]
    groups: NDArray[np.int64]
    errors: NDArray[np.float64] | None = None
    offsets: NDArray | None = None
    code: str = ""
    days: NDArray[np.float64] | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def dated(self) -> bool:
        return self.times.dtype.kind == "M"

    @property
    def local_times(self) -> NDArray:
        return self.times if self.offsets is None else self.times + self.offsets

    def take(self, index: NDArray | slice) -> "Rows":
        if isinstance(index, np.ndarray) and index.dtype == bool and index.all():
            return self
        return replace(
            self,
            places=self.places.take(index),
            times=self.times[index],
            values=self.values[index],
            groups=self.groups[index],
            errors=None if self.errors is None else self.errors[index],
            offsets=None if self.offsets is None else self.offsets[index],
            days=None if self.days is None else self.days[index],
        )

    def time_text(self, row: int | np.integer) -> str:
        time = self.times[row]
        return date_text(time) if self.dated else f"{time:.15g}"

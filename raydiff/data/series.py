"""A measured series, as every later stage sees it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raydiff.data.time_units import SECONDS
from raydiff.errors import Notice


class Driver(NamedTuple):
    """A measured series that the dynamics may follow. Without `times`, it has a value for each
    observation."""

    name: str
    values: NDArray[np.float64]
    times: NDArray[np.float64] | None = None


@dataclass(frozen=True, eq=False)
class Series:
    """Finite observations, grouped by trajectory and in forward time within each.

    `trajectory` numbers the groups from 0 and `labels` gives their names. Times repeat only in
    a series that is to be fitted with measurement error. Where the times were dates, `time_origin`
    is the ISO date of time 0. Time in trading days does not follow the calendar, so such a series also
    has each observation's date, in `dates`. Values with a `period` are angles.
    """

    times: NDArray[np.float64]
    values: NDArray[np.float64]
    trajectory: NDArray[np.int64] | None = None
    errors: NDArray[np.float64] | None = None
    labels: tuple[str, ...] = ()
    name: str = "value"
    value_unit: str | None = None
    time_unit: str | None = None
    time_origin: str | None = None
    notices: tuple[Notice, ...] = ()
    dates: NDArray[np.datetime64] | None = None
    period: float | None = None
    drivers: tuple[Driver, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    @property
    def linked(self) -> NDArray[np.bool_]:
        """For each pair of neighbouring observations, whether one trajectory holds both."""
        if self.trajectory is None:
            return np.ones(max(len(self) - 1, 0), dtype=bool)
        return np.diff(self.trajectory) == 0

    def date(self, row: int | np.integer | NDArray[np.integer]) -> Any:
        """When an observation was made, or each of several, if the times were dates. Otherwise None."""
        if self.dates is not None:
            return self.dates[row]
        if self.time_origin is None or self.time_unit not in SECONDS:
            return None
        elapsed = np.rint(self.times[row] * SECONDS[self.time_unit] * 1e3).astype("timedelta64[ms]")
        return np.datetime64(self.time_origin) + elapsed

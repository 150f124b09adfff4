"""A change that repeats."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from raydiff.data.series import Series
from raydiff.data.time_units import SECONDS, standard_unit
from raydiff.errors import InputError
from raydiff.model.drivers.protocol import Influence
from raydiff.numerics.arrays import Floats


@dataclass(frozen=True)
class Season(Influence):
    """The first two harmonics of a `period`, in the series' unit of time."""

    period: float
    flag = "season"
    sizes = (1.0, 1.0, 0.4, 0.4)

    @classmethod
    def for_series(cls, series: Series, given: Any) -> "Season":
        period, record = _period(series, given), float(np.ptp(series.times))
        if period > record:
            raise InputError(
                f"--season is {period:.6g} units of time, and the record lasts only {record:.6g}, so nothing "
                "in it repeats. Check the unit of time, or use --trend."
            )
        return cls(period)

    @property
    def spacing(self) -> float:
        return self.period / 64

    def at(self, series: Series, times: Floats, places: Floats) -> Floats:
        angles = 2 * np.pi * (times / self.period % 1)
        return np.sqrt(2) * np.column_stack([wave(k * angles) for k in (1, 2) for wave in (np.cos, np.sin)])

    def assumption(self) -> str:
        return "The season goes on."


def _period(series: Series, given: Any) -> float:
    if unit := standard_unit(str(given)):
        if series.dates is not None:
            seconds = np.ptp(series.dates.astype("M8[s]").astype(float))
            return float(np.ptp(series.times) * SECONDS[unit] / seconds)
        if series.time_unit in SECONDS:
            return SECONDS[unit] / SECONDS[series.time_unit]
        raise InputError(
            f"--season is {given}, but the unit of the times is not known. Give it, as in --time-unit month, "
            "or give the season as a number of time units."
        )
    with suppress(TypeError, ValueError):
        if not isinstance(given, bool) and 0 < float(given) < math.inf:
            return float(given)
    raise InputError(f"--season is {given!r}. Give year, day, or the period as a number of time units.")

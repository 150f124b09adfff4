"""A slow change over the record."""

from dataclasses import dataclass

import numpy as np

from raydiff.data.series import Series
from raydiff.model.drivers.protocol import Influence
from raydiff.numerics.arrays import Floats


@dataclass(frozen=True)
class Trend(Influence):
    """The first four Legendre polynomials from `first` to `last`, held at their end values beyond."""

    first: float
    last: float
    flag = "trend"
    sizes = (1.0, 0.35, 0.2, 0.12)

    @classmethod
    def for_series(cls, series: Series) -> "Trend":
        return cls(float(series.times.min()), float(series.times.max()))

    @property
    def spacing(self) -> float:
        return (self.last - self.first) / 128

    def knots(self, series: Series) -> Floats:
        return np.array([self.first, self.last])

    def at(self, series: Series, times: Floats, places: Floats) -> Floats:
        along = np.interp(times, [self.first, self.last], [-1.0, 1.0])
        return np.asarray(np.polynomial.legendre.legvander(along, 4)[:, 1:] * np.sqrt([3, 5, 7, 9]), float)

    def assumption(self) -> str:
        return "The trend is not continued: the dynamics stay as they were at the end of the record."

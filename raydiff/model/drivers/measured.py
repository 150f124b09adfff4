"""Another measured series."""

from dataclasses import dataclass

import numpy as np

from raydiff.data.series import Driver, Series
from raydiff.data.wording import quote
from raydiff.errors import InputError
from raydiff.model.drivers.protocol import Influence
from raydiff.numerics.arrays import Floats


@dataclass(frozen=True)
class Measured(Influence):
    """The series' driver of this name, less its `centre` and over its `spread`. It is straight between its
    times, and holds for one usual step beyond them."""

    column: str
    centre: float
    spread: float
    flag = "driver"
    sizes = (1.0,)

    @classmethod
    def for_series(cls, series: Series, driver: Driver) -> "Measured":
        seen = cls(driver.name, 0.0, 1.0).at(series, series.times, np.arange(float(len(series))))
        if not seen.std() > 1e-12 * np.abs(seen).max():
            raise InputError(
                f"The driver {quote(driver.name)} is constant over the record, so its effect cannot be "
                "learned. Leave it out."
            )
        return cls(driver.name, float(seen.mean()), float(seen.std()))

    @property
    def name(self) -> str:
        return self.column

    def knots(self, series: Series) -> Floats:
        times = self._driver(series).times
        return np.zeros(0) if times is None else times

    def at(self, series: Series, times: Floats, places: Floats) -> Floats:
        _, values, own = self._driver(series)
        if own is None:
            own, times = np.arange(float(len(values))), places
        reach = 1.6 * np.median(np.diff(own)) if len(own) > 1 else 0.0
        for time in times[(times < own[0] - reach) | (times > own[-1] + reach)][:1]:
            raise InputError(
                f"The driver {quote(self.column)} is known from time {own[0]:.10g} to {own[-1]:.10g}, and "
                f"not at {time:.10g}. Choose times within those."
            )
        return ((np.interp(times, own, values) - self.centre) / self.spread)[:, None]

    def assumption(self) -> str:
        return f"The driver {quote(self.column)} takes the values given for it, with no uncertainty."

    def _driver(self, series: Series) -> Driver:
        for driver in series.drivers:
            if driver.name == self.column:
                return driver
        raise InputError(
            f"The model follows the driver {quote(self.column)}, and these data have none of that name. Give "
            f"its column as driver=, or its values as driver={{{self.column!r}: values}}."
        )

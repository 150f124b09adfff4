"""The part that says how much time the diffusion has had."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from raydiff.data.series import Series
from raydiff.errors import InputError
from raydiff.model.clock.law import LevelLaw
from raydiff.model.distributions import NamedBlock
from raydiff.model.part import Parameter, Part, Values
from raydiff.model.prior.gaussian import Term
from raydiff.model.prior.protocol import PriorSpace
from raydiff.numerics.arrays import Floats

# The parameter that a random clock records: the diffusion's time over the calendar's, in the whole series.
AVERAGE_PACE = "average_pace"


class Clock(Part, ABC):
    """The diffusion's own time, as an increasing function of the series' times.

    A subclass gives `elapsed`, and in `priors` the prior of each parameter that it takes, such as
    {"pace": "lognormal(0, 1)"}. Drift and volatility are then per unit of the clock's time.
    """

    role = "clock"
    update = "readings"  # which of the sampler's updates moves it
    priors: Mapping[str, str] = {}
    is_steady = False  # whether it runs alike whatever the date

    @abstractmethod
    def elapsed(self, times: Floats, **parameters: Any) -> Floats:
        """The clock's reading at each of `times`, which are on the series' own axis."""

    def block(self) -> NamedBlock:
        return NamedBlock(self.priors)

    def parameters(self) -> list[Parameter]:
        return self.block().parameters()

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"priors": dict(self.priors)}

    def law(self, values: Values) -> LevelLaw | None:
        """The law of a random pace that multiplies the readings' own, if there is one."""
        return None

    def terms(self, space: PriorSpace, series: Series) -> list[Term]:
        """Anything that this clock adds to the family's prior."""
        return []

    def read(self, values: Values, times: Floats) -> Floats:
        return np.asarray(self.elapsed(times, **{name: float(values[name]) for name in self.priors}), float)

    def retimed(self, values: Values, series: Series) -> Series:
        """The series with the clock's readings for its times."""
        times = self.read(values, series.times)
        if times is series.times:
            return series
        if not runs_forwards(series, times):
            shown = ", ".join(f"{name} = {float(values[name]):g}" for name in self.priors)
            raise InputError(
                f"The clock {type(self).__name__} does not run forwards{f' with {shown}' if shown else ''}. "
                "Its `elapsed` must give one finite number for each time, and rise whenever time does."
            )
        return replace(series, times=times)


def runs_forwards(series: Series, readings: Floats) -> bool:
    if readings.shape != series.times.shape or not np.isfinite(readings).all():
        return False
    return bool((np.sign(np.diff(readings)) == np.sign(np.diff(series.times)))[series.linked].all())

"""Time as the series counts it."""

from typing import Any

from raydiff.model.clock.protocol import Clock
from raydiff.numerics.arrays import Floats


class Regular(Clock):
    def elapsed(self, times: Floats, **parameters: Any) -> Floats:
        return times

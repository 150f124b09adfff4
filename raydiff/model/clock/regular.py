"""Time as the series counts it."""

from typing import Any

from raydiff.model.clock.protocol import Clock
from raydiff.numerics.arrays import Floats


class Regular(Clock):
    is_steady = True

    def elapsed(self, times: Floats, **parameters: Any) -> Floats:
        return times

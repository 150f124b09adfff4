"""The bound U on the killing rate, as an auxiliary variable.

If U were sup G itself, a skeleton of K points would pin it to a relative width of 1/√K. So U is a rung
base·2ᵏ instead: the lowest that covers sup G, or with some probability a higher one.
"""

import math
from typing import NamedTuple

CLIMB = 0.15  # the odds of each further rung
MOST_SPARE = 2  # rungs, so that no freak draw passes the limit on the skeleton


def _lowest(base: float, supremum: float) -> float:
    if not supremum < math.inf:
        return math.inf
    rung = 0
    while math.ldexp(base, rung) < supremum:
        rung += 1
    return rung


class Ceiling(NamedTuple):
    base: float
    rung: float

    @classmethod
    def draw(cls, base: float, supremum: float, uniform: float) -> "Ceiling":
        spare = math.log(1 - (1 - uniform) * (1 - CLIMB ** (MOST_SPARE + 1))) / math.log(CLIMB)
        return cls(base, _lowest(base, supremum) + min(int(spare), MOST_SPARE))

    @property
    def value(self) -> float:
        return self.base * 2.0**self.rung

    def log_probability(self, supremum: float) -> float:
        """Of this rung, given parameters with this bound on the killing rate, less a constant."""
        spare = self.rung - _lowest(self.base, supremum)
        return spare * math.log(CLIMB) if 0 <= spare <= MOST_SPARE else -math.inf

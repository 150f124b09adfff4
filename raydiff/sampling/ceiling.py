"""The bound U on the killing rate, as an auxiliary variable.

If U were sup G itself, a skeleton of K points would pin it to a relative width of 1/√K. So U is a rung
base·2ᵏ instead: the lowest that covers sup G, or with some probability a higher one.
"""

import math
from typing import NamedTuple

CLIMB = 0.1  # the probability of each further rung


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
        return cls(base, _lowest(base, supremum) + int(math.log(uniform) / math.log(CLIMB)))

    @property
    def value(self) -> float:
        return self.base * 2.0**self.rung

    def log_probability(self, supremum: float) -> float:
        """Of this rung, given parameters with this bound on the killing rate, less a constant."""
        spare = self.rung - _lowest(self.base, supremum)
        return spare * math.log(CLIMB) if spare >= 0 else -math.inf

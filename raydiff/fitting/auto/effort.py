"""What a trial's iterations cost, so that one that is too slow can be given up.

The cost is worked out from counts, never read off a clock, so the choice is the same on every machine.
"""

import math

from raydiff.sampling.chain import Chain
from raydiff.sampling.target import Target

# Rough milliseconds in one evaluation of the density: a fixed part, and one for each knot in time.
FIXED, KNOT = 0.1, 2e-4
# For a node, a skeleton point, and a point along a course; and the same with a clock's levels summed out.
GIVEN_PACES, SUMMED_PACES = (1.3e-4, 1.6e-5, 1.2e-4), (4e-4, 1.2e-4, 3.6e-4)
GRACE = 60  # iterations' allowance, for the start of warm-up


class TooSlowError(Exception):
    """A trial has used up its allowance."""


class Meter:
    """Call it after each iteration of a trial. `allowance` is the most that one may cost on average."""

    def __init__(self, allowance: float = math.inf) -> None:
        self._allowance, self._spent, self._iterations = allowance, 0.0, 0

    @property
    def mean(self) -> float:
        return self._spent / max(self._iterations, 1)

    def __call__(self, chain: Chain) -> None:
        self._iterations += 1
        self._spent += _drain(chain.target, chain.target.observations.latent, GIVEN_PACES)
        if summed := getattr(chain.clock, "summed", None):
            self._spent += _drain(summed, len(summed.gaps), SUMMED_PACES)
        if self._spent > self._allowance * (self._iterations + GRACE):
            raise TooSlowError("It is too slow for --auto.")


def _drain(target: Target, nodes: int, prices: tuple[float, float, float]) -> float:
    """The cost of its evaluations since the last call."""
    count, target.evaluations, knots = target.evaluations, 0, target.courses.knots
    return count * (FIXED + KNOT * knots + prices[0] * nodes + prices[2 if knots else 1] * target.points)

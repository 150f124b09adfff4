"""What a trial's iterations cost, so that one that is too slow can be given up.

The cost is worked out from counts, never read off a clock, so the choice is the same on every machine.
"""

import math

import numpy as np

from raydiff.numerics.arrays import Floats
from raydiff.sampling.chain import Chain
from raydiff.sampling.skeleton.limits import too_many_points
from raydiff.sampling.target import Target

# Rough milliseconds in one evaluation of the density: a fixed part, and one for each knot in time.
FIXED, KNOT = 0.1, 2e-4
# For a node, a skeleton point, and a point along a course; and the same with a clock's levels summed out.
GIVEN_PACES, SUMMED_PACES = (1.3e-4, 1.6e-5, 1.2e-4), (4e-4, 1.2e-4, 3.6e-4)
GRACE = 60  # iterations' allowance, for the start of warm-up
SPIKES = 3  # iterations that may pass the limit on points, as one can while the knots are still moving
NIMBLE = 0.5  # the mobility from which a chain counts as mixing well


class TooSlowError(Exception):
    """A trial has used up its allowance."""


class Meter:
    """Call it after each iteration of a trial. `allowance` is the most that one may cost on average, and
    `points` the most that its skeleton may hold, but for a few spikes."""

    def __init__(self, allowance: float = math.inf, points: int | None = None) -> None:
        self._allowance, self._points = allowance, points
        self._spent, self._iterations, self._spikes = 0.0, 0, 0

    @property
    def mean(self) -> float:
        return self._spent / max(self._iterations, 1)

    def __call__(self, chain: Chain) -> None:
        self._iterations += 1
        if self._points and chain.target.points > self._points:
            self._spikes += 1
            if self._spikes > SPIKES:
                raise too_many_points(self._points)
        self._spent += _drain(chain.target, chain.target.observations.latent, GIVEN_PACES)
        if summed := getattr(chain.clock, "summed", None):
            self._spent += _drain(summed, len(summed.gaps), SUMMED_PACES)
        if self._spent > self._allowance * (self._iterations + GRACE):
            raise TooSlowError("It is too slow for --auto.")


def slowness(draws: Floats) -> float:
    """How many times more iterations than usual it needs, by the column of these draws that moves least.

    Mobility is one less the correlation of successive draws. A short chain shows that better than an ESS.
    """
    moving = draws[:, np.ptp(draws, axis=0) > 0]
    if not moving.size:
        return len(draws)
    mobility = (np.diff(moving, axis=0) ** 2).mean(axis=0) / (2 * moving.var(axis=0))
    return max(float(NIMBLE / mobility.min()), 1.0)


def _drain(target: Target, nodes: int, prices: tuple[float, float, float]) -> float:
    """The cost of its evaluations since the last call."""
    count, target.evaluations, knots = target.evaluations, 0, target.courses.knots
    return count * (FIXED + KNOT * knots + prices[0] * nodes + prices[2 if knots else 1] * target.points)

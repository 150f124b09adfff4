"""How many knots a spline has, and where: more as the data tell more, and closer where the data crowd."""

from typing import NamedTuple

import numpy as np

from raydiff.model.estimate import InitialEstimate
from raydiff.numerics.arrays import Floats

EVEN_SPANS, MOST_SPANS = 12, 48
GROWTH = 0.2  # the power of the information; at this rate the bias of too few spans never leads
CELLS, BLUR = 200, 0.04  # the data's density is taken in cells, and smoothed over this share of their range
FINEST = 0.25  # of a usual step of the series. Knots crowd no closer, since the data cannot show such detail.


class Spacing(NamedTuple):
    """The spans that are spread evenly and those that follow the data, until the information is `ample`."""

    even: float
    crowded: float
    ample: float

    def growth(self, information: float) -> float:
        return min(max(information / self.ample, 1.0) ** GROWTH, MOST_SPANS / (self.even + self.crowded))

    def edges(
        self, low: float, high: float, estimate: InitialEstimate, information: float, spans: int | None
    ) -> Floats:
        """From `low` to `high`, on the scale of `estimate.x`."""
        cells = np.linspace(low, high, CELLS + 1)
        counts = np.histogram(_path(estimate), cells)[0]
        apart = np.subtract.outer(np.arange(CELLS), np.arange(CELLS)) / (BLUR * CELLS)
        crowding = counts @ np.exp(-(apart**2) / 2)
        gaps = np.sort(estimate.durations)
        usual = gaps[np.searchsorted(gaps.cumsum(), gaps.sum() / 2)]  # half the time is spent in longer gaps
        most = max((high - low) / (FINEST * np.sqrt(usual)), EVEN_SPANS)
        density = np.minimum(self.even + self.crowded * crowding / crowding.mean(), most)
        total = np.r_[0, np.cumsum(density)] / CELLS
        spans = spans or round(total[-1] * self.growth(information))
        return np.interp(np.linspace(0, total[-1], spans + 1), total, cells)


POTENTIAL, LAMPERTI = Spacing(10, 6, 700), Spacing(8, 4, 4000)


def _path(estimate: InitialEstimate) -> Floats:
    return np.interp(estimate.path, estimate.grid, estimate.x)


def steps(estimate: InitialEstimate) -> float:
    """What the whole series tells of the volatility."""
    return np.count_nonzero(estimate.durations) / estimate.share


def relaxations(estimate: InitialEstimate) -> float:
    """What it tells of the drift: the relaxation times that it spans, were its drift a straight line."""
    return min(
        float(estimate.durations.sum() / (2 * _path(estimate).var())) / estimate.share, steps(estimate)
    )

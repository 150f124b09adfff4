"""Rounding as a measurement error."""

import math

import numpy as np

from raydiff.data.series import Series
from raydiff.numerics.arrays import Floats

MANY_REPEATS = 0.15  # of the steps


def resolution_of(values: Floats) -> float:
    """The usual distance between neighbouring values, among those that recur."""
    levels, counts = np.unique(values, return_counts=True)
    return float(np.median(np.repeat(np.diff(levels), np.minimum(counts[1:], counts[:-1]))))


def rounding_error(series: Series) -> float:
    """Its standard deviation if many values repeat the one before, and otherwise 0."""
    steps = np.diff(series.values)[series.linked]
    if not steps.any() or np.mean(steps == 0) < MANY_REPEATS:
        return 0.0
    return min(resolution_of(series.values), float(np.quantile(np.abs(steps[steps != 0]), 0.1))) / math.sqrt(
        12
    )

"""What a random clock's prior and grid take from the series."""

import math

import numpy as np

from raydiff.data.series import Series
from raydiff.model.clock.levels import LOWEST_SPELL, NARROW_STEP, SPELLS, Grid

COARSE, MOST_LAGS = 20, 25
STRETCH = 100  # steps, whose mean square stands for a spell's pace


def is_mild(series: Series) -> bool:
    """Whether the narrow grid reaches all the paces that its steps suggest.

    A long spell holds one level, so the posterior has a mode for each that would suit it. On the narrow grid
    those overlap.
    """
    gaps, grid = np.diff(series.times), Grid.of(NARROW_STEP)
    timed = series.linked & (gaps > 0)
    squares = np.diff(series.values)[timed] ** 2 / gaps[timed]
    if len(squares) < STRETCH or not squares.any():
        return False
    squares /= squares.mean()
    sums = np.r_[0, np.cumsum(squares)]
    firsts = (np.arange(len(squares)) - STRETCH // 2).clip(0, len(squares) - STRETCH)
    spells = (sums[firsts + STRETCH] - sums[firsts] - squares) / (STRETCH - 1)
    calmest, wildest, top = grid.paces[[LOWEST_SPELL, LOWEST_SPELL + SPELLS - 1, -1]]
    reached = (calmest < spells) & (spells < wildest) & (squares < 2 * top * np.minimum(spells, 1))
    return bool(reached.all())


def is_coarse(series: Series) -> bool:
    """Whether it relaxes within some ten gaps. Only then does a base pace gain more than its own slow moves
    cost."""
    return free_lags(series) <= COARSE


def free_lags(series: Series) -> int:
    """The first lag at which the mean squared change is under half that of a random walk with these steps.

    The data cannot tell a jump that lasts much longer from a longer one still, so the prior must doubt both.
    """
    values, numbers, first = series.values, np.r_[0, np.cumsum(~series.linked)], 0.0
    for lag in range(1, MOST_LAGS):
        changes = (values[lag:] - values[:-lag])[numbers[lag:] == numbers[:-lag]]
        square = float(np.mean(changes**2)) if len(changes) else math.inf
        first = first or square
        if square < lag * first / 2:
            return lag
    return MOST_LAGS

"""The levels that a random clock's pace can take, and their law along a series.

Each interval has a spell, which persists, and a level, which is its spell's plus a burst. The grid is
part of the model's definition: it approximates nothing.
"""

from typing import NamedTuple

import numpy as np

from raydiff.data.series import Series
from raydiff.numerics.arrays import Floats, Integers

LEVELS, SPELLS = 24, 16
WIDE_STEP, NARROW_STEP = 0.6, 0.4  # in the logarithm of the pace
UNIT_LEVEL = 12  # where the pace is 1
LOWEST_SPELL = 3  # the level of spell 0
GAPS_IN_AN_OCTAVE = 3


class Grid(NamedTuple):
    """The levels' paces, with their logarithms, roots and inverses."""

    step: float
    logs: Floats
    paces: Floats
    roots: Floats
    inverses: Floats

    @classmethod
    def of(cls, step: float) -> "Grid":
        logs: Floats = step * (np.arange(LEVELS, dtype=float) - UNIT_LEVEL)
        return cls(step, logs, paces := np.exp(logs), np.sqrt(paces), 1 / paces)

    def count_up_to(self, logs: Floats) -> Integers:
        return np.floor(logs / self.step + UNIT_LEVEL + 1 + 1e-9).clip(0, LEVELS).astype(np.int64)


class Gaps(NamedTuple):
    """The law depends on gaps rounded to a geometric grid, so that a few small tables serve every interval.

    Interval i lies `between[moves[i]]` after the one before it, from middle to middle, and is
    `within[bursts[i]]` long. Both are in units of the usual gap. A trajectory starts after infinite time.
    """

    between: Floats
    within: Floats
    moves: Integers
    bursts: Integers

    @classmethod
    def of(cls, series: Series, usual: float) -> "Gaps":
        linked = series.linked
        gaps = np.where(linked, np.diff(series.times), 0.0) / usual
        apart = np.r_[np.inf, np.where(linked[:-1], (gaps[1:] + gaps[:-1]) / 2, np.inf)][: len(gaps)]
        between, moves = np.unique(_rounded(apart), return_inverse=True)
        within, bursts = np.unique(_rounded(np.where(gaps > 0, gaps, 1.0)), return_inverse=True)
        return cls(between, within, moves.astype(np.int32), bursts.astype(np.int32))


@np.errstate(divide="ignore")
def _rounded(gaps: Floats) -> Floats:
    return 2 ** (np.rint(GAPS_IN_AN_OCTAVE * np.log2(gaps)) / GAPS_IN_AN_OCTAVE)


class LevelTables(NamedTuple):
    """For each of `Gaps.between`, the chance of each next spell given the last; and for each of
    `Gaps.within`, the chance of each level given the spell."""

    moves: Floats
    bursts: Floats

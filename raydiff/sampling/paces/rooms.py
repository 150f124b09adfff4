"""Each interval's room: an auxiliary bound on its pace. It gets skeleton points as if it lasted that long, so
their number says nothing of its level.

Most intervals keep their usual room. Those whose pace exceeds it, and a share of the others, draw a larger
one: in the logarithm, an exponential variable above the usual room or the pace, whichever is more. So a long
burst can begin and end. Given a drawn room, the levels above the usual one gain the weight
exp(RATE × excess) / SHARE.
"""

from typing import NamedTuple

import numpy as np

from raydiff.model.clock.levels import LEVELS, Grid
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.simd import WIDTH

SHARE = 0.125  # of the intervals
RATE = 1.25  # of the exponential variable. At 1 or less, rare large rooms would take most of the points.


class Rooms(NamedTuple):
    """Each interval's gap in calendar time, and its room as a pace and as that pace's logarithm. Where the
    room was drawn, `floors` has the usual one's logarithm, and elsewhere infinity.

    Nearly all an interval's chance lies in its window: the levels from `firsts` to before `stops`, which are
    eight or a multiple. To guide a trajectory, the points are placed at those alone, and lower levels take
    the product at the first.
    """

    gaps: Floats
    paces: Floats
    logs: Floats
    floors: Floats
    firsts: Integers
    stops: Integers

    @classmethod
    def drawn(cls, grid: Grid, gaps: Floats, usual: Floats, levels: Integers, uniforms: Floats) -> "Rooms":
        """The two rows of `usual` are the logarithms between which each pace usually lies."""
        (lowest, highest), present = usual, grid.logs[levels]
        uniforms = uniforms / np.where(present > highest, 1.0, SHARE)
        chosen, larger = uniforms <= 1, np.maximum(highest, present) - np.log(uniforms) / RATE
        logs = np.where(chosen, larger, highest).clip(max=grid.logs[-1])
        stops = grid.count_up_to(logs)
        widths = WIDTH * np.ceil((stops - grid.count_up_to(lowest)) / WIDTH).astype(np.int64).clip(
            1, LEVELS // WIDTH
        )
        firsts = np.maximum(stops - widths, 0)
        return cls(gaps, np.exp(logs), logs, np.where(chosen, highest, np.inf), firsts, firsts + widths)

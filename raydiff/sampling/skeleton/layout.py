"""The intervals between observations, cut into fixed blocks."""

from dataclasses import dataclass

import numpy as np

from raydiff.data.series import Series
from raydiff.diffusion.basis import SplineBasis
from raydiff.numerics.arrays import Floats, Integers

BLOCK_SIZE = 6144  # intervals: few enough to stay in the processor's cache, and enough to keep replies small
MAX_BLOCKS = 512


@dataclass(frozen=True, eq=False)
class IntervalBlocks:
    """A run of whole blocks. Interval i joins nodes i and i + 1, and has no length between trajectories.

    `starts` holds each block's first interval and then their number. `ends` holds 2i where interval i
    opens a trajectory, and 2i + 1 where it closes one. `rows` and `distances` place each node's observation
    in the Lamperti transform's table. `first` and `first_block` place a share in the whole.
    """

    starts: Integers
    work: Floats
    durations: Floats
    ends: Integers
    rows: Integers
    distances: Floats
    first: int = 0
    first_block: int = 0

    @classmethod
    def of(cls, series: Series, basis: SplineBasis, ceiling: float) -> "IntervalBlocks":
        """Blocks of about equal work, for skeletons of about `ceiling` points per unit of time."""
        linked = series.linked
        durations = np.where(linked, np.diff(series.times), 0.0)
        opens, closes = linked & ~np.r_[False, linked[:-1]], linked & ~np.r_[linked[1:], False]
        ends = np.flatnonzero(np.column_stack([opens, closes]))
        count = len(durations)
        blocks = min(max(count // BLOCK_SIZE // 8 * 8, min(count // 32, 8), 1), MAX_BLOCKS)
        work = np.r_[0.0, np.cumsum(1 + ceiling * durations)]
        cuts = np.searchsorted(work, np.linspace(0, work[-1], blocks + 1)[:-1])
        starts = np.unique(np.r_[cuts, count])
        transformed = basis.transform.forward(series.values)
        rows = basis.lamperti.rows(transformed).astype(np.int16)
        distances = basis.lamperti.unit(transformed) - basis.lamperti.origins[rows]
        return cls(starts, np.diff(work[starts]), durations, ends, rows, distances)

    @property
    def n_blocks(self) -> int:
        return len(self.work)

    @property
    def intervals(self) -> slice:
        """This share's place among the intervals of the whole."""
        return slice(self.first, self.first + len(self.durations))

    def share(self, first: int, stop: int) -> "IntervalBlocks":
        """Blocks `first` to `stop` − 1."""
        low, high = int(self.starts[first]), int(self.starts[stop])
        return IntervalBlocks(
            self.starts[first : stop + 1] - low,
            self.work[first:stop],
            self.durations[low:high],
            self.ends[(self.ends >= 2 * low) & (self.ends < 2 * high)] - 2 * low,
            self.rows[low : high + 1],
            self.distances[low : high + 1],
            self.first + low,
            self.first_block + first,
        )

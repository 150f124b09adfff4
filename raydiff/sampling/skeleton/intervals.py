"""What stands between a chain and its data: impute the skeletons, and evaluate the density's sums."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from raydiff.diffusion.course import Course
from raydiff.diffusion.killing import PiecewisePolynomial
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.simd import COPIES, WIDTH
from raydiff.sampling.skeleton import long_gaps
from raydiff.sampling.skeleton.bridges import FULL, MAX_DEPTH, Imputation, Skeleton, impute
from raydiff.sampling.skeleton.course_density import COLUMNS, course_sums
from raydiff.sampling.skeleton.density import CHUNK, FIELDS, TERMS, Held, Workspace, path_sums
from raydiff.sampling.skeleton.layout import IntervalBlocks
from raydiff.sampling.skeleton.limits import check_limits
from raydiff.sampling.skeleton.nodes import Nodes, Path, find_busy, place_all
from raydiff.sampling.skeleton.probes import Reply, Request

Arrays = dict[str, NDArray[Any]]


class Shard(Protocol):
    def __call__(self, method: str, *arguments: Any) -> Callable[[], Any]:
        """Start a method of what may be held elsewhere. The function returned waits for its result."""


class SkeletonBackend(Protocol):
    def evaluate(self, request: Request) -> Reply: ...

    def retime(self, durations: Floats, spans: Floats | None = None) -> Integers:
        """Give the intervals other durations, and return the number of skeleton points in each.

        A point keeps its share of the interval and its standardised distance from the chord. Later
        skeletons are as large as those of intervals that last `spans`, by default their durations.
        """

    def shares(self) -> list[tuple[IntervalBlocks, Shard]]:
        """Each share's layout in order, with a way to call the methods of its `PacedShare`."""

    def skeleton(self) -> Arrays: ...

    def restore(self, skeleton: Arrays) -> None: ...


def _padded(values: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([values, np.zeros(WIDTH + 1, values.dtype)])


def _aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no row of a table straddles two."""
    space = np.zeros(math.prod(shape) + WIDTH)
    skip = -space.ctypes.data % 64 // 8
    return space[skip : skip + math.prod(shape)].reshape(shape)


class Intervals:
    """The backend in one process: it keeps the skeletons of some blocks."""

    def __init__(self, layout: IntervalBlocks) -> None:
        self.layout = layout
        self._durations = self._spans = np.array(layout.durations)
        size, starts = len(layout.rows) + WIDTH + 1, np.array(layout.starts, dtype=np.int64)
        self._path = Path(
            starts,
            np.array(layout.ends),
            np.searchsorted(layout.ends, 2 * starts),
            np.zeros(size),
            _aligned(size + 1, 2),
            np.ones(size),
        )
        self._nodes = Nodes(
            _padded(layout.rows),
            _padded(layout.distances),
            np.zeros(len(starts), np.int64),
            np.zeros(size // WIDTH + len(starts), np.int64),
        )
        self._current, self._spare = Skeleton.empty(layout.n_blocks, 0), Skeleton.empty(layout.n_blocks, 0)
        self._scratch = (np.zeros(4, np.uint64), np.zeros((MAX_DEPTH, 2)))
        self._workspace: Workspace | None = None
        find_busy(self._path, self._current, self._nodes)

    def _workspace_for(self, potential: Floats, lamperti: Floats) -> Workspace:
        if self._workspace is None or self._workspace.lamperti.shape[1] < len(lamperti):
            self._workspace = Workspace(
                np.zeros(CHUNK, np.int32),
                _aligned(TERMS, CHUNK),
                _aligned(COPIES, *potential.shape),
                _aligned(COPIES, *lamperti.shape),
            )
        return self._workspace

    def _impute(self, pieces: PiecewisePolynomial, course: Course | None, task: Imputation) -> int:
        work, (seed, chain, iteration) = self._redraw(impute, pieces, course, task), task.key
        if course is not None and -task.lower * self._durations.max(initial=0) > long_gaps.LONG:
            for sweep in range(1, long_gaps.SWEEPS + 1):
                key = seed, chain + (sweep << 48), iteration
                self._redraw(long_gaps.refresh, pieces, course, task._replace(key=key))
        find_busy(self._path, self._current, self._nodes)
        return work

    def _redraw(
        self, update: Any, pieces: PiecewisePolynomial, course: Course | None, task: Imputation
    ) -> int:
        blocks = (self._path.starts, self.layout.first_block)
        while True:
            work = update(
                pieces,
                course,
                task,
                blocks,
                (self._durations, self._spans),
                self._path.nodes,
                self._current,
                self._spare,
                self._scratch,
            )
            if work != FULL:
                break
            capacity = len(self._spare.owners)
            check_limits(capacity // 2 - WIDTH, 0, task)
            expected = min(1.05 * task.ceiling * self._spans.sum(), task.max_points)
            self._spare = Skeleton.empty(self.layout.n_blocks, int(max(1.5 * capacity, expected)) + 256)
        check_limits(0, work, task)
        self._current, self._spare = self._spare, self._current
        return work

    def evaluate(self, request: Request) -> Reply:
        first, path, count, work = request.probes[0], self._path, len(self._durations), 0
        width = FIELDS + first.pieces.table.size + first.lamperti.size
        sums = np.zeros((len(request.probes), self.layout.n_blocks, width))
        node_gradients = None if first.nodes is None else np.empty((len(request.probes), count, 2))
        space = self._workspace_for(first.pieces.table, first.lamperti)
        on_course = first.course and np.zeros((len(request.probes), len(first.course.cuts) - 1, COLUMNS))
        for index, (pieces, lamperti, nodes, course) in enumerate(request.probes):
            if nodes is not None:
                path.nodes[: count + 1] = nodes
            if index == 0 and request.imputation is not None:
                if nodes is None:
                    place_all(lamperti, self._nodes, path)
                work = self._impute(pieces, course, request.imputation)
            if on_course is None:
                path_sums(
                    pieces, lamperti, request.ceiling, path, self._nodes, self._current, space, sums[index]
                )
            else:
                held = Held(path, self._current, self._durations, space.potential)
                course_sums(pieces, course, request.ceiling, held, self._spans, sums[index], on_course[index])
            if node_gradients is not None:
                node_gradients[index], path.node_gradients[:] = path.node_gradients[1 : count + 1], 0.0
        return Reply(sums, node_gradients, on_course, int(self._current.starts[-1]), work)

    def retime(self, durations: Floats, spans: Floats | None = None) -> Integers:
        starts, owners, _, offsets = self._current
        owners = owners[: starts[-1]]
        offsets[: starts[-1]] *= np.sqrt(durations[owners] / self._durations[owners])
        self._durations = np.array(durations)
        self._spans = self._durations if spans is None else np.array(spans)
        np.divide(durations, self._spans, out=self._path.shares[: len(durations)], where=durations > 0)
        return self._counts()

    def shares(self) -> list[tuple[IntervalBlocks, Shard]]:
        return [(self.layout, lambda method, *arguments: partial(self.paced, method, *arguments))]

    def paced(self, method: str, *arguments: Any) -> Any:
        """Call a method of the `PacedShare` that works on these skeletons."""
        return getattr(self._paced, method)(self, *arguments)

    @cached_property
    def _paced(self) -> Any:
        from raydiff.sampling.paces.share import PacedShare  # only a random clock compiles it

        return PacedShare()

    def held(
        self, pieces: PiecewisePolynomial, course: Course | None, nodes: Floats, task: Imputation | None
    ) -> tuple[Held, int]:
        """What kernels need at these nodes, after any imputation; and the work of that."""
        self._path.nodes[: len(nodes)] = nodes
        work = 0 if task is None else self._impute(pieces, course, task)
        moments = self._workspace_for(pieces.table, np.zeros((0, 0))).potential
        return Held(self._path, self._current, self._durations, moments), work

    def _counts(self) -> Integers:
        starts, owners, *_ = self._current
        return np.bincount(owners[: starts[-1]], minlength=len(self._durations)).astype(np.int32)

    def skeleton(self) -> Arrays:
        """The number of points in each interval, and the points."""
        starts, _, fractions, offsets = self._current
        return {
            "counts": self._counts(),
            "fractions": fractions[: starts[-1]].copy(),
            "offsets": offsets[: starts[-1]].copy(),
        }

    def restore(self, skeleton: Arrays) -> None:
        counts, size = skeleton["counts"], len(skeleton["fractions"])
        if len(counts) != len(self._durations) or counts.sum() != size:
            raise ValueError("the skeleton does not belong to these intervals")
        self._current = current = Skeleton.empty(self.layout.n_blocks, size)
        current.starts[:] = np.r_[0, np.cumsum(counts)][self.layout.starts]
        current.owners[:size] = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        current.fractions[:size], current.offsets[:size] = skeleton["fractions"], skeleton["offsets"]
        find_busy(self._path, current, self._nodes)


def join_skeletons(skeletons: Sequence[Arrays]) -> Arrays:
    return {name: np.concatenate([part[name] for part in skeletons]) for name in skeletons[0]}


def share_skeleton(skeleton: Arrays, layout: IntervalBlocks) -> Arrays:
    counts = skeleton["counts"][layout.intervals]
    first = int(skeleton["counts"][: layout.first].sum())
    points = slice(first, first + int(counts.sum()))
    return {
        "counts": counts,
        "fractions": skeleton["fractions"][points],
        "offsets": skeleton["offsets"][points],
    }

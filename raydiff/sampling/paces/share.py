"""One share's work on the levels. Weights and gradients are independent of other shares, and the two
passes go through the shares in turn, each handing the next one small vector."""

from typing import Any, NamedTuple

import numpy as np

from raydiff.model.clock.levels import LevelTables
from raydiff.numerics.arrays import Floats, Integers
from raydiff.sampling.paces import passes, weights
from raydiff.sampling.paces.rooms import Rooms
from raydiff.sampling.skeleton.bridges import Imputation
from raydiff.sampling.skeleton.course_density import COLUMNS
from raydiff.sampling.skeleton.density import FIELDS
from raydiff.sampling.skeleton.probes import Probe


class PacedProbe(NamedTuple):
    path: Probe
    rates: weights.Rates
    tables: LevelTables
    imputation: Imputation | None
    guiding: bool


class PacedShare:
    """Each method first takes the `Intervals` that hold the skeletons. After `weigh` and `forward` come
    either `backward` and `differentiate`, or `draw`."""

    def lay_out(self, _: Any, moves: Integers, bursts: Integers) -> None:
        self._passes = passes.Passes.empty(np.array(moves), np.array(bursts))

    def furnish(self, _: Any, *rooms: Any) -> None:
        self._rooms = Rooms(*map(np.array, rooms))

    def weigh(self, intervals: Any, probe: PacedProbe) -> tuple[int, int]:
        """Returns the skeleton's size, and the work of any imputation."""
        pieces, _, nodes, course = probe.path
        self._held, work = intervals.held(pieces, course, nodes, probe.imputation)
        self._probe = probe
        self._transposed = LevelTables(*(table.transpose(0, 2, 1).copy() for table in probe.tables))
        self._sums = np.zeros((intervals.layout.n_blocks, FIELDS + pieces.table.size))
        weights.weigh(
            pieces,
            course,
            probe.rates,
            self._held,
            self._rooms,
            probe.guiding,
            self._passes.weights,
            self._sums,
        )
        passes.average_bursts(self._transposed, self._passes)
        return int(self._held.skeleton.starts[-1]), work

    def forward(self, _: Any, filtered: Floats) -> Floats:
        self._passes.filtered[0] = filtered
        passes.forward(self._probe.tables, self._held.path.starts, self._passes, self._sums)
        return self._passes.filtered[-2]

    def backward(self, _: Any, later: Floats, gradients: LevelTables) -> tuple[Floats, LevelTables]:
        later, gradients = np.array(later), LevelTables(*map(np.array, gradients))
        passes.backward(self._probe.tables, self._transposed, self._passes, later, gradients)
        return later, gradients

    def differentiate(self, _: Any) -> tuple[Floats, Floats, Floats]:
        """The blocks' sums, the gradient on each interval's two nodes, and that on any course."""
        (pieces, _, _, course), gradients = self._probe.path, self._held.path.node_gradients
        on_course = np.zeros((0 if course is None else len(course.cuts) - 1, COLUMNS))
        weights.differentiate(
            pieces,
            course,
            self._probe.rates,
            self._held,
            self._rooms,
            self._passes.weights,
            self._sums,
            on_course,
        )
        found, gradients[:] = gradients[1 : len(self._passes.moves) + 1].copy(), 0.0
        return self._sums, found, on_course

    def draw(self, _: Any, later: Floats, uniforms: Floats) -> tuple[Floats, Integers]:
        later, out = np.array(later), np.empty((len(uniforms), 2), np.int8)
        passes.draw_backward(
            self._probe.tables, self._transposed, self._passes, later, np.array(uniforms), out
        )
        return later, out

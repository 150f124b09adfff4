"""What a chain asks of the skeletons, and what comes back."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from raydiff.diffusion.course import Course
from raydiff.diffusion.killing import PiecewisePolynomial
from raydiff.numerics.arrays import Floats
from raydiff.sampling.skeleton.bridges import Imputation
from raydiff.sampling.skeleton.layout import IntervalBlocks


class Probe(NamedTuple):
    """Parameters to evaluate: the tables of α and η. Latent nodes are given, with an empty table of η."""

    pieces: PiecewisePolynomial
    lamperti: Floats
    nodes: Floats | None = None
    course: Course | None = None

    def share(self, layout: IntervalBlocks) -> "Probe":
        if self.nodes is None:
            return self
        nodes = self.nodes[layout.first : layout.intervals.stop + 1]
        return self._replace(nodes=nodes, course=self.course and self.course.share(layout.intervals))


class Request(NamedTuple):
    """Evaluate each probe. With an `imputation`, first redraw the skeletons at the first probe."""

    ceiling: float
    probes: Sequence[Probe]
    imputation: Imputation | None = None

    def share(self, layout: IntervalBlocks) -> "Request":
        return self._replace(probes=[probe.share(layout) for probe in self.probes])


class Reply(NamedTuple):
    """Sums (probe, block, field), and node_gradients (probe, interval, end) where the probes gave nodes.

    Where they gave courses, `course_gradients` (probe, stretch, column) has the rows of `course_sums`.
    """

    sums: Floats
    node_gradients: Floats | None
    course_gradients: Floats | None
    points: int
    work: int

    @classmethod
    def join(cls, replies: Sequence["Reply"]) -> "Reply":
        def joined(arrays: list[Any]) -> Any:
            return None if arrays[0] is None else np.concatenate(arrays, axis=1)

        return cls(
            joined([reply.sums for reply in replies]),
            joined([reply.node_gradients for reply in replies]),
            joined([reply.course_gradients for reply in replies]),
            sum(reply.points for reply in replies),
            sum(reply.work for reply in replies),
        )

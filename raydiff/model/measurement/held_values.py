"""The nodes η(vᵢ) for values that are held fixed, with the Jacobian Σ log η′(vᵢ)."""

from typing import NamedTuple

import numpy as np

from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.polynomials import accumulate, drain, evaluate, logarithm
from raydiff.model.measurement.exact_density import ExactTerms
from raydiff.model.measurement.protocol import Observed, Placed
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import compiled
from raydiff.numerics.simd import COPIES, WIDTH, load, splat, split_exponent, store, where_less


class HeldValues(NamedTuple):
    """Each value's place in the table of η, and 1 if it ends an interval that takes time. All are padded."""

    rows: Floats
    distances: Floats
    counted: Floats

    @classmethod
    def of(cls, values: Floats, gaps: Floats, basis: SplineBasis) -> "HeldValues":
        transformed, lamperti = basis.transform.forward(values), basis.lamperti
        rows = lamperti.rows(transformed)
        columns = rows, lamperti.unit(transformed) - lamperti.origins[rows], np.r_[False, gaps > 0]
        return cls(*(np.r_[column, np.zeros(WIDTH)] for column in columns))


@compiled
def place(held: HeldValues, table: Floats) -> Floats:
    nodes = np.empty(len(held.rows))
    for at in range(0, len(nodes) - WIDTH, WIDTH):
        store(nodes, at, evaluate(table, load(held.rows, at) * table.shape[1], load(held.distances, at))[0])
    return nodes[:-WIDTH]


@compiled
def pull(held: HeldValues, table: Floats, node_gradients: Floats) -> tuple[float, Floats]:
    """The log Jacobian, and the gradient on the table of that and of whatever gave `node_gradients`."""
    on_nodes, moments = np.zeros(len(held.rows)), np.zeros((COPIES, table.shape[0], table.shape[1]))
    for interval in range(len(node_gradients)):
        on_nodes[interval] += node_gradients[interval, 0]
        on_nodes[interval + 1] += node_gradients[interval, 1]
    mantissa, exponent, on_table = splat(1.0), splat(0.0), np.empty(table.size)
    for at in range(0, len(on_nodes) - WIDTH, WIDTH):
        index, t, counted = (
            load(held.rows, at) * table.shape[1],
            load(held.distances, at),
            load(held.counted, at),
        )
        slope = where_less(0.0, counted, evaluate(table, index, t)[1], 1.0)
        mantissa, carried = split_exponent(mantissa * slope)
        exponent = exponent + carried
        accumulate(moments, index, t, load(on_nodes, at), counted / slope)
    drain(moments, on_table, 0)
    return logarithm(mantissa, exponent), on_table


class HeldObservations:
    """Exact observations whose nodes are all worked out for each position."""

    latent = 0

    def __init__(self, values: Floats, basis: SplineBasis, placed: Placed) -> None:
        self.exact, self.shifts = ExactTerms.of(placed, basis.lamperti, np.zeros(0)), np.zeros(len(values))
        self._held = HeldValues.of(values, placed.durations, basis)
        self.retime(placed.durations)

    def place(self, lamperti: Floats, position: Floats) -> tuple[Floats, tuple[Floats, Floats]]:
        nodes = place(self._held, lamperti) + self.shifts
        return nodes, (lamperti, np.diff(nodes))

    @np.errstate(all="ignore")  # A proposal that overflows is rejected.
    def log_density(
        self, work: tuple[Floats, Floats], node_gradients: Floats | None, gradient: Floats
    ) -> Observed:
        assert node_gradients is not None
        (lamperti, rises), pulls = work, work[1] * self._inverses
        jacobian, on_table = pull(self._held, lamperti, node_gradients + np.outer(pulls, (1.0, -1.0)))
        return Observed(jacobian - 0.5 * float(np.sum(pulls * rises)), on_table)

    def holding(self, lamperti: Floats, position: Floats, nodes: Floats) -> Floats:
        return position

    def retime(self, durations: Floats) -> float:
        self._inverses = np.divide(1, durations, out=np.zeros(len(durations)), where=durations > 0)
        return -0.5 * float(np.log(durations[durations > 0]).sum())

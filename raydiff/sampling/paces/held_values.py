"""The nodes η(vᵢ) for values that are held fixed, with the Jacobian Σ log η′(vᵢ)."""

from typing import NamedTuple

import numpy as np

from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.polynomials import accumulate, drain, evaluate, logarithm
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

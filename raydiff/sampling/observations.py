"""Exact observations: the nodes xᵢ = η(vᵢ), the Jacobian Σ log η′(vᵢ), and the gradient back through both."""

from typing import NamedTuple

from raydiff.arrays import Floats, Integers
from raydiff.compiling import kernel
from raydiff.sampling.density import JACOBIAN, Path
from raydiff.sampling.lanes import (
    WIDTH,
    lane_numbers,
    load,
    load_pairs,
    splat,
    split_exponent,
    store,
    where_less,
)
from raydiff.sampling.polynomials import accumulate, drain, evaluate, logarithm


class Observations(NamedTuple):
    """Per node: its place in the table of η, 1 unless it starts a trajectory, and space for that over η′."""

    rows: Integers
    distances: Floats
    counted: Integers
    inverse_slopes: Floats


@kernel
def place_nodes(table: Floats, observed: Observations, path: Path, sums: Floats) -> None:
    for block in range(len(sums)):
        first, last = path.starts[block], path.starts[block + 1]
        mantissa, exponent = splat(1.0), splat(0.0)
        for at in range(first, last + 1, WIDTH):
            x, slope, _ = evaluate(table, load(observed.rows, at), load(observed.distances, at))
            counted = load(observed.counted, at)
            store(path.nodes, at, x)
            store(observed.inverse_slopes, at, counted / slope)
            # A block's first node is counted by the block before it.
            counted = where_less(first - at, lane_numbers(), counted, 0.0)
            counted = where_less(last - at, lane_numbers(), 0.0, counted)
            mantissa, carried = split_exponent(mantissa * where_less(0.0, counted, slope, 1.0))
            exponent = exponent + carried
        sums[block, JACOBIAN] = logarithm(mantissa, exponent)


@kernel
def pull_nodes(observed: Observations, path: Path, moments: Floats, sums: Floats) -> None:
    for block in range(len(sums)):
        first, last = path.starts[block], path.starts[block + 1]
        for at in range(first, last + 1, WIDTH):
            node = lane_numbers() + at
            behind = where_less(last, node, 0.0, where_less(first, node, 1.0, 0.0))
            from_behind = where_less(0.0, behind, load_pairs(path.pulls, 2 * at)[1], 0.0)
            from_ahead = where_less(node, last, load_pairs(path.pulls, 2 * at + 2)[0], 0.0)
            on_slope = where_less(0.0, behind, load(observed.inverse_slopes, at), 0.0)
            row, t = load(observed.rows, at), load(observed.distances, at)
            accumulate(moments, row, t, from_behind + from_ahead, on_slope)
        drain(moments, sums[block], sums.shape[1] - moments.shape[1] * moments.shape[2])

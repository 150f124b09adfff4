"""The log density of the path given the nodes xᵢ, and its gradient, block by block.

    A(x_N) − A(x_0) − Σ (xᵢ₊₁ − xᵢ)²/2Δᵢ + Σ log(1 − G(Xⱼ)/U)

A block's sums are the fields named below, then the gradients with respect to the tables of α and η.
"""

from typing import NamedTuple

from raydiff.arrays import Floats, Integers
from raydiff.compiling import inlined, kernel
from raydiff.model.killing import Pieces, alpha_at, potential_at, row_at
from raydiff.sampling.bridges import Skeleton
from raydiff.sampling.lanes import (
    WIDTH,
    fma,
    gather_two,
    lane_numbers,
    load,
    scatter_add,
    splat,
    split_exponent,
    store_pairs,
    total,
    where_less,
)
from raydiff.sampling.layout import CLOSES, OPENS
from raydiff.sampling.polynomials import accumulate, drain, evaluate, locate, logarithm

PATH, JACOBIAN, INVERSE_SLACK, FIELDS = range(4)

# Mid-trajectory G may pass the ceiling. No such point is accepted, so any finite gradient will do there.
LEAST_SLACK = 1e-13
LEAST_GRADIENT_SLACK = 1e-3


class Path(NamedTuple):
    """`precisions` are 1/Δᵢ, or 0 to leave an increment out. `pulls[i + 1]` receives the gradient with
    respect to the two nodes of interval i."""

    starts: Integers
    precisions: Floats
    roles: Integers
    nodes: Floats
    pulls: Floats


@inlined
def _increments(path: Path, first: int, stop: int) -> float:
    squares = splat(0.0)
    for at in range(first, stop, WIDTH):
        rise = load(path.nodes, at + 1) - load(path.nodes, at)
        pull = where_less(lane_numbers(), stop - at, rise * load(path.precisions, at), 0.0)
        squares = fma(pull, rise, squares)
        store_pairs(path.pulls, 2 * at + 2, (pull, 0.0 - pull))
    return -0.5 * total(squares)


@inlined
def _end(pieces: Pieces, x: float, sign: float, moments: Floats) -> float:
    last = row_at(pieces, x)
    for row in range(last + 1):
        length, term = (x if row == last else pieces.origins[row + 1]) - pieces.origins[row], sign
        for power in range(moments.shape[2]):
            term *= length
            moments[0, row, power] += term / (power + 1)
    return sign * potential_at(pieces, x)


@inlined
def _ends(pieces: Pieces, path: Path, first: int, stop: int, moments: Floats) -> float:
    value = 0.0
    for at in range(first, stop, WIDTH):
        if total(where_less(load(path.roles, at), OPENS, 0.0, 1.0)) == 0:
            continue
        for place in range(2 * at, 2 * min(at + WIDTH, stop)):
            interval, side = place // 2, place % 2
            if path.roles[interval] & (CLOSES if side else OPENS):
                x, sign = path.nodes[interval + side], 2.0 * side - 1
                value += _end(pieces, x, sign, moments)
                path.pulls[interval + 1, side] += sign * alpha_at(pieces, x)
    return value


@inlined
def _points(
    pieces: Pieces, ceiling: float, path: Path, skeleton: Skeleton, block: int, moments: Floats
) -> tuple[float, float]:
    """Σ log(1 − G/U) and Σ 1/(U − G)."""
    mantissa, exponent, inverses = splat(1.0), splat(0.0), splat(0.0)
    stop, scale = skeleton.starts[block + 1], -0.5 / ceiling
    for at in range(skeleton.starts[block], stop, WIDTH):
        owner, fraction = load(skeleton.owners, at), load(skeleton.fractions, at)
        left, right = gather_two(path.nodes, owner, 0)
        row, t = locate(pieces, fma(fraction, right - left, left + load(skeleton.offsets, at)))
        alpha, slope, bend = evaluate(pieces.table, row, t)
        slack = where_less(lane_numbers(), stop - at, fma(fma(alpha, alpha, slope), scale, 1.0), 1.0)
        mantissa, carried = split_exponent(mantissa * where_less(slack, LEAST_SLACK, LEAST_SLACK, slack))
        exponent = exponent + carried
        weight = 2 * scale / where_less(slack, LEAST_GRADIENT_SLACK, LEAST_GRADIENT_SLACK, slack)
        weight = where_less(lane_numbers(), stop - at, weight, 0.0)
        inverses = inverses - weight
        accumulate(moments, row, t, weight * alpha, weight * 0.5)
        pull = weight * fma(alpha, slope, bend)
        scatter_add(path.pulls, owner + owner, 2, 0, (pull - pull * fraction, pull * fraction))
    return logarithm(mantissa, exponent), total(inverses)


@kernel
def path_sums(
    pieces: Pieces, ceiling: float, path: Path, skeleton: Skeleton, moments: Floats, sums: Floats
) -> None:
    for block in range(len(sums)):
        first, stop = path.starts[block], path.starts[block + 1]
        value = _increments(path, first, stop) + _ends(pieces, path, first, stop, moments)
        logs, sums[block, INVERSE_SLACK] = _points(pieces, ceiling, path, skeleton, block, moments)
        sums[block, PATH] = value + logs
        drain(moments, sums[block], FIELDS)

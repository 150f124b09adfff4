"""The log density of the bridges given the nodes xᵢ, and its gradient, block by block.

    A(x_N) − A(x_0) + Σ log(1 − G(Xⱼ)/U)

A block's sums are the fields named below, then the gradients with respect to the tables of α and η.
"""

from typing import NamedTuple

from raydiff.diffusion.killing import PiecewisePolynomial, alpha_at, potential_at, row_at
from raydiff.diffusion.polynomials import accumulate, drain, evaluate, locate, logarithm
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import inlined, kernel
from raydiff.numerics.simd import (
    WIDTH,
    Lanes,
    fma,
    gather_two,
    lane_numbers,
    load,
    scatter_add,
    splat,
    split_exponent,
    store,
    total,
    where_less,
)
from raydiff.sampling.skeleton.bridges import Skeleton
from raydiff.sampling.skeleton.nodes import Nodes, Path, collect_busy, place_busy

PATH, INVERSE_SLACK, FIELDS = range(3)

# Points at a time. Several short loops over them overlap in the processor, where one long loop would not.
CHUNK = 256
TERMS = 5
DISTANCE, SHARE, ON_VALUE, ON_SLOPE, ON_X = range(0, TERMS * CHUNK, CHUNK)

# Mid-trajectory G may pass the ceiling. No such point is accepted, so any finite gradient will do there.
LEAST_SLACK = 1e-13
LEAST_GRADIENT_SLACK = 1e-3


class Held(NamedTuple):
    """Some blocks' nodes and skeletons, the intervals' durations, and room for the gradient on α's table."""

    path: Path
    skeleton: Skeleton
    durations: Floats
    moments: Floats


class Workspace(NamedTuple):
    """For a chunk, each point's place in the table of α and the terms named above. Then the
    gradients on the two tables, which are zero between blocks."""

    indices: Integers
    terms: Floats
    potential: Floats
    lamperti: Floats


@inlined
def add_end(pieces: PiecewisePolynomial, x: float, sign: float, moments: Floats) -> float:
    last = row_at(pieces, x)
    for row in range(last + 1):
        length, term = (x if row == last else pieces.origins[row + 1]) - pieces.origins[row], sign
        for power in range(moments.shape[2]):
            term *= length
            moments[0, row, power] += term / (power + 1)
    return sign * potential_at(pieces, x)


@inlined
def add_ends(pieces: PiecewisePolynomial, path: Path, block: int, moments: Floats) -> float:
    value = 0.0
    for end in range(path.end_starts[block], path.end_starts[block + 1]):
        interval, side = path.ends[end] // 2, path.ends[end] % 2
        x, sign = path.nodes[interval + side], 2.0 * side - 1
        value += add_end(pieces, x, sign, moments)
        path.node_gradients[interval + 1, side] += sign * alpha_at(pieces, x)
    return value


@inlined
def _locate(
    pieces: PiecewisePolynomial, path: Path, skeleton: Skeleton, first: int, count: int, space: Workspace
) -> None:
    for at in range(0, count, WIDTH):
        left, right = gather_two(path.nodes, load(skeleton.owners, first + at), 0)
        x = fma(load(skeleton.fractions, first + at), right - left, left + load(skeleton.offsets, first + at))
        row, t = locate(pieces, where_less(lane_numbers(), count - at, x, 0.0))
        store(space.indices, at, row * pieces.table.shape[1])
        store(space.terms, DISTANCE + at, t)
        store(space.terms, SHARE + at, gather_two(path.shares, load(skeleton.owners, first + at), 0)[0])


@inlined
def _weigh(
    table: Floats, ceiling: float, count: int, space: Workspace, running: tuple[Lanes, Lanes, Lanes]
) -> tuple[Lanes, Lanes, Lanes]:
    """Extend Π (1 − G/U), as a mantissa and an exponent, and Σ 1/(U − G)."""
    (mantissa, exponent, inverses), common = running, -0.5 / ceiling
    for at in range(0, count, WIDTH):
        scale = common * load(space.terms, SHARE + at)
        alpha, slope, half_second = evaluate(table, load(space.indices, at), load(space.terms, DISTANCE + at))
        slack = where_less(lane_numbers(), count - at, fma(fma(alpha, alpha, slope), scale, 1.0), 1.0)
        mantissa, carried = split_exponent(mantissa * where_less(slack, LEAST_SLACK, LEAST_SLACK, slack))
        weight = 2 * scale / where_less(slack, LEAST_GRADIENT_SLACK, LEAST_GRADIENT_SLACK, slack)
        weight = where_less(lane_numbers(), count - at, weight, 0.0)
        exponent, inverses = exponent + carried, inverses - weight
        on_x = where_less(lane_numbers(), count - at, weight * fma(alpha, slope, half_second), 0.0)
        store(space.terms, ON_VALUE + at, weight * alpha)
        store(space.terms, ON_SLOPE + at, weight * 0.5)
        store(space.terms, ON_X + at, on_x)
    return mantissa, exponent, inverses


@inlined
def _scatter(path: Path, skeleton: Skeleton, first: int, count: int, space: Workspace) -> None:
    for at in range(0, count, WIDTH):
        on_value, on_slope = load(space.terms, ON_VALUE + at), load(space.terms, ON_SLOPE + at)
        t = load(space.terms, DISTANCE + at)
        accumulate(space.potential, load(space.indices, at), t, on_value, on_slope)
    for at in range(0, count, WIDTH):
        owner, on_x = load(skeleton.owners, first + at), load(space.terms, ON_X + at)
        later = on_x * load(skeleton.fractions, first + at)
        scatter_add(path.node_gradients, owner + owner, 2, 0, (on_x - later, later))


@kernel
def path_sums(
    pieces: PiecewisePolynomial,
    lamperti: Floats,
    ceiling: float,
    path: Path,
    nodes: Nodes,
    skeleton: Skeleton,
    space: Workspace,
    sums: Floats,
) -> None:
    """With an empty table of η, the nodes are taken as they stand and the gradients on them are left."""
    for block in range(len(sums)):
        if len(lamperti):
            place_busy(lamperti, nodes, path, block)
        running, stop = (splat(1.0), splat(0.0), splat(0.0)), skeleton.starts[block + 1]
        for first in range(skeleton.starts[block], stop, CHUNK):
            count = min(CHUNK, stop - first)
            _locate(pieces, path, skeleton, first, count, space)
            running = _weigh(pieces.table, ceiling, count, space, running)
            _scatter(path, skeleton, first, count, space)
        sums[block, PATH] = add_ends(pieces, path, block, space.potential) + logarithm(running[0], running[1])
        sums[block, INVERSE_SLACK] = total(running[2])
        drain(space.potential, sums[block], FIELDS)
        if len(lamperti):
            collect_busy(nodes, path, block, space.lamperti)
            drain(space.lamperti, sums[block], FIELDS + pieces.table.size)

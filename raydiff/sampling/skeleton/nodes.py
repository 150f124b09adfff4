"""The nodes xᵢ = η(vᵢ) between which the bridges run, and the gradient back through them.

A finely observed series has skeleton points in few of its intervals, so only the groups of nodes that
are `busy` with a point, or with the end of a trajectory, are placed anew for each evaluation.
"""

from typing import NamedTuple

from raydiff.diffusion.polynomials import accumulate, evaluate
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import inlined, kernel
from raydiff.numerics.simd import WIDTH, load, load_pairs, splat, store
from raydiff.sampling.skeleton.bridges import Skeleton


class Path(NamedTuple):
    """Block b has the intervals from `starts[b]` and the layout's `ends` from `end_starts[b]`.

    `node_gradients[i + 1]` gathers those on interval i's two nodes, and is zero between evaluations.
    `shares` has each interval's duration over its span, by which its ceiling is divided.
    """

    starts: Integers
    ends: Integers
    end_starts: Integers
    nodes: Floats
    node_gradients: Floats
    shares: Floats


class Nodes(NamedTuple):
    """Each node's place in the table of η. From `busy_starts[b]`, `busy` has the first node of each of
    block b's busy groups."""

    rows: Integers
    distances: Floats
    busy_starts: Integers
    busy: Integers


@inlined
def _mark(flags: Integers, interval: int) -> None:
    flags[interval // WIDTH] = flags[(interval + 1) // WIDTH] = 1


@kernel
def find_busy(path: Path, skeleton: Skeleton, nodes: Nodes) -> None:
    count = 0
    for block in range(len(path.starts) - 1):
        first, size = path.starts[block], path.starts[block + 1] - path.starts[block]
        flags = nodes.busy[count : count + size // WIDTH + 1]
        crowded = skeleton.starts[block + 1] - skeleton.starts[block] > size // 2
        for group in range(len(flags)):
            flags[group] = crowded
        for point in range(skeleton.starts[block], 0 if crowded else skeleton.starts[block + 1]):
            _mark(flags, skeleton.owners[point] - first)
        for end in range(path.end_starts[block], path.end_starts[block + 1]):
            _mark(flags, path.ends[end] // 2 - first)
        for group in range(len(flags)):
            flagged, nodes.busy[count] = flags[group], first + group * WIDTH
            count += flagged
        nodes.busy_starts[block + 1] = count


@inlined
def _place(table: Floats, nodes: Nodes, path: Path, at: int) -> None:
    index = load(nodes.rows, at) * table.shape[1]
    store(path.nodes, at, evaluate(table, index, load(nodes.distances, at))[0])


@kernel
def place_all(table: Floats, nodes: Nodes, path: Path) -> None:
    for at in range(0, path.starts[-1] + 1, WIDTH):
        _place(table, nodes, path, at)


@inlined
def place_busy(table: Floats, nodes: Nodes, path: Path, block: int) -> None:
    for group in range(nodes.busy_starts[block], nodes.busy_starts[block + 1]):
        _place(table, nodes, path, nodes.busy[group])


@inlined
def collect_busy(nodes: Nodes, path: Path, block: int, moments: Floats) -> None:
    """Carry one block's gradients on the nodes back to the table of η, and clear them."""
    groups = range(nodes.busy_starts[block], nodes.busy_starts[block + 1])
    for group in groups:
        at = nodes.busy[group]
        on_x = load_pairs(path.node_gradients, 2 * at)[1] + load_pairs(path.node_gradients, 2 * at + 2)[0]
        index = load(nodes.rows, at) * moments.shape[2]
        accumulate(moments, index, load(nodes.distances, at), on_x, splat(0.0))
    for group in groups:
        store(path.node_gradients, 2 * nodes.busy[group] + 2, splat(0.0))
        store(path.node_gradients, 2 * nodes.busy[group] + 2 + WIDTH, splat(0.0))

"""The density and gradient pass: its time per skeleton point, its instructions and its allocations.

python -m experiments.benchmarks.kernel
"""

import re
from collections.abc import Iterator

import numpy as np
from numba import jit, njit

import raydiff
from experiments.benchmarks.timing import median_seconds, ornstein_uhlenbeck, warmed_up
from experiments.commands import run_command, table
from experiments.paper.studies import toy_series
from raydiff.diffusion.killing import PiecewisePolynomial
from raydiff.numerics.arrays import Floats, Integers
from raydiff.sampling.skeleton import density
from raydiff.sampling.skeleton.layout import IntervalBlocks
from raydiff.sampling.skeleton.probes import Probe, Request

HEADER = ("Series", "Points", "Kernel, ns a point", "NumPy, ns", "Ratio", "Reading the points, ns")


def with_numpy(
    pieces: PiecewisePolynomial,
    lamperti: Floats,
    ceilings: Floats,
    layout: IntervalBlocks,
    skeleton: tuple[Integers, Floats, Floats],
) -> tuple[float, Floats, Floats]:
    """Σ log(1 − G/U) for the default degrees, and its gradient on the tables of α and η."""
    (owners, fractions, offsets), places = skeleton, layout.rows.astype(np.intp)
    nodes = lamperti[:, 4][places]
    for power in (3, 2, 1, 0):
        nodes = nodes * layout.distances + lamperti[:, power][places]
    left, ceiling, count = nodes[owners], ceilings[owners], len(pieces.table)
    x = left + fractions * (nodes[owners + 1] - left) + offsets
    rows = np.searchsorted(pieces.origins[1:], x, "right")
    t, (c0, c1, c2, c3) = x - pieces.origins[rows], (column[rows] for column in pieces.table.T)
    alpha, slope = c0 + t * (c1 + t * (c2 + t * c3)), c1 + t * (2 * c2 + 3 * t * c3)
    slack = ceiling - (alpha * alpha + slope) / 2
    on_slope, moments = -0.5 / slack, []
    term = 2 * on_slope * alpha
    pull = term * slope + on_slope * (2 * c2 + 6 * t * c3)
    for _ in range(4):
        moments.append(np.bincount(rows, term, count))
        term, on_slope = term * t + on_slope, on_slope * t
    later = pull * fractions
    on_nodes = np.bincount(owners, pull - later, len(nodes)) + np.bincount(owners + 1, later, len(nodes))
    for _ in range(5):
        moments.append(np.bincount(places, on_nodes, len(lamperti)))
        on_nodes = on_nodes * layout.distances
    return float(np.log(slack / ceiling).sum()), np.column_stack(moments[:4]), np.column_stack(moments[4:])


@njit(fastmath=True)
def read_only(owners: Integers, fractions: Floats, offsets: Floats) -> float:
    total = 0.0
    for point in range(len(owners)):
        total += owners[point] + fractions[point] + offsets[point]
    return total


def measure(name: str, series: raydiff.Series) -> tuple[str, ...]:
    chain = warmed_up(series, tune=40)
    backend, (pieces, lamperti) = chain.target.backend, chain.target.tabulate(chain.current.position)
    skeleton, diffusion = (
        backend.skeleton(),
        chain.posterior.model.draw(chain.values(chain.position)).diffusion,
    )
    ceiling = max(chain.tuning.ceiling, 1.1 * chain.target.bounds(chain.current.position)[1])
    owners = np.repeat(np.arange(len(series) - 1), skeleton["counts"])
    points = (skeleton["fractions"], skeleton["offsets"])
    nodes = diffusion.to_x(series.values)
    request = Request(ceiling, [Probe(pieces, lamperti)])
    ceilings = ceiling * chain.posterior.spans() / chain.target.durations
    arguments = (pieces, lamperti, ceilings, chain.posterior.layout, (owners, *points))

    value = with_numpy(*arguments)[0] + np.diff(diffusion.potential(nodes[[0, -1]]))[0]
    np.testing.assert_allclose(backend.evaluate(request).sums[0, :, density.PATH].sum(), value, rtol=1e-9)

    stored, repeats = owners.astype(np.int32), max(11, 5_000_000 // len(owners))
    ours, theirs, reading = (
        1e9 * median_seconds(work, repeats) / len(owners)
        for work in (
            lambda: backend.evaluate(request),
            lambda: with_numpy(*arguments),
            lambda: read_only(stored, *points),
        )
    )
    return (
        name,
        f"{len(owners):,}",
        f"{ours:.1f}",
        f"{theirs:.1f}",
        f"1/{theirs / ours:.1f}",
        f"{reading:.2f}",
    )


def instructions() -> Iterator[str]:
    """numba cannot show the code that it loads from its cache, so this compiles the kernel afresh."""
    fresh = jit(**density.path_sums.targetoptions)(density.path_sums.py_func)
    fresh.compile(density.path_sums.signatures[0])
    assembly = fresh.inspect_asm(fresh.signatures[0])
    packed = re.findall(
        r"^\s*v?(?:f(?:n?madd|n?msub)\d*|add|sub|mul|div)pd\s.*%([xyz]mm)", assembly, re.MULTILINE
    )
    counts = ", ".join(f"{packed.count(register)} on {register}" for register in ("zmm", "ymm", "xmm"))
    yield f"Packed x86 arithmetic instructions: {counts}."
    allocations = re.findall(r"(?i)NRT_\w*alloc|malloc", assembly)
    yield f"Calls to an allocator: {len(allocations)}."


def main() -> None:
    cases = {
        "the paper's simulated example": toy_series(),
        "Ornstein–Uhlenbeck, 10,000 values": ornstein_uhlenbeck(10_000, 1.0),
        "Ornstein–Uhlenbeck, 300,000 values": ornstein_uhlenbeck(300_000, 0.5),
    }
    print(table(HEADER, [measure(*case) for case in cases.items()]), "", *instructions(), sep="\n")


if __name__ == "__main__":
    run_command(main)

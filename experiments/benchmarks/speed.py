"""Effective draws on one core, with defaults, in the time that NumPy takes for a million normals.

python -m experiments.benchmarks.speed --data FOLDER
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from experiments.benchmarks.timing import efficiency, median_seconds, ornstein_uhlenbeck, warmed_up
from experiments.commands import parser_for, run_command, table
from experiments.paper.studies import toy_series
from experiments.real import PAPER
from raydiff.sampling.chain import Chain

HEADER = (
    "Series",
    "Median",
    "Range",
    "Per draw",
    "ms per iteration",
    "Skeleton points",
    "ms per 10⁶ normals",
)


def rows(cases: dict[str, Callable[..., Chain]], seeds: int, draws: int) -> Iterator[tuple[str, ...]]:
    """Each case takes a `seed`, and gives a chain that is warmed up."""
    rng = np.random.default_rng(0)
    for name, chain in cases.items():
        found = []
        for seed in range(1, seeds + 1):
            effective, seconds, points, _ = efficiency(chain(seed=seed), draws)
            unit = median_seconds(lambda: rng.standard_normal(10**6), 9)
            found.append(
                (effective * unit / seconds, effective / draws, 1e3 * seconds / draws, points, 1e3 * unit)
            )
        scores = [each[0] for each in found]
        score, *rest = np.median(found, axis=0)
        shown = map(format, rest, (".2f", ".2f", ",.0f", ".1f"))
        yield (name, f"{score:.3g}", f"{min(scores):.3g} to {max(scores):.3g}", *shown)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--data", help="the folder of real series; without it they are left out")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--draws", type=int, default=6000)
    options = parser.parse_args()
    cases = {"the paper's simulated example": toy_series()}
    cases |= {name: real.read(options.data) for name, real in PAPER.items() if options.data}
    cases["Ornstein–Uhlenbeck, 2,000 values a relaxation time apart"] = ornstein_uhlenbeck(2000, 1.0)
    chains = {name: partial(warmed_up, series) for name, series in cases.items()}
    print(table(HEADER, rows(chains, options.seeds, options.draws)))


if __name__ == "__main__":
    run_command(main)

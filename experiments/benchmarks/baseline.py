"""The default sampler against the paper's Algorithm 1, on its simulated example with its model.

python -m experiments.benchmarks.baseline

Both use the same kernels and start from the same pilot fit. Algorithm 1 tunes its step sizes in warm-up.
"""

import tomllib

import numpy as np

from experiments.benchmarks.timing import efficiency, warmed_up
from experiments.commands import parser_for, run_command, table
from experiments.paper.studies import model_file, toy_series
from raydiff.model.spec import parse_model

HEADER = (
    "Sampler",
    "Iterations",
    "Seconds",
    "Effective draws",
    "Per second",
    "Skeleton points",
    "Acceptance",
)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument(
        "--iterations", type=int, default=200_000, help="of Algorithm 1, for each of its seeds"
    )
    parser.add_argument("--baseline-seeds", type=int, default=3)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    series, spec = toy_series(), parse_model(tomllib.loads(model_file("toy").read_text()))
    runs = {
        "default": (options.seeds, 3000, {}),
        "Algorithm 1": (
            options.baseline_seeds,
            options.iterations,
            {"sampler": "mala", "tune": 3000, "thin": 20},
        ),
    }
    rows, rates = [], []
    for name, (seeds, iterations, settings) in runs.items():
        found = [
            efficiency(warmed_up(series, spec, seed=1 + s, **settings), iterations) for s in range(seeds)
        ]
        effective, seconds, points, acceptance = np.median(found, axis=0)
        rates.append(np.median([each.effective / each.seconds for each in found]))
        cells = (iterations, seconds, effective, rates[-1], points, acceptance)
        rows.append((name, *map(format, cells, (",", ".1f", ".1f", ".3g", ",.0f", ".2f"))))
    print(table(HEADER, rows))
    print(f"\nThe default makes {rates[0] / rates[1]:,.0f} times the effective draws per second.")


if __name__ == "__main__":
    run_command(main)

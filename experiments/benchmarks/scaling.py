"""Time per iteration and memory against the number of observations, each size in a process of its own.

python -m experiments.benchmarks.scaling
"""

import resource
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np

import raydiff
from experiments.benchmarks.timing import median_seconds, ornstein_uhlenbeck, warmed_up
from experiments.commands import parser_for, run_command, table

GAP, ERROR = 0.05, 0.1  # in relaxation times, and against a standard deviation of 0.7
HEADER = (
    "Error",
    "Observations",
    "Skeleton points",
    "ms per iteration",
    "ns per observation",
    "Added memory, MB",
)


def peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(size: int, noisy: bool) -> tuple[str, ...]:
    def series_of(count: int) -> raydiff.Series:
        series = ornstein_uhlenbeck(count, GAP)
        seen = series.values + ERROR * np.random.default_rng(2).normal(size=count)
        return replace(series, values=seen, errors=np.full(count, ERROR)) if noisy else series

    warmed_up(series_of(200), tune=5)  # loads the kernels
    before = peak()
    chain = warmed_up(series_of(size), tune=25)
    points = chain.advance(3)["skeleton_size"].mean()
    seconds = median_seconds(chain.step, max(7, 10**6 // size))
    cells = (size, points, 1e3 * seconds, 1e9 * seconds / size, peak() - before)
    return ("stated" if noisy else "none", *map(format, cells, (",", ",.0f", ",.1f", ",.0f", ",.0f")))


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--largest", type=int, default=7, help="as a power of ten; one less with errors")
    largest = parser.parse_args().largest
    cases = [(10**power, noisy) for noisy in (False, True) for power in range(4, largest + 1 - noisy)]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        print(table(HEADER, pool.map(measure, *zip(*cases, strict=True))))


if __name__ == "__main__":
    run_command(main)

"""What two shards gain over one, against the length of the series.

    python -m experiments.benchmarks.shards [--sizes 10000 300000] [--seconds 40] [--address ADDRESS]

The series is an Ornstein–Uhlenbeck process seen twice per relaxation time. One chain is warmed up once,
and copies of it make the same draws with one shard and with two. The clock is the driver's, so messages
and checkpoints count. tests/hosts/time_shards.py runs this on two hosts, with and without delay.
"""

import argparse
import shutil
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import raydiff
from experiments.benchmarks.timing import ornstein_uhlenbeck
from raydiff.cluster.pools import Placement
from raydiff.cluster.scheduling import Job, run_jobs
from raydiff.cluster.tasks import ChainHandle
from raydiff.fitting.progress import Reporter
from raydiff.fitting.request import Goal
from raydiff.fitting.steps import resume_steps
from raydiff.store.runs import open_run

TRIAL_DRAWS = 5


class Stopwatch(Reporter):
    """Starts at the end of the first batch, in which the workers load the kernels."""

    def __init__(self) -> None:
        self.marks: list[tuple[float, int]] = []

    def watch(self, tracks: list[ChainHandle], seats: int) -> None:
        if tracks[0].nodes:
            self.marks.append((time.perf_counter(), tracks[0].iteration))

    def pace(self) -> float:
        seconds, iterations = np.subtract(self.marks[-1], self.marks[0])
        return seconds / iterations


def timed(warm: Path, shards: int, draws: int, address: str | None) -> tuple[float, np.ndarray]:
    path, stopwatch = shutil.copytree(warm, warm.with_name(f"{shards}.zarr")), Stopwatch()
    job = Job(resume_steps(open_run(path), Goal(draws), stopwatch), 1)
    run_jobs([job], Placement(address=address, shards=shards), print)
    return stopwatch.pace(), raydiff.load(path).posterior.theta.to_numpy()


def measure(size: int, seconds: float, folder: Path, address: str | None = None) -> str:
    options = {"chains": 1, "tune": 100, "draws": TRIAL_DRAWS, "seed": 1, "ray": False, "progress": False}
    run = raydiff.fit(ornstein_uhlenbeck(size, 0.5, 0), folder / "warm.zarr", **options)
    draws = TRIAL_DRAWS + max(round(seconds * TRIAL_DRAWS / run.summary()["sampling_seconds"]), 10)
    (one, first), (two, second) = (timed(run.path, shards, draws, address) for shards in (1, 2))
    points = float(run.tree["sample_stats"].skeleton_size.mean())
    same = "yes" if np.array_equal(first, second) else "NO"
    return f"| {size:,} | {points:,.0f} | {1e3 * one:.1f} | {1e3 * two:.1f} | {one / two:.2f} | {same} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 30_000, 100_000, 300_000])
    parser.add_argument("--seconds", type=float, default=40, help="of sampling with one shard, at each size")
    parser.add_argument("--address", help="an existing Ray cluster")
    arguments = parser.parse_args()
    print("| Observations | Skeleton points | One shard, ms per draw | Two shards | Speed-up | Same draws |")
    print("|---:|---:|---:|---:|---:|---|")
    for size in arguments.sizes:
        with TemporaryDirectory() as folder:
            print(measure(size, arguments.seconds, Path(folder), arguments.address), flush=True)


if __name__ == "__main__":
    main()

"""How many cores one driver can feed, measured with SIMULATED workers.

    python -m experiments.benchmarks.scale [--cases 300:300 3000:1000] [--checkout FOLDER] [--bucket URL]

A case is CELLS:WORKERS. Each runs in a process of its own, in real time, and its folder is then deleted.
"""

import argparse
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil

import raydiff
from experiments.benchmarks.checkouts import ROOT, call_under
from raydiff.cluster.scheduling import Scheduler

CELL_SECONDS = 60.0
OBSERVATIONS = 1000


def tables(cells: int) -> dict[str, Any]:
    """Default fits, with validation. They differ in a limit that changes no draw, so one stands for all."""
    series = raydiff.example()
    data = {"file": raydiff.Series(series.times[:OBSERVATIONS], series.values[:OBSERVATIONS])}
    grid = {"fit.max_work": [10**9 + number for number in range(cells)]}
    return {"data": data, "fit": {"seed": 1}, "grid": grid, "validation": {}}


@contextmanager
def growth() -> Iterator[list[int]]:
    """Yields samples of how much more memory this process has of its own than at the start."""
    process, ended = psutil.Process(), threading.Event()

    def own() -> int:
        memory = process.memory_info()
        return memory.rss - getattr(memory, "shared", 0)

    def sample() -> None:
        while not ended.wait(0.2):
            samples.append(own() - start)

    start, samples = own(), [0]
    threading.Thread(target=sample, daemon=True).start()
    try:
        yield samples
    finally:
        ended.set()


def drive(out: str, cells: int, workers: int, cell_seconds: float = CELL_SECONDS) -> dict[str, Any]:
    from experiments.benchmarks.simulated_workers import simulated_cluster

    with simulated_cluster(workers) as replay:
        import ray

        # One cell is recorded in each of the two ways in which the scheduler can have it done.
        for solo in (False, True):
            with patch.object(Scheduler, "_takes_solos", return_value=solo, create=True):
                raydiff.sweep(tables(1), progress=False)
        draws = ray.get(replay.replay.remote(cell_seconds))
        with growth() as memory:
            began, cpu = time.time(), time.process_time()
            sweep = raydiff.sweep(tables(cells), out)
            seconds, cpu = time.time() - began, time.process_time() - cpu
        starts, ends, first = np.array(ray.get(replay.spans.remote())).T
    assert (sweep.scores["status"] == "finished").all(), sweep.failures
    # Once the last cell has begun, work runs out however fast the driver is.
    opens, closes = starts.min(), starts[first > 0].max()
    busy = (np.clip(ends, opens, closes) - np.clip(starts, opens, closes)).sum() / (closes - opens)
    return {"seconds": seconds, "cpu": cpu, "memory": max(memory), "busy": busy, "draws": draws}


def row(cells: int, workers: int, found: dict[str, Any]) -> str:
    each = found["cpu"] / cells
    busy = f"{found['busy']:,.0f}" if cells > 2 * workers else "–"
    return (
        f"| {cells:,} | {workers:,} | {found['seconds']:.0f} | {busy} | {found['cpu']:.1f} | "
        f"{1e3 * each:.0f} | {CELL_SECONDS / each:,.0f} | {found['memory'] / 1e6:.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", nargs="+", default=["300:300", "300:1000", "3000:1000"])
    parser.add_argument("--checkout", type=Path, default=ROOT, help="measure another version of raydiff")
    parser.add_argument("--bucket", metavar="URL", help="write the sweeps below it, and leave them there")
    given = parser.parse_args()
    print(f"SIMULATED workers, on cells of {CELL_SECONDS:.0f} core-seconds.\n")
    print("| Cells | Workers | Seconds | Busy | Driver's CPU, s | ms a cell | Cores fed | Memory added, MB |")
    print("|---:|---:|---:|---:|---:|---:|---:|---:|")
    for cells, workers in (map(int, case.split(":")) for case in given.cases):
        with TemporaryDirectory() as folder:
            out = f"{given.bucket or folder}/sweep-{secrets.token_hex(4)}"
            found = call_under(given.checkout, __spec__.name, "drive", out, cells, workers)
        print(row(cells, workers, found), flush=True)
    print(f"\nEach cell has {len(found['draws'])} chains of {found['draws'][0]:,} draws.")


if __name__ == "__main__":
    main()

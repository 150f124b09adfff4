"""What checkpoints cost, and the driver's memory, as a run grows.

    python -m experiments.benchmarks.checkpoints [--draws 600000] [--observations 300000]

One chain runs on Ray. The first case has the most draws to write: Algorithm 1, whose iterations are the
cheapest, on the example. The second has a large state to save. A checkpoint's cost is the worker's time
in copying the state plus the driver's in writing and flushing it.
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil

import raydiff
from experiments.benchmarks.timing import ornstein_uhlenbeck
from raydiff.cluster.orders import Batch
from raydiff.cluster.slots import WorkerSlot
from raydiff.cluster.tasks import ChainHandle


def record(series: raydiff.Series, **options: Any) -> np.ndarray:
    """For each batch after warm-up: draws so far, seconds working and saving, whether it saved, memory."""
    batches, receive, save = list[list[float]](), ChainHandle.receive, ChainHandle.save

    def noted(handle: ChainHandle, slot: WorkerSlot, batch: Batch) -> None:
        receive(handle, slot, batch)
        draws, memory = handle.iteration - handle.posterior.settings.tune, psutil.Process().memory_info().rss
        batches.append([draws, batch.working, batch.saving, batch.state is not None, memory])

    def timed(handles: list[ChainHandle]) -> None:
        start = time.perf_counter()
        save(handles)
        batches[-1][2] += time.perf_counter() - start

    with TemporaryDirectory() as folder, patch.multiple(ChainHandle, receive=noted, save=staticmethod(timed)):
        raydiff.fit(series, Path(folder, "run.zarr"), chains=1, seed=1, progress=False, **options)
    return np.array([batch for batch in batches if batch[0] > 0])


def show(case: str, batches: np.ndarray, parts: int) -> None:
    for part in np.array_split(batches, min(parts, len(batches))):
        draws, working, saving, saved, memory = part.T
        cells = (
            f"{draws[-1]:,.0f} | {saved.sum():.0f} | {1e3 * saving.sum() / max(saved.sum(), 1):.0f} | "
            f"{saving.sum() / working.sum():.2%} | {memory.max() / 1e6:.0f}"
        )
        print(f"| {case} | {cells} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=600_000)
    parser.add_argument("--observations", type=int, default=300_000)
    arguments = parser.parse_args()
    print("| Case | Up to draw | Checkpoints | ms each | Share of sampling time | Driver's memory, MB |")
    print("|---|---:|---:|---:|---:|---:|")
    show("example, Algorithm 1", record(raydiff.example(), sampler="mala", draws=arguments.draws), 5)
    long = ornstein_uhlenbeck(arguments.observations, 0.5, 0)
    show(f"{len(long):,} observations", record(long, tune=100, draws=200), 1)


if __name__ == "__main__":
    main()

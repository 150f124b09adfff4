"""Time and memory of reading against the number of rows, beside pandas, and the cost of a refusal.

    python -m experiments.benchmarks.reading [--rows 1000000]

Each measurement runs in a fresh process. Memory is the growth of its peak resident size.
"""

import argparse
import gzip
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from raydiff import InputError
from raydiff.data.reading import read
from raydiff.data.screening import screen

BATCH = 100_000
DIALECTS = {
    "CSV": "{time},{value:.6f}\n",
    "aligned text": "{time:10d} {value:14.6f}\n",
    "ISO dates": "{date},{value:.6f}\n",
}
HOSTILE = {
    "4 GiB of rows, gzipped": lambda: gzip.compress(b"0,1\n" * 2**20) * 1024,
    "a line of 4 GiB, gzipped": lambda: gzip.compress(b"1" * 2**22) * 1024,
    "100,000 columns": lambda: (b"1," * 100_000 + b"\n") * 50,
}


def write_walk(path: Path, pattern: str, rows: int) -> None:
    rng = np.random.default_rng(0)
    level = 0.0
    with path.open("w") as file:
        for first in range(0, rows, BATCH):
            times = np.arange(first, min(first + BATCH, rows))
            values = level + rng.normal(size=len(times)).cumsum()
            level = values[-1]
            dates = np.datetime_as_string(np.datetime64("2020-01-01T00:00:00") + times.astype("m8[s]"))
            file.writelines(
                pattern.format(time=time, date=date, value=value)
                for time, date, value in zip(times.tolist(), dates.tolist(), values.tolist(), strict=True)
            )


def read_and_screen(path: Path, rows: int) -> None:
    series = read(path)
    if len(series) != rows:
        raise RuntimeError(f"Read {len(series):,} of {rows:,} rows")
    screen(series, noisy=False)


def read_with_pandas(path: Path, dialect: str) -> None:
    separator = r"\s+" if dialect == "aligned text" else ","
    dates = [0] if dialect == "ISO dates" else None
    pd.read_csv(path, sep=separator, header=None, parse_dates=dates, float_precision="round_trip")


def be_refused(path: Path) -> None:
    try:
        read(path)
    except InputError:
        return
    raise RuntimeError(f"{path} was not refused")


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def cost(job: Callable[..., None], *arguments: Any) -> tuple[float, float]:
    memory, start = peak_megabytes(), time.process_time()
    job(*arguments)
    return time.process_time() - start, peak_megabytes() - memory


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def write_hostile(path: Path, name: str) -> None:
    path.write_bytes(HOSTILE[name]())


def growth(path: Path, dialect: str, rows: int) -> list[str]:
    costs = []
    for size in (rows, 10 * rows):
        # A child inherits its parent's peak size, so the parent must stay small.
        apart(write_walk, path, DIALECTS[dialect], size)
        costs.append(apart(cost, read_and_screen, path, size))
    (seconds, memory), (more_seconds, more_memory) = costs
    baseline, _ = apart(cost, read_with_pandas, path, dialect)
    ratios = (more_seconds / seconds, more_memory / max(memory, 1), more_seconds / baseline)
    return [f"{spent:.1f} s, {held:.0f} MB" for spent, held in costs] + [f"{ratio:.1f}" for ratio in ratios]


def main() -> None:
    parser = argparse.ArgumentParser(description="Benchmark the reader.")
    parser.add_argument("--rows", type=int, default=1_000_000, help="the smaller size: a tenth of the larger")
    rows = parser.parse_args().rows
    with TemporaryDirectory() as folder:
        path = Path(folder) / "series"
        sizes = f"{rows:,} rows | {10 * rows:,} rows"
        print(f"| Read and screened | {sizes} | Time ratio | Memory ratio | Time / pandas |")
        print("|---|---|---|---|---|---|")
        for dialect in DIALECTS:
            print(f"| {dialect} | {' | '.join(growth(path, dialect, rows))} |")
        print("\n| Refused | Time | Memory |\n|---|---|---|")
        for name in HOSTILE:
            apart(write_hostile, path, name)
            seconds, memory = apart(cost, be_refused, path)
            print(f"| {name} | {seconds:.2f} s | {memory:.0f} MB |")


if __name__ == "__main__":
    main()

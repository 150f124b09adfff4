"""The time to the first draw, beside that of a bare `ray.init()`.

    python -m experiments.benchmarks.startup [--repeats 5]

Each time runs from the launch of a fresh Python. The fit is `raydiff fit` on the example with defaults,
so reading, the pilot and a whole warm-up come before its first draw. Ray alone is started with the same
guards that keep a fit on loopback. One run of each, which fills the caches, is left out.
"""

import argparse
import statistics
import subprocess
import sys
import time
from contextlib import closing
from tempfile import TemporaryDirectory

from raydiff.cluster.starting import LocalNode

UNTIL_FIRST_DRAW = """
import signal
from raydiff.fitting.progress import Log
from raydiff.cli import main

def watch(self, tracks, seats):
    if any(track.iteration > track.posterior.settings.tune for track in tracks):
        print("drawn", flush=True)
        del Log.watch
        signal.raise_signal(signal.SIGINT)

Log.watch = watch
main(["fit", "example.csv"])
"""


def bare_ray() -> float:
    start = time.perf_counter()
    with closing(LocalNode(stock=True)) as node:
        node.address()
        return time.perf_counter() - start


def first_draw() -> float:
    with TemporaryDirectory() as folder:
        command("example", "-o", f"{folder}/example.csv")
        start = time.perf_counter()
        words = [sys.executable, "-c", UNTIL_FIRST_DRAW]
        with subprocess.Popen(words, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as fit:
            drawn, seconds = fit.stdout.readline(), time.perf_counter() - start
            _, told = fit.communicate()
    if drawn.strip() != b"drawn":
        raise RuntimeError(told.decode())
    return seconds


def command(*words: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "raydiff", *words], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=5)
    rounds = [(bare_ray(), first_draw(), command("--help")) for _ in range(parser.parse_args().repeats + 1)]
    medians = [statistics.median(times) for times in zip(*rounds[1:], strict=True)]
    print("| | Seconds, median | Against `ray.init()` |\n|---|---:|---:|")
    for name, seconds in zip(("`ray.init()`", "First draw", "`raydiff --help`"), medians, strict=True):
        print(f"| {name} | {seconds:.2f} | {seconds / medians[0]:.2f} |")


if __name__ == "__main__":
    main()

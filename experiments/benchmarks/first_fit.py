"""The time of the first fit after installing, which compiles, beside that of another checkout's.

    python -m experiments.benchmarks.first_fit --against CHECKOUT [--repeats 3]

Each is the whole of `raydiff fit` on the example, with defaults and an empty cache. The two take turns.
"""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from experiments import commands
from experiments.benchmarks.checkouts import ROOT, check_checkout


def first_fit(checkout: Path) -> float:
    with TemporaryDirectory() as folder:

        def run(cache: str, *words: str) -> None:
            given = {"PYTHONPATH": str(checkout.resolve()), "NUMBA_CACHE_DIR": str(Path(folder, cache))}
            command = [sys.executable, "-m", "raydiff", *words]
            subprocess.run(command, cwd=folder, env=os.environ | given, check=True, capture_output=True)

        run("other", "example", "-o", "example.csv")
        start = time.perf_counter()
        run("cache", "fit", "example.csv", "--seed=1")
        return time.perf_counter() - start


def main() -> None:
    parser = commands.parser_for(__doc__)
    parser.add_argument(
        "--against", type=Path, required=True, help="the top folder of another version of raydiff"
    )
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    check_checkout(options.against)
    rounds = [(first_fit(ROOT), first_fit(options.against)) for _ in range(options.repeats)]
    ours, theirs = zip(*rounds, strict=True)
    rows = [
        (name, f"{statistics.median(times):.1f}", f"{min(times):.1f} to {max(times):.1f}")
        for name, times in (("This checkout", ours), ("The other", theirs))
    ]
    print(commands.table(("First fit", "Seconds, median", "Range"), rows))
    print(f"\nThe ratio is {statistics.median(ours) / statistics.median(theirs):.2f}.")


if __name__ == "__main__":
    commands.run_command(main)

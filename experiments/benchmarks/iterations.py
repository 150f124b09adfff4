"""The time of an iteration on the speed benchmark's series, beside that of another checkout.

    python -m experiments.benchmarks.iterations --against CHECKOUT [--data FOLDER]

A machine's speed drifts by more than most changes to the code. So each checkout keeps a chain in a process
of its own, and they take short turns. Where their draws are the same, this is the ratio of their speeds.
"""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from experiments import commands
from experiments.benchmarks.checkouts import ROOT, check_checkout
from experiments.real import PAPER

TURNS, ITERATIONS = 25, 100
# It runs under either checkout's own modules, and answers each line with a time and a digest of the draws.
PROGRAM = f"""
import sys, time, zlib
from experiments.benchmarks.timing import ornstein_uhlenbeck, threadpool_limits, warmed_up
from experiments.paper.studies import toy_series
from experiments.real import PAPER

threadpool_limits(1)
made = dict(example=toy_series, coarse=lambda: ornstein_uhlenbeck(2000, 1.0))
for name in map(str.strip, sys.stdin):
    if name:
        chain = warmed_up(made[name]() if name in made else PAPER[name].read(sys.argv[1]))
    start = time.perf_counter()
    draws = chain.advance({ITERATIONS})
    print(time.perf_counter() - start, zlib.crc32(draws["drift"].tobytes()), flush=True)
"""


def started(checkout: Path, data: Path | None) -> subprocess.Popen[str]:
    check_checkout(checkout)
    words, environment = (
        [sys.executable, "-c", PROGRAM, str(data)],
        os.environ | {"PYTHONPATH": str(checkout)},
    )
    return subprocess.Popen(
        words, cwd=checkout, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def turn(process: subprocess.Popen[str], name: str = "") -> list[float]:
    print(name, file=process.stdin, flush=True)
    return [float(word) for word in process.stdout.readline().split()]


def main() -> None:
    parser = commands.parser_for(__doc__)
    parser.add_argument("--against", type=Path, required=True, help="another checkout of raydiff")
    parser.add_argument("--data", type=Path, help="the folder of real series; without it they are left out")
    options = parser.parse_args()
    print(commands.table(("Series", "ms there", "ms here", "Ratio", "Same draws"), []))
    with ExitStack() as stack:
        data = options.data and options.data.resolve()
        both = [stack.enter_context(started(each.resolve(), data)) for each in (options.against, ROOT)]
        for name in ("example", *(PAPER if data else ()), "coarse"):
            found = np.array(
                [[turn(each, name * (not count)) for each in both] for count in range(TURNS + 1)]
            )
            there, here = 1e3 * found[1:, :, 0].mean(axis=0) / ITERATIONS
            same = "yes" if np.array_equal(*found[:, :, 1].T) else "no"
            print(commands.row(name, f"{there:.2f}", f"{here:.2f}", f"{here / there:.2f}", same), flush=True)


if __name__ == "__main__":
    commands.run_command(main)

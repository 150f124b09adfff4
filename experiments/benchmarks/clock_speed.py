"""What --jumps --clustering costs: whole fits, one pass over the levels, and growth with the length.

    python -m experiments.benchmarks.clock_speed --data FOLDER [--series NAME ...] [--seeds 3] [--only WHAT]

A fit is the whole command, from start to exit, until it converges. A pass is one evaluation of the density
and its gradient, on one core.
"""

import tracemalloc
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
from threadpoolctl import threadpool_limits

import raydiff
from experiments import commands
from experiments.benchmarks.clock_bands import CLOCKS
from experiments.benchmarks.outcomes import fit
from experiments.benchmarks.timing import median_seconds, warmed_up
from experiments.real import REAL
from raydiff.numerics.streams import Randomness
from raydiff.sampling.chain import Chain

SERIES = ("bills", "vix", "usd-eur", "ngrip")
FLAGS = ["--jumps", "--clustering"]
LENGTHS = (10_000, 100_000)


def fits(names: list[str], folder: Path, seeds: int, keep: Path | None) -> None:
    compiling = [*REAL[names[0]].arguments(folder), *FLAGS, "--tune=20", "--draws=20"]
    fit(compiling)
    columns = "Series", "Seed", "Plain, seconds", "With the clock", "Ratio", "Outcome", "Warnings"
    print(commands.table(columns, []))
    for name, seed in product(names, range(1, seeds + 1)):
        given = [*REAL[name].arguments(folder), f"--seed={seed}"]
        out = keep and Path(mkdtemp(prefix=name, dir=keep), "run.zarr")
        plain, clocked = fit(given), fit([*given, *FLAGS], out=out)
        times = f"{plain.seconds:.1f}", f"{clocked.seconds:.1f}", f"{clocked.seconds / plain.seconds:.1f}"
        print(commands.row(name, seed, *times, clocked.ending, clocked.detail), flush=True)


def passes(names: list[str], folder: Path) -> None:
    print(
        commands.table(
            ("Series", "Points a value", "Plain pass, ns a value", "Points", "Over the levels"), []
        )
    )
    for name in names:
        series, cells = REAL[name].read(folder), []
        for clocked in (False, True):
            chain = warmed_up(series, clock=clocked)
            target, position, ceiling = chain.target, chain.current.position, chain.tuning.ceiling
            if clocked:
                target, ceiling = chain.clock.summed, chain.clock.tuning.ceiling
                position = np.r_[position, chain.clock.own]
                chain.clock.pace(chain.clock.own, Randomness(0, 0, 0))
            lower, upper = target.bounds(position)[:2]
            ceiling = max(ceiling, upper)
            target.evaluate([position], ceiling, target.imputation(lower, ceiling, (0, 0, 0)))
            seconds = median_seconds(partial(target.evaluate, [position], ceiling), 100)
            cells += [f"{target.points / len(series):.2f}", f"{1e9 * seconds / len(series):.1f}"]
        print(commands.row(name, *cells), flush=True)


def lengths() -> None:
    print(commands.table(("Values", "An iteration, µs a value", "A chain's peak memory, bytes a value"), []))
    for count in LENGTHS:
        rng, times = np.random.default_rng(0), 0.1 * np.arange(count)
        own = np.r_[0, np.cumsum(0.1 * CLOCKS["lognormal"](np.ones(count - 1), rng))]
        path = raydiff.simulate(lambda v: -v / 3, 1.0, own, start=0.0, seed=rng).values
        chain = warmed_up(raydiff.Series(times, path), clock=True, tune=60)
        seconds = median_seconds(partial(chain.advance, 4), 7) / 4
        tracemalloc.start()
        fresh = Chain(chain.posterior, 0)
        fresh.restore(chain.state())
        fresh.advance(2)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(commands.row(f"{count:,}", f"{1e6 * seconds / count:.1f}", f"{peak / count:,.0f}"), flush=True)


def main() -> None:
    parser = commands.parser_for(__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of real series")
    parser.add_argument("--series", nargs="+", choices=REAL, default=list(SERIES), metavar="NAME")
    parser.add_argument("--seeds", type=int, default=3, help="for the fits, whose times vary much with it")
    parser.add_argument("--only", choices=("fits", "passes", "lengths"))
    parser.add_argument("--keep", type=Path, help="an existing folder, in which to keep the clocks' runs")
    options = parser.parse_args()
    given = options.series, options.data
    for name, measure in {
        "fits": partial(fits, *given, options.seeds, options.keep),
        "passes": partial(passes, *given),
        "lengths": lengths,
    }.items():
        if options.only in (None, name):
            with threadpool_limits(1):
                measure()
            print()


if __name__ == "__main__":
    commands.run_command(main)

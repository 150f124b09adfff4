"""How often real fits draw each warning, on clean and on faulty series, and what the checks cost.

    python -m experiments.benchmarks.checks [--repeats 20] [--rows 10000000] [--data FOLDER]
    python -m experiments.benchmarks.checks --residuals

Each series is fitted with the default model and one short chain. With --residuals, the filter's
residuals are compared with those of the tests' grid solver instead.
"""

import argparse
import json
import time
import tomllib
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.signal import lfilter

import raydiff
from raydiff import Series
from raydiff.analysis.diagnostics.checks import check
from raydiff.filtering.innovations import innovations
from raydiff.filtering.parameters import Draw
from raydiff.filtering.paths import exact_paths
from raydiff.fitting.examples import TRUTH
from raydiff.model.model import Model
from raydiff.model.spec import parse_model

CODES = ("jumps", "not-markov", "time-dependent", "measurement-noise", "rounded", "too-coarse", "unchecked")
SHORT = {"chains": 1, "tune": 100, "draws": 100, "ray": False, "progress": False}
LINEAR = (lambda v: -v, 1.0)
SQUARE_ROOT = (lambda v: 1 - v, lambda v: 0.5 * np.sqrt(v))
GEOMETRIC = (lambda v: 0.03 * v, lambda v: 0.2 * v)
# The number of values, their gap and their error.
RESIDUAL_DESIGNS = [
    (1000, 0.1, 0),
    (1000, 1.0, 0),
    (1000, 5.0, 0),
    (100_000, 0.01, 0),
    (100_000, 0.1, 0),
    (100_000, 0.5, 0),
    (1000, 0.1, 0.15),
    (25_000, 0.1, 0.15),
    (25_000, 0.01, 0.4),
    (5000, 0.5, 0.3),
    (5000, 0.5, 1.0),
]


def regular(
    rng: Generator, coefficients: tuple = TRUTH, gap: float = 0.1, size: int = 1000, noise: ArrayLike = 0.0
) -> Series:
    return raydiff.simulate(*coefficients, gap * np.arange(size), start=1.0, noise=noise, seed=rng)


def irregular(rng: Generator) -> Series:
    gaps = rng.lognormal(np.log(0.1), 1.3, 1000)
    return raydiff.simulate(*TRUTH, gaps.cumsum(), start=1.0, seed=rng)


def many(rng: Generator) -> Series:
    times = np.arange(20) / 10
    return raydiff.read([raydiff.simulate(*LINEAR, times, start=v, seed=rng) for v in rng.normal(size=50)])


def stated(rng: Generator) -> Series:
    errors = rng.uniform(0.05, 0.2, 1000)
    return replace(regular(rng, noise=errors), errors=errors)


def driven(shocks: ArrayLike, gap: float = 0.1) -> Series:
    """An Ornstein–Uhlenbeck process's recursion, fed with any shocks."""
    return Series(gap * np.arange(len(shocks)), lfilter([gap**0.5], [1, -np.exp(-gap)], shocks))


def jumping(rng: Generator, count: int = 10, size: float = 6.0) -> Series:
    shocks = rng.normal(size=1000)
    shocks[rng.choice(np.arange(1, 1000), count, replace=False)] += size * rng.choice([-1, 1], count)
    return driven(shocks)


def coloured(rng: Generator) -> Series:
    return driven(lfilter([1], [1, -0.25], rng.normal(size=1000)))


def in_spells(rng: Generator) -> Series:
    return driven(rng.normal(size=1000) * np.exp(lfilter([0.1], [1, -0.98], rng.normal(size=1000))))


def seasonal(rng: Generator) -> Series:
    return driven(rng.normal(size=1000) + 0.6 * np.sin(np.arange(1000) / 4))


def following(rng: Generator, mean: Callable = np.zeros_like, volatility: Callable = np.ones_like) -> Series:
    """dV = (mean(t) − V) dt + volatility(t) dW."""
    times = np.arange(2000) / 10
    return driven(volatility(times) * rng.normal(size=2000) + 0.1**0.5 * mean(times))


def coarsely_rounded(rng: Generator) -> Series:
    series = regular(rng, LINEAR)
    return replace(series, values=np.round(series.values / 0.2) * 0.2)


# The warning wanted, the series, and the options of its fit.
CASES = {
    "fine: double well, gap 0.01": (None, partial(regular, gap=0.01, size=3000), {}),
    "double well, gap 0.1": (None, regular, {}),
    "coarse: double well, gap 0.5": (None, partial(regular, gap=0.5, size=500), {}),
    "coarse: one relaxation time": (None, partial(regular, coefficients=LINEAR, gap=1.0, size=500), {}),
    "irregular: log-normal gaps": (None, irregular, {}),
    "short: 100 values": (None, partial(regular, size=100), {}),
    "square-root process": (None, partial(regular, coefficients=SQUARE_ROOT), {}),
    "geometric, log transform": (None, partial(regular, coefficients=GEOMETRIC), {"transform": "log"}),
    "50 trajectories": (None, many, {}),
    "stated errors": (None, stated, {}),
    "learned noise of 0.15": (None, partial(regular, noise=0.15), {"noise": True}),
    "coarse, learned noise of 0.3": (None, partial(regular, gap=0.3, noise=0.3), {"noise": True}),
    "10 jumps of 6 steps": ("jumps", jumping, {}),
    "shocks correlated by 0.25": ("not-markov", coloured, {}),
    "hidden volatility": ("not-markov", in_spells, {}),
    "hidden cycle": ("not-markov", seasonal, {}),
    "ignored noise of 0.15": ("measurement-noise", partial(regular, noise=0.15), {}),
    "ignored noise of 0.5": ("measurement-noise", partial(regular, noise=0.5), {}),
    "rounded to 2/3 of a step": ("rounded", coarsely_rounded, {}),
    "time: slow double well": (
        None,
        partial(regular, coefficients=(lambda v: v - v**3, 0.45), size=2000),
        {},
    ),
    "time: random walk": (None, partial(regular, coefficients=(0.0, 1.0), size=2000), {}),
    "time: steady mean": (None, following, {}),
    "time: mean 2 sin(t/5)": ("time-dependent", partial(following, mean=lambda t: 2 * np.sin(t / 5)), {}),
    "time: mean t/50": ("time-dependent", partial(following, mean=lambda t: t / 50), {}),
    "time: volatility 1 + t/400": (
        "time-dependent",
        partial(following, volatility=lambda t: 1 + t / 400),
        {},
    ),
}


def warnings_of(run: raydiff.Run) -> set[str]:
    return {warning["code"] for warning in run.summary()["warnings"]} & set(CODES)


def rates(repeats: int, only: str) -> None:
    print(f"| Series ({repeats} of each) | Wanted | Any warning | {' | '.join(CODES)} |")
    print("|---" * (3 + len(CODES)) + "|")
    clean = []
    for number, (name, (wanted, make, options)) in enumerate(CASES.items()):
        if only not in name:
            continue
        series = (make(np.random.default_rng([number, seed])) for seed in range(repeats))
        found = [warnings_of(raydiff.fit(each, seed=1, **SHORT, **options)) for each in series]
        counts = Counter(code for codes in found for code in codes)
        cells = [name, wanted or "none", sum(map(bool, found)), *(counts[code] for code in CODES)]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
        clean += [] if wanted else map(bool, found)
    print(f"\n{sum(clean)} of {len(clean)} clean series drew a warning.\n")


def costs(rows: int) -> None:
    """The long series are checked against the fit of the shortest, which follows the same law."""
    print("| Observations | Checks, exact values | Checks, with errors |\n|---|---|---|")
    whole = driven(np.random.default_rng(0).normal(size=rows)).values
    start = time.process_time()
    run = raydiff.fit(whole[:1000], dt=0.1, seed=1, ray=False, progress=False)
    fitting, posterior = time.process_time() - start, run.posterior[["theta", "xi"]].compute()
    for size in np.geomspace(1000, rows, 5).round().astype(int):
        cells = []
        for errors in (None, np.full(size, 0.01)):
            series = Series(0.1 * np.arange(size), whole[:size], errors=errors)
            start = time.process_time()
            check(run.model, series, posterior)
            cells.append(f"{time.process_time() - start:.3f} s")
        print(f"| {size:,} | {' | '.join(cells)} |")
    print(f"\nA default fit of the first 1,000 took {fitting:.1f} s.\n")


def against_the_grid() -> None:
    from tests.filtering import grid_solver  # only a checkout has the tests

    stem = Path(grid_solver.__file__).parents[1] / "reference" / "double_well"
    point = json.loads(stem.with_suffix(".json").read_text())["log_likelihood_at"]
    model = Model.from_spec(parse_model(tomllib.loads(stem.with_suffix(".toml").read_text())))
    diffusion, rng = model.diffusion(point["theta"], point["xi"]), np.random.default_rng(0)
    innovations(Draw(diffusion), Series(np.arange(2.0), np.ones(2)))  # compiles
    print("| Values | Gap | Error | CPU time | Typical difference | Largest |\n" + "|---" * 6 + "|")
    for size, gap, error in RESIDUAL_DESIGNS:
        times = gap * np.arange(size)
        values = exact_paths(diffusion, np.ones(1), times, rng)[0]
        series, start = Series(times, values + error * rng.normal(size=size)), time.process_time()
        scores, spent = innovations(Draw(diffusion, error), series).score, time.process_time() - start
        if error:
            misses = scores - grid_solver.noisy_scores(diffusion, series, error, (-2.5, 2.5))
        else:
            misses = scores - grid_solver.exact_scores(diffusion, series)
        sizes = f"{np.sqrt(np.mean(misses**2)):.3f} | {np.abs(misses).max():.2f}"
        print(f"| {size:,} | {gap:g} | {error:g} | {spent:.2f} s | {sizes} |", flush=True)


def real(folder: Path) -> None:
    print("| NGC 5548 | Warnings |\n|---|---|")
    fits = {
        "as if exact": {},
        "stated errors": {"error": 3},
        "stated and learned": {"error": 3, "noise": True},
    }
    for name, options in fits.items():
        run = raydiff.fit(next(folder.rglob("c5100.txt")), time=1, value=2, seed=1, **SHORT, **options)
        print(f"| {name} | {', '.join(sorted(warnings_of(run))) or 'none'} |")


def main() -> None:
    parser = argparse.ArgumentParser(description="Benchmark the model checks.")
    parser.add_argument("--repeats", type=int, default=20, help="series of each kind")
    parser.add_argument("--only", default="", help="keep the kinds whose name holds this text")
    parser.add_argument("--rows", type=int, default=10_000_000, help="the longest series to time")
    parser.add_argument("--data", type=Path, help="a folder that holds c5100.txt")
    parser.add_argument("--residuals", action="store_true", help="compare residuals with the grid solver's")
    arguments = parser.parse_args()
    if arguments.residuals:
        against_the_grid()
        return
    if arguments.data and not any(arguments.data.rglob("c5100.txt")):
        parser.error(f"there is no c5100.txt under {arguments.data}")
    rates(arguments.repeats, arguments.only)
    costs(arguments.rows)
    if arguments.data:
        real(arguments.data)


if __name__ == "__main__":
    main()

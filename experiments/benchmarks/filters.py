"""What the specialised passes of the filter gain over the general one, on a plain Ornstein–Uhlenbeck process.

    python -m experiments.benchmarks.filters

The general filter, which also follows a random pace and the turns round a circle, can stand in for the plain
one. And a residual's tail could be had by counting exact paths. A cost is the variance of a log estimate
times its seconds, so it says how long a given accuracy takes.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

import raydiff
from experiments import commands
from experiments.benchmarks.timing import ornstein_uhlenbeck, warmed_up
from raydiff.filtering.filter import Filter
from raydiff.filtering.paced_particles import PacedFilter
from raydiff.filtering.paths import exact_paths
from raydiff.model.draw import Draw
from raydiff.numerics.arrays import Floats

REPEATS, PARTICLES, NOISE = 40, 64, 0.2


def variance_and_seconds(estimate: Callable[[], Floats]) -> tuple[float, float]:
    """The estimate's entries are independent, and their variances add up."""
    estimate()
    start = time.perf_counter()
    found = [estimate() for _ in range(REPEATS)]
    return float(np.var(found, axis=0, ddof=1).sum()), (time.perf_counter() - start) / REPEATS


def fitted(series: raydiff.Series) -> Draw:
    chain = warmed_up(series, noise=series.errors is not None)
    return chain.posterior.model.draw(chain.values(chain.position))


def likelihood_rows(rng: np.random.Generator) -> None:
    print(
        commands.table(
            ("Gap, in relaxation times", "Error", "General filter's cost over the plain one's"), []
        )
    )
    for gap in (0.1, 1.0):
        for noise in (0.0, NOISE):
            series = ornstein_uhlenbeck(1000, gap)
            if noise:
                values = series.values + noise * rng.normal(size=len(series))
                series = replace(series, values=values, errors=np.full(len(series), noise))
            draw, costs = fitted(series), []
            for kind in (Filter, PacedFilter):
                estimate = partial(kind(draw, series).log_likelihoods, PARTICLES // kind.manifold, rng)
                costs.append(np.prod(variance_and_seconds(estimate)))
            print(commands.row(gap, noise or "none", f"{costs[1] / costs[0]:.2g}"), flush=True)


def tail_rows(rng: np.random.Generator) -> None:
    print(commands.table(("Residual", "Counting's cost over steering's"), []))
    draw, gap, count = fitted(ornstein_uhlenbeck(1000, 1.0)), np.ones(1), 10_000
    simulate = partial(exact_paths, draw.diffusion, np.zeros(count), gap, rng)
    spread, each_path = simulate().std(), variance_and_seconds(simulate)[1] / count
    for residual in (1, 3, 5):
        pairs = np.arange(400)
        steps = raydiff.Series(pairs % 2 * gap, pairs % 2 * residual * spread, pairs // 2)
        made = Filter(draw, steps)
        variance, seconds = variance_and_seconds(lambda made=made: made.predictions(rng).log_tail)
        # The logarithm of a share of n paths has the variance (1 − p) / (n p).
        tail = float(np.exp(made.predictions(rng).log_tail).mean())
        ratio = each_path * (1 - tail) / tail / (variance * seconds / (len(pairs) // 2) ** 2)
        print(commands.row(f"{residual} sd", f"{ratio:,.0f}"), flush=True)


def main() -> None:
    commands.parser_for(__doc__).parse_args()
    rng = np.random.default_rng(0)
    likelihood_rows(rng)
    print()
    tail_rows(rng)


if __name__ == "__main__":
    commands.run_command(main)

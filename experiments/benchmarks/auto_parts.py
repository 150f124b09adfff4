"""How often --auto chooses exactly the parts that made a simulated series, and how well its bands then hold.

    python -m experiments.benchmarks.auto_parts [--series 2] [--seed 0] [--kinds NAME ...] [--draws 300]

Each series has 2,000 values of one of the accuracy benchmark's diffusions, taken in turn, a fifth of a
relaxation time apart, with none, one or two departures. The truth is that of the record's average. Series
with jumps are four times finer, since a burst longer than a relaxation time makes no larger step.
"""

from itertools import cycle
from zlib import crc32

import numpy as np
import pandas as pd

import raydiff
from experiments import commands
from experiments.benchmarks.cases import FUNCTIONS, QUANTILES, Sample
from experiments.benchmarks.changing import paths
from experiments.benchmarks.clock_bands import CLOCKS
from experiments.benchmarks.coverage import coverage
from experiments.benchmarks.diffusions import DIFFUSIONS, Diffusion

SIZE, GAP, FINE = 2000, 0.2, 20  # FINE points make one mean
SINGLES = ("noise", "jumps", "clustering", "trend", "season", "averaged", "driver")
PAIRS = (
    "jumps clustering",
    "noise jumps",
    "noise season",
    "clustering trend",
    "averaged season",
    "season trend",
)
KINDS = ("clean", *SINGLES, *PAIRS)


def sample(diffusion: Diffusion, parts: list[str], rng: np.random.Generator) -> Sample:
    """Every series comes with a driver, which acts only if that is among the parts."""
    gap = GAP / 4 if "jumps" in parts else GAP
    times, paces = gap * diffusion.relaxation * np.arange(SIZE), np.ones(SIZE)
    if "clustering" in parts:
        paces *= CLOCKS["two-regimes"](np.ones(SIZE), rng)
    if "jumps" in parts:
        paces *= np.where(rng.random(SIZE) < 0.02, 1 + rng.exponential(12, SIZE), 1)
    force = np.convolve(rng.normal(size=SIZE + 199), np.hanning(200), "valid")
    force, along = (force - force.mean()) / force.std(), np.linspace(-1, 1, SIZE)
    pushes = 0.4 * force * ("driver" in parts) + 0.7 * along * ("trend" in parts)
    pushes = pushes + 0.6 * np.sin(2 * np.pi * np.arange(SIZE) / rng.uniform(40, 200)) * ("season" in parts)
    own, (low, high) = np.cumsum(paces) * times[1] / paces.mean(), diffusion.span

    def volatility(v: np.ndarray, t: float) -> np.ndarray:
        return diffusion.volatility(v.clip(low, high))

    def drift(v: np.ndarray, t: float) -> np.ndarray:
        push = np.interp(t, own, pushes) / diffusion.relaxation**0.5
        return diffusion.drift(v.clip(low, high)) + push * volatility(v, t)

    points = FINE if "averaged" in parts else 1
    fine = (own[:, None] + times[1] * np.arange(points) / points).ravel()
    path = paths(drift, volatility, fine, np.array([diffusion.start]), rng).reshape(SIZE, points).mean(axis=1)
    values = path + 0.6 * np.diff(path).std() * rng.normal(size=SIZE) * ("noise" in parts)
    states = np.quantile(path, QUANTILES)
    series = raydiff.read(raydiff.Series(times, values), driver={"force": force})
    return Sample(series, states, {name: getattr(diffusion, name)(states) for name in FUNCTIONS})


def main() -> None:
    parser = commands.parser_for(__doc__)
    parser.add_argument(
        "--series", type=int, default=2, help="of each kind, and ten times as many clean ones"
    )
    parser.add_argument("--seed", type=int, default=7, help="the reported figures use 7; tune on others")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS, metavar="NAME")
    parser.add_argument("--draws", type=int, default=300, help="in one chain")
    commands.add_placement(parser)
    options, diffusions, found = parser.parse_args(), cycle(DIFFUSIONS), []
    print(commands.table(("Departures", "Diffusion", "Chosen", "b held", "σ held"), []))
    with commands.placement(options) as where:
        for kind in options.kinds:
            rng, parts = (
                np.random.default_rng([options.seed, crc32(kind.encode())]),
                kind.split() * (kind != "clean"),
            )
            for _, diffusion in zip(range(options.series * (1 if parts else 10)), diffusions, strict=False):
                made = sample(diffusion, parts, rng)
                run = raydiff.fit(
                    made.series, auto=True, chains=1, draws=options.draws, seed=1, progress=False, **where
                )
                held, chosen = coverage(run, made), run.summary()["parts"]
                found.append({"parts": len(parts), "right": chosen == sorted(parts), **held})
                cells = (
                    kind,
                    diffusion.name,
                    " ".join(chosen) or "none",
                    *(f"{held[name]:.0%}" for name in FUNCTIONS),
                )
                print(commands.row(*cells), flush=True)
    table = pd.DataFrame(found)
    groups = {("None", "One", "Two")[count]: each for count, each in table.groupby("parts")} | {"All": table}
    rows = [
        (name, len(each), each.right.sum(), *(f"{each[c].mean():.0%}" for c in FUNCTIONS))
        for name, each in groups.items()
    ]
    print(
        "\n" + commands.table(("Departures", "Series", "Exactly the right parts", "b held", "σ held"), rows)
    )


if __name__ == "__main__":
    commands.run_command(main)

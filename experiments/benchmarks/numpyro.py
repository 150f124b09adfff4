"""Effective draws per core-second of raydiff and of NumPyro's NUTS, on the reference case `double_well`.

    python -m experiments.benchmarks.numpyro [--steps 1 2 4 ...] [--draws 1000] [--seeds 3]

NUTS gets the fewest Euler steps per interval, of those listed, that bring its posterior means within 0.2
standard deviations of the reference. Effective draws are the lowest bulk ESS of drift and volatility over
25 quantiles of the data. Compilation and warm-up are left out for both. Needs the extra `peers`.
"""

import json
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

import raydiff
from experiments import commands
from raydiff.analysis.diagnostics.convergence import diagnose
from raydiff.model.model import Model
from raydiff.model.spec import parse_model
from raydiff.numerics.arrays import Floats

REFERENCE = Path(__file__).parents[2] / "tests" / "reference" / "double_well"
TOLERANCE = 0.2
STEPS = (1, 2, 4, 8, 16, 24, 32, 40, 48, 64)


class Chain(NamedTuple):
    theta: Floats
    xi: Floats
    seconds: float


class Judge:
    def __init__(self) -> None:
        self.series = raydiff.read(REFERENCE.with_suffix(".csv"))
        self.tables = tomllib.loads(REFERENCE.with_suffix(".toml").read_text())
        self.model = Model.from_spec(parse_model(self.tables))
        self.answer = json.loads(REFERENCE.with_suffix(".json").read_text())

    def curves(self, chain: Chain, states: Floats) -> dict[str, Floats]:
        drift = self.model.drift(chain.theta, chain.xi, states)
        return {"drift": drift, "volatility": self.model.volatility(chain.xi, states)}

    def distance(self, chains: list[Chain]) -> float:
        """The largest error of a posterior mean, in the reference's standard deviations."""
        found = [self.curves(chain, np.array(self.answer["state"])) for chain in chains]
        return max(
            np.abs((np.mean([each[name] for each in found], (0, 1)) - right["mean"]) / right["sd"]).max()
            for name in found[0]
            for right in [self.answer[name]]
        )

    def effective(self, chain: Chain) -> float:
        curves = self.curves(chain, np.quantile(self.series.values, np.linspace(0.02, 0.98, 25)))
        draws = xr.Dataset({name: (("chain", "draw", "state"), each[None]) for name, each in curves.items()})
        return float(diagnose(draws).sel(statistic="ess_bulk").to_dataarray().min())

    def speed(self, chains: list[Chain]) -> float:
        return float(np.median([self.effective(chain) / chain.seconds for chain in chains]))

    def row(self, sampler: str, chains: list[Chain]) -> str:
        per_draw = np.median([self.effective(chain) / len(chain.xi) for chain in chains])
        cells = f"{self.distance(chains):.2f}", f"{per_draw:.2f}", f"{self.speed(chains):,.0f}"
        return commands.row(sampler, len(chains), *cells)


def exact_chain(judge: Judge, draws: int, seed: int) -> Chain:
    run = raydiff.fit(
        judge.series, model=judge.tables, chains=1, draws=draws, seed=seed, ray=False, progress=False
    )
    return Chain(run.posterior.theta.values[0], run.posterior.xi.values[0], run.summary()["sampling_seconds"])


def main() -> None:
    parser = commands.parser_for(__doc__)
    parser.add_argument("--steps", type=int, nargs="+", default=STEPS, help="Euler steps per interval to try")
    parser.add_argument("--draws", type=int, default=1000, help="in each chain")
    parser.add_argument("--seeds", type=int, default=3, help="the chains whose median speed is reported")
    options = parser.parse_args()
    if not find_spec("numpyro"):
        sys.exit("NumPyro is not installed. Install it with: pip install -e '.[peers]'")
    from experiments.benchmarks.euler_nuts import sample

    judge, seeds = Judge(), range(1, options.seeds + 1)
    header = ("Sampler", "Chains", "Largest error (sd)", "Effective draws per draw", "Per core-second")
    print(commands.table(header, []))
    exact = [exact_chain(judge, options.draws, seed) for seed in seeds]
    print(judge.row("raydiff", exact), flush=True)
    for steps in sorted(options.steps):
        chains = []
        for seed in seeds:
            chains.append(Chain(*sample(judge.series, judge.model, steps, options.draws, seed)))
            if judge.distance(chains) > 1.5 * TOLERANCE:  # further chains would not bring it within
                break
        print(judge.row(f"NUTS, Euler steps per interval: {steps}", chains), flush=True)
        if judge.distance(chains) <= TOLERANCE:
            ratio = judge.speed(exact) / judge.speed(chains)
            print(f"\nraydiff makes {ratio:.1f} times the effective draws per core-second of NUTS.")
            return
    sys.exit(f"NUTS did not come within {TOLERANCE} standard deviations. Give more --steps.")


if __name__ == "__main__":
    commands.run_command(main)

"""What a random clock does for the bands of series that have one, and what it costs series that do not.

    python -m experiments.benchmarks.clock_bands [--series 2] [--clocks NAME ...] [--draws 300]

Each diffusion of the accuracy benchmark is seen finely and irregularly, on clocks whose laws are not
raydiff's, and fitted with and without --jumps --clustering. The truth is at the record's average pace.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

import raydiff
from experiments import commands
from experiments.benchmarks.cases import FUNCTIONS, QUANTILES, TUNING_CASES, Case, Sample
from experiments.benchmarks.coverage import FIRST_SEED, coverage, errors_of, fit_all
from raydiff.numerics.arrays import Floats


def _poisson_jumps(gaps: Floats, rng: np.random.Generator) -> Floats:
    """One in 50 steps, each worth 25 steps on average."""
    return 1 + rng.gamma(rng.poisson(gaps / 50), 25) / gaps


def _two_regimes(gaps: Floats, rng: np.random.Generator) -> Floats:
    """Each lasts 100 steps on average, and one is six times as fast."""
    return 6.0 ** (np.cumsum(rng.poisson(gaps / 100)) % 2)


def _lognormal(gaps: Floats, rng: np.random.Generator) -> Floats:
    """Spells whose logarithm is an Ornstein–Uhlenbeck process that forgets in 40 steps, times bursts."""
    spells = raydiff.simulate(lambda v: -v / 40, 0.9 / 20**0.5, np.cumsum(gaps), start=0.0, seed=rng).values
    variances = np.log1p(0.7 / np.maximum(gaps, 0.1))
    return np.exp(spells + rng.normal(-variances / 2, np.sqrt(variances)))


# Each takes the gaps, in units of their mean, and gives the paces.
CLOCKS: dict[str, Callable[[Floats, np.random.Generator], Floats]] = {
    "regular": lambda gaps, rng: np.ones(len(gaps)),
    "poisson-jumps": _poisson_jumps,
    "two-regimes": _two_regimes,
    "lognormal": _lognormal,
}


@dataclass(frozen=True)
class Clocked(Case):
    clock: str

    def sample(self, seed: int) -> Sample:
        rng = np.random.default_rng([seed, zlib.crc32(f"{self.name} {self.clock}".encode())])
        times, diffusion = super().sample(seed).series.times, self.diffusion
        durations = np.diff(times) * CLOCKS[self.clock](np.diff(times) / self.gap, rng)
        own = np.r_[0, np.cumsum(durations)] * np.ptp(times) / durations.sum()
        path = raydiff.simulate(
            diffusion.drift, diffusion.volatility, own, start=diffusion.start, seed=rng
        ).values
        states = np.quantile(path, QUANTILES)
        return Sample(
            raydiff.Series(times, path),
            states,
            {name: getattr(diffusion, name)(states) for name in FUNCTIONS},
        )


def tables(found: pd.DataFrame) -> str:
    """`found` has a row for each series and model, with each function's coverage and `error`."""
    plain, clocked = (found[found.clocked == each].reset_index() for each in (False, True))
    kinds, rows = plain.clock + ", " + plain.sampling, []
    groups = [(name, each == name) for each in (plain.clock, kinds) for name in each.unique()]
    for name, chosen in [*groups, ("all but regular", plain.clock != "regular")]:
        if not chosen.any():
            continue
        row: list[object] = [name, chosen.sum()]
        for function in FUNCTIONS:
            held, errors = clocked[function][chosen], f"{function} error"
            row += [f"{plain[function][chosen].mean():.0%}", f"{held.mean():.1%} ± {held.sem():.1%}"]
            row.append(f"{clocked[errors][chosen].mean() / plain[errors][chosen].mean():.2f}")
        rows.append(row)
    columns = [f"{name}{what}" for name in "bσ" for what in (" held, plain", " held, clock", " error ratio")]
    return commands.table(("Clock", "Series", *columns), rows)


def main() -> None:
    parser = commands.parser_for(__doc__)
    parser.add_argument("--series", type=int, default=2, help="for each diffusion, sampling and clock")
    parser.add_argument("--clocks", nargs="+", choices=CLOCKS, default=list(CLOCKS), metavar="NAME")
    parser.add_argument("--draws", type=int, default=300, help="in one chain")
    commands.add_placement(parser)
    options = parser.parse_args()
    chosen = [case for case in TUNING_CASES.values() if case.sampling in ("fine", "irregular")]
    cases = [Clocked(case.diffusion, case.sampling, clock) for clock in options.clocks for case in chosen]
    seeds, found = range(FIRST_SEED, FIRST_SEED + options.series), []
    with commands.placement(options) as where:
        for clocked in (False, True):
            fit = {"chains": 1, "tune": 150, "draws": options.draws, "jumps": clocked, "clustering": clocked}
            for case, sample, run in fit_all(cases, seeds, fit, **where):
                errors = {f"{name} error": error for name, error in errors_of(run, sample).items()}
                kinds = {"clock": case.clock, "sampling": case.sampling, "clocked": clocked}
                found.append(kinds | coverage(run, sample) | errors)
    print(tables(pd.DataFrame(found)))


if __name__ == "__main__":
    commands.run_command(main)

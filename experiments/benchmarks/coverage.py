"""How often the pointwise 95% bands of the default fit hold the truth.

    python -m experiments.benchmarks.coverage [--series 5] [--cases NAME ... | --tuned] [--draws 400]

Each case of the accuracy benchmark is simulated --series times, and all are fitted as one sweep (with a
second for the series with measurement error). A series counts the share of its states, over the central
96% of the data, at which the truth is inside the band. The standard errors are across series.
"""

import pandas as pd

import raydiff
from experiments import commands
from experiments.benchmarks.accuracy import fit_all
from experiments.benchmarks.cases import CASES, FUNCTIONS, TUNING_CASES, UNSEEN_CASES, Sample

FIRST_SEED = 1000  # far from the seeds that the accuracy benchmark is run with


def coverage(run: raydiff.Run, sample: Sample) -> dict[str, float]:
    shares = {}
    for name, truth in sample.truth.items():
        lower, upper = getattr(run, name)(sample.states).quantile([0.025, 0.975], ("chain", "draw")).values
        shares[name] = float(((lower <= truth) & (truth <= upper)).mean())
    return shares


def coverage_table(found: pd.DataFrame) -> str:
    groups = [("All", found), *found.groupby("sampling", sort=False), *found.groupby("diffusion", sort=False)]
    rows = [
        (label, len(part), *(f"{part[name].mean():.1%} ± {part[name].sem():.1%}" for name in FUNCTIONS))
        for label, part in groups
    ]
    return commands.table(("Cases", "Series", "Drift", "Volatility"), rows)


def main() -> None:
    parser = commands.parser_for(__doc__)
    parser.add_argument("--series", type=int, default=5, help="for each case")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(UNSEEN_CASES), metavar="NAME")
    parser.add_argument(
        "--tuned", dest="cases", action="store_const", const=list(TUNING_CASES), help="the tuning cases"
    )
    parser.add_argument("--draws", type=int, default=400, help="in each of two chains")
    commands.add_placement(parser)
    options = parser.parse_args()
    cases, seeds = [CASES[name] for name in options.cases], range(FIRST_SEED, FIRST_SEED + options.series)
    with commands.placement(options) as where:
        found = [
            {"sampling": case.sampling, "diffusion": case.diffusion.name, **coverage(run, sample)}
            for case, sample, run in fit_all(cases, seeds, {"chains": 2, "draws": options.draws}, **where)
        ]
    print(coverage_table(pd.DataFrame(found)))


if __name__ == "__main__":
    commands.run_command(main)

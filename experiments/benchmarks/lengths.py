"""How the errors, the bands and the number of spans change as a series grows.

    python -m experiments.benchmarks.lengths [--sizes 2001 20001 200001] [--series 2] [--cases NAME ...]

By default the cases are the finely sampled ones whose drift is no polynomial, among those that no default was
tuned on. Errors are as in the accuracy benchmark, and each row is the mean over cases and series.
"""

import pandas as pd

import raydiff
from experiments import commands
from experiments.benchmarks.cases import CASES, FUNCTIONS, UNSEEN_CASES
from experiments.benchmarks.coverage import coverage, errors_of

BENT = [
    name for name, case in UNSEEN_CASES.items() if case.sampling == "fine" and not case.diffusion.polynomial
]
HEADER = ("Values", "Spans of A", "Spans of η", "b error", "σ error", "b held", "σ held")


def measured(name: str, seed: int, size: int, **options: object) -> list[float]:
    sample = CASES[name].sample(seed, size)
    run = raydiff.fit(sample.series, seed=1, progress=False, **options)
    basis, errors, held = run.model.basis, errors_of(run, sample), coverage(run, sample)
    spans = [len(spline.edges) - 1 for spline in (basis.potential, basis.lamperti)]
    return [*spans, *(errors[each] for each in FUNCTIONS), *(held[each] for each in FUNCTIONS)]


def main() -> None:
    parser = commands.parser_for(__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[2001, 20_001, 200_001])
    parser.add_argument("--series", type=int, default=2, help="for each case and size")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=BENT, metavar="NAME")
    parser.add_argument("--draws", type=int, default=400, help="in each of two chains")
    commands.add_placement(parser)
    options = parser.parse_args()
    print(commands.table(HEADER, []))
    with commands.placement(options) as where:
        for size in options.sizes:
            found = pd.DataFrame(
                measured(name, seed, size, chains=2, draws=options.draws, **where)
                for name in options.cases
                for seed in range(options.series)
            )
            cells = map(format, found.mean(), (".0f", ".0f", ".3f", ".4f", ".0%", ".0%"))
            print(commands.row(f"{size:,}", *cells), flush=True)


if __name__ == "__main__":
    commands.run_command(main)

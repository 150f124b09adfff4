"""How often the pointwise 95% bands of the default fit hold the truth.

    python -m experiments.benchmarks.coverage [--series 5] [--cases NAME ... | --tuned] [--draws 400]

Each case of the accuracy benchmark is simulated --series times, and all are fitted as one sweep (with a
second for the series with measurement error). A series counts the share of its states, over the central
96% of the data, at which the truth is inside the band. The standard errors are across series.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

import raydiff
from experiments import commands
from experiments.benchmarks.cases import CASES, FUNCTIONS, TUNING_CASES, UNSEEN_CASES, Case, Sample

FIRST_SEED = 1000  # far from the seeds that the accuracy benchmark is run with


def fit_all(
    cases: Sequence[Case], seeds: Sequence[int], fit: dict[str, Any], **options: Any
) -> Iterator[tuple[Case, Sample, raydiff.Run]]:
    """One sweep over the exact series, and one over those with measurement error. No fit may fail."""
    for noisy in (False, True):
        chosen = [(case, case.sample(seed)) for case in cases if bool(case.noise) == noisy for seed in seeds]
        if chosen:
            grid = {"data.file": [sample.series for _, sample in chosen]}
            sweep = raydiff.sweep({"fit": {"seed": 1, "noise": noisy, **fit}, "grid": grid}, **options)
            for (case, sample), run, error in zip(
                chosen, sweep.runs.values, sweep.scores.error.values, strict=True
            ):
                if error:
                    raise raydiff.UnfittableError(f"{case.name}: {error}")
                yield case, sample, run


def errors_of(run: raydiff.Run, sample: Sample) -> dict[str, float]:
    means = {name: getattr(run, name)(sample.states).mean(("chain", "draw")) for name in FUNCTIONS}
    return {name: sample.error(name, mean) for name, mean in means.items()}


def coverage(run: raydiff.Run, sample: Sample) -> dict[str, float]:
    shares = {}
    for name, truth in sample.truth.items():
        lower, upper = getattr(run, name)(sample.states).quantile([0.025, 0.975], ("chain", "draw")).values
        shares[name] = float(((lower <= truth) & (truth <= upper)).mean())
    return shares


def coverage_table(fits: Iterable[tuple[Case, Sample, raydiff.Run]]) -> str:
    found = pd.DataFrame(
        {"sampling": case.sampling, "diffusion": case.diffusion.name, **coverage(run, sample)}
        for case, sample, run in fits
    )
    groups = [("All", found), *found.groupby("sampling", sort=False), *found.groupby("diffusion", sort=False)]
    rows = [
        (label, len(part), *(f"{part[name].mean():.1%} ± {part[name].sem():.1%}" for name in FUNCTIONS))
        for label, part in groups
    ]
    cases = found.groupby(["diffusion", "sampling"]).mean()
    below = (cases < 0.9).sum()
    worst = (
        f"{name}: {below[name]} of {len(cases)} cases are below 90%, and the lowest is "
        f"{'-'.join(cases[name].idxmin())} at {cases[name].min():.0%}."
        for name in FUNCTIONS
    )
    return "\n\n".join([commands.table(("Cases", "Series", "Drift", "Volatility"), rows), *worst])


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
        print(coverage_table(fit_all(cases, seeds, {"chains": 2, "draws": options.draws}, **where)))


if __name__ == "__main__":
    commands.run_command(main)

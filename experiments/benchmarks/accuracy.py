"""raydiff's error in drift and volatility with defaults, beside that of the best peer at its best setting.

    python -m experiments.benchmarks.accuracy [--seeds 0 1 2 3 4] [--cases NAME ...] [--picture FILE]

The error is the root mean square over the central 96% of the data, relative to that of the truth.
raydiff's estimate is the posterior mean, and the coverage of its bands is given too. The peers' estimates
are kept in --out, so that only the first run needs the extra `peers` and their time.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import raydiff
from experiments import commands
from experiments.benchmarks import peers, picture
from experiments.benchmarks.cases import CASES, FUNCTIONS, GAPS, Case, Sample
from experiments.benchmarks.coverage import coverage_table, errors_of, fit_all

PICTURED = "budworm-coarse"


class Result(NamedTuple):
    case: Case
    errors: dict[str, float]
    rivals: dict[str, peers.Best]
    warnings: list[str]

    def ratio(self, function: str) -> float:
        return self.errors[function] / self.rivals[function].error


def result_of(case: Case, fits: list[tuple[Sample, raydiff.Run]], rivals: dict[str, peers.Best]) -> Result:
    errors = [errors_of(run, sample) for sample, run in fits]
    codes = {warning["code"] for _, run in fits for warning in run.summary()["warnings"]}
    means = {name: float(np.mean([each[name] for each in errors])) for name in FUNCTIONS}
    return Result(case, means, rivals, sorted(codes))


def case_table(results: list[Result]) -> str:
    def cells(result: Result) -> Iterator[str]:
        yield result.case.name
        for name in FUNCTIONS:
            rival = result.rivals[name]
            yield from (f"{result.errors[name]:.3f}", f"{rival.error:.3f} ({rival.setting})")
            yield f"{result.ratio(name):.2f}"
        yield ", ".join(result.warnings)

    header = ("Case", "Drift", "Best peer", "Ratio", "Volatility", "Best peer", "Ratio", "Warnings")
    return commands.table(header, map(cells, results))


def group_table(results: list[Result]) -> str:
    exact = [result for result in results if not result.case.noise]
    by_sampling = {name: [result for result in results if result.case.sampling == name] for name in GAPS}
    groups = [
        *((f"Volatility, {name}", "volatility", members) for name, members in by_sampling.items()),
        ("Drift, not polynomial", "drift", [each for each in exact if not each.case.diffusion.polynomial]),
        ("Drift, polynomial", "drift", [each for each in exact if each.case.diffusion.polynomial]),
        ("Drift, noisy", "drift", by_sampling["noisy"]),
    ]
    rows = []
    for label, name, members in groups:
        if ratios := [member.ratio(name) for member in members]:
            won = f"{sum(ratio < 1 for ratio in ratios)} of {len(ratios)}"
            rows.append((label, *(f"{of(ratios):.2f}" for of in (np.mean, min, max)), won))
    return commands.table(("Error over the best peer's", "Mean", "Least", "Greatest", "Cases won"), rows)


def _options() -> argparse.Namespace:
    parser = commands.parser_for(__doc__)
    peers.add_arguments(parser)
    commands.add_placement(parser)
    parser.add_argument("--draws", type=int, help="per chain, instead of sampling until convergence")
    parser.add_argument("--picture", type=Path, help="draw one case, at the first seed, to this file")
    parser.add_argument("--pictured", choices=CASES, default=PICTURED, metavar="NAME", help="that case")
    options = parser.parse_args()
    if options.picture and options.pictured not in options.cases:
        parser.error(f"--picture draws {options.pictured}. Add it to --cases.")
    return options


def main() -> None:
    options = _options()
    cases = [CASES[name] for name in dict.fromkeys(options.cases)]
    rivals = {case: peers.best(case, options.seeds, options.out, options.peers) for case in cases}
    fits: dict[Case, list[tuple[Sample, raydiff.Run]]] = {case: [] for case in cases}
    settings = {"draws": options.draws} if options.draws else {}
    with commands.placement(options) as where:
        for case, sample, run in fit_all(cases, options.seeds, settings, **where):
            fits[case].append((sample, run))
    results = [result_of(case, fits[case], rivals[case]) for case in cases]
    bands = coverage_table((case, *fitted) for case in cases for fitted in fits[case])
    print(group_table(results), case_table(results), bands, f"Peers: {', '.join(options.peers)}.", sep="\n\n")
    if options.picture:
        case = CASES[options.pictured]
        picture.draw(case, options.seeds[0], fits[case][0][1], options.peers, options.out, options.picture)


if __name__ == "__main__":
    commands.run_command(main)

"""The held-out score of --auto on the evenly sampled real series, beside that of the best GARCH model.

    python -m experiments.benchmarks.auto_scores --data FOLDER [--series NAME ...] [--draws 300]

The parts are chosen, and the model fitted, on the first three quarters alone. The rivals and the scores are
those of the clock's benchmark. Angles are left out, since no rival has a density on the circle.
"""

from pathlib import Path

import numpy as np

import raydiff
from experiments import commands
from experiments.benchmarks.clock_scores import FINANCIAL, rival_scores, unrounded
from experiments.real import REAL
from raydiff.data.slicing import split
from raydiff.filtering.validation import score

DAILY = (*FINANCIAL, "sofr")
EVEN = (*DAILY, "ngrip", "nino", "amoc", "ngrip-decades", "fed-funds", "plumed", "membrane")


def main() -> None:
    parser = commands.parser_for(__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of real series")
    parser.add_argument("--series", nargs="+", choices=EVEN, default=EVEN, metavar="NAME")
    parser.add_argument("--draws", type=int, default=300, help="in each of two chains")
    commands.add_placement(parser)
    options, leads = parser.parse_args(), []
    print(commands.table(("Series", "Parts", "R-hat", "Score", "Best rival", "Its score", "Lead"), []))
    with commands.placement(options) as where:
        for name in options.series:
            series = unrounded(REAL[name].with_options(trading_days=name in DAILY).read(options.data))
            train, test = split(series, 0.25)
            rival, best = max(rival_scores(series.values, len(train)).items(), key=lambda pair: pair[1])
            try:
                run = raydiff.fit(
                    train, auto=True, chains=2, draws=options.draws, seed=1, progress=False, **where
                )
            except raydiff.LimitError:
                print(commands.row(name, "refused", "", "", rival, f"{best:.3f}", ""), flush=True)
                continue
            scored = score(run.model, train, test, run.posterior)
            ours, error = (scored[key] / (len(test) - 1) for key in ("score", "score_se"))
            leads.append(ours - best)
            summary = run.summary()
            fitted = " ".join(summary["parts"]) or "none", f"{summary['max_rhat'] or np.nan:.2f}"
            scores = f"{ours:.3f} ± {error:.3f}", rival, f"{best:.3f}", f"{leads[-1]:+.3f}"
            print(commands.row(name, *fitted, *scores), flush=True)
    print(f"\nThe mean lead is {np.mean(leads):+.3f} nats a value.")


if __name__ == "__main__":
    commands.run_command(main)

"""What slows the chain on NGC 5548: the speed benchmark on that series, with its gaps or the fit changed.

python -m experiments.benchmarks.long_gaps --data FOLDER
"""

from dataclasses import replace
from functools import partial

import numpy as np

import raydiff
from experiments.benchmarks.speed import HEADER, rows
from experiments.benchmarks.timing import warm_chain
from experiments.commands import parser_for, run_command, table
from experiments.real import PAPER
from raydiff.model.model import Model
from raydiff.model.prior.first import FirstPrior
from raydiff.model.spec import parse_model
from raydiff.sampling.chain import Chain
from raydiff.sampling.settings import Settings

LONGEST = 12  # days
TWELVE_SPANS = {"potential": {"knots": 12}, "lamperti": {"knots": 12}}


def without_long_gaps(series: raydiff.Series) -> raydiff.Series:
    return replace(series, trajectory=np.r_[0, np.cumsum(np.diff(series.times) > LONGEST)])


def changed(series: raydiff.Series, model: Model, seed: int, more_points: float = 1) -> Chain:
    return warm_chain(series, model, Settings(seed), more_points)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--data", required=True, help="the folder of real series")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--draws", type=int, default=5000)
    options = parser.parse_args()
    series = PAPER["ngc5548"].read(options.data)
    default, coarser = (
        Model.for_series(series, parse_model(each), None, False) for each in (None, TWELVE_SPANS)
    )
    cases = {
        "Nothing": partial(changed, series, default),
        "More skeleton points": partial(changed, series, default, more_points=8),
        f"Gaps of over {LONGEST} days left out": partial(changed, without_long_gaps(series), default),
        "Twelve spans": partial(changed, series, coarser),
        "Twelve spans, and the prior of format 1": partial(
            changed, series, replace(coarser, prior=FirstPrior())
        ),
    }
    print(table(("Changed", *HEADER[1:]), rows(cases, options.seeds, options.draws)))


if __name__ == "__main__":
    run_command(main)

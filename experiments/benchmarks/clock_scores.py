"""The held-out score of --jumps --clustering on financial series, beside that of the best GARCH model.

    python -m experiments.benchmarks.clock_scores --data FOLDER [--series NAME ...]

Every model is fitted to the first three quarters, and predicts each later value from all before it. Rows
are trading days, and rounding is first undone with uniform noise. The rivals, from the package arch, are
GARCH, GJR and EGARCH with Student's errors, on the values and on their logarithms. Each has the better of
an AR(1) mean and a random walk.
"""

import warnings
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

import raydiff
from experiments import commands
from experiments.real import REAL
from raydiff.data.slicing import split
from raydiff.filtering.validation import score
from raydiff.model.measurement.rounding import resolution_of
from raydiff.numerics.arrays import Floats

FINANCIAL = ("bills", "vix", "usd-eur")
RIVALS = {"GARCH": ("GARCH", 0), "GJR": ("GARCH", 1), "EGARCH": ("EGARCH", 1)}


def unrounded(series: raydiff.Series) -> raydiff.Series:
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, len(series)) * resolution_of(series.values)
    return replace(series, values=series.values + noise)


def rival_scores(values: Floats, trained: int) -> dict[str, float]:
    """The mean log density of the values after the first `trained`."""
    from arch import arch_model

    found = {}
    scales = {"values": (values, np.ones(len(values)))}
    if values.min() > 0:
        scales["logs"] = np.log(values), 1 / values
    for scale, name, mean in product(scales, RIVALS, ("AR", "Constant")):
        (scaled, slopes), (kind, asymmetry) = scales[scale], RIVALS[name]
        unit = np.diff(scaled).std()  # Its optimiser wants steps of about 1.
        given = scaled - scaled.mean() if mean == "AR" else np.diff(scaled, prepend=scaled[0])
        model = arch_model(given / unit, mean=mean, lags=1, vol=kind, o=asymmetry, dist="t", rescale=False)
        with warnings.catch_warnings(action="ignore"):
            fitted = model.fit(last_obs=trained, disp="off", options={"maxiter": 1000}).params
        whole = model.fix(fitted)
        shocks, variances = whole.resid[trained:], whole.conditional_volatility[trained:] ** 2
        logs = model.distribution.loglikelihood([fitted["nu"]], shocks, variances, individual=True)
        found[f"{name} on {scale}"] = max(
            found.get(f"{name} on {scale}", -np.inf), float(np.mean(logs + np.log(slopes[trained:] / unit)))
        )
    return found


def main() -> None:
    parser = commands.parser_for(__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of real series")
    parser.add_argument("--series", nargs="+", choices=REAL, default=FINANCIAL, metavar="NAME")
    commands.add_placement(parser)
    options, leads = parser.parse_args(), []
    print(commands.table(("Series", "Plain", "With the clock", "Best rival", "Its score", "Lead"), []))
    with commands.placement(options) as where:
        for name in options.series:
            series = unrounded(REAL[name].with_options(trading_days=True).read(options.data))
            train, test = split(series, 0.25)
            rival, best = max(rival_scores(series.values, len(train)).items(), key=lambda pair: pair[1])
            runs = (
                raydiff.fit(train, jumps=on, clustering=on, seed=1, progress=False, **where)
                for on in (False, True)
            )
            plain, clocked = (score(run.model, train, test, run.posterior) for run in runs)
            ours, error = (clocked[key] / (len(test) - 1) for key in ("score", "score_se"))
            leads.append(ours - best)
            scores = f"{plain['score'] / (len(test) - 1):.3f}", f"{ours:.3f} ± {error:.3f}"
            print(commands.row(name, *scores, rival, f"{best:.3f}", f"{leads[-1]:+.3f}"), flush=True)
    print(f"\nThe mean lead is {np.mean(leads):+.3f} nats a value.")


if __name__ == "__main__":
    commands.run_command(main)

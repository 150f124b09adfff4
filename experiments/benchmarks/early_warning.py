"""How often --trend detects an approach to a fold, beside the rolling variance and autocorrelation of
ewstools.

    python -m experiments.benchmarks.early_warning [--series 40] [--draws 200]

The process is dV = (λ − V²) dt + σ dW. On the approach λ falls from 1 to 0.2, and the record ends before any
tipping. Two kinds of series keep their stability: in one nothing changes, and in the other σ grows by half.
Each method's threshold is set so that 5% of those raise an alarm, both kinds together and the first alone.
The score of ewstools is Kendall's τ, with its defaults, after uneven series are interpolated evenly.
"""

import numpy as np
import pandas as pd

import raydiff
from experiments import commands
from experiments.benchmarks.changing import fit_each, paths

SIZE, LENGTH, SIGMA = 500, 100.0, 0.1
KINDS = {
    "fold": (lambda v, t: 1 - 0.8 * t / LENGTH - v * v, lambda v, t: SIGMA),
    "steady": (lambda v, t: 1 - v * v, lambda v, t: SIGMA),
    "growing noise": (lambda v, t: 1 - v * v, lambda v, t: SIGMA * (1 + 0.5 * t / LENGTH)),
}
METHODS = ("raydiff", "variance", "autocorrelation")


def sampling_times(even: bool, rng: np.random.Generator) -> np.ndarray:
    """Uneven gaps are random, and shorten fourfold towards the present, as in an ice core."""
    gaps = np.ones(SIZE) if even else rng.gamma(2, np.geomspace(4, 1, SIZE))
    return np.cumsum(gaps) * LENGTH / gaps.sum()


def rolling_scores(series: raydiff.Series) -> tuple[float, float]:
    import ewstools

    even = np.linspace(series.times[0], series.times[-1], len(series))
    found = ewstools.TimeSeries(pd.Series(np.interp(even, series.times, series.values), even))
    found.detrend()
    found.compute_var()
    found.compute_auto()
    found.compute_ktau()
    return found.ktau["variance"], found.ktau["ac1"]


def own_score(run: raydiff.Run) -> float:
    """The fall of the recovery rate in posterior standard deviations. It ranks series as the probability of a
    fall does, without the ties of a few hundred draws."""
    rate = run.recovery().rate
    slopes = rate.to_numpy() @ (rate.time - rate.time.mean()).to_numpy()
    return float(-slopes.mean() / slopes.std())


def main() -> None:
    parser = commands.parser_for(__doc__)
    parser.add_argument("--series", type=int, default=40, help="of each kind, for each sampling")
    parser.add_argument("--draws", type=int, default=200, help="in one chain")
    commands.add_placement(parser)
    options, rng = parser.parse_args(), np.random.default_rng(0)
    print(commands.table(("Sampling", "False alarms are 5% of", *METHODS), []))
    with commands.placement(options) as where:
        for sampling in ("even", "uneven"):
            times, scores = sampling_times(sampling == "even", rng), {}
            for kind, coefficients in KINDS.items():
                series = [
                    raydiff.Series(times, each)
                    for each in paths(*coefficients, times, np.ones(options.series), rng)
                ]
                runs = fit_each(
                    series, {"trend": True, "chains": 1, "tune": 100, "draws": options.draws}, **where
                )
                scores[kind] = np.array([(own_score(run), *rolling_scores(run.series)) for run in runs])
            both = np.vstack([scores["steady"], scores["growing noise"]])
            for name, stable in (("both stable kinds", both), ("steady series", scores["steady"])):
                detected = np.mean(scores["fold"] > np.quantile(stable, 0.95, axis=0), axis=0)
                print(commands.row(sampling, name, *(f"{each:.0%}" for each in detected)), flush=True)


if __name__ == "__main__":
    commands.run_command(main)

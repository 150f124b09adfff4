"""How often the 95% bands hold the truth with drivers, averages and angles, and the errors of their medians.

    python -m experiments.benchmarks.part_bands [--series 10] [--cases NAME ...] [--draws 300]

Each case is fitted with its options and, except on a circle, without. The truth is taken at quantiles of the
values from 5% to 95%. With drivers, that is done at eight times, for the values seen near each.
"""

from dataclasses import dataclass, field
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd

import raydiff
from experiments import commands
from experiments.benchmarks.cases import FUNCTIONS
from experiments.benchmarks.changing import Coefficient, fit_each, paths
from raydiff.numerics.arrays import Floats

PERIOD, FINE = 10.0, 40  # FINE points make one mean
QUANTILES = np.linspace(0.05, 0.95, 19)


def force(time: Any) -> Any:
    return np.sin(time / 3) + np.sin(time / 7.3 + 1)


@dataclass(frozen=True)
class Case:
    """`gaps` are drawn from at random. `noise` is the standard deviation of measurement error."""

    drift: Coefficient
    volatility: Coefficient
    gaps: tuple[float, ...]
    options: dict[str, Any] = field(default_factory=dict)
    size: int = 1000
    noise: float = 0.0

    def sample(self, count: int, rng: np.random.Generator) -> list[raydiff.Series]:
        times = np.cumsum(rng.choice(self.gaps, self.size))
        if self.options.get("averaged"):
            fine = (times[:, None] + self.gaps[0] * ((np.arange(FINE) + 0.5) / FINE - 0.5)).ravel()
            values = paths(self.drift, self.volatility, fine, np.full(count, 0.5), rng)
            values = values.reshape(count, -1, FINE).mean(axis=-1)
        else:
            values = paths(self.drift, self.volatility, times, np.full(count, 0.5), rng)
        values = values + self.noise * rng.normal(size=values.shape)
        return [
            raydiff.Series(times, each % self.options["wrap"] if "wrap" in self.options else each)
            for each in values
        ]

    def places(self, series: raydiff.Series) -> list[tuple[float | None, Floats]]:
        """Times, each with the states at which to judge."""
        if not {"season", "trend", "driver"} & self.options.keys():
            return [(None, np.quantile(series.values, QUANTILES))]
        times, last = series.times, series.times[-1]
        keys = (
            times % PERIOD
            if "season" in self.options
            else force(times)
            if "driver" in self.options
            else times
        )
        groups = np.array_split(np.argsort(keys), 8)
        return [
            (min(times[rows[len(rows) // 2]], last), np.quantile(series.values[rows], QUANTILES))
            for rows in groups
        ]


def _season(v: Any, t: float) -> Any:
    return -(1 + 0.4 * np.cos(2 * np.pi * t / PERIOD)) * v + 1.5 * np.sin(2 * np.pi * t / PERIOD)


def _swell(v: Any, t: float) -> Any:
    return np.exp(0.25 * np.sin(2 * np.pi * t / PERIOD)) + 0 * v


def _steady(v: Any, t: float) -> Any:
    return 1 + 0 * v


CASES = {
    "season": Case(_season, _swell, (0.2,), {"season": PERIOD}),
    "season-gaps": Case(_season, _swell, (0.2,) * 9 + (PERIOD / 2,), {"season": PERIOD}, 600),
    "trend": Case(
        lambda v, t: v - v**3 + (t - 100) / 200, lambda v, t: 0.7 + t / 600 + 0 * v, (0.2,), {"trend": True}
    ),
    "driver": Case(lambda v, t: force(t) - v, lambda v, t: 0.8 + 0.2 * np.tanh(v), (0.2,), {"driver": True}),
    "means": Case(lambda v, t: -v, _steady, (0.3,), {"averaged": True}, 2000),
    "means-wells": Case(
        lambda v, t: v - v**3, lambda v, t: 1 / np.sqrt(1 + v**2), (0.2,), {"averaged": True}, 2000
    ),
    "means-noise": Case(lambda v, t: -v, _steady, (0.3,), {"averaged": True, "noise": True}, 2000, 0.15),
    "angle": Case(lambda v, t: -np.sin(v), lambda v, t: 1.2 + 0.3 * np.cos(v), (0.3,), {"wrap": 2 * np.pi}),
    "angle-turning": Case(lambda v, t: 0.6 - 1.2 * np.sin(2 * v), _steady, (0.2, 0.6), {"wrap": 2 * np.pi}),
}


def judge(case: Case, run: raydiff.Run) -> dict[str, float]:
    found = {}
    for name in FUNCTIONS:
        ends, truth = [], []
        for time, states in case.places(run.series):
            ends.append(
                getattr(run, name)(states, time=time).quantile([0.025, 0.5, 0.975], ("chain", "draw"))
            )
            truth.append(getattr(case, name)(states, time))
        (lower, median, upper), true = np.hstack(ends), np.concatenate(truth)
        found[name] = np.mean((lower <= true) & (true <= upper))
        found[f"{name} error"] = np.linalg.norm(median - true) / np.linalg.norm(true)
    return found | {"seconds": run.summary()["sampling_seconds"]}


def main() -> None:
    parser = commands.parser_for(__doc__)
    parser.add_argument("--series", type=int, default=10, help="for each case")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES), metavar="NAME")
    parser.add_argument("--draws", type=int, default=300, help="in one chain")
    commands.add_placement(parser)
    options = parser.parse_args()
    columns = [f"{name} {what}" for name in "bσ" for what in ("held", "error", "held, plain", "error, plain")]
    print(commands.table(("Case", *columns, "Cost of a draw"), []))
    with commands.placement(options) as where:
        for name in options.cases:
            case, short = CASES[name], {"chains": 1, "draws": options.draws}
            plain = case.sample(options.series, np.random.default_rng(crc32(name.encode())))
            given, own = plain, {key: value for key, value in case.options.items() if key != "driver"}
            if "driver" in case.options:
                given = [raydiff.read(each, driver={"force": force(each.times)}) for each in plain]
            full = pd.DataFrame(judge(case, run) for run in fit_each(given, short | own, **where))
            bare = full * np.nan
            if "wrap" not in own:
                runs = fit_each(plain, short | {"noise": bool(case.noise)}, **where)
                bare = pd.DataFrame(judge(case, run) for run in runs)
            cells = []
            for each in FUNCTIONS:
                cells += [
                    f"{full[each].mean():.0%} ± {full[each].sem():.0%}",
                    f"{full[f'{each} error'].mean():.3f}",
                ]
                cells += [f"{bare[each].mean():.0%}", f"{bare[f'{each} error'].mean():.3f}"]
            cells.append(f"{full.seconds.median() / bare.seconds.median():.1f}")
            print(commands.row(name, *("" if "nan" in each else each for each in cells)), flush=True)


if __name__ == "__main__":
    commands.run_command(main)

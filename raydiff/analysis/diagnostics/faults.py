"""What the residuals say is wrong, how large it is, and what to do about it.

A fault must be both significant and large enough to matter, so that a long series is not flagged
for a blemish. The levels are shared out so that one clean series in fifty or fewer draws any warning.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from raydiff.analysis.diagnostics.misfits import LEVEL
from raydiff.analysis.diagnostics.residual_tests import Test, core_spread
from raydiff.analysis.diagnostics.time_dependence import time_dependence
from raydiff.data import units
from raydiff.data.series import Series
from raydiff.data.wording import date_text
from raydiff.errors import Notice
from raydiff.filtering.innovations import Innovations
from raydiff.filtering.parameters import Draw
from raydiff.model.measurement.rounding import resolution_of

SMALLEST_CORRELATION = 0.05
SMALLEST_POOLED_CORRELATION = 0.015
SMALLEST_KURTOSIS = 0.3
JUMP = 4.0  # standard deviations
COARSEST_ROUNDING = 0.4  # of a typical step, at which it adds 3% to the step's variance
MOST_REPEATS = 0.15
LEAST_MEMORY = 0.08  # left after two and a half relaxation times


class Evidence(NamedTuple):
    series: Series
    draw: Draw
    found: Innovations
    tests: dict[str, Test]
    flags: list[str]

    def fails(self, name: str, smallest: float) -> bool:
        return self.tests[name].p_value < LEVEL and abs(self.tests[name].size) >= smallest


def find(evidence: Evidence) -> list[Notice]:
    noise = measurement_noise(evidence)
    # Noise makes residuals dependent in every way, so until it is modelled nothing more can be said.
    changing = time_dependence(evidence.series, evidence.found, evidence.flags)
    found = [
        rounded(evidence),
        changing,
        noise or not_markov(evidence),
        jumps(evidence),
        too_coarse(evidence),
    ]
    return [notice for notice in found if notice]


def measurement_noise(evidence: Evidence) -> Notice | None:
    """An error in one value lengthens one step and shortens the next."""
    if evidence.draw.noise > 0 or not evidence.fails("reversal", SMALLEST_CORRELATION):
        return None
    series, found = evidence.series, evidence.found
    steps = np.clip(found.score, -JUMP, JUMP) * found.spread
    steps = np.clip(steps, *np.quantile(steps, [0.001, 0.999]))
    pairs = np.diff(found.row) == 1
    correlation = evidence.tests["reversal"].size
    covariance = np.mean((steps[1:] * steps[:-1])[pairs])
    size = math.sqrt(max(-covariance, -correlation * np.mean(steps**2)))  # the fit hides some from each
    remedy = (
        "Fit again with --error COLUMN if the errors are known, or with --noise to learn their size."
        if series.errors is None
        else "The errors given with --error are too small: add --noise to learn the rest."
    )
    return Notice(
        "measurement-noise",
        f"Steps tend to be undone by the next (residual correlation {correlation:.2f}), as with measurement "
        f"noise of roughly {_amount(size, series)} or more. The volatility is then too high. {remedy}",
    )


def not_markov(evidence: Evidence) -> Notice | None:
    tests = evidence.tests
    if evidence.fails("momentum", SMALLEST_CORRELATION):
        cause = f"Each step tends to carry on the last (residual correlation {tests['momentum'].size:.2f})"
        remedy = "If the values were smoothed or have inertia, fit the raw ones, or thin them with --every."
        if evidence.draw.measurement.points == 1:
            remedy = f"If each value is a mean over a window of time, fit again with --averaged. {remedy}"
        if evidence.series.errors is not None:
            remedy += " So do stated errors that are too large: try --noise in place of --error."
    elif evidence.fails("autocorrelation", SMALLEST_CORRELATION):
        cause = f"Residuals a few steps apart are correlated (up to {tests['autocorrelation'].size:.2f})"
        remedy = "For a cycle, give --season. Or thin the series with --every K, for a K past that memory."
    elif evidence.fails("persistence", SMALLEST_POOLED_CORRELATION):
        cause = f"Residuals keep their sign for long (mean correlation {tests['persistence'].size:.2f})"
        remedy = "Something slow moves the drift: try --trend or --driver, or fit with --from and --to."
    elif evidence.fails("clustering", 2 * SMALLEST_POOLED_CORRELATION):
        cause = f"Large steps come in spells (correlation of sizes {tests['clustering'].size:.2f})"
        remedy = (
            "The clock's spells do not explain all of that: fit periods apart, with --from and --to."
            if evidence.draw.levels and evidence.draw.levels.spread
            else "The volatility changes with time: fit again with --clustering."
        )
    else:
        return None
    return Notice(
        "not-markov",
        f"{cause}, so the present value is not all that matters and the bands are too narrow. {remedy}",
    )


def jumps(evidence: Evidence) -> Notice | None:
    found, test = evidence.found, evidence.tests["tails"]
    sizes = np.abs(found.score - np.median(found.score)) / core_spread(found.score)
    if test.p_value >= 2 * LEVEL or (test.size < SMALLEST_KURTOSIS and sizes.max() < 1.5 * JUMP):
        return None
    worst, bar = np.argmax(sizes), JUMP if sizes.max() > JUMP else JUMP - 1
    expected = 2 * ndtr(-bar) * len(sizes)
    remedy = (
        "which are too large even for the clock's bursts, cut the series there and fit the pieces with --id"
        if evidence.draw.levels and evidence.draw.levels.burst
        else "fit again with --jumps"
    )
    return Notice(
        "jumps",
        f"Some steps are too large for a diffusion: {np.sum(sizes > bar):,} of {len(sizes):,} pass {bar:g} "
        f"standard deviations, where {expected:.2g} would be expected. The largest, {sizes[worst]:.1f}, ends "
        f"at {_place(evidence.series, found.row[worst])}. They inflate the volatility. Remove values that "
        f"are mistakes. For real jumps, {remedy}.",
    )


def rounded(evidence: Evidence) -> Notice | None:
    series, found = evidence.series, evidence.found
    levels, counts = np.unique(series.values, return_counts=True)
    if len(levels) < 2 or counts[counts > 1].sum() < 0.25 * len(series):
        return None
    resolution = resolution_of(series.values)
    errors, error = evidence.draw.errors(series), resolution / math.sqrt(12)
    if errors is not None and np.median(errors) > 0.6 * error:
        return None
    step = float(np.median(found.spread))
    repeats = float(np.mean(series.values[found.row] == series.values[found.row - 1]))
    if resolution >= COARSEST_ROUNDING * step:
        return Notice(
            "rounded",
            f"The values are rounded to {_amount(resolution, series)}, which is {resolution / step:.2g} "
            f"times a typical step, and {repeats:.0%} repeat the one before. That distorts the volatility. "
            f"Use more digits, thin the series with --every, or treat the rounding as an error of "
            f"{error:.2g} with --error or --noise.",
        )
    if repeats >= MOST_REPEATS + 0.4 * resolution / step:
        return Notice(
            "rounded",
            f"{repeats:.0%} of the values repeat the one before exactly, which a diffusion never does. "
            "If they were rounded, use more digits or --noise; if they were carried forward over gaps, "
            "leave those rows out.",
        )
    return None


def too_coarse(evidence: Evidence) -> Notice | None:
    found = evidence.found
    timed = found.gap > 0
    share = float(np.mean(found.memory[timed] < LEAST_MEMORY))
    if share < 0.5:
        return None
    return Notice(
        "too-coarse",
        f"In {share:.0%} of the intervals the fitted process relaxes more than {-math.log(LEAST_MEMORY):.1f} "
        f"times between observations (typically {np.median(found.gap[timed]):.3g} apart). The data then fix "
        "where it spends its time but not how fast it moves: the sizes of drift and volatility are only "
        "lower bounds. Sample more often, or rely on the stationary density alone.",
    )


def _place(series: Series, row: int) -> str:
    date = series.date(row)
    place = f"time {series.times[row]:.12g}" if date is None else date_text(date)
    if series.trajectory is not None and series.labels:
        place += f" in trajectory {units.clean(series.labels[series.trajectory[row]])!r}"
    return place


def _amount(size: float, series: Series) -> str:
    return f"{size:.2g}" + (f" {units.value_unit(series)}" if series.value_unit else "")

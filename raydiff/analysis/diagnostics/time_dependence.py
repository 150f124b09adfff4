"""Whether the residuals follow a cycle or a trend, in their mean or in their size.

A fit absorbs much of a moving mean into a flatter drift, and leaves residuals that look clean. So each
function of time is tested jointly with a free function of the state, which can give that drift back.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.ndimage import median_filter

from raydiff.analysis.diagnostics.residual_tests import hats, normal_scores
from raydiff.data import units
from raydiff.data.series import Series
from raydiff.data.time_units import SECONDS
from raydiff.errors import Notice
from raydiff.filtering.innovations import Innovations
from raydiff.numerics.arrays import Floats

FEWEST = 100  # residuals
LEVEL = 0.0005  # for all the periods together
FEWEST_CYCLES, MOST_CELLS, OVERSAMPLING, NEIGHBOURS = 2.5, 2**17, 4, 61
TREND_DEGREE = 4
# Values of χ² for a trend. That for the drift lies far beyond the table's, because a slow process wanders.
TREND_BARS = {"drift": 32.0, "volatility": 21.0}
# The least share of the residuals' variance to be explained, so that a long series is not flagged for a
# blemish.
SMALLEST_SHARE = 0.002


class Finding(NamedTuple):
    """`strength` is χ² over its bar. A trend has no `period`."""

    strength: float
    function: str
    period: float | None


def time_dependence(series: Series, found: Innovations, flags: list[str]) -> Notice | None:
    best = max(findings(series, found, flags), key=lambda each: each.strength, default=None)
    return _notice(best, series, flags) if best and best.strength > 1 else None


def findings(series: Series, found: Innovations, flags: list[str]) -> list[Finding]:
    """The best of each kind, however weak. `flags` are those of the parts that the model has."""
    times = midpoints_of(series, found)
    if len(times) < FEWEST or not np.ptp(times) > 0:
        return []
    scores, pushes, tested = normal_scores(found.score), pushes_of(found), []
    sides = {"drift": (scores, pushes), "volatility": (scores**2, np.ones(len(times)))}
    for function, (response, weights) in sides.items():
        trend, cycle = _search(times, response, weights, hats(found.previous) * weights, function)
        tested += [cycle] if "trend" in flags else [trend, cycle]
    return tested


def cycle_beside_trend(series: Series, found: Innovations) -> Finding:
    """The drift's best cycle, once a trend is allowed for. A fit that lacks both hides each the better."""
    times, pushes = midpoints_of(series, found), pushes_of(found)
    if len(times) < FEWEST or not np.ptp(times) > 0:
        return Finding(0.0, "drift", None)
    given = np.vstack([hats(found.previous), _slow_functions(times)]) * pushes
    return _search(times, normal_scores(found.score), pushes, given, "drift")[1]


def _slow_functions(times: Floats) -> Floats:
    along = 2 * (times - times.min()) / np.ptp(times) - 1
    return np.polynomial.legendre.legvander(along, TREND_DEGREE).T[1:]


def midpoints_of(series: Series, found: Innovations) -> Floats:
    """The time halfway through each residual's step."""
    return series.times[found.row] - found.gap / 2


def pushes_of(found: Innovations) -> Floats:
    """How far a change in the drift would move each residual."""
    pushes = np.nan_to_num(found.gap / found.spread)
    return pushes.clip(max=np.quantile(pushes, 0.9))


def _search(
    times: Floats, response: Floats, weights: Floats, states: Floats, function: str
) -> tuple[Finding, Finding]:
    basis, least = _orthonormal(states), SMALLEST_SHARE * len(times)
    residual = response - basis.T @ (basis @ response)
    residual /= max(residual.std(), 1e-300)
    slow = _slow_functions(times) * weights
    slow = _orthonormal(slow - slow @ basis.T @ basis)
    cycles, power = _periodogram(times, residual, weights, basis)
    # Spells raise the power at all low frequencies. A cycle or a trend must stand out from that.
    background = median_filter(power[::OVERSAMPLING], NEIGHBOURS, mode="reflect") / (2 * math.log(2))
    standing = power / np.repeat(background, OVERSAMPLING)[: len(power)].clip(min=1)
    bar, peak = max(2 * math.log(len(power) / LEVEL), least), int(np.argmax(standing))
    explained = float(np.sum((slow @ residual) ** 2))
    if function == "volatility":
        rest = _periodogram(times, residual - slow.T @ (slow @ residual), weights, basis)[1]
        explained /= max(1.5 * np.median(rest[: 16 * OVERSAMPLING]) / 2, 1.0)
    # A trend also shows at the longest periods, and a cycle is named only if it explains more.
    cycle = Finding(
        standing[peak] / bar * (power[peak] > explained),
        function,
        np.ptp(times) / _summit(cycles, power, peak),
    )
    return Finding(
        explained / max(TREND_BARS[function], least) * (explained >= power[peak]), function, None
    ), cycle


def _summit(cycles: Floats, power: Floats, peak: int) -> float:
    """The top of a parabola through the highest power near the peak, and its two neighbours."""
    low = max(peak - OVERSAMPLING, 0)
    top = int(np.clip(low + np.argmax(power[low : peak + OVERSAMPLING]), 1, len(power) - 2))
    before, here, after = power[top - 1 : top + 2]
    bend = before - 2 * here + after
    return float(
        cycles[top]
        + (cycles[1] - cycles[0]) * (np.clip((before - after) / (2 * bend), -1, 1) if bend < 0 else 0)
    )


def _orthonormal(rows: Floats) -> Floats:
    values, vectors = np.linalg.eigh(rows @ rows.T)
    kept = values > 1e-9 * values[-1]
    return (vectors[:, kept] / np.sqrt(values[kept])).T @ rows


def _periodogram(times: Floats, residual: Floats, weights: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """Cycles in the record, and the χ² of a weighted sine and cosine at each, given the `basis`."""
    cells = int(np.clip(2 * len(np.unique(times)), 64, MOST_CELLS))
    places, size = (
        np.rint((times - times.min()) / np.ptp(times) * cells).astype(int),
        next_fast_len(OVERSAMPLING * cells),
    )
    orders = np.arange(math.ceil(FEWEST_CYCLES * size / cells), size // 7)

    def transform(values: Floats, multiple: int = 1) -> Floats:
        return rfft(np.bincount(places, values), size)[multiple * orders]

    score, double, whole = transform(weights * residual), transform(weights**2, 2), np.sum(weights**2)
    cosines, sines, both = (whole + double.real) / 2, (whole - double.real) / 2, double.imag / 2
    for shared in (transform(weights * row) for row in basis):
        cosines, sines, both = (
            cosines - shared.real**2,
            sines - shared.imag**2,
            both - shared.real * shared.imag,
        )
    cosines, sines = cosines + 1e-3 * whole, sines + 1e-3 * whole
    power = sines * score.real**2 + cosines * score.imag**2 - 2 * both * score.real * score.imag
    return orders * cells / size, power / (cosines * sines - both**2)


def _notice(finding: Finding, series: Series, flags: list[str]) -> Notice:
    harm = "Wells may then be false" if finding.function == "drift" else "The fit blames the values for that"
    if finding.period is None:
        what, remedy = "has a trend: it changes slowly over the record", "Fit again with --trend"
    else:
        digits = _digits(finding.period, series)
        shown, option = f"{finding.period:.{digits}g}", _named_period(finding.period, series)
        what = f"has a cycle, with a period of about {units.duration(shown, series)}"
        remedy = f"Fit again with --season {option or shown}, or the exact period if you know it"
        if option:
            remedy = f"Fit again with --season {option}"
        if is_weekends(finding.period, series):
            remedy = "The series skips weekends, so fit again with --trading-days"
        elif "season" in flags:
            remedy = (
                "Check the period given to --season. For a second cycle, give its sine and cosine as drivers"
            )
    return Notice(
        "time-dependent",
        f"The {finding.function} {what}. {harm}, and the bands do not allow for it. {remedy}; or with "
        "--driver, if you have measured the cause.",
    )


def is_weekends(period: float, series: Series) -> bool:
    """Whether a cycle is only that of a market's weekends, which no season describes."""
    return _named_period(period, series) == "week" and any(each.code == "weekdays" for each in series.notices)


def season_for(period: float, series: Series) -> str | float:
    """As --season takes it."""
    return _named_period(period, series) or float(f"{period:.{_digits(period, series) + 1}g}")


def _digits(period: float, series: Series) -> int:
    """The peak is about one cycle in the record wide, and is located to a small part of that."""
    return max(3, math.ceil(math.log10(np.ptp(series.times) / period)) + 1)


def _named_period(period: float, series: Series) -> str | None:
    cycles = np.ptp(series.times) / period
    for name in ("year", "day", "week") if series.time_unit in SECONDS else ():
        if abs(period * SECONDS[str(series.time_unit)] / SECONDS[name] - 1) < 0.5 / cycles:
            return name
    return None

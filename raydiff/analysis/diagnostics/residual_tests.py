"""Tests of whether residuals are independent and standard normal."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, chdtrc, kolmogorov, ndtr, ndtri

from raydiff.filtering.innovations import Innovations
from raydiff.numerics.arrays import Floats, Integers

LAGS = 30
SHORT_LAGS = 8
FEWEST_PAIRS = 10
MOST_KNOTS = 10


class Test(NamedTuple):
    size: float
    p_value: float


def run_tests(found: Innovations) -> dict[str, Test]:
    ranked = normal_scores(found.score)
    linear, linear_z = correlations(found, ranked)
    sizes, sizes_z = correlations(found, np.abs(ranked))
    last, last_z = _beyond_the_present(found, ranked)
    short, weights = slice(SHORT_LAGS), np.linspace(1, 0, LAGS, endpoint=False)
    return {
        "distribution": _distribution(found.score),
        "tails": _tails(found.score),
        "reversal": Test(last, float(ndtr(last_z))),
        "momentum": Test(last, float(ndtr(-last_z))),
        "autocorrelation": Test(
            float(linear[np.argmax(np.abs(linear[short]))]),
            float(chdtrc(SHORT_LAGS, np.sum(linear_z[short] ** 2))),
        ),
        "persistence": _pooled(linear, linear_z, weights),
        "clustering": _pooled(sizes, sizes_z, (0.85 ** np.arange(LAGS)).astype(float)),
    }


def normal_scores(values: Floats) -> Floats:
    """Those of the ranks, so that a few jumps can neither fake dependence nor drown it."""
    return ndtri((np.argsort(np.argsort(values, kind="stable")) + 0.5) / len(values))


def hats(states: Floats) -> Floats:
    """A basis of piecewise straight functions, (function, state), with knots at the states' quantiles."""
    count = int(np.clip(math.sqrt(len(states)) / 3, 2, MOST_KNOTS))
    knots = np.unique(np.quantile(states, np.linspace(0, 1, count)))
    return np.array([np.interp(states, knots, peak) for peak in np.eye(len(knots))])


def correlations(found: Innovations, values: Floats) -> tuple[Floats, Floats]:
    """Correlations within trajectories at each lag, and their z-scores, valid under changing variance."""
    centred = values - values.mean()
    variance = max(float(np.mean(centred**2)), 1e-300)
    sizes, scores = np.zeros((2, LAGS))
    for lag in range(1, LAGS + 1):
        products = (centred[lag:] * centred[:-lag])[found.row[lag:] - found.row[:-lag] == lag]
        if len(products) >= FEWEST_PAIRS and products.any():
            sizes[lag - 1] = products.mean() / variance
            scores[lag - 1] = products.sum() / math.sqrt(np.sum(products**2))
    return sizes, scores


def _beyond_the_present(found: Innovations, values: Floats) -> tuple[float, float]:
    """The partial correlation of successive residuals, given the value between them, and its z-score.

    A fit absorbs much of the plain correlation into a steeper drift, and that hides large noise.
    """
    later = np.flatnonzero(np.diff(found.row) == 1) + 1
    if len(later) < 2 * FEWEST_PAIRS:
        return 0.0, 0.0
    basis, both = hats(found.previous[later]), np.c_[values[later - 1], values[later]]
    first, second = (both - basis.T @ np.linalg.lstsq(basis @ basis.T, basis @ both)[0]).T
    products = first * second
    if not products.any():
        return 0.0, 0.0
    size = products.sum() / math.sqrt((first @ first) * (second @ second))
    return float(size), float(products.sum() / math.sqrt(products @ products))


def pairs(found: Innovations) -> Integers:
    """How many pairs of residuals each lag's correlation rests on."""
    return np.array([np.sum(found.row[lag:] - found.row[:-lag] == lag) for lag in range(1, LAGS + 1)])


def _pooled(sizes: Floats, scores: Floats, weights: Floats) -> Test:
    """A one-sided test for small positive correlations spread over many lags."""
    pooled = weights @ scores / math.sqrt(weights @ weights)
    return Test(float(weights @ sizes / weights.sum()), float(ndtr(-pooled)))


def _distribution(scores: Floats) -> Test:
    """Kolmogorov's distance. Its p-value is conservative, since the model was fitted to these data."""
    count = len(scores)
    distance = float(np.abs(ndtr(np.sort(scores)) - (np.arange(count) + 0.5) / count).max() + 0.5 / count)
    return Test(distance, float(kolmogorov(distance * math.sqrt(count))))


def core_spread(scores: Floats) -> float:
    """The standard deviation that the middle four fifths of the scores suggest."""
    low, high = np.quantile(scores, [0.1, 0.9])
    return max(float(high - low) / (2 * ndtri(0.9)), 1e-12)


def _tails(scores: Floats) -> Test:
    """The excess kurtosis, and whether it or the few largest scores are too large."""
    count, centred = len(scores), scores - scores.mean()
    standard = centred / max(float(centred.std()), 1e-300)
    kurtosis = float(np.mean(standard**4))
    largest = np.sort(np.abs(standard))[::-1][:4]
    extremes = bdtrc(np.arange(len(largest)), count, 2 * ndtr(-largest)).min()
    return Test(kurtosis - 3, min(1.0, 2 * min(_kurtosis_tail(kurtosis, count), 3 * float(extremes))))


def _kurtosis_tail(kurtosis: float, n: int) -> float:
    """Anscombe and Glynn's upper tail; scipy.stats has it too, but takes longer to import than to check."""
    if n < 20 or kurtosis <= 3:
        return 1.0
    variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    standard = (kurtosis - 3 * (n - 1) / (n + 1)) / math.sqrt(variance)
    skew = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9))
    skew *= math.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    shape = 6 + 8 / skew * (2 / skew + math.sqrt(1 + 4 / skew**2))
    root = ((1 - 2 / shape) / (1 + standard * math.sqrt(2 / (shape - 4)))) ** (1 / 3)
    return float(ndtr((root - 1 + 2 / (9 * shape)) / math.sqrt(2 / (9 * shape))))

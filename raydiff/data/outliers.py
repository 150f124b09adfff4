"""Single values far from both of their neighbours."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter

from raydiff.data.series import Series

_NEARBY = 10


def find_outliers(series: Series) -> NDArray[np.int64]:
    """Their positions, wildest first.

    A spike must dwarf the typical step, and also the steps near it: a volatile spell is no outlier.
    """
    wild = _spikes(series, series.values, series.errors, strictness=1.0)
    if len(wild) and series.values.min() > 0:  # volatility often grows with the level
        return wild[np.isin(wild, _spikes(series, np.log(series.values), None, strictness=0.6))]
    return wild


def _spikes(
    series: Series, values: NDArray[np.float64], errors: NDArray[np.float64] | None, strictness: float
) -> NDArray[np.int64]:
    gaps, steps, linked = np.diff(series.times), np.diff(values), series.linked
    typical_gap = np.median(gaps[linked & (gaps > 0)])
    sizes = np.where(linked, np.abs(steps) / np.sqrt(np.maximum(gaps / typical_gap, 1)), 0.0)
    local = median_filter(np.r_[sizes, sizes[-1]], 2 * _NEARBY + 1, mode="reflect")
    typical = np.maximum(np.median(sizes[sizes > 0]), local)
    padded = np.r_[np.inf, np.where(linked, sizes, np.inf), np.inf]
    heights = np.minimum(padded[:-1], padded[1:]) / strictness
    at_end = np.r_[True, ~linked] | np.r_[~linked, True]
    turns = np.r_[False, np.sign(steps[:-1]) == -np.sign(steps[1:]), False]
    # A first or last value has one neighbour only, and a path may well start far out and fall fast.
    spikes = np.isfinite(heights) & (heights > np.where(at_end, 20, 10) * typical) & (turns | at_end)
    if errors is not None:
        spikes &= heights > 6 * errors
    calm = np.where(spikes[:-1] | spikes[1:], 0.0, sizes)
    nearby = maximum_filter1d(np.r_[calm, 0.0], 2 * _NEARBY + 1)
    wild = np.flatnonzero(spikes & (heights > np.where(at_end, 6, 4) * nearby))
    return wild[np.argsort(-heights[wild], kind="stable")]

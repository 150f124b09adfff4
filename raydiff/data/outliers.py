"""Single values far from both of their neighbours."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from raydiff.data.series import Series

_NEARBY = 10


def find_outliers(series: Series) -> NDArray[np.int64]:
    """Their positions, wildest first.

    A spike must dwarf the typical step, and also the steps near it: a volatile spell is no outlier.
    """
    gaps, steps, linked = np.diff(series.times), np.diff(series.values), series.linked
    typical_gap = np.median(gaps[linked & (gaps > 0)])
    sizes = np.where(linked, np.abs(steps) / np.sqrt(np.maximum(gaps / typical_gap, 1)), 0.0)
    typical = np.median(sizes[sizes > 0])
    padded = np.r_[np.inf, np.where(linked, sizes, np.inf), np.inf]
    heights = np.minimum(padded[:-1], padded[1:])
    at_end = np.r_[True, ~linked] | np.r_[~linked, True]
    turns = np.r_[False, np.sign(steps[:-1]) == -np.sign(steps[1:]), False]
    # A first or last value has one neighbour only, and a path may well start far out and fall fast.
    spikes = np.isfinite(heights) & (heights > np.where(at_end, 20, 10) * typical) & (turns | at_end)
    if series.errors is not None:
        spikes &= heights > 6 * series.errors
    calm = np.where(spikes[:-1] | spikes[1:], 0.0, sizes)
    nearby = maximum_filter1d(np.r_[calm, 0.0], 2 * _NEARBY + 1)
    wild = np.flatnonzero(spikes & (heights > np.where(at_end, 6, 4) * nearby))
    return wild[np.argsort(-heights[wild], kind="stable")]

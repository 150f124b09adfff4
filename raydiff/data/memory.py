"""How much each value remembers of the one before it.

Correlations are taken between ranks, so that neither skew nor a wild value sways them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from raydiff.data.series import Series

_FEWEST_PAIRS = 30


class Memory(NamedTuple):
    """A correlation, and the standard error that it would have if the values were independent."""

    correlation: float
    error: float

    @property
    def score(self) -> float:
        return self.correlation / self.error


class Well(NamedTuple):
    """A peak of the values' density, with the memory between neighbours that both lie in it."""

    centre: float
    pairs: int
    memory: Memory


def standard_ranks(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Ranks with mean 0 and variance 1. Equal values share theirs."""
    _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[level]
    return (ranks - ranks.mean()) / (ranks.std() or 1.0)


def step_memory(series: Series, ranks: NDArray[np.float64]) -> Memory:
    """Between neighbours. Where gaps vary widely, the shortest may hold all the memory, so they count too."""
    gaps = np.diff(series.times)
    pairs = series.linked & (gaps > 0)
    memories = [_between(ranks, pairs)]
    longer = np.quantile(gaps[pairs], 0.75)
    for share in (0.25, 0.05):
        short = pairs & (gaps <= min(np.quantile(gaps[pairs], share), longer / 2))
        if short.sum() >= _FEWEST_PAIRS and (memory := _between(ranks, short)).score > 3:
            memories.append(memory)
    return max(memories)


def lasting_memory(series: Series, ranks: NDArray[np.float64], lags: range = range(2, 12)) -> Memory:
    """Averaged over longer lags. Measurement noise hides a slow signal at one lag, but not at many."""
    groups = np.r_[0, np.cumsum(~series.linked)]
    total, pairs = 0.0, 0
    for lag in lags:
        same = groups[lag:] == groups[:-lag]
        total += float(np.dot(ranks[lag:] * same, ranks[:-lag]))
        pairs += int(same.sum())
    return Memory(total / max(pairs, 1), max(pairs, 1) ** -0.5)


def local_memory(series: Series, ranks: NDArray[np.float64]) -> Memory:
    """The memory that the steps imply: where neighbours correlate by ρ, steps do so by (ρ − 1) / 2.

    Measurement noise undoes each step at the next, so it lowers this far more than `step_memory`.
    """
    pairs = series.linked[:-1] & series.linked[1:]
    steps = np.diff(ranks)
    before, after = steps[:-1][pairs], steps[1:][pairs]
    scale = np.sqrt(np.dot(before, before) * np.dot(after, after))
    if len(before) < 100 or not scale:
        return Memory(1.0, np.inf)
    return Memory(1 + 2 * float(np.dot(before, after) / scale), 2 * len(before) ** -0.5)


def find_wells(series: Series) -> list[Well]:
    values = series.values
    low, high = np.quantile(values, [0.002, 0.998])
    if not low < high:
        return []
    counts, edges = np.histogram((values - low) / (high - low), bins=200, range=(0, 1))
    # No narrower than the rounding, or each rounded level would pass for a well.
    rounding = np.median(np.diff(np.unique(values))) / (high - low)
    width = max(0.2 * len(values) ** -0.2, min(rounding, 1.0))
    density = gaussian_filter1d(counts.astype(np.float64), width * len(counts), mode="constant")
    barriers = [low + (high - low) * edges[valley] for valley in _valleys(density)]
    well = np.searchsorted(barriers, values)
    stays = series.linked & (np.diff(well) == 0) & (np.diff(series.times) > 0)
    wells = []
    for number in range(len(barriers) + 1):
        inside, pairs = well == number, stays & (well[1:] == number)
        if pairs.sum() >= _FEWEST_PAIRS:
            ranks = np.zeros(len(values))
            ranks[inside] = standard_ranks(values[inside])
            wells.append(Well(float(np.median(values[inside])), int(pairs.sum()), _between(ranks, pairs)))
    return wells


def _between(ranks: NDArray[np.float64], pairs: NDArray[np.bool_]) -> Memory:
    before, after = ranks[:-1][pairs], ranks[1:][pairs]
    before, after = before - before.mean(), after - after.mean()
    scale = np.sqrt(np.dot(before, before) * np.dot(after, after))
    return Memory(float(np.dot(before, after) / scale) if scale else 0.0, len(before) ** -0.5)


def _valleys(density: NDArray[np.float64]) -> list[int]:
    """The lowest point of each stretch that lies below half the highest peak on either side."""
    rim = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    deep = np.flatnonzero(density < rim / 2)
    stretches = np.split(deep, np.flatnonzero(np.diff(deep) > 1) + 1)
    return [int(stretch[density[stretch].argmin()]) for stretch in stretches if len(stretch)]

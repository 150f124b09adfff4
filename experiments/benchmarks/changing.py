"""Simulated series whose dynamics change with time, by small steps of Euler's scheme, many at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

import raydiff
from raydiff.numerics.arrays import Floats

Coefficient = Callable[[Any, float], Any]  # of the value and the time
STEP = 0.004


def paths(
    drift: Coefficient, volatility: Coefficient, times: Floats, starts: Floats, rng: np.random.Generator
) -> Floats:
    """(path, time)."""
    found, v = [starts], starts
    for begin, gap in zip(times, np.diff(times), strict=False):
        count = int(gap / STEP) + 1
        for time in begin + gap * (np.arange(count) + 0.5) / count:
            v = (
                v
                + drift(v, time) * gap / count
                + volatility(v, time) * rng.normal(0, (gap / count) ** 0.5, len(v))
            )
        found.append(v)
    return np.transpose(found)


def fit_each(series: list[raydiff.Series], fit: dict[str, Any], **where: Any) -> list[raydiff.Run]:
    """As one sweep. No fit may fail."""
    sweep = raydiff.sweep({"fit": {"seed": 1, **fit}, "grid": {"data.file": series}}, **where)
    for error in filter(None, sweep.scores.error.values):
        raise raydiff.UnfittableError(error)
    return list(sweep.runs.values)

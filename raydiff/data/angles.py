"""Values on a circle: their turn, the shortest way between them, and telling that a series wraps."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raydiff.data.series import Series
from raydiff.data.wording import count
from raydiff.errors import Notice

USUAL_PERIODS = {"360": 360.0, "2pi": 2 * math.pi, "180": 180.0, "pi": math.pi, "24": 24.0, "1": 1.0}
LEAP = 0.75  # of the range
SLACK = 0.01  # of a turn, by which rounding may carry values past its ends


def origin_of(values: NDArray[np.float64], period: float) -> float:
    """Where the turn starts that the values were written in. For values that fill several, that is 0."""
    low, high = values.min() + SLACK * period, values.max() - SLACK * period
    starts = (0.0, -period / 2, float(values.min()))
    return next((start for start in starts if start <= low and high <= start + period), 0.0)


def shortest_turns(series: Series) -> NDArray[np.float64]:
    """For each interval, the turns to add to its step that make it shortest."""
    return -np.rint(np.diff(series.values) / (series.period or np.inf)) * series.linked


def unwrapped(series: Series) -> Series:
    """On the line, by the shortest way."""
    if not series.period:
        return series
    turns = np.r_[0, np.cumsum(shortest_turns(series))]
    return replace(series, values=series.values + series.period * turns, period=None)


class Wrapping(NamedTuple):
    """The likely `period`, as it is usually written, and how many `leaps` it explains."""

    period: float
    name: str
    leaps: int


def wrapping(series: Series) -> Wrapping | None:
    """Steps from one end of the range to the other, which are ordinary steps if the ends are joined."""
    span, steps = np.ptp(series.values), np.abs(np.diff(series.values))[series.linked]
    leaps = steps > LEAP * span
    if not leaps.any() or leaps.mean() > 0.35:
        return None
    fitting = [(period, name) for name, period in USUAL_PERIODS.items() if 0.93 <= span / period <= 1 + SLACK]
    period, name = min(fitting, default=(span, f"{span:.3g}"))
    # Spikes, or hops between two wells, leave steps of a middling size as often as leaps, or leap far.
    middling = np.sum((steps > (1.25 - LEAP) * span) & ~leaps)
    ordinary = np.median(period - steps[leaps]) < 3 * np.quantile(steps[~leaps], 0.9)
    inner = np.mean(np.abs(series.values - series.values.min() - span / 2) < 0.45 * span) > 0.2
    if not (ordinary and inner and leaps.sum() > max(middling, 0 if fitting else 4)):
        return None
    return Wrapping(float(period), name, int(leaps.sum()))


def warn_of_wrapping(series: Series) -> list[Notice]:
    if not (found := wrapping(series)):
        return []
    _, name, leaps = found
    message = (
        f"The values leap from one end of their range to the other {count(leaps, 'time')}, as an "
        "angle does when it wraps. On a line those leaps ruin the fit. If the values lie on a circle, give "
        f"the length of a whole turn, which seems to be {name}: --wrap {name}."
    )
    return [Notice("wraps", message)]

"""What was read, in plain numbers."""

from typing import Any

import numpy as np

from raydiff.data.series import Series
from raydiff.data.wording import date_text


def describe(series: Series) -> dict[str, Any]:
    """The object that `raydiff inspect --json` prints."""
    gaps = np.diff(series.times)[series.linked]
    steps = gaps[gaps > 0]
    dates = [series.date(0), series.date(-1)]
    return {
        "name": series.name,
        "observations": len(series),
        "trajectories": int((~series.linked).sum()) + 1,
        "first": [float(series.times[0]), float(series.values[0])],
        "last": [float(series.times[-1]), float(series.values[-1])],
        "min": float(series.values.min()),
        "max": float(series.values.max()),
        "value_unit": series.value_unit,
        "time_unit": series.time_unit,
        "time_origin": series.time_origin,
        "dates": None if None in dates else [date_text(date) for date in dates if date is not None],
        "gaps": _spread(steps) if len(steps) else None,
        "repeated_times": len(gaps) - len(steps),
        "errors": None if series.errors is None else _spread(series.errors),
        "notices": [notice._asdict() for notice in series.notices],
    }


def _spread(numbers: np.ndarray) -> dict[str, float]:
    return {"min": float(numbers.min()), "median": float(np.median(numbers)), "max": float(numbers.max())}

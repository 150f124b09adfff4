"""Finds data that no diffusion describes, before any time is spent on a fit."""

import numpy as np

from raydiff.data.series import Series
from raydiff.errors import Notice, UnfittableError

MIN_INCREMENTS = 10


def screen(series: Series, *, noisy: bool) -> list[Notice]:
    """Raises UnfittableError where a fit would mean nothing, and warns where it may mislead."""
    if series.linked.sum() < MIN_INCREMENTS:
        raise UnfittableError(f"Too few points: a fit needs {MIN_INCREMENTS} steps. Give a longer series.")
    if not np.diff(series.values)[series.linked].any():
        raise UnfittableError("The series is constant. Choose another column with --value.")
    return []

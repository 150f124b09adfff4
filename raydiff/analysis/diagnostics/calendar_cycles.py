"""Whether the residuals follow the year or the day: in their mean, in their size, or in how fast the process
recovers. With the period known, far weaker cycles can be found than by a search over all periods."""

import numpy as np
from scipy.special import chdtrc

from raydiff.analysis.diagnostics.residual_tests import hats, normal_scores
from raydiff.analysis.diagnostics.time_dependence import (
    FEWEST,
    FEWEST_CYCLES,
    SMALLEST_SHARE,
    midpoints_of,
    pushes_of,
)
from raydiff.data.series import Series
from raydiff.data.time_units import SECONDS
from raydiff.filtering.innovations import Innovations
from raydiff.numerics.arrays import Floats

LEVEL = 0.0003  # of each of the three tests
FEWEST_STEPS = 4  # in a period


def calendar_cycle(series: Series, found: Innovations) -> str | None:
    """The clearer of the two, as --season takes it."""
    if series.time_unit not in SECONDS or len(found.row) < FEWEST:
        return None
    times, chances = midpoints_of(series, found), {}
    for name in ("year", "day"):
        period = SECONDS[name] / SECONDS[str(series.time_unit)]
        if FEWEST_STEPS * np.median(found.gap) <= period <= np.ptp(times) / FEWEST_CYCLES:
            chances[name] = _chance(found, 2 * np.pi * times / period)
    return min((name for name in chances if chances[name] < LEVEL), key=chances.__getitem__, default=None)


def _chance(found: Innovations, angles: Floats) -> float:
    """The least p-value of the three tests, each given a free function of the state."""
    waves, states = np.array([np.cos(angles), np.sin(angles)]), hats(found.previous)
    scores, pushes = normal_scores(found.score), pushes_of(found)
    explained = max(
        _explained(scores, waves * pushes, states * pushes),
        _explained(scores, waves * pushes * normal_scores(found.previous), states * pushes),
        _explained(scores**2, waves, states),
    )
    return float(chdtrc(len(waves), explained)) if explained > SMALLEST_SHARE * len(scores) else 1.0


def _explained(response: Floats, tested: Floats, given: Floats) -> float:
    """The χ² of the `tested` rows."""
    before, after = (
        np.mean((response - rows.T @ np.linalg.lstsq(rows @ rows.T, rows @ response)[0]) ** 2)
        for rows in (given, np.vstack([given, tested]))
    )
    return float(len(response) * (before - after) / max(before, 1e-300))

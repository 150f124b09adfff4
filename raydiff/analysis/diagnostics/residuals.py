"""Residuals through the fitted transition law, by the probability integral transform."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr

from raydiff.analysis.diagnostics import residual_tests
from raydiff.analysis.diagnostics.checks import stretches
from raydiff.data import units
from raydiff.data.series import Series
from raydiff.filtering.innovations import innovations
from raydiff.filtering.parameters import central, each, pick
from raydiff.model.model import Model

DRAWS = 10


def residuals(model: Model, series: Series, posterior: xr.Dataset, *, checked: bool = False) -> xr.Dataset:
    """Residuals of every observation but the first of each trajectory.

    If the series is a diffusion, `pit` is uniform, and `residual`, its normal score, is standard normal;
    both are independent from one observation to the next. They are taken at the posterior mean, and
    `residual_sd` is the residual's spread over ten draws. With `checked`, a long series is cut down to
    the stretches that a fit's own checks see.
    """
    middle, whole = central(model, posterior), series
    series, places = stretches(middle, whole) if checked else (whole, np.arange(len(whole)))
    found = innovations(middle, series)
    squares, picked = np.zeros(len(found.row)), pick(model, posterior, DRAWS)
    for draw in each(model, picked):
        squares += (innovations(draw, series).score - found.score) ** 2
    tests = residual_tests.run_tests(found)
    lags = np.arange(1, residual_tests.LAGS + 1)
    pairs = residual_tests.pairs(found)
    linear, sizes = (
        np.where(pairs < residual_tests.FEWEST_PAIRS, np.nan, residual_tests.correlations(found, values)[0])
        for values in (found.score, np.abs(found.score))
    )
    along: dict[str, tuple[Any, dict[str, str]]] = {
        "time": (series.times[found.row], {"long_name": units.time_name(series)}),
        "previous": (found.previous, {"long_name": units.value_name(series)}),
        "gap": (found.gap, {}),
    }
    if whole.trajectory is not None:
        numbers = whole.trajectory[places[found.row]]
        along["trajectory"] = (np.array(whole.labels, object)[numbers] if whole.labels else numbers, {})
    return xr.Dataset(
        {
            "residual": ("observation", found.score),
            "residual_sd": ("observation", np.sqrt(squares / picked.sizes["sample"])),
            "pit": ("observation", ndtr(found.score)),
            "autocorrelation": ("lag", linear),
            "size_autocorrelation": ("lag", sizes),
            "pairs": ("lag", pairs),
            "size": ("test", [test.size for test in tests.values()]),
            "p_value": ("test", [test.p_value for test in tests.values()]),
        },
        coords={"observation": places[found.row], "lag": lags, "test": list(tests)}
        | {name: ("observation", *each) for name, each in along.items()},
    )

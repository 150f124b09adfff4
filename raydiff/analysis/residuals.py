"""Residuals through the fitted transition law, by the probability integral transform."""

import numpy as np
import xarray as xr
from scipy.special import ndtr

from raydiff.analysis import diagnostics
from raydiff.analysis.innovations import innovations
from raydiff.analysis.parameters import central, each, pick
from raydiff.data.series import Series
from raydiff.model.model import Model


def residuals(model: Model, series: Series, posterior: xr.Dataset, *, draws: int = 10) -> xr.Dataset:
    """Residuals of every observation but the first of each trajectory.

    If the series is a diffusion, `pit` is uniform, and `residual`, its normal score, is standard normal;
    both are independent from one observation to the next. They are taken at the posterior mean, and
    `residual_sd` is the residual's spread over this many draws.
    """
    found = innovations(central(model, posterior), series)
    squares, picked = np.zeros(len(found.index)), pick(posterior, draws)
    for draw in each(model, picked):
        squares += (innovations(draw, series).score - found.score) ** 2
    tests = diagnostics.run_tests(found)
    lags = np.arange(1, diagnostics.LAGS + 1)
    along = {
        "time": series.times[found.index],
        "previous": series.values[found.index - 1],
        "gap": found.gap,
    } | ({} if series.trajectory is None else {"trajectory": series.trajectory[found.index]})
    return xr.Dataset(
        {
            "residual": ("observation", found.score),
            "residual_sd": ("observation", np.sqrt(squares / picked.sizes["sample"])),
            "pit": ("observation", ndtr(found.score)),
            "autocorrelation": ("lag", diagnostics.correlations(found, found.score)[0]),
            "size_autocorrelation": ("lag", diagnostics.correlations(found, np.abs(found.score))[0]),
            "size": ("test", [test.size for test in tests.values()]),
            "p_value": ("test", [test.p_value for test in tests.values()]),
        },
        coords={"observation": found.index, "lag": lags, "test": list(tests)}
        | {name: ("observation", values) for name, values in along.items()},
    )

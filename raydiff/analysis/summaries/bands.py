"""Credible bands: pointwise, and simultaneous over a whole curve."""

import numpy as np
import xarray as xr

LEVEL = 0.95
DRAWS = ("chain", "draw")
ENDS = ("lower", "median", "upper")


def interval(draws: xr.DataArray) -> xr.DataArray:
    """The median and the central 95% interval, along a first dimension `statistic`."""
    dims = [dim for dim in (*DRAWS, "sample") if dim in draws.dims]
    # Picking draws rather than interpolating between them copes with infinite ones.
    levels = [(1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2]
    ends = draws.quantile(levels, dims, method="inverted_cdf", skipna=False)
    return ends.rename(quantile="statistic").assign_coords(statistic=list(ENDS))


def simultaneous(curves: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The centre and half-width of the band that holds both whole curves in 95% of the draws.

    Their dimension `function` runs over the drift and the *logarithm* of the volatility.
    """
    both = xr.Dataset({"drift": curves.drift, "volatility": np.log(curves.volatility)})
    draws = both.to_dataarray("function")
    centre, sd = draws.mean(DRAWS), draws.std(DRAWS)
    furthest = (abs(draws - centre) / sd).fillna(0).max(("function", "state"))
    return centre, sd * float(furthest.quantile(LEVEL))


def simultaneous_ends(curves: xr.Dataset) -> xr.DataArray:
    """That band's lower and upper ends, in the units of the drift and of the volatility itself."""
    centre, width = simultaneous(curves)
    ends = xr.concat([centre - width, centre + width], "statistic")
    ends.loc[{"function": "volatility"}] = np.exp(ends.sel(function="volatility"))
    return ends.assign_coords(statistic=["lower", "upper"])


def describe(draws: xr.DataArray) -> xr.DataArray:
    """`interval`, after the mean and the standard deviation."""
    moments = xr.concat([draws.mean(DRAWS), draws.std(DRAWS)], "statistic")
    return xr.concat([moments.assign_coords(statistic=["mean", "sd"]), interval(draws)], "statistic")

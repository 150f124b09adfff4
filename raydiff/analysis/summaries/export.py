"""The fitted curves with their bands, as a Dataset and as the columns of a CSV file."""

import pandas as pd
import xarray as xr

from raydiff.analysis.summaries.bands import describe, simultaneous_ends
from raydiff.analysis.summaries.landscape import effective_potential, stationary_density


def curve_bands(curves: xr.Dataset) -> xr.Dataset:
    """Drift, volatility, stationary density and effective potential, by `statistic` and `state`."""
    draws = curves.assign(density=stationary_density(curves), potential=effective_potential(curves))
    whole = simultaneous_ends(curves).assign_coords(statistic=["simultaneous_lower", "simultaneous_upper"])
    return xr.concat([draws.map(describe), whole.to_dataset("function")], "statistic", data_vars="all")


def as_table(bands: xr.Dataset) -> pd.DataFrame:
    columns = {
        f"{name}_{row.statistic.item()}": row.to_numpy()
        for name, variable in bands.data_vars.items()
        for row in variable.transpose("statistic", "state")
        if name in ("drift", "volatility") or not row.statistic.item().startswith("simultaneous")
    }
    return pd.DataFrame({"state": bands.state.to_numpy(), **columns})

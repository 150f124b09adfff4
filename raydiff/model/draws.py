"""Picking a manageable set of draws from a posterior that may be long, lazy or unfinished."""

import numpy as np
import xarray as xr

from raydiff.errors import InputError
from raydiff.numerics.arrays import Floats


def whole(posterior: xr.Dataset) -> xr.Dataset:
    """The draws that every started chain has made. Draws not yet made are NaN in a store."""
    if not posterior.data_vars or 0 in (posterior.sizes.get("chain", 0), posterior.sizes.get("draw", 0)):
        return posterior
    probe = next(iter(posterior.data_vars.values()))
    probe = probe.isel({dim: 0 for dim in probe.dims if dim not in ("chain", "draw")})
    if probe.isel(draw=-1).notnull().all():
        return posterior
    made = probe.notnull().sum("draw").to_numpy()
    if not made.any():
        return posterior.isel(draw=slice(0))
    return posterior.isel(chain=np.flatnonzero(made), draw=slice(made[made > 0].min()))


def count(posterior: xr.Dataset) -> int:
    """The number of draws over all chains."""
    return posterior.sizes.get("chain", 0) * posterior.sizes.get("draw", 0)


def thinned(posterior: xr.Dataset, limit: int) -> xr.Dataset:
    """Every k-th draw of each chain, at most `limit` in all but at least one a chain. Stays lazy."""
    if limit < 1:
        raise InputError(f"The number of draws must be 1 or more, not {limit}.")
    posterior = whole(posterior)
    if count(posterior) == 0:
        raise InputError("The run holds no draws yet. Wait for it, or continue it with `raydiff resume`.")
    per_chain = max(limit // posterior.sizes["chain"], 1)
    stride = -(-posterior.sizes["draw"] // per_chain)
    return posterior.isel(draw=slice(None, None, stride))


def spread(posterior: xr.Dataset, n: int) -> xr.Dataset:
    """`n` draws (or all, if fewer), evenly spread over the chains, along a first dimension `sample`."""
    some = thinned(posterior, 2 * n + 2 * posterior.sizes.get("chain", 0) if n > 0 else n).compute()
    picks = np.linspace(0, count(some) - 1, min(n, count(some))).round().astype(int)
    chain, draw = np.divmod(picks, some.sizes["draw"])
    picked = some.isel(chain=xr.DataArray(chain, dims="sample"), draw=xr.DataArray(draw, dims="sample"))
    return picked.transpose("sample", ...)


def as_values(draws: xr.Dataset) -> dict[str, Floats]:
    """As the parts of a model take them."""
    return {str(name): variable.to_numpy() for name, variable in draws.data_vars.items()}

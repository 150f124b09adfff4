"""Whether the chains agree and have run long enough: rank-normalised R-hat, ESS and Monte Carlo errors."""

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats

from raydiff.model.draws import count, thinned, whole
from raydiff.numerics.arrays import Floats

MAX_RHAT = 1.01
MIN_ESS = 400
JUDGED = ("drift", "volatility")
STATISTICS = ("mean", "sd", "mcse_mean", "mcse_sd", "ess_bulk", "ess_tail", "rhat")

# Ranking is the cost, so longer runs are thinned to this. Thinning can only lower the ESS.
MOST_DRAWS = 40_000
FEWEST_DRAWS = 8


def diagnosed(posterior: xr.Dataset) -> tuple[str, ...]:
    """Every variable but the coefficients of a basis, which mean nothing one at a time."""
    plain = (
        name for name, each in posterior.items() if not any(str(dim).endswith("_basis") for dim in each.dims)
    )
    return (*JUDGED, *sorted(str(name) for name in plain if name not in JUDGED))


def diagnose(posterior: xr.Dataset) -> xr.Dataset:
    """Each diagnosed variable with `statistic` for `chain` and `draw`; NaN where draws are too few."""
    return _table(posterior, diagnosed(posterior), STATISTICS)


def extremes(posterior: xr.Dataset) -> tuple[float, float]:
    """The highest R-hat, and the lowest bulk or tail ESS, of drift and volatility."""
    return worst(_table(posterior, JUDGED, ("ess_bulk", "ess_tail", "rhat")))


def worst(diagnostics: xr.Dataset) -> tuple[float, float]:
    """`extremes`, from the result of `diagnose`."""
    judged = diagnostics[list(JUDGED)].to_dataarray()
    rhat = judged.sel(statistic="rhat").to_numpy()
    ess = judged.sel(statistic=["ess_bulk", "ess_tail"]).to_numpy()
    return float(rhat.max()), float(ess.min())


def passes(max_rhat: float, min_ess: float) -> bool:
    return bool(max_rhat <= MAX_RHAT and min_ess >= MIN_ESS)


def converged(posterior: xr.Dataset) -> bool:
    """Whether R-hat ≤ 1.01 and ESS ≥ 400 for drift and volatility at every stored state."""
    return passes(*extremes(posterior))


def _table(posterior: xr.Dataset, names: tuple[str, ...], statistics: tuple[str, ...]) -> xr.Dataset:
    posterior = whole(posterior[[name for name in names if name in posterior]])
    if count(posterior) > MOST_DRAWS:
        posterior = thinned(posterior, MOST_DRAWS)
    table = xr.Dataset(coords={"statistic": list(statistics)}, attrs={"draws_used": count(posterior)})
    for name, variable in posterior.data_vars.items():
        draws = variable.compute().transpose(..., "chain", "draw")
        values, found = draws.to_numpy(), np.empty((*draws.shape[:-2], len(statistics)))
        for index in np.ndindex(draws.shape[:-2]):
            found[index] = _statistics(values[index], statistics)
        dims = draws.dims[:-2]
        coords = {dim: draws[dim] for dim in dims if dim in draws.coords}
        table[name] = xr.DataArray(found, dims=(*dims, "statistic"), coords=coords)
    return table


def _statistics(chains: Floats, wanted: tuple[str, ...]) -> list[float]:
    if chains.shape[1] < FEWEST_DRAWS or not np.isfinite(chains).all():
        return [np.nan] * len(wanted)
    mean, sd = chains.mean(), chains.std(ddof=1)
    if np.ptp(chains) == 0:
        return [{"mean": mean, "sd": 0.0}.get(name, np.nan) for name in wanted]
    # arviz-stats takes a spread under 1e-15 for a constant, whatever the units.
    scaled = (chains - mean) / sd
    formulas = {
        "mean": lambda: mean,
        "sd": lambda: sd,
        "mcse_mean": lambda: sd * array_stats.mcse(scaled, method="mean"),
        "mcse_sd": lambda: sd * array_stats.mcse(scaled, method="sd"),
        "ess_bulk": lambda: array_stats.ess(scaled, method="bulk"),
        "ess_tail": lambda: array_stats.ess(scaled, method="tail", prob=(0.05, 0.95)),
        "rhat": lambda: array_stats.rhat(_at_least_two(scaled)),
    }
    with np.errstate(divide="ignore", invalid="ignore"):
        return [float(formulas[name]()) for name in wanted]


def _at_least_two(chains: Floats) -> Floats:
    """A lone chain is compared with itself, half against half."""
    if len(chains) > 1:
        return chains
    return chains[0, chains.shape[1] % 2 :].reshape(2, -1)

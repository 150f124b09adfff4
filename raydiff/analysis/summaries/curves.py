"""Drift and volatility of posterior draws at any states, and the grids to evaluate them on."""

from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from raydiff.data.series import Series
from raydiff.errors import InputError
from raydiff.model.draws import as_values, spread, thinned
from raydiff.model.model import Model
from raydiff.numerics.arrays import Floats

BATCH = 500_000  # numbers evaluated at once, which bounds the temporary arrays
GRID_DRAWS = 2000
GRID_STATES = 401


def evaluate(
    model: Model, posterior: xr.Dataset, states: ArrayLike, names: tuple[str, ...] = ("drift", "volatility")
) -> xr.Dataset:
    """Each named function for every draw, with dimensions (chain, draw, state), in the data's units."""
    states = _in_domain(model, as_states(states))
    chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
    found = {name: np.full((chains, draws, len(states)), np.nan) for name in names}
    own, functions = (
        posterior[model.curve_names],
        {"drift": model.drift_at, "volatility": model.volatility_at},
    )
    step = max(BATCH // (chains * max(len(states), model.basis.potential.size)), 1)
    for first in range(0, draws if len(states) else 0, step):
        batch = as_values(own.isel(draw=slice(first, first + step)))
        probe = next(iter(batch.values()))
        made = np.isfinite(probe.reshape(*probe.shape[:2], -1)[..., 0])
        whole = {name: values[made] for name, values in batch.items()}
        for name, values in found.items() if made.any() else ():
            values[:, first : first + step][made] = functions[name](whole, states)
    coords = {"chain": posterior.chain.to_numpy(), "draw": posterior.draw.to_numpy(), "state": states}
    return xr.Dataset({name: (tuple(coords), values) for name, values in found.items()}, coords=coords)


def grid(model: Model, posterior: xr.Dataset, bounds: ArrayLike, size: int) -> Floats:
    """States from one bound to the other, closer together where the volatility is low."""
    ends = _in_domain(model, as_states(bounds, "bounds"))
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"bounds must be (low, high) with low below high, not {bounds!r}.")
    even = np.linspace(0, 1, 4 * size)
    low, high = model.transform.forward(ends)
    fine = model.transform.inverse(low + even * (high - low))
    xi = model.family.coefficients(as_values(spread(posterior[model.curve_names], 20)))[1]
    x = np.median(model.basis.to_x(xi, fine), axis=0)
    # Half the points follow the Lamperti scale and half the axis, so that neither is left coarse.
    progress = (even + (x - x[0]) / (x[-1] - x[0])) / 2
    states = np.interp(np.linspace(0, 1, size), progress, fine)
    states[[0, -1]] = ends
    return states


def on_grid(
    model: Model, series: Series, posterior: xr.Dataset, bounds: ArrayLike | None = None
) -> xr.Dataset:
    """Evenly thinned draws of both functions on a fine grid, by default over the range of the data."""
    draws = thinned(posterior[model.curve_names], GRID_DRAWS).compute()
    bounds = observed_range(model, series) if bounds is None else bounds
    return evaluate(model, draws, grid(model, draws, bounds, GRID_STATES))


def visited(series: Series, denoised: xr.Dataset | None) -> Series:
    """Where the process itself has been: measurement error scatters the observations further."""
    return series if denoised is None else replace(series, values=denoised["mean"].to_numpy())


def shown_range(model: Model, series: Series) -> tuple[float, float]:
    """The range of the data, less any strays that would squeeze the rest into a corner of a figure."""
    values = model.transform.forward(usable_values(model, series))
    low, high = np.quantile(values, [0.01, 0.99])
    reach = (high - low) / 3 or np.inf
    shown = values[(values >= low - reach) & (values <= high + reach)]
    first, last = model.transform.inverse(np.array([shown.min(), shown.max()]))
    return float(first), float(last)


def observed_range(model: Model, series: Series) -> tuple[float, float]:
    values = usable_values(model, series)
    return float(values.min()), float(values.max())


def usable_values(model: Model, series: Series) -> Floats:
    """The observations within the transform's domain, which measurement error lets them leave."""
    return series.values[np.isfinite(model.transform.forward(series.values))]


def as_states(given: ArrayLike, name: str = "states") -> Floats:
    try:
        states = np.atleast_1d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a list of numbers, not {given!r}.") from None
    if states.ndim > 1 or not np.isfinite(states).all():
        raise InputError(f"{name} must be a finite number or a flat list of finite numbers.")
    return states


def _in_domain(model: Model, states: Floats) -> Floats:
    outside = states[~np.isfinite(model.transform.forward(states))]
    if outside.size:
        low, high = model.transform.inverse([-np.inf, np.inf])
        raise InputError(
            f"The state {outside[0]:g} is outside the model: with the {model.transform.name} transform, "
            f"states lie strictly between {low:g} and {high:g}."
        )
    return states

"""Drift and volatility of posterior draws at any states, and the grids to evaluate them on."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from raydiff.data.angles import origin_of
from raydiff.data.series import Series
from raydiff.errors import InputError
from raydiff.model.domain.circle import Circle
from raydiff.model.draws import as_values, spread, thinned
from raydiff.model.model import Model
from raydiff.numerics.arrays import Floats

BATCH = 500_000  # numbers evaluated at once, which bounds the temporary arrays
GRID_DRAWS = 2000
GRID_STATES = 401


def evaluate(
    model: Model,
    posterior: xr.Dataset,
    states: ArrayLike,
    names: tuple[str, ...] = ("drift", "volatility"),
    drivers: Floats | None = None,
) -> xr.Dataset:
    """Each named function for every draw, with dimensions (chain, draw, state), in the data's units.

    `drivers` is a row of `functions_at`. Without it they are at their means.
    """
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
            values[:, first : first + step][made] = functions[name](whole, states, drivers)
    coords = {"chain": posterior.chain.to_numpy(), "draw": posterior.draw.to_numpy(), "state": states}
    return xr.Dataset({name: (tuple(coords), values) for name, values in found.items()}, coords=coords)


def functions_at(model: Model, series: Series, times: Floats, recurring: bool | None = None) -> Floats:
    """The drivers' functions (time, function). With `recurring`, only the season's or only the others' vary.

    Where trajectories have drivers of their own, the first that lasts through a time gives them.
    """
    places, edges = np.full(len(times), np.nan), np.flatnonzero(np.r_[True, ~series.linked, True])
    if all(each.times is not None for each in series.drivers):
        return model.drivers.at(series, times, places, recurring)
    for first, stop in pairwise(edges):
        found = np.interp(times, series.times[first:stop], np.arange(first, stop), np.nan, np.nan)
        places = np.where(np.isnan(places), found, places)
    for row in np.flatnonzero(np.isnan(places)):
        if not series.times.min() <= times[row] <= series.times.max():
            raise InputError(
                f"The time {times[row]:g} lies outside the record, where the drivers are not known."
            )
        places[row] = np.abs(series.times - times[row]).argmin()
    return model.drivers.at(series, times, places, recurring)


def drivers_at(model: Model, series: Series, time: float | None) -> Floats | None:
    """One row of `functions_at`, or None where time does not matter."""
    if time is None:
        return None
    if np.ndim(time):
        raise InputError("time must be one number, on the axis of the series' `.times`.")
    return functions_at(model, series, as_states(time, "time"))[0] if model.drivers.influences else None


def grid(model: Model, posterior: xr.Dataset, bounds: ArrayLike, size: int) -> Floats:
    """States from one bound to the other, closer together where the volatility is low."""
    if model.domain.period:
        return np.linspace(*_whole_turn(model), size)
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
    model: Model,
    series: Series,
    posterior: xr.Dataset,
    bounds: ArrayLike | None = None,
    drivers: Floats | None = None,
) -> xr.Dataset:
    """Evenly thinned draws of both functions on a fine grid, by default over the range of the data."""
    draws = thinned(posterior[model.curve_names], GRID_DRAWS).compute()
    if series.period and bounds is not None:
        raise InputError("A circle has no ends, so its results are for a whole turn. Leave bounds= out.")
    bounds = observed_range(model, series) if bounds is None else bounds
    found = evaluate(model, draws, grid(model, draws, bounds, GRID_STATES), drivers=drivers)
    return found.assign_attrs(period=series.period) if series.period else found


def visited(series: Series, denoised: xr.Dataset | None) -> Series:
    """Where the process itself has been: measurement error scatters the observations further."""
    values = series.values if denoised is None else denoised["mean"].to_numpy()
    if series.period:
        origin = origin_of(series.values, series.period)
        values = Circle(origin, origin + series.period).forward(values)
    return series if values is series.values else replace(series, values=values)


def shown_range(model: Model, series: Series) -> tuple[float, float]:
    """The range of the data, less any strays that would squeeze the rest into a corner of a figure."""
    if series.period:
        return _whole_turn(model)
    values = model.transform.forward(usable_values(model, series))
    low, high = np.quantile(values, [0.01, 0.99])
    reach = (high - low) / 3 or np.inf
    shown = values[(values >= low - reach) & (values <= high + reach)]
    first, last = model.transform.inverse(np.array([shown.min(), shown.max()]))
    return float(first), float(last)


def observed_range(model: Model, series: Series) -> tuple[float, float]:
    values = usable_values(model, series)
    return _whole_turn(model) if series.period else (float(values.min()), float(values.max()))


def _whole_turn(model: Model) -> tuple[float, float]:
    """It stops just short of its end, which is the start again."""
    return model.domain.lower, model.domain.upper - 1e-9 * model.domain.period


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

"""How long things take: the relaxation time and mean first-passage times.

Both come from the birth-and-death chain on the grid of `curves` that has the diffusion's stationary
law and scale function (Scharfetter and Gummel's scheme). Its error is of second order in the spacing.
"""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.linalg import eigvalsh_tridiagonal
from scipy.special import exprel

from raydiff.analysis.summaries import circle
from raydiff.analysis.summaries.curves import as_states
from raydiff.analysis.summaries.landscape import cell_widths, drift_potential
from raydiff.errors import InputError
from raydiff.numerics.arrays import Floats


def relaxation_time(curves: xr.Dataset) -> xr.DataArray:
    """The time in which the slowest departure from the stationary law decays by a factor e."""
    times = circle.relaxation_times(curves) if "period" in curves.attrs else _relaxation_times(curves)
    outer = curves.drift.isel(state=0, drop=True).drop_attrs()
    return outer.copy(data=np.reshape(times, outer.shape)).rename("relaxation_time")


def passage_time(curves: xr.Dataset, start: ArrayLike, target: ArrayLike) -> xr.DataArray:
    """The mean time to reach each `target` for the first time from each `start`."""
    starts, targets = as_states(start, "start"), as_states(target, "target")
    times = (circle.passage_times if "period" in curves.attrs else _passage_times)(curves, starts, targets)
    outer = curves.drift.isel(state=0, drop=True)
    coords = {**outer.coords, "start": starts, "target": targets}
    found = xr.DataArray(times, dims=(*outer.dims, "start", "target"), coords=coords, name="passage_time")
    return found.squeeze([dim for dim, given in (("start", start), ("target", target)) if not np.ndim(given)])


def _relaxation_times(curves: xr.Dataset) -> Floats:
    mass, resistance = _log_network(curves)
    rates = np.stack([-resistance - mass[..., :-1], -resistance - mass[..., 1:]], axis=-1)
    return np.array([_inverse_gap(row) for row in rates.reshape(-1, 2 * resistance.shape[-1])])


def _passage_times(curves: xr.Dataset, starts: Floats, targets: Floats) -> Floats:
    states = curves.state.to_numpy()
    starts, targets = _within(states, starts, "start"), _within(states, targets, "target")
    mass, resistance = _log_network(curves)
    below = np.logaddexp.accumulate(mass, axis=-1)[..., :-1]
    above = np.logaddexp.accumulate(mass[..., ::-1], axis=-1)[..., -2::-1]
    # Capped short of overflow, since a step that is never taken is multiplied by zero.
    up, down = (np.exp(np.minimum(side + resistance, 690)) for side in (below, above))

    def passed(places: Floats) -> Floats:
        return np.clip((places[:, None] - states[:-1]) / np.diff(states), 0, 1)

    crossed = passed(targets)[None] - passed(starts)[:, None]
    return np.inner(up, crossed.clip(min=0)) + np.inner(down, (-crossed).clip(min=0))


def _log_network(curves: xr.Dataset) -> tuple[Floats, Floats]:
    """The logs of the speed measure of each state's cell, and of the scale measure between neighbours."""
    states, potential = curves.state.to_numpy(), drift_potential(curves).to_numpy()
    mass = np.log(2 * cell_widths(states)) - potential - 2 * np.log(curves.volatility.to_numpy())
    higher = np.maximum(potential[..., :-1], potential[..., 1:])
    return mass, higher + np.log(np.diff(states) * exprel(-np.abs(np.diff(potential))))


def _inverse_gap(log_rates: Floats) -> float:
    """One over the spectral gap, given the rates up and down each link in turn."""
    # Bisection on this zero-diagonal form finds the gap's square root to full relative precision.
    # The generator itself would lose the gap to rounding behind a barrier of 25 kT.
    fastest, middle = log_rates.max(), len(log_rates) // 2 + 1
    (root,) = eigvalsh_tridiagonal(
        np.zeros(len(log_rates) + 1),
        np.exp((log_rates - fastest) / 2),
        select="i",
        select_range=(middle, middle),
        tol=1e-150,
    )
    return float(np.exp(-fastest) / root**2) if root > 1e-140 else np.inf


def _within(states: Floats, places: Floats, name: str) -> Floats:
    outside = places[(places < states[0]) | (places > states[-1])]
    if outside.size:
        raise InputError(
            f"The {name} {outside[0]:g} lies outside the range {states[0]:g} to {states[-1]:g}. "
            "To trust the fit beyond the data, widen that range with bounds=(low, high)."
        )
    return places

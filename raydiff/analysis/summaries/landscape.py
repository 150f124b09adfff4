"""Where the process spends its time: stationary density, effective potential, and their wells.

Each function takes `curves`, a Dataset of `drift` and `volatility` with a last dimension `state`.
The data say nothing beyond that grid, so the process is taken to be reflected at its ends. Curves
with the attribute `period` span one turn of a circle instead.
"""

import numpy as np
import xarray as xr
from scipy.integrate import cumulative_simpson
from scipy.signal import find_peaks
from scipy.special import logsumexp

from raydiff.analysis.summaries import circle
from raydiff.errors import InputError
from raydiff.numerics.arrays import Floats, Integers

SHALLOWEST_WELL = 0.1


def stationary_density(curves: xr.Dataset) -> xr.DataArray:
    """p(v) ∝ exp(∫2b/σ²) / σ², with unit integral over the grid."""
    potential = effective_potential(curves)
    return potential.copy(data=np.exp(-potential.to_numpy())).rename("density")


def effective_potential(curves: xr.Dataset) -> xr.DataArray:
    """−log p(v), so that a barrier's height is in units of kT."""
    if "period" in curves.attrs:
        return curves.drift.copy(data=-circle.log_density(curves)).rename("potential").drop_attrs()
    potential = drift_potential(curves) + 2 * np.log(curves.volatility.to_numpy())
    mass = logsumexp(-potential.to_numpy(), b=cell_widths(curves.state.to_numpy()), axis=-1, keepdims=True)
    return (potential + mass).rename("potential").drop_attrs()


def drift_potential(curves: xr.Dataset) -> xr.DataArray:
    """−∫2b/σ², whose minima are the stable zeros of the drift."""
    slope = -2 * curves.drift / curves.volatility**2
    return slope.copy(data=cumulative_simpson(slope.to_numpy(), x=curves.state.to_numpy(), initial=0))


def cell_widths(states: Floats) -> Floats:
    """The length of the axis that is nearest to each state."""
    steps = np.diff(states, prepend=states[0], append=states[-1])
    return (steps[:-1] + steps[1:]) / 2


def wells(curves: xr.Dataset, of: str = "density", depth: float = SHALLOWEST_WELL) -> xr.Dataset:
    """Each draw's stable and unstable states, and the probability of each number of wells.

    The states are the peaks and troughs of the stationary density, or with `of="drift"` the zeros
    of the drift; they differ where the volatility varies. Dips shallower than `depth` are ignored.
    """
    if of not in ("density", "drift"):
        raise InputError(f"Wells are of 'density' or of 'drift', not of {of!r}.")
    potential = effective_potential(curves) if of == "density" else drift_potential(curves)
    period = curves.attrs.get("period")
    stable = _minima(potential, depth, "well", period)
    unstable = _minima(-potential, depth, "barrier", period)
    count = stable.notnull().sum("well")
    shares = np.bincount(count.to_numpy().ravel()) / count.size
    probability = xr.DataArray(shares, coords={"wells": np.arange(len(shares))})
    found = {"probability": probability, "count": count, "stable": stable, "unstable": unstable}
    return xr.Dataset(
        found,
        attrs={"of": of, "depth": depth}
        | ({"period": period, "origin": float(curves.state[0])} if period else {}),
    )


def likeliest(found: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The stable states, and the unstable ones between them, in draws with the likeliest number of wells."""
    number = int(found.probability.idxmax())
    chosen = found["count"].to_numpy() == number
    stable, unstable = found.stable.to_numpy()[chosen, :number], found.unstable.to_numpy()[chosen]
    if period := found.attrs.get("period"):
        return _round_the_circle(stable, unstable, found.attrs["origin"], period)
    between = np.full((len(stable), max(number - 1, 0)), np.nan)
    for k in range(number - 1):
        draw, barrier = np.nonzero((unstable > stable[:, [k]]) & (unstable < stable[:, [k + 1]]))
        between[draw, k] = unstable[draw, barrier]
    return xr.DataArray(stable, dims=("sample", "well")), xr.DataArray(between, dims=("sample", "barrier"))


def _round_the_circle(
    stable: Floats, unstable: Floats, first: float, period: float
) -> tuple[xr.DataArray, xr.DataArray]:
    """Each well, and the barrier after it. The draws of one are kept together across the ends of the turn."""
    ahead = np.nan_to_num((unstable[:, None] - stable[..., None]) % period, nan=period).min(
        axis=-1, initial=period
    )
    found = []
    for dim, places in (("well", stable), ("barrier", stable + ahead)):
        middle = (
            np.angle(np.exp(2j * np.pi * (places - first) / period).sum(axis=0))
            * period
            / (2 * np.pi)
            % period
            + first
        )
        found.append(
            xr.DataArray(places - period * np.rint((places - middle) / period), dims=("sample", dim))
        )
    return found[0], found[1]


def _minima(potential: xr.DataArray, depth: float, dim: str, period: float | None) -> xr.DataArray:
    """The places of each draw's minima, padded with NaN. They rise, or on a circle go round from its highest
    ridge."""
    states = potential.state.to_numpy()
    rows = potential.to_numpy().reshape(-1, len(states))
    low, ridge, count = states[0], states[np.argmax(rows.mean(axis=0))], len(states) - 1
    if period:
        turns = np.repeat([-1, 0, 1], count)
        states, rows = (
            np.tile(states[:-1], 3) + period * turns,
            np.tile(rows[:, :-1], 3) + (rows[:, -1:] - rows[:, :1]) * turns,
        )
    peaks = (find_peaks(-row, prominence=depth)[0] for row in rows)
    places = [
        _vertices(states, row, at[at // count == 1] if period else at)
        for row, at in zip(rows, peaks, strict=True)
    ]
    if period:
        places = [low + (each[np.argsort((each - ridge) % period)] - low) % period for each in places]
    padded = np.full((len(rows), max(map(len, places))), np.nan)
    for row, place in zip(padded, places, strict=True):
        row[: len(place)] = place
    outer = potential.isel(state=0, drop=True)
    padded = padded.reshape(*outer.shape, padded.shape[1])
    return xr.DataArray(padded, dims=(*outer.dims, dim), coords=outer.coords)


def _vertices(x: Floats, y: Floats, at: Integers) -> Floats:
    """The lowest points of the parabolas through each index and its neighbours."""
    before = (y[at] - y[at - 1]) / (x[at] - x[at - 1])
    after = (y[at + 1] - y[at]) / (x[at + 1] - x[at])
    share = np.divide(before, before - after, out=np.full(len(at), 0.5), where=before != after)
    return (x[at - 1] + x[at]) / 2 + share * (x[at + 1] - x[at - 1]) / 2

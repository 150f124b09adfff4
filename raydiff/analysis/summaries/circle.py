"""The stationary law and the time scales on a circle, where probability may keep flowing round.

Each function takes `curves` over one whole turn. With U = −∫2b/σ², the scale density is exp(U) and the speed
density 2 exp(−U)/σ². U rises by the same amount with every turn.
"""

import numpy as np
import xarray as xr
from scipy.integrate import cumulative_simpson
from scipy.special import logsumexp

from raydiff.numerics.arrays import Floats

STRIDE = 8  # cells of the grid that make one state of the chain whose rates give the relaxation time


def log_density(curves: xr.Dataset) -> Floats:
    return _stationary(curves)[0]


def rotation(curves: xr.Dataset) -> xr.DataArray:
    """The mean angular velocity in the long run."""
    outer = curves.drift.isel(state=0, drop=True).drop_attrs()
    return outer.copy(data=_stationary(curves)[1] * curves.attrs["period"]).rename("rotation")


def relaxation_times(curves: xr.Dataset) -> Floats:
    """From a chain round the circle, whose states each pool some cells' masses and resistances."""
    _, potential, scale, speed = _cells(curves)
    count, rise = scale.shape[-1] // STRIDE, potential[..., -1:]
    speed = np.concatenate([speed[..., -STRIDE // 2 :] + rise, speed[..., : -STRIDE // 2]], axis=-1)
    links, masses = (
        logsumexp(each.reshape(*each.shape[:-1], count, STRIDE), axis=-1) for each in (scale, speed)
    )
    up, down = (
        np.exp(-masses - each)
        for each in (links, np.concatenate([links[..., -1:] - rise, links[..., :-1]], -1))
    )
    own, times = np.eye(count), []
    for ups, downs in zip(up.reshape(-1, count), down.reshape(-1, count), strict=True):
        generator = ups[:, None] * (np.roll(own, 1, 1) - own) + downs[:, None] * (np.roll(own, -1, 1) - own)
        gap = np.sort(-np.linalg.eigvals(generator).real)[1]
        times.append(1 / gap if gap > 1e-12 * ups.max() else np.inf)
    return np.reshape(times, up.shape[:-1])


def passage_times(curves: xr.Dataset, starts: Floats, targets: Floats) -> Floats:
    """(…, start, target), to reach it by either way round."""
    states, potential, scale, speed = _cells(curves)
    count, rise, found = scale.shape[-1], potential[..., -1:], []
    for target in targets:
        # The grid's cells, from the state nearest the target round to it again.
        cut = int(np.abs(states - states[0] - (target - states[0]) % curves.attrs["period"]).argmin())
        links, masses = (
            np.concatenate([each[..., cut:], each[..., :cut] + sign * rise], -1)
            for each, sign in ((scale, 1), (speed, -1))
        )
        top = links.max(axis=-1, keepdims=True)
        links, masses = np.exp(links - top), np.exp(np.minimum(masses + top, 690))
        below, above = _sums(links), _sums(links[..., ::-1])[..., ::-1]
        near = _sums(masses * (below[..., 1:] + below[..., :-1]) / 2)
        far = _sums((masses * (above[..., 1:] + above[..., :-1]) / 2)[..., ::-1])[..., ::-1]
        times = (above * near + below * far) / below[..., -1:]
        places = (starts - target) % curves.attrs["period"] / curves.attrs["period"] * count
        whole, share = places.astype(int).clip(max=count - 1), places % 1
        found.append(times[..., whole] * (1 - share) + times[..., whole + 1] * share)
    return np.stack(found, axis=-1)


def _sums(terms: Floats) -> Floats:
    return np.concatenate([np.zeros_like(terms[..., :1]), np.cumsum(terms, axis=-1)], axis=-1)


def _cells(curves: xr.Dataset) -> tuple[Floats, Floats, Floats, Floats]:
    """The states, U at each, and the logarithms of each cell's scale and speed measures."""
    states, variance = curves.state.to_numpy(), curves.volatility.to_numpy() ** 2
    potential = cumulative_simpson(-2 * curves.drift.to_numpy() / variance, x=states, initial=0)
    scale, speed = (
        (each[..., 1:] + each[..., :-1]) / 2 + np.log(np.diff(states))
        for each in (potential, np.log(2 / variance) - potential)
    )
    return states, potential, scale, speed


def _stationary(curves: xr.Dataset) -> tuple[Floats, Floats]:
    """The log density, which goes as the speed density times the scale measure of the turn ahead; and the
    flow."""
    states, potential, scale, _ = _cells(curves)
    nothing, rise = np.full_like(scale[..., :1], -np.inf), potential[..., -1:]
    behind = np.logaddexp.accumulate(np.concatenate([nothing, scale], -1), axis=-1)
    ahead = np.logaddexp.accumulate(np.concatenate([nothing, scale[..., ::-1]], -1), axis=-1)[..., ::-1]
    logs = np.logaddexp(ahead, rise + behind) - potential - 2 * np.log(curves.volatility.to_numpy())
    mass = logsumexp(logs[..., 1:], b=np.diff(states), axis=-1, keepdims=True)
    return logs - mass, ((np.exp(-mass) - np.exp(rise - mass)) / 2)[..., 0]

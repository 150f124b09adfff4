"""Which textbook model will do: each draw projected on each family, and each family held to the band."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from raydiff.analysis.summaries.bands import DRAWS, interval, simultaneous, simultaneous_ends
from raydiff.analysis.summaries.shapes import Linear, TwoWells
from raydiff.errors import InputError
from raydiff.model.draws import count, thinned
from raydiff.numerics.arrays import Floats

FEWEST_DRAWS = 20
MOST_DRAWS = 2000
FUNCTIONS = ("drift", "volatility")


class Part(NamedTuple):
    """A drift or a log-volatility: its shape, and its named parameters given the shape's coefficients."""

    shape: Linear | TwoWells
    parameters: Callable[..., dict[str, Floats]]


def _reverting(states: Floats, bounds: tuple[float, float]) -> Part:
    middle = states.mean()
    shape = Linear(np.stack([np.ones_like(states), middle - states]))
    return Part(shape, lambda level, rate: {"rate": rate, "mean": middle + level / rate})


def _growing(states: Floats, bounds: tuple[float, float]) -> Part:
    return Part(Linear(states[None]), lambda growth: {"growth": growth})


def _bistable(states: Floats, bounds: tuple[float, float]) -> Part:
    names = ("strength", "left", "barrier", "right")
    return Part(TwoWells(states, bounds), lambda *found: dict(zip(names, found, strict=True)))


def _power_law(states: Floats, power: float | None) -> Part:
    ones = np.ones((1, len(states)))
    if power is None:
        shape = Linear(np.vstack([ones, np.log(states)]))
        return Part(shape, lambda level, slope: {"sigma": np.exp(level), "power": slope})
    return Part(
        Linear(ones, power * np.log(states) if power else 0.0), lambda level: {"sigma": np.exp(level)}
    )


class Family(NamedTuple):
    """A drift, and a volatility sigma · V^power, where None leaves the power free."""

    title: str
    equation: str
    drift: Callable[[Floats, tuple[float, float]], Part]
    power: float | None


FAMILIES = {
    "ou": Family("Ornstein–Uhlenbeck", "rate (mean − V) dt + sigma dW", _reverting, 0),
    "cir": Family("Cox–Ingersoll–Ross", "rate (mean − V) dt + sigma √V dW", _reverting, 0.5),
    "ckls": Family("CKLS", "rate (mean − V) dt + sigma V^power dW", _reverting, None),
    "gbm": Family("Geometric Brownian motion", "growth V dt + sigma V dW", _growing, 1),
    "double-well": Family(
        "Double well", "−strength (V − left)(V − barrier)(V − right) dt + sigma dW", _bistable, 0
    ),
}
PARAMETERS = ("rate", "mean", "growth", "strength", "left", "barrier", "right", "sigma", "power")


def families(curves: xr.Dataset, bounds: tuple[float, float]) -> xr.Dataset:
    """Each family's parameters, and whether any of its members stays within the simultaneous band.

    `curves` holds draws of drift and volatility at quantiles of the data, which thereby weigh the
    projection. `bounds` is the data's range. Families for positive values are left out if a state is not.
    """
    curves = thinned(curves[list(FUNCTIONS)], MOST_DRAWS).compute().transpose(*DRAWS, "state")
    if count(curves) < FEWEST_DRAWS or not (curves.drift.std(DRAWS) > 0).all():
        raise InputError(
            f"Comparing textbook models takes at least {FEWEST_DRAWS} draws that differ. "
            "Make more with `raydiff resume --draws N`."
        )
    positive = float(curves.state.min()) > 0
    names = [name for name, family in FAMILIES.items() if positive or family.power == 0]
    centre, width = simultaneous(curves)
    found = xr.concat([_compare(FAMILIES[name], curves, bounds, centre, width) for name in names], "family")
    found["kept"] = ~found.outside.any(("function", "state"))
    found["interval"] = interval(found.parameters).transpose(..., "statistic")
    ends = simultaneous_ends(curves)
    found["band_lower"], found["band_upper"] = (
        ends.isel(statistic=0, drop=True),
        ends.isel(statistic=1, drop=True),
    )
    equations = [f"dV = {FAMILIES[name].equation}" for name in names]
    options = [f"--model {name}" for name in names]
    return found.assign_coords(family=names, equation=("family", equations), option=("family", options))


def stretches(outside: xr.DataArray) -> list[tuple[float, float]]:
    """The first and last state of each unbroken run of states at which `outside` holds."""
    changes = np.flatnonzero(np.diff(outside.to_numpy(), prepend=False, append=False))
    states = outside.state.to_numpy()
    return [(float(states[first]), float(states[stop - 1])) for first, stop in changes.reshape(-1, 2)]


def _compare(
    family: Family, curves: xr.Dataset, bounds: tuple[float, float], centre: xr.DataArray, width: xr.DataArray
) -> xr.Dataset:
    states = curves.state.to_numpy()
    drift, volatility = (curves[name].to_numpy().reshape(-1, len(states)) for name in FUNCTIONS)
    parts = (family.drift(states, bounds), _power_law(states, family.power))
    # Drift errors in units of σ, and relative errors in σ, are what the likelihood weighs.
    targets = ((drift, np.median(volatility, axis=0)), (np.log(volatility), np.ones_like(states)))
    parameters = np.full((len(drift), len(PARAMETERS)), np.nan)
    members, distances = [], []
    for part, (draws, scale), middle, half in zip(parts, targets, centre.values, width.values, strict=True):
        with np.errstate(divide="ignore", over="ignore"):
            for name, values in part.parameters(*part.shape.project(draws, scale)[0].T).items():
                parameters[:, PARAMETERS.index(name)] = values
        candidates = [part.shape.project(middle[None], scale)[1][0], part.shape.tightest(middle, half)]
        gaps = [np.max(np.abs(candidate - middle) / half) for candidate in candidates]
        # The projection is the natural member to show, unless another fits where it does not.
        members.append(candidates[1] if gaps[1] <= 1 < gaps[0] else candidates[0])
        distances.append(min(gaps))
    return xr.Dataset(
        {
            "parameters": ((*DRAWS, "parameter"), parameters.reshape(*curves.drift.shape[:2], -1)),
            "member": (("function", "state"), [members[0], np.exp(members[1])]),
            "outside": (("function", "state"), np.abs(members - centre.values) > width.values),
            "distance": ("function", distances),
        },
        coords={**curves.coords, "parameter": list(PARAMETERS), "function": list(FUNCTIONS)},
    )

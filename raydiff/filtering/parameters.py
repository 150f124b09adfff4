"""A posterior's draws as models that can be filtered and simulated."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from raydiff.errors import InputError
from raydiff.model.draw import Draw
from raydiff.model.draws import as_values, spread
from raydiff.model.model import Model
from raydiff.numerics.arrays import Floats

__all__ = ["Draw", "at_random", "central", "each", "generator", "pick", "reaching", "simulated_within"]

WIDENINGS = 3
STRAYS = 1e-3  # the share of simulated paths that may pass the range on which a family is true


def generator(seed: int | np.random.Generator | None) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"The seed is {seed!r}. Give a whole number, 0 or more.") from None


def pick(model: Model, posterior: xr.Dataset, count: int) -> xr.Dataset:
    """The model's parameters in at most `count` draws, along `sample`."""
    return spread(posterior[model.names], count)


def each(model: Model, picked: xr.Dataset) -> Iterator[Draw]:
    values = as_values(picked)
    for sample in range(picked.sizes["sample"]):
        yield model.draw({name: draws[sample] for name, draws in values.items()})


def at_random(model: Model, posterior: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
    picked = pick(model, posterior, 4000)
    return picked.isel(sample=rng.integers(picked.sizes["sample"], size=1))


def central(model: Model, posterior: xr.Dataset) -> Draw:
    """The draw in the middle of the posterior."""
    return model.draw(model.central(as_values(pick(model, posterior, 400))))


def reaching(model: Model, posterior: xr.Dataset, states: Floats) -> Model:
    """The model, ready for values that the fit did not see."""
    return model.reaching(as_values(pick(model, posterior, 40)), states)


def simulated_within(model: Model, posterior: xr.Dataset, simulate: Callable[[Model], Floats]) -> Floats:
    """The paths (path, time) that `simulate` makes, made again while they go where the model is not ready."""
    for _ in range(WIDENINGS):
        paths = simulate(model)
        ends = np.r_[np.quantile(paths.min(axis=1), STRAYS), np.quantile(paths.max(axis=1), 1 - STRAYS)]
        if (wider := reaching(model, posterior, ends)) is model:
            return paths
        model = wider
    return simulate(model)

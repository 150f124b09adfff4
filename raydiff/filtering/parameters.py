"""A posterior's draws as diffusions, each with the measurement errors that go with it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from raydiff.data.series import Series
from raydiff.diffusion.diffusion import Diffusion
from raydiff.errors import InputError
from raydiff.model.draws import spread
from raydiff.model.model import Model
from raydiff.numerics.arrays import Floats

# An error of exactly zero among others is taken as this share of the largest, far below any effect.
SMALLEST_ERROR = 1e-6


class Draw(NamedTuple):
    """`noise` is the learned error τ, or zero."""

    diffusion: Diffusion
    noise: float = 0.0

    def noisy(self, series: Series) -> bool:
        return self.noise > 0 or (series.errors is not None and bool(series.errors.any()))

    def errors(self, series: Series) -> Floats | None:
        """Each observation's whole standard deviation, or None where all are exact."""
        stated = np.zeros(len(series)) if series.errors is None else series.errors
        total = np.hypot(stated, self.noise)
        return np.maximum(total, SMALLEST_ERROR * total.max()) if total.any() else None


def generator(seed: int | np.random.Generator | None) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"The seed is {seed!r}. Give a whole number, 0 or more.") from None


def pick(posterior: xr.Dataset, count: int) -> xr.Dataset:
    """The parameters of at most `count` draws, along `sample`."""
    return spread(posterior[[name for name in ("theta", "xi", "noise") if name in posterior]], count)


def each(model: Model, picked: xr.Dataset) -> Iterator[Draw]:
    noise = picked["noise"].to_numpy() if "noise" in picked else np.zeros(picked.sizes["sample"])
    for theta, xi, error in zip(picked["theta"].to_numpy(), picked["xi"].to_numpy(), noise, strict=True):
        yield Draw(model.diffusion(theta, xi), float(error))


def at_random(model: Model, posterior: xr.Dataset, rng: np.random.Generator) -> Draw:
    picked = pick(posterior, 4000)
    return next(each(model, picked.isel(sample=rng.integers(picked.sizes["sample"], size=1))))


def central(model: Model, posterior: xr.Dataset) -> Draw:
    """The posterior mean of the potential, of the Lamperti transform and of the noise."""
    picked = pick(posterior, 400)
    # η is linear in the weights, not in their logarithms.
    xi = np.log(np.exp(picked["xi"].to_numpy()).mean(axis=0))
    noise = float(picked["noise"].mean()) if "noise" in picked else 0.0
    return Draw(model.diffusion(picked["theta"].to_numpy().mean(axis=0), xi), noise)

"""A fixed change of variable, u = g(v), that keeps a positive or bounded series inside its domain."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raydiff.errors import InputError
from raydiff.numerics.arrays import Floats

NAMES = (None, "log", "logit")
LOGIT_DOMAINS = ((0.0, 1.0), (-1.0, 1.0), (0.0, 100.0))


@dataclass(frozen=True)
class Transform:
    """The identity, the logarithm, or the logit between `lower` and `upper`."""

    name: str | None = None
    lower: float = 0.0
    upper: float = 1.0

    def __post_init__(self) -> None:
        if self.name not in NAMES:
            raise InputError(
                f"There is no transform {self.name!r}. Use --transform log or --transform logit."
            )

    @classmethod
    def covering(cls, name: str | None, values: Floats) -> "Transform":
        """The named transform, for a logit on the first usual domain that holds all the values."""
        low, high = values.min(), values.max()
        if name == "log" and low <= 0:
            raise InputError(
                f"--transform log needs positive values, and {np.sum(values <= 0):,} are not (the lowest is "
                f"{low:g}). Drop the transform, or leave those values out with --from, --to or --missing."
            )
        if name != "logit":
            return cls(name)
        for lower, upper in LOGIT_DOMAINS:
            if lower < low and high < upper:
                return cls(name, lower, upper)
            if lower <= low and high <= upper:
                break
        raise InputError(
            f"--transform logit needs values strictly between 0 and 1, −1 and 1, or 0 and 100, and these run "
            f"from {low:g} to {high:g}. Rescale them, or leave the transform out."
        )

    def forward(self, values: ArrayLike) -> Floats:
        """u, which is NaN outside the domain."""
        v = np.asarray(values, dtype=float)
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.name == "logit":
                return np.log(v - self.lower) - np.log(self.upper - v)
            return np.log(v) if self.name else v

    def inverse(self, transformed: ArrayLike) -> Floats:
        u = np.asarray(transformed, dtype=float)
        if self.name == "logit":
            return self.lower + (self.upper - self.lower) * np.exp(-np.logaddexp(0, -u))
        return np.exp(u) if self.name else u

    def slope(self, values: ArrayLike) -> Floats:
        """g′(v)."""
        v = np.asarray(values, dtype=float)
        if self.name == "logit":
            return 1 / (v - self.lower) + 1 / (self.upper - v)
        return 1 / v if self.name else np.ones_like(v)

    def bend(self, values: ArrayLike) -> Floats:
        """g″(v) / g′(v)."""
        v = np.asarray(values, dtype=float)
        if self.name == "logit":
            return 1 / (self.upper - v) - 1 / (v - self.lower)
        return -1 / v if self.name else np.zeros_like(v)

    @property
    def curved(self) -> bool:
        return self.name is not None

    def shares(self, values: Floats) -> Floats:
        """How far each value is towards an upper bound, from 0 to 1. Without such a bound it is 0."""
        return (values - self.lower) / (self.upper - self.lower) * (self.name == "logit")

"""A fixed change of variable, u = g(v), that keeps a positive or bounded series inside its domain."""

from abc import ABC, abstractmethod
from typing import ClassVar

from numpy.typing import ArrayLike

from raydiff.errors import InputError
from raydiff.numerics.arrays import Floats


class Transform(ABC):
    """An increasing map from the values' range onto the line. Only the identity is not `curved`."""

    name: ClassVar[str | None] = "own"
    curved: ClassVar[bool] = True
    lower: float = 0.0
    upper: float = 1.0
    period: float = 0.0  # on a circle, where `forward` takes every value into one turn

    @abstractmethod
    def forward(self, values: ArrayLike) -> Floats:
        """u = g(v), which is NaN outside the domain."""

    @abstractmethod
    def inverse(self, transformed: ArrayLike) -> Floats:
        """v = g⁻¹(u)."""

    @abstractmethod
    def slope(self, values: ArrayLike) -> Floats:
        """g′(v)."""

    @abstractmethod
    def log_slope_derivative(self, values: ArrayLike) -> Floats:
        """g″(v) / g′(v)."""

    def shares(self, values: Floats) -> Floats:
        """How far each value is towards an upper bound, from 0 to 1, or 0 without such a bound.

        Measurement error is followed in compiled code, which knows a transform by this array alone. That
        describes the logarithm and the logit, with any shift and scale, and no other.
        """
        raise InputError(
            f"The domain {type(self).__name__} cannot take measurement error, which works with the line, "
            "the logarithm and the logit. Fit without --noise and --error, or with --transform."
        )

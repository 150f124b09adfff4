"""The part that turns parameters into a drift and a volatility."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.transforms import Transform
from raydiff.errors import Notice
from raydiff.model.blocks import Block
from raydiff.model.estimate import InitialEstimate
from raydiff.model.part import Part, Values
from raydiff.numerics.arrays import Floats


class FamilyBlock(Block, ABC):
    """A family's coordinates, and the way from them to those of its splines.

    `splines` are the `SplineCoordinates` in which the kernels work. `detail` is the number of features
    that α can have between its outer knots, which a skeleton needs enough points to see. The first `standard`
    coordinates each stand for a named parameter, and are standard normal under its prior.
    """

    splines: Any
    detail: int
    standard = 0

    @abstractmethod
    def to_splines(self, position: Floats) -> Floats: ...

    @abstractmethod
    def linearised(self, position: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """`to_splines`, and the function that carries a gradient there back to the position."""

    def pace(self, position: Floats) -> tuple[float, Floats]:
        """`Family.pace`, and the gradient of its logarithm."""
        return 1.0, np.zeros(self.size)


class Family(Part, ABC):
    """Until the pilot fit has `settled` it on some data, a family has no knots, and so no `basis`."""

    role = "family"
    assumes_a_form = False
    moves_the_coefficients = False  # whether its parameters are θ and ξ themselves
    _basis: SplineBasis

    @property
    def basis(self) -> SplineBasis:
        return self._basis

    @abstractmethod
    def settled(self, estimate: InitialEstimate, transform: Transform) -> tuple[Self, Values]:
        """The family with its knots laid out for a rough fit, and the parameters that come nearest to it."""

    @abstractmethod
    def suits(self, settled: Self, ends: Floats) -> bool:
        """Whether `settled` may stay, given the data's `ends` as shares of the way across α's knots."""

    @abstractmethod
    def on(self, basis: SplineBasis) -> Self:
        """The family with the knots that a run has stored."""

    @abstractmethod
    def block(self) -> FamilyBlock: ...

    @abstractmethod
    def coefficients(self, values: Values) -> tuple[Floats, Floats]:
        """θ and ξ on `basis`."""

    def pace(self, values: Values) -> Floats:
        """How much faster the process runs than those coefficients say, with a last axis of length 1."""
        return np.ones(1)

    def drift_at(self, values: Values, states: ArrayLike) -> Floats:
        """b, with the leading axes of `values` and then the states."""
        return self.basis.drift(*self.coefficients(values), states)

    def volatility_at(self, values: Values, states: ArrayLike) -> Floats:
        """σ, with the leading axes of `values` and then the states."""
        return self.basis.volatility(self.coefficients(values)[1], states)

    def central(self, draws: Values) -> dict[str, Floats]:
        """Parameters in the middle of some draws, which have one leading axis."""
        return {each.name: np.median(draws[each.name], axis=0) for each in self.parameters()}

    def reaching(self, draws: Values, low: float, high: float) -> Self:
        """The same family, on a basis that is true to it from `low` to `high`. Often that is itself."""
        return self

    def check_proper(self, precision: Floats, values: Values, estimate: InitialEstimate) -> None:
        """Raise InputError if a prior with this fixed `precision` would leave no posterior."""

    def notices(self, settled: Self, values: Values, estimate: InitialEstimate) -> list[Notice]:
        """What the user should know of how this family was settled."""
        return []

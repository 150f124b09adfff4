"""A part's share of the vector that the sampler moves."""

import numpy as np

from raydiff.model.part import Values
from raydiff.model.prior.gaussian import Term
from raydiff.numerics.arrays import Floats, Integers

NUDGE = 1e-5


class Block:
    """The coordinates of one part. This one has none, like a part without parameters.

    A position is a vector of `size` numbers, of which those at `positive` must stay above zero.
    """

    size: int = 0
    positive: Integers = np.zeros(0, np.int64)

    def position(self, values: Values) -> Floats:
        return np.zeros(0)

    def values(self, positions: Floats) -> dict[str, Floats]:
        """The parameters that positions stand for. Leading axes are kept."""
        return {}

    def terms(self, centre: Floats) -> list[Term]:
        """The prior that the part itself gives its coordinates, about the position `centre`."""
        return []

    def nudges(self, position: Floats) -> Floats:
        """Steps small enough to measure curvature by differences."""
        return np.full(self.size, NUDGE)

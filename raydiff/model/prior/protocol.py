"""The part that puts a prior on the family's coordinates."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raydiff.model.family.protocol import Family
from raydiff.model.part import Part
from raydiff.model.prior.gaussian import Term
from raydiff.numerics.arrays import Floats

Curve = Callable[[ArrayLike], Floats]
NUDGE = 1e-4


class PriorSpace(NamedTuple):
    """What a prior is built on: the `family`, its `coordinates`, and the pilot fit's position `centre`."""

    family: Family
    coordinates: Any
    centre: Floats

    def belief(self, residuals: Callable[[Curve, Curve], Floats], name: str | None = None) -> Term:
        """The term under which `residuals(drift, volatility)` are independent and standard normal.

        `drift` and `volatility` take a list of states. The residuals are linearised at the pilot fit, and
        that linear form is the prior. With a `name`, their common scale is learned, under that name.
        """

        def at(position: Floats) -> Floats:
            values = self.coordinates.values(position)
            curves = self.family.drift_at, self.family.volatility_at
            found = residuals(*(lambda states, curve=curve: curve(values, states) for curve in curves))  # type: ignore[misc]
            return np.ravel(found)

        nudges = NUDGE * np.eye(len(self.centre))
        slopes = [(at(self.centre + nudge) - at(self.centre - nudge)) / (2 * NUDGE) for nudge in nudges]
        return Term.shrinking(np.transpose(slopes), at(self.centre), name)


class Prior(Part):
    """A product of Gaussian terms, each with a fixed or a learned scale. This one has no terms.

    A subclass gives `terms`. To add to raydiff's prior for splines, inherit from `DefaultPrior` and extend
    its list. A run stores the assembled prior, so it resumes without this object.
    """

    role = "prior"

    def terms(self, space: PriorSpace) -> list[Term]:
        """The factors of the prior, on the family's coordinates."""
        return []

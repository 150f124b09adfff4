"""The part that says where the values lie."""

import numpy as np

from raydiff.diffusion.transforms import Transform
from raydiff.errors import Notice
from raydiff.model.part import Part
from raydiff.numerics.arrays import Floats


class Domain(Transform, Part):
    """A fixed, increasing change of variable u = g(v) that maps the values' range onto the whole line.

    The model is fitted to u, and reported in v. A subclass gives `forward`, `inverse`, `slope` and
    `log_slope_derivative`. It takes measurement error only if it also gives `shares`.
    """

    role = "domain"

    def flags(self) -> list[str]:
        return [self.name] if self.name and self.is_built_in else []

    def notices(self) -> list[Notice]:
        """Any guess that was made in choosing it."""
        return []

    def holds(self, values: Floats) -> bool:
        return bool(np.isfinite(self.forward(values)).all())

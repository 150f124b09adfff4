"""Values that are angles."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raydiff.model.domain.line import Line
from raydiff.numerics.arrays import Floats


@dataclass(frozen=True)
class Circle(Line):
    """Values are the same if they differ by whole turns. Results are given from `lower` to `upper`."""

    lower: float = 0.0
    upper: float = 1.0
    name = "wrap"  # type: ignore[assignment]

    @property
    def period(self) -> float:  # type: ignore[override]
        return self.upper - self.lower

    def forward(self, values: ArrayLike) -> Floats:
        return self.lower + np.mod(np.asarray(values, dtype=float) - self.lower, self.period)

"""One thing that the dynamics follow: a few known functions of time."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from raydiff.data.series import Series
from raydiff.numerics.arrays import Floats


class Influence(ABC):
    """`flag` names its option. `sizes` are the prior's standard deviations for its functions, relative to
    one another. One with a `period` has no bearing on how the record's end differs from its start."""

    flag: ClassVar[str]
    sizes: ClassVar[tuple[float, ...]]
    period: float = 0.0

    @property
    def recurs(self) -> bool:
        return self.period > 0

    @property
    def name(self) -> str:
        return self.flag

    @property
    def spacing(self) -> float:
        """The longest time over which its functions may be taken as straight."""
        return np.inf

    def knots(self, series: Series) -> Floats:
        """Times at which its functions bend, in order."""
        return np.zeros(0)

    @abstractmethod
    def at(self, series: Series, times: Floats, places: Floats) -> Floats:
        """Its functions (time, function). `places` says where those times lie, counted in observations."""

    @abstractmethod
    def assumption(self) -> str:
        """What a forecast takes it to do, as a sentence."""

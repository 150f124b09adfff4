"""A clock whose pace is random: it has bursts, or calm and wild spells, or both."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raydiff.data.series import Series
from raydiff.model.clock.law import LevelLaw
from raydiff.model.clock.protocol import AVERAGE_PACE, Clock
from raydiff.model.family.splines import Splines
from raydiff.model.part import Parameter, Values
from raydiff.model.prior.gaussian import Term
from raydiff.model.prior.protocol import PriorSpace
from raydiff.numerics.arrays import Floats

TITLES = {
    "spell_spread": "Spread of the spells, in the logarithm of the pace",
    "spell_duration": "Duration of the spells, in the series' unit of time",
    "burst_size": "Size of the bursts, in the series' unit of time",
}


@dataclass(frozen=True)
class RandomClock(Clock):
    """`usual` is the series' median gap. The parameters in `priors` say which of the two kinds it has."""

    usual: float
    priors: Mapping[str, str] = field(default_factory=dict)
    update = "levels"

    @classmethod
    def for_series(cls, series: Series, *, jumps: bool, clustering: bool) -> "RandomClock":
        gaps = np.diff(series.times)[series.linked]
        usual = float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0
        spells = {"spell_spread": "lognormal(-0.7, 1)", "spell_duration": _about(50 * usual)}
        return cls(
            usual, (spells if clustering else {}) | ({"burst_size": _about(0.1 * usual)} if jumps else {})
        )

    def elapsed(self, times: Floats, **parameters: Any) -> Floats:
        """On average."""
        return times

    def parameters(self) -> list[Parameter]:
        return [*(Parameter(name, title=TITLES[name]) for name in self.priors), Parameter(AVERAGE_PACE)]

    def flags(self) -> list[str]:
        return ["jumps"] * ("burst_size" in self.priors) + ["clustering"] * ("spell_spread" in self.priors)

    def law(self, values: Values) -> LevelLaw:
        own = {name: float(values[name]) for name in self.priors}
        duration, burst = own.get("spell_duration", self.usual), own.get("burst_size", 0.0)
        return LevelLaw(self.usual, own.get("spell_spread", 0.0), duration / self.usual, burst / self.usual)

    def terms(self, space: PriorSpace, series: Series) -> list[Term]:
        """Faster spells with a smaller σ fit as well, and are reported alike. Splines would drift that way
        until the data left their knots, so their σ keeps the pilot fit's overall size."""
        if "spell_spread" not in self.priors or not isinstance(space.family, Splines):
            return []
        inside = series.values[np.isfinite(space.family.basis.transform.forward(series.values))]
        states, width = np.quantile(inside, np.linspace(0.05, 0.95, 10)), 0.01 + 1.5 / math.sqrt(len(series))
        pilot = space.family.volatility_at(space.coordinates.values(space.centre), states)
        return [space.belief(lambda _, volatility: np.mean(np.log(volatility(states) / pilot)) / width)]


def _about(median: float) -> str:
    return f"lognormal({math.log(median):.12g}, 1.5)"

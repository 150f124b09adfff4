"""A clock whose pace is random: it has bursts, or calm and wild spells, or both."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raydiff.data.series import Series
from raydiff.model.clock.law import LevelLaw
from raydiff.model.clock.levels import NARROW_STEP, WIDE_STEP
from raydiff.model.clock.protocol import AVERAGE_PACE, Clock
from raydiff.model.clock.sizing import free_lags, is_coarse, is_mild
from raydiff.model.family.splines import Splines
from raydiff.model.part import Parameter, Values
from raydiff.model.prior.gaussian import Term
from raydiff.model.prior.protocol import PriorSpace
from raydiff.numerics.arrays import Floats

TITLES = {
    "spell_spread": "Spread of the spells, in the logarithm of the pace",
    "spell_duration": "Duration of the spells, in the series' unit of time",
    "burst_size": "Size of the common bursts, in the series' unit of time",
    "jump_rate": "Rate of the jumps, per unit of time",
    "jump_size": "Size of a jump, in the series' unit of time",
}
BASE_PACE = "base_pace"
RANGE_WIDTH = 0.01  # the prior's, for the logarithm of the data's range in x
RARITY = 1500  # the prior's time between jumps, in usual gaps


@dataclass(frozen=True)
class RandomClock(Clock):
    """`usual` is the series' median gap. The parameters in `priors` say which of the two kinds it has.

    With a `BASE_PACE`, which multiplies all others, that takes over the overall size of σ from the splines.
    """

    usual: float
    priors: Mapping[str, str] = field(default_factory=dict)
    step: float = WIDE_STEP
    update = "levels"

    @classmethod
    def for_series(
        cls, series: Series, *, jumps: bool, clustering: bool, based: bool = False
    ) -> "RandomClock":
        gaps = np.diff(series.times)[series.linked]
        usual = float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0
        spells = {"spell_spread": "lognormal(-0.7, 1)", "spell_duration": _about(50 * usual)}
        bursts = {
            "burst_size": _about(0.1 * usual),
            "jump_rate": _about(1 / (RARITY * usual)),
            "jump_size": _about(free_lags(series) * usual, 1.0),
        }
        step = NARROW_STEP if clustering and is_mild(series) and not is_coarse(series) else WIDE_STEP
        base = {BASE_PACE: _about(1.0, 1.0)} if based else {}
        return cls(usual, (spells if clustering else {}) | (bursts if jumps else {}) | base, step)

    def elapsed(self, times: Floats, **parameters: Any) -> Floats:
        """At a level of 1."""
        return times * parameters[BASE_PACE] if BASE_PACE in parameters else times

    def parameters(self) -> list[Parameter]:
        return [
            *(Parameter(name, title=TITLES.get(name, "")) for name in self.priors),
            Parameter(AVERAGE_PACE),
        ]

    def flags(self) -> list[str]:
        return ["jumps"] * ("burst_size" in self.priors) + ["clustering"] * ("spell_spread" in self.priors)

    def law(self, values: Values) -> LevelLaw:
        own = {name: float(values[name]) for name in self.priors}
        times = (own.get("spell_duration", self.usual), own.get("burst_size", 0.0), own.get("jump_size", 0.0))
        duration, burst, size = (each / self.usual for each in times)
        rate = own.get("jump_rate", 0.0) * self.usual
        return LevelLaw(self.usual, own.get("spell_spread", 0.0), duration, burst, rate, size, self.step)

    def terms(self, space: PriorSpace, series: Series) -> list[Term]:
        """Spells leave σ so uncertain that the data would wander on and off α's knots, and chains would
        stick. With a base pace, the data's range in x can be held at no loss. Otherwise σ keeps the pilot
        fit's overall size, since faster spells with a smaller σ fit as well, and are reported alike."""
        if BASE_PACE in self.priors:
            slope, own = np.zeros((1, len(space.centre))), space.coordinates.lamperti
            slope[0, own] = np.exp(space.centre[own]) / np.exp(space.centre[own]).sum()
            return [Term.shrinking(slope / RANGE_WIDTH, np.zeros(1))]
        if "spell_spread" not in self.priors or not isinstance(space.family, Splines):
            return []
        inside = series.values[np.isfinite(space.family.basis.transform.forward(series.values))]
        states, width = np.quantile(inside, np.linspace(0.05, 0.95, 10)), 0.01 + 1.5 / math.sqrt(len(series))
        pilot = space.family.volatility_at(space.coordinates.values(space.centre), states)
        return [space.belief(lambda _, volatility: np.mean(np.log(volatility(states) / pilot)) / width)]


def _about(median: float, spread: float = 1.5) -> str:
    return f"lognormal({math.log(median):.12g}, {spread:g})"

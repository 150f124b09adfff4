"""What a user may say about the sampler."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from raydiff.errors import InputError

DEFAULT_TUNE = 250
SAMPLERS = ("hmc", "mala")
MOST_POINTS = 10**12


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        option = name.replace("_", "-")
        raise InputError(f"--{option} cannot be {value!r}. Give a whole number from {least} to {most:,}.")
    return int(value)


@dataclass(frozen=True)
class Settings:
    """`deltas` are δ₁ to δ₄ of the paper's Algorithm 1. They and the limits are automatic where None."""

    seed: int
    tune: int = DEFAULT_TUNE
    thin: int = 1
    sampler: str = "hmc"
    deltas: tuple[float, ...] | None = None
    max_points: int | None = None
    max_work: int | None = None

    def __post_init__(self) -> None:
        ranges = {"seed": (0, 2**63 - 1), "tune": (0, 10**9), "thin": (1, 10**9)}
        ranges |= {
            name: (1, MOST_POINTS) for name in ("max_points", "max_work") if getattr(self, name) is not None
        }
        for name, (least, most) in ranges.items():
            object.__setattr__(self, name, _whole(name, getattr(self, name), least, most))
        if self.sampler not in SAMPLERS:
            raise InputError(f"There is no sampler {self.sampler!r}. Use --sampler hmc or --sampler mala.")
        if self.deltas is not None:
            object.__setattr__(self, "deltas", self._checked_deltas())

    def _checked_deltas(self) -> tuple[float, ...]:
        if self.sampler != "mala":
            raise InputError("--deltas are the step sizes of --sampler mala. Add that, or leave them out.")
        try:
            deltas = tuple(float(delta) for delta in self.deltas or ())
        except (TypeError, ValueError):
            deltas = ()
        if len(deltas) != 4 or not all(0 < delta < math.inf for delta in deltas):
            raise InputError(f"--deltas cannot be {self.deltas!r}. Give four positive numbers, δ₁ to δ₄.")
        return deltas

    def limits(self, observations: int, headroom: float = 1.0) -> tuple[int, int]:
        """The most points that one iteration may try, and the most that its skeleton may hold.

        Unless set, they grow with the `headroom` that a target gives its intervals.
        """
        points = self.max_points or int(headroom * (1_000_000 + 40 * observations))
        return self.max_work or 10 * points, points
